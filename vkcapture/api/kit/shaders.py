"""SPIR-V from GLSL or assembly."""

from functools import cache
from pathlib import Path

from vkcapture.shader_tools import ShaderError as ShaderError
from vkcapture.shader_tools import run_tool


@cache
def compile_glsl(source: str, stage: str, *, name: str | None = None, target: str | None = None) -> bytes:
    """`stage` is a file ending such as "frag". With a `name`, the module carries its source under that name."""
    source = source if source.lstrip().startswith("#version") else f"#version 450\n#line 1\n{source}"
    target = target or ("vulkan1.2" if "GL_EXT_mesh_shader" in source else "vulkan1.1")
    options = ["-V", "--target-env", target, "-S", stage, *(["-g"] if name else [])]
    return run_tool("glslangValidator", options, Path(name or f"shader.{stage}").name, source.encode())


@cache
def assemble(source: str, *, target: str = "vulkan1.1") -> bytes:
    return run_tool("spirv-as", ["--target-env", target], "shader.spvasm", source.encode())


@cache
def optimize(code: bytes) -> bytes:
    return run_tool("spirv-opt", ["-O"], "shader.spv", code)
