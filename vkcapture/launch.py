"""Runs a program under the recording layer."""

import difflib
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

from vkcapture import layer
from vkcapture.layer import environment, hiding

_PASSED_SIGNALS = ("SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")
_KEYBOARD_SIGNALS = ("SIGINT", "SIGQUIT")
_SIGNAL_STATUS = 128


class RecordError(Exception):
    """The program was not started. The message is one line that names the cause."""


@dataclass(frozen=True)
class Recording:
    status: int
    """The program's exit status as a shell gives it: 128 plus the number of a signal that killed it."""
    files: tuple[Path, ...]
    """One for each process that made a device, the output first."""
    messages: tuple[str, ...]
    """What the user should be told."""


def why_unavailable() -> str | None:
    """Why this installation cannot record, if it cannot."""
    if sys.platform != "linux":
        return "recording needs Linux; captures made there replay anywhere"
    if not layer.LIBRARY.is_file():
        return f"the layer is not built, as there was no C compiler; install one and run `{layer.BUILD_COMMAND}`"
    return None


def _check_names(hide: Collection[str]) -> None:
    known = hiding.known_names()
    for name in hide:
        if name not in known:
            hint = "".join(f"; did you mean {match}?" for match in difflib.get_close_matches(name, known, 1))
            raise RecordError(f"cannot hide {name}: it is neither a Vulkan extension nor a feature{hint}")


def _check_writable(output: Path) -> None:
    """Leaves an existing file as it is: the layer replaces it only with one that works."""
    try:
        if output.exists() and not output.is_file():
            raise RecordError(f"cannot write {output}: it is {'a directory' if output.is_dir() else 'not a file'}")
        if output.exists():
            output.open("ab").close()
        tempfile.TemporaryFile(dir=output.parent).close()
    except OSError as error:
        raise RecordError(f"cannot write {output}: {error.strerror}") from None


def _has_keyboard() -> bool:
    """Whether this process's group is in the foreground, where the terminal signals the program by itself."""
    for stream in range(3):
        with suppress(OSError):
            return os.tcgetpgrp(stream) == os.getpgrp()
    return False


@contextmanager
def _catching_signals(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    # An ignored signal stays ignored, so that the program inherits that, as under nohup.
    numbers = [signal.Signals[name] for name in _PASSED_SIGNALS]
    catchable = numbers if threading.current_thread() is threading.main_thread() else []
    before = {n: signal.signal(n, handler) for n in catchable if signal.getsignal(n) not in (signal.SIG_IGN, None)}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _run(command: Sequence[str], variables: Mapping[str, str]) -> int:
    program: subprocess.Popen[bytes] | None = None
    early: list[int] = []

    def pass_on(number: int, _: FrameType | None) -> None:
        if program is None:
            early.append(number)
        elif not (signal.Signals(number).name in _KEYBOARD_SIGNALS and _has_keyboard()):
            program.send_signal(number)

    with _catching_signals(pass_on):
        try:
            program = subprocess.Popen(command, env=variables, close_fds=False)
        except FileNotFoundError:
            raise RecordError(f"{command[0]}: program not found") from None
        except OSError as error:
            raise RecordError(f"cannot run {command[0]}: {error.strerror}") from None
        for number in early:
            program.send_signal(number)
        return program.wait()


def _read_events(session: Path) -> list[tuple[str, str]]:
    """What the layer reported in each process: an event's name and its text."""
    log = session / "events"
    entries = os.fsdecode(log.read_bytes()).split("\0")[:-1] if log.exists() else []
    return [(name, text) for name, _, text in (entry.partition(" ") for entry in entries)]


def _outcome(code: int, events: Sequence[tuple[str, str]], output: Path) -> Recording:
    files = sorted((Path(text) for name, text in events if name == "file"), key=lambda path: path != output)
    messages = [text for name, text in events if name == "error"]
    if not files and not messages:
        cause = "made no Vulkan device" if events else "never used Vulkan"
        messages.append(f"the program {cause}, so nothing was written")
    if code < 0:
        messages.append(f"the program was killed by signal {-code} ({signal.strsignal(-code)})")
    return Recording(code if code >= 0 else _SIGNAL_STATUS - code, tuple(files), tuple(messages))


def record(
    command: Sequence[str],
    output: Path,
    *,
    reference: bool = False,
    hide: Collection[str] = (),
    filter: bool = True,
    env: Mapping[str, str] | None = None,
) -> Recording:
    """Runs `command` to its end, with this process's standard streams, and records its process tree.

    `env` is the program's whole environment, as for `subprocess`; by default this process's.
    """
    if reason := why_unavailable():
        raise RecordError(reason)
    if not command:
        raise RecordError("there is no program to record")
    _check_names(hide)
    output = Path(os.path.realpath(output))
    _check_writable(output)
    with tempfile.TemporaryDirectory(prefix="vkcapture-", ignore_cleanup_errors=True) as name:
        session = Path(name)
        base = os.environ if env is None else env
        variables = environment.prepare(
            base, session, layer.LIBRARY, output, reference=reference, hide=hide, filtered=filter
        )
        return _outcome(_run(command, variables), _read_events(session), output)
