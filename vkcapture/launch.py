"""Runs a program under the recording layer."""

import difflib
import hashlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from types import FrameType

from vkcapture import aftermath, layer, triggers, watching
from vkcapture.layer import environment, hiding

_PASSED_SIGNALS = ("SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2")
_KEYBOARD_SIGNALS = ("SIGINT", "SIGQUIT")
_SIGNAL_STATUS = 128
_LAST_FRAME = 2**63


class RecordError(Exception):
    """The program was not started. The message is one line that names the cause."""


@dataclass(frozen=True)
class Recording:
    status: int
    """The program's exit status as a shell gives it: 128 plus the number of a signal that killed it."""
    files: tuple[Path, ...]
    """One for each capture of each process that made a device, the output first."""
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


def _run(command: Sequence[str], variables: Mapping[str, str]) -> tuple[int, int]:
    """Gives the process's id and its return code."""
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
        return program.pid, program.wait()


def _outcome(code: int, events: Sequence[tuple[str, str]], output: Path) -> Recording:
    # A file is made under a passing name, and removed if no frame came.
    named = dict.fromkeys(Path(text) for name, text in events if name in ("file", "renamed"))
    files = sorted(filter(Path.exists, named), key=lambda path: path != output)
    messages = [text for name, text in events if name in watching.MESSAGES]
    kinds = {name for name, _ in events}
    if not files and "error" not in kinds:
        cause = "made no Vulkan device" if events else "never used Vulkan"
        cause = "ended before any capture started" if "device" in kinds else cause
        messages.append("nothing was written" if "note" in kinds else f"the program {cause}, so nothing was written")
    if code < 0:
        messages.append(aftermath.killing(code))
    return Recording(code if code >= 0 else _SIGNAL_STATUS - code, tuple(files), tuple(messages))


def _checked_output(output: Path, hide: Collection[str], frames: tuple[int, int | None] | None) -> Path:
    if reason := why_unavailable():
        raise RecordError(reason)
    if frames and not 1 <= frames[0] <= (frames[0] if frames[1] is None else frames[1]) <= _LAST_FRAME:
        raise RecordError("frames count from 1, and the last cannot be before the first")
    _check_names(hide)
    output = Path(os.path.realpath(output))
    _check_writable(output)
    return output


def record(
    command: Sequence[str],
    output: Path,
    *,
    reference: bool = False,
    hide: Collection[str] = (),
    filter: bool = True,
    env: Mapping[str, str] | None = None,
    frames: tuple[int, int | None] | None = None,
    trigger: bool = False,
    keyboard: bool = False,
    on_event: Callable[[Path | str], None] | None = None,
) -> Recording:
    """Runs `command` to its end, with this process's standard streams, and records its process tree.

    `env` is the program's whole environment, as for `subprocess`; by default this process's. `frames` are the first
    and the last to record, or None for all the rest. With `trigger` captures are made on request, and with `keyboard`
    keys in the terminal are such requests. `on_event` hears, on another thread and while the program runs, of each
    message and of each capture that is finished.
    """
    if not command:
        raise RecordError("there is no program to record")
    output = _checked_output(output, hide, frames)
    with ExitStack() as cleanup:
        try:
            folder = tempfile.TemporaryDirectory(prefix="vkcapture-", ignore_cleanup_errors=True)
            session, base = Path(cleanup.enter_context(folder)), os.environ if env is None else env
            variables = environment.prepare(
                base, session, layer.LIBRARY, output, reference=reference, hide=hide, filtered=filter,
                frames=frames, triggers=triggers.folder() if trigger else None,
            )  # fmt: skip
        except OSError as error:
            raise RecordError(f"cannot write in the temporary folder: {error.strerror}; set TMPDIR") from None
        keyboard = keyboard and trigger
        with watching.watch(session, on_event, keyboard=keyboard) if on_event or keyboard else nullcontext():
            program, code = _run(command, variables)
        events = watching.read_events(session)
    outcome = _outcome(code, events, output)
    return replace(outcome, messages=(*outcome.messages, *aftermath.finish_files(outcome.files, events, program, code)))


def lasting_variables(
    output: Path,
    *,
    reference: bool = False,
    hide: Collection[str] = (),
    filter: bool = True,
    frames: tuple[int, int | None] | None = None,
    trigger: bool = False,
) -> dict[str, str]:
    """The variables under which any program is recorded as by `record`, but that no file is ever replaced.

    They lead to a manifest that this writes into the user's data folder, where no loader looks by itself.
    """
    output = _checked_output(output, hide, frames)
    data = os.environ.get("XDG_DATA_HOME", "")
    key = hashlib.sha256(repr((layer.LIBRARY, sorted(hide), filter)).encode()).hexdigest()[:16]
    folder = (Path(data) if os.path.isabs(data) else Path.home() / ".local" / "share") / "vkcapture" / key
    base = {name: value for name, value in os.environ.items() if not name.startswith("VKCAPTURE_")}
    try:
        variables = environment.prepare(
            base, folder, layer.LIBRARY, output, reference=reference, hide=hide, filtered=filter,
            frames=frames, triggers=triggers.folder() if trigger else None,
        )  # fmt: skip
    except OSError as error:
        raise RecordError(f"cannot write the layer's manifest in {folder}: {error.strerror}") from None
    del variables["VKCAPTURE_SESSION"]
    return {name: value for name, value in variables.items() if base.get(name) != value}
