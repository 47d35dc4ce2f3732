"""The sets of programs, and how each program is started."""

import os
import random
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from benchmarks.corpus.isolation import WorkError, run_plainly

ZINK = {"MESA_LOADER_DRIVER_OVERRIDE": "zink", "GALLIUM_DRIVER": "zink", "LIBGL_ALWAYS_SOFTWARE": "1"}
_WGPU = {"WGPU_BACKEND_TYPE": "Vulkan", "RENDERCANVAS_BACKEND": "offscreen", "IMAGEIO_NO_INTERNET": "1"}
_HOPELESS = 100
_VALIDATED = "Validation: Success"
_GLMARK2_SCENE = re.compile(r"^\[(\w+)\] (?:<default>|(.*)): Validation: \w+$", re.MULTILINE)


@dataclass(frozen=True)
class Program:
    name: str
    command: Sequence[str]
    variables: Mapping[str, str] = field(default_factory=dict)
    self_check: Callable[[str], bool] = lambda _: True
    """Whether the program's output says that it found its own results right."""

    def passes(self, status: int, output: str) -> bool:
        return status == 0 and self.self_check(output)


@dataclass(frozen=True)
class Selection:
    """What the user asked for. Each set reads the fields that concern it."""

    folder: Path = Path()
    frames: int = 3
    size: str = "640x360"
    python: Path = Path(sys.executable)
    scenes: Sequence[str] = ()
    count: int = 200
    seed: int = 0
    time_limit: float = 120


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.=-]+", "_", text).strip("_")


def samples(selection: Selection) -> Iterator[Program]:
    width, height = selection.size.split("x")
    arguments = ["-b", "-bw", "0", "-br", "100000", "-bfs", str(selection.frames), "-w", width, "-h", height]
    for path in sorted(selection.folder.absolute().iterdir()):
        if path.is_file() and os.access(path, os.X_OK):
            yield Program(path.name, [str(path), *arguments])


def pygfx(selection: Selection) -> Iterator[Program]:
    """The scenes that download nothing."""
    draw = [str(selection.python), "-I", str(Path(__file__).with_name("draw_pygfx.py"))]
    for path in sorted(selection.folder.absolute().glob("validate_*.py")):
        if "imageio:" not in path.read_text(encoding="utf-8"):
            yield Program(path.stem.removeprefix("validate_"), [*draw, str(path), str(selection.frames)], _WGPU)


def glmark2_scene(scene: str, selection: Selection) -> Program:
    command = ["glmark2", "-s", selection.size, f"--benchmark={scene}:nframes={selection.frames}"]
    return Program(_file_name(scene), command, ZINK)


def glmark2(selection: Selection) -> Iterator[Program]:
    """glmark2's own validation, and then each scene on the screen, since the validation reads single pixels."""
    validate = ["glmark2", "--validate", "-s", "800x600", *(f"--benchmark={scene}" for scene in selection.scenes)]
    _, unrecorded = run_plainly(validate, ZINK, selection.time_limit)
    if "zink" not in unrecorded:
        raise WorkError(f"glmark2 does not run over Zink: {' '.join(unrecorded.split())}")
    yield Program("validation", validate, ZINK, lambda text: text.count(_VALIDATED) == unrecorded.count(_VALIDATED))
    for name, options in _GLMARK2_SCENE.findall(unrecorded):
        yield glmark2_scene(f"{name}:{options}".rstrip(":"), selection)


def _passing_piglit_tests(selection: Selection, part: str, pattern: str) -> Iterator[Program]:
    root = selection.folder.absolute()
    paths = sorted((root / part).glob(pattern))
    random.Random(selection.seed).shuffle(paths)
    failures = 0
    for path in paths:
        # A test that probes nothing reads nothing back.
        if b"probe" not in path.read_bytes():
            continue
        program = Program(
            _file_name(str(path.relative_to(root).with_suffix("")))[-200:],
            [str(root / "bin" / "shader_runner"), str(path), "-auto", "-fbo"],
            {**ZINK, "PIGLIT_PLATFORM": "glx"},
            lambda text: 'PIGLIT: {"result": "pass" }' in text,
        )
        with suppress(WorkError):
            if program.passes(*run_plainly(program.command, program.variables, selection.time_limit)):
                failures = 0
                yield program
                continue
        if (failures := failures + 1) == _HOPELESS:
            raise WorkError(f"{failures} piglit tests in a row fail without the layer: is the screen or Zink missing?")


def piglit(selection: Selection) -> Iterator[Program]:
    """A seeded draw among the execution tests that pass on the driver: half written, half generated."""
    if not (selection.folder / "bin" / "shader_runner").is_file():
        raise WorkError(f"{selection.folder} is not piglit's folder: it has no bin/shader_runner")
    half = selection.count // 2
    yield from islice(_passing_piglit_tests(selection, "tests", "**/execution/**/*.shader_test"), half)
    yield from islice(_passing_piglit_tests(selection, "generated_tests", "**/*.shader_test"), selection.count - half)


def wgpu(selection: Selection) -> Iterator[Program]:
    scene = Path(__file__).parents[2] / "fixtures" / "wgpu_scene" / "__main__.py"
    yield Program("scene", [str(selection.python), "-I", str(scene), selection.size, str(selection.frames)], _WGPU)


SETS = {each.__name__: each for each in (samples, pygfx, glmark2, piglit, wgpu)}
NEEDING_A_FOLDER = ("samples", "pygfx", "piglit")
