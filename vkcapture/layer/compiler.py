"""Builds the layer. It needs a C compiler and nothing else."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from vkcapture.layer import LIBRARY, SOURCES, generator

_FLAGS = ("-std=gnu11", "-fPIC", "-fvisibility=hidden", "-fno-strict-aliasing", "-pthread", "-D_GNU_SOURCE")
_LARGE_FILES = "-D_FILE_OFFSET_BITS=64"
# A hook takes all its command's parameters, whether or not it needs them.
_WARNINGS = ("-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror")
# The loader unloads layers with the last instance, but a recording lasts as long as its process.
_LINK = ("-shared", "-Wl,-z,nodelete", "-ldl")


class BuildError(Exception):
    """The layer could not be built."""


def find_compiler() -> list[str] | None:
    """The command in `CC`, else the system's C compiler. None where the layer cannot be built."""
    named = shlex.split(os.environ.get("CC", ""))
    candidates = [named] if named else [["cc"], ["gcc"], ["clang"]]
    return next((command for command in candidates if sys.platform == "linux" and shutil.which(command[0])), None)


def _run(command: Sequence[str | Path]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BuildError(f"the layer does not compile:\n{done.stderr}")


def build(library: Path = LIBRARY, flags: Sequence[str] = ()) -> Path:
    """Replaces `library` in one step, so programs that have it loaded go on. `CFLAGS` and `flags` are added."""
    compiler = find_compiler()
    if compiler is None:
        raise BuildError("building the layer needs Linux and a C compiler")
    options = [*_FLAGS, _LARGE_FILES, *_WARNINGS, *shlex.split(os.environ.get("CFLAGS", "")), *flags]
    with tempfile.TemporaryDirectory(prefix="vkcapture-layer-") as name:
        folder = Path(name)

        def compile_source(source: Path) -> Path:
            # Generated code is long runs of calls, on which the optimiser spends much and gains little.
            level = "-Og" if source.parent == folder else "-O2"
            output = folder / f"{source.stem}.o"
            _run([*compiler, level, *options, f"-I{folder}", f"-I{SOURCES}", "-c", source, "-o", output])
            return output

        for file_name, text in generator.generate().items():
            (folder / file_name).write_text(text)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(compile_source, [*sorted(folder.glob("*.c")), *sorted(SOURCES.glob("*.c"))]))
        staged = library.with_name(f".{library.name}.{os.getpid()}")
        _run([*compiler, *options, *objects, *_LINK, "-o", staged])
        staged.replace(library)
    return library
