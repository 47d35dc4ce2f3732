"""From a user's file, which holds GLSL, SPIR-V or SPIR-V assembly, to SPIR-V."""

import re
from collections.abc import Callable
from pathlib import Path

from replayer.errors import UsageError
from replayer.session.text_files import bytes_of, text_of
from vkcapture.shader_tools import ShaderError, run_tool

STAGE_SUFFIXES = {
    "Vertex": "vert",
    "TessellationControl": "tesc",
    "TessellationEvaluation": "tese",
    "Geometry": "geom",
    "TaskEXT": "task",
    "MeshEXT": "mesh",
    "Fragment": "frag",
    "GLCompute": "comp",
}
"""By execution model."""

_SPIRV_MAGIC = (b"\x03\x02\x23\x07", b"\x07\x23\x02\x03")
_ASSEMBLY = re.compile(r"^\s*Op(Capability|MemoryModel)\s", re.MULTILINE)
_VERSION = re.compile(r"^[ \t]*#[ \t]*version\b", re.MULTILINE)
_NOISE = re.compile(r"compilation terminated|No code generated|SPIR-V is not generated|Linking \w+ stage|Linked \w+")


def _compiled(path: Path, text: str, model: str) -> bytes:
    if not _VERSION.search(text):
        text = f"#version 450\n#line 1\n{text}"
    # The compiler reads a decoded copy, so it must be told where the file's own includes are.
    options = ["-V", "-g", "--target-env", "vulkan1.2", "-S", STAGE_SUFFIXES[model], f"-I{path.absolute().parent}"]
    return run_tool("glslangValidator", options, path.name, text.encode())


def is_text(path: Path) -> bool:
    try:
        return bool(data := path.read_bytes().strip()) and not data.startswith(_SPIRV_MAGIC)
    except OSError:
        return False


def spirv_from(path: Path, model: Callable[[], str]) -> bytes:
    """`model` is asked for the stage if the file is GLSL."""
    data = bytes_of(path)
    if data.startswith(_SPIRV_MAGIC):
        return data
    text = text_of(data)
    if "\0" in text or not text.strip():
        raise UsageError(f"{path} is {'neither SPIR-V nor text' if text.strip() else 'empty'}")
    try:
        if _ASSEMBLY.search(text):
            return run_tool("spirv-as", ["--target-env", "spv1.6"], path.name, text.encode())
        return _compiled(path, text, model())
    except ShaderError as error:
        lines = (line.strip() for line in str(error).splitlines())
        said = [line for line in lines if line and line != path.name and not _NOISE.search(line)]
        raise UsageError("\n".join([f"cannot compile {path}:", *said])) from None
