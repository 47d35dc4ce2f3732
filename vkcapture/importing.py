"""Converts GFXReconstruct's captures, by recording its replay."""

import os
import shutil
import tempfile
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from vkcapture import launch
from vkcapture.launch import RecordError, Recording

_REPLAY = "gfxrecon-replay"
_MAGIC = b"GFXR"
_FOR_ANOTHER_DEVICE = ("--memory-translation", "rebind", "--remove-unsupported")


def import_gfxr(
    file: Path, output: Path, *, options: Sequence[str] = (), reference: bool = False, hide: Collection[str] = ()
) -> Recording:
    """`options` are `gfxrecon-replay`'s. If its replay fails, an older `output` stays as it is."""
    _check(file, output)
    attempts = [options] if options else [(), _FOR_ANOTHER_DEVICE]
    try:
        with tempfile.TemporaryDirectory(prefix=".vkcapture-", dir=output.absolute().parent) as folder:
            for number, chosen in enumerate(attempts):
                command, staged = [_REPLAY, *chosen, str(file.absolute())], Path(folder, f"{number}.vkcap")
                recording = launch.record(command, staged, reference=reference, hide=hide)
                if recording.status == 0 and staged.exists():
                    staged.replace(output)
                    notes = [f"it replayed only with {' '.join(chosen)}"] * bool(number)
                    return replace(recording, files=(output,), messages=(*recording.messages, *notes))
    except OSError as error:
        raise RecordError(f"cannot write {output}: {error.strerror}") from None
    has_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    hint = "" if has_screen else "; one that presents needs a screen, so try xvfb-run"
    raise RecordError(f"{_REPLAY} could not replay {file} on this machine's driver (status {recording.status}){hint}")


def _check(file: Path, output: Path) -> None:
    try:
        with file.open("rb") as stream:
            start = stream.read(len(_MAGIC))
    except OSError as error:
        raise RecordError(f"cannot read {file}: {error.strerror}") from None
    if start != _MAGIC:
        hint = "; for RenderDoc's, record `renderdoccmd replay`" * (start == b"RDOC")
        raise RecordError(f"{file} is not a capture of GFXReconstruct{hint}")
    if output.exists() and (not output.is_file() or output.samefile(file)):
        raise RecordError(f"cannot write {output}: it is {'the input' if output.is_file() else 'not a file'}")
    if not shutil.which(_REPLAY):
        raise RecordError(
            f"{_REPLAY} is not installed: it is in Debian's package gfxreconstruct, and in the Vulkan SDK"
        )
