"""A progress bar on standard error, which appears only on a terminal and only once the work has taken a while."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import replayer
from tui.cli.interrupts import exiting_on_interrupt

_DELAY_SECONDS = 0.4


@contextmanager
def progress_bar(session: "replayer.Session", last_frame: int | None) -> Iterator[None]:
    if not sys.stderr.isatty():
        with exiting_on_interrupt(lambda: None):
            yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    numbers = session.frame_numbers
    task = bar.add_task("starting", total=max((last_frame + 1 if last_frame else numbers.stop) - numbers.start, 1))

    def report(progress: "replayer.Progress") -> None:
        done = progress.frame - numbers.start + progress.share
        bar.update(task, completed=done, description=f"{progress.activity} frame {progress.frame}")

    # A timer starts it, since nothing is reported while a kernel is being compiled.
    session.progress, timer = report, threading.Timer(_DELAY_SECONDS, bar.start)

    def remove() -> None:
        timer.cancel()
        timer.join()
        bar.stop()

    timer.start()
    try:
        with exiting_on_interrupt(remove):
            yield
    finally:
        remove()
