"""Shortcuts for small Vulkan programs, on a `Driver` or a `Recorder`. See docs/scripting.md."""

from vkcapture.api.kit.commands import Commands
from vkcapture.api.kit.descriptors import Binding, input_attachment, sampled, storage, uniform
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.passes import Attachment, Pass, Subpass
from vkcapture.api.kit.pipelines import Pipeline, VertexBuffer, compute_pipeline, graphics_pipeline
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
    "assemble",
    "compile_glsl",
    "compute_pipeline",
    "graphics_pipeline",
    "input_attachment",
    "optimize",
    "sampled",
    "sampler",
    "storage",
    "uniform",
]
