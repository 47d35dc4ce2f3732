"""What `record` does for the files of processes that died."""

import signal
from collections.abc import Iterator, Sequence
from pathlib import Path


def killing(code: int) -> str:
    return f"the program was killed by signal {-code} ({signal.strsignal(-code)})"


def _reason(writer: int | None, program: int, code: int) -> str:
    ending = killing(code) if code < 0 else f"the program ended with status {code}"
    if writer != program:
        return f"a process that the program started crashed, was killed or ran no exit handlers; {ending}"
    return ending if code < 0 else f"{ending}, through _exit or exec"


def finish_files(files: Sequence[Path], events: Sequence[tuple[str, str]], program: int, code: int) -> Iterator[str]:
    """Notes in each unfinished file how the process `program` ended, and gives messages for the user."""
    from vkcapture.format import CaptureError, finishing

    writers = {int(text.split()[0]): int(text.split()[1]) for name, text in events if name == "writer"}
    for path in files:
        try:
            finishing.finish(path, _reason(writers.get(path.stat().st_ino), program, code))
        except BlockingIOError:
            yield f"{path} is still being written, by a process that the program started"
        except (OSError, CaptureError):
            # It stays as the layer left it, and opens without an index.
            continue
