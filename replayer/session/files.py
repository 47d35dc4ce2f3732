"""Pictures as files."""

import tempfile
from collections.abc import Callable
from io import BytesIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from replayer.errors import UsageError
from replayer.session.pictures import Picture


def png_of(screen: NDArray[np.uint8]) -> bytes:
    from PIL import Image

    # Half the time of the usual level, for a fifth more bytes.
    Image.fromarray(screen).save(stream := BytesIO(), "PNG", compress_level=3)
    return stream.getvalue()


def _npy(picture: Picture) -> bytes:
    np.save(stream := BytesIO(), picture.texels)
    return stream.getvalue()


def _exr(picture: Picture) -> bytes:
    """OpenEXR has unsigned integers and floats, so signed integers become floats."""
    import OpenEXR

    values = picture.linear
    channels = {"RGBA": np.ascontiguousarray(values, np.uint32 if values.dtype == np.uint32 else np.float32)}
    with tempfile.TemporaryDirectory(prefix="vkcapture-") as folder:
        path = Path(folder) / "picture.exr"
        OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}, channels).write(str(path))
        return path.read_bytes()


_ENCODERS: dict[str, Callable[[Picture], bytes]] = {
    ".png": lambda picture: png_of(picture.screen),
    ".exr": _exr,
    ".npy": _npy,
    ".bin": lambda picture: picture.data,
}


def known_suffix(path: Path) -> str:
    if path.suffix.lower() not in _ENCODERS:
        raise UsageError(f"cannot tell how to write {path}: its name must end in one of {', '.join(_ENCODERS)}")
    return path.suffix.lower()


def write_bytes(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None


def write_picture(path: Path, picture: Picture) -> None:
    write_bytes(path, _ENCODERS[known_suffix(path)](picture))
