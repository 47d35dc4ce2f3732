"""Compares pictures with golden images, exactly."""

import hashlib
import os
import re
import shutil
from io import BytesIO
from os import PathLike
from pathlib import Path

import numpy as np
import pytest
from numpy.typing import NDArray
from PIL import Image

import replayer
from replayer.session.contrast import difference_image, differing_texels, plain_numbers

_Texels = NDArray[np.generic]
_LONGEST_NAME = 100
_UPDATE = "if the picture is right, run pytest with --vkcapture-update"


def _file_name(text: str) -> str:
    """Texts that differ give names that differ, so tests never share a file."""
    readable = re.sub(r"[^A-Za-z0-9_.-]+", "-", text).strip("-.")[:_LONGEST_NAME]
    return readable if readable == text else f"{readable}-{hashlib.sha256(os.fsencode(text)).hexdigest()[:8]}"


def _write(path: Path, texels: _Texels) -> None:
    """In one step, since another worker may be reading or writing the same file."""
    stream = BytesIO()
    if path.suffix.lower() == ".npy":
        np.save(stream, texels)
    else:
        Image.fromarray(texels).save(stream, "PNG")
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    unfinished.write_bytes(stream.getvalue())
    unfinished.replace(path)


def _read(path: Path) -> _Texels:
    if path.suffix.lower() == ".npy":
        texels: _Texels = np.load(path, allow_pickle=False)
        if texels.shape[2:] != (4,):
            raise ValueError(f"its shape is {texels.shape}, not height by width by 4")
        return texels
    with Image.open(path) as image:
        return np.asarray(image.convert("RGBA"))


def _picture_of(subject: "replayer.Session | replayer.Frame | replayer.Picture") -> replayer.Picture:
    __tracebackhide__ = True
    if isinstance(subject, replayer.Picture):
        return subject
    frame = subject.frame() if isinstance(subject, replayer.Session) else subject
    for omission in frame.omissions_through()[:1]:
        raise AssertionError(f"replay is incomplete: frame {omission.frame}, event {omission.event}: {omission.what}")
    return frame.picture()


def _mismatch(actual: _Texels, golden: _Texels) -> str | None:
    if (actual.shape, actual.dtype) != (golden.shape, golden.dtype):
        forms = [f"{each.shape[1]}x{each.shape[0]} {each.dtype}" for each in (actual, golden)]
        return "the picture is {}, but the golden image is {}".format(*forms)
    if not (mask := differing_texels(actual, golden)).any():
        return None
    y, x = np.unravel_index(mask.argmax(), mask.shape)
    values = f"{plain_numbers(actual[y, x])} instead of {plain_numbers(golden[y, x])}"
    return f"{int(mask.sum()):,} of {mask.size:,} pixels differ from the golden image; ({x}, {y}) is {values}"


class AssertGolden:
    def __init__(self, request: pytest.FixtureRequest) -> None:
        config, self._test, self._calls = request.config, request.path, 0
        self._name = _file_name(request.node.nodeid.partition("::")[2].replace("::", "."))
        self._updates = config.getoption("--vkcapture-update")
        given = config.getoption("--vkcapture-failures")
        root = config.invocation_params.dir / given if given else config.rootpath / "vkcapture-failures"
        self._failures = root / _file_name(request.node.nodeid)
        # What an earlier run of this test left would be mistaken for this one's.
        shutil.rmtree(self._failures, ignore_errors=True)

    def __call__(
        self, subject: "replayer.Session | replayer.Frame | replayer.Picture", path: str | PathLike[str] | None = None
    ) -> None:
        """`path` is relative to the test's file; by default golden/FILE/TEST.png, or .npy for more than 8 bits."""
        __tracebackhide__ = True
        picture = _picture_of(subject)
        has_bytes = picture.texels.dtype == np.uint8
        golden = self._test.parent / (self._next_default(".png" if has_bytes else ".npy") if path is None else path)
        if golden.suffix.lower() not in (exact := (".png", ".npy") if has_bytes else (".npy",)):
            raise ValueError(f"{golden.name} cannot hold {picture.format} exactly: name it {' or '.join(exact)}")
        actual, expected = picture.screen if golden.suffix.lower() == ".png" else picture.texels, None
        try:
            problem = _mismatch(actual, expected := _read(golden))
        except FileNotFoundError:
            problem = "there is no golden image yet"
        except (OSError, ValueError, EOFError) as error:
            problem = f"the golden image cannot be read: {error}"
        if problem and self._updates:
            _write(golden, actual)
        elif problem:
            files = {"golden": golden} | self._write_failure(golden, picture, actual, expected)
            raise AssertionError("\n".join([problem, *(f"  {name}: {file}" for name, file in files.items()), _UPDATE]))

    def _next_default(self, suffix: str) -> Path:
        self._calls += 1
        return Path("golden", self._test.stem, self._name + f".{self._calls}" * (self._calls > 1) + suffix)

    def _write_failure(
        self, golden: Path, picture: replayer.Picture, actual: _Texels, expected: _Texels | None
    ) -> dict[str, Path]:
        images: dict[str, _Texels] = {"actual.png": picture.screen, f"actual{golden.suffix.lower()}": actual}
        if expected is not None:
            images["difference.png"] = difference_image(picture.screen, differing_texels(actual, expected))
        paths = {name: self._failures / f"{golden.stem}.{name}" for name in images}
        for name, path in paths.items():
            _write(path, images[name])
        return paths
