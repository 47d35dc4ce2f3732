"""Shortcuts for small Vulkan programs, on a `Driver` or a `Recorder`. See docs/scripting.md."""

from vkcapture.api.kit.commands import Commands
from vkcapture.api.kit.descriptors import (
    Binding,
    array,
    descriptor_set,
    inline_block,
    input_attachment,
    sampled,
    set_layout,
    storage,
    texel_buffer,
    uniform,
)
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.passes import Attachment, Pass, Subpass
from vkcapture.api.kit.pipelines import (
    Pipeline,
    VertexBuffer,
    compute_pipeline,
    graphics_pipeline,
    pipeline_layout,
    shader_stage,
)
from vkcapture.api.kit.resources import Buffer, Image, sampler
from vkcapture.api.kit.shaders import ShaderError, assemble, compile_glsl, optimize
from vkcapture.api.kit.window import Window

__all__ = [
    "Attachment",
    "Binding",
    "Buffer",
    "Commands",
    "Gpu",
    "Image",
    "Pass",
    "Pipeline",
    "ShaderError",
    "Subpass",
    "VertexBuffer",
    "Window",
    "array",
    "assemble",
    "compile_glsl",
    "compute_pipeline",
    "descriptor_set",
    "graphics_pipeline",
    "inline_block",
    "input_attachment",
    "optimize",
    "pipeline_layout",
    "sampled",
    "sampler",
    "set_layout",
    "shader_stage",
    "storage",
    "texel_buffer",
    "uniform",
]
