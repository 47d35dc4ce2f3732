"""A graphics pipeline against the subpass that it is made for."""

from collections.abc import Iterator
from functools import partial

from replayer.checks.usage.pipelines.layouts import element_of
from replayer.checks.usage.pipelines.model import (
    FRAGMENT_OUTPUT,
    FRAGMENT_SHADER,
    GRAPHICS,
    PRE_RASTERIZATION,
    Pipeline,
    graphics_rule,
)
from replayer.checks.usage.rules import superseded
from vkcapture.schema.enums import Format, FormatFeatureFlags, ImageAspectFlags
from vkcapture.schema.enums import ShaderStageFlags as Stages

_AMD, _NV = "VK_AMD_mixed_attachment_samples", "VK_NV_framebuffer_mixed_samples"

# A pipeline may be used in a compatible pass with other layouts, so the specification now judges these at the draw.
superseded("vkCmdDraw-None-06886", f"{GRAPHICS}-subpass-00743", f"{GRAPHICS}-subpass-01756")
superseded("vkCmdDraw-None-06887", f"{GRAPHICS}-subpass-00744", f"{GRAPHICS}-subpass-01757")
superseded(f"{GRAPHICS}-renderPass-00763", f"{GRAPHICS}-renderPass-00762")


@graphics_rule("subpass-00759")
def _exists(pipeline: Pipeline) -> Iterator[str]:
    counts = any(pipeline.parts.get(each) is pipeline for each in (PRE_RASTERIZATION, FRAGMENT_SHADER, FRAGMENT_OUTPUT))
    if counts and pipeline.render_pass and pipeline.info.subpass >= (count := pipeline.render_pass.info.subpassCount):
        yield f"subpass is {pipeline.info.subpass}, and the render pass has {count}"


@graphics_rule("subpass-00745", FRAGMENT_OUTPUT)
def _blendable(pipeline: Pipeline) -> Iterator[str]:
    colors = pipeline.subpass.colors if pipeline.subpass else {}
    for place, blend in enumerate(pipeline.static("pColorBlendState", "pAttachments", "COLOR_BLEND_ENABLE_EXT") or ()):
        if blend.blendEnable and place in colors:
            format = colors[place].description.format
            if not pipeline.device.format_features(format) & FormatFeatureFlags.COLOR_ATTACHMENT_BLEND:
                yield f"it blends colour attachment {place}, and the device cannot blend {Format(format).name}"


@graphics_rule("attachmentCount-00746", FRAGMENT_OUTPUT)
def _blend_count(pipeline: Pipeline) -> Iterator[str]:
    subpass, count = pipeline.subpass, pipeline.static("pColorBlendState", "attachmentCount")
    is_ignored = pipeline.is_dynamic("COLOR_BLEND_ENABLE_EXT", "COLOR_BLEND_EQUATION_EXT", "COLOR_WRITE_MASK_EXT")
    if subpass and subpass.colors and not is_ignored and count not in (None, subpass.color_count):
        yield f"it has blend state for {count} attachments, and its subpass has {subpass.color_count}"


@graphics_rule("subpass-00757", FRAGMENT_OUTPUT)
def _same_samples(pipeline: Pipeline) -> Iterator[str]:
    if pipeline.subpass and not pipeline.device.has(_AMD, _NV, "multisampledRenderToSingleSampled"):
        for reference, description in pipeline.subpass.drawn_to:
            if pipeline.samples not in (None, description.samples):
                yield _unlike(pipeline, f"attachment {reference.attachment}", description.samples)


def _unlike(pipeline: Pipeline, what: str, samples: int) -> str:
    return f"rasterizationSamples is {pipeline.samples}, and {what} has {samples}"


@graphics_rule("subpass-01505", FRAGMENT_OUTPUT)
def _most_samples(pipeline: Pipeline) -> Iterator[str]:
    if pipeline.subpass and pipeline.subpass.drawn_to and pipeline.device.has(_AMD):
        most = max(use.description.samples for use in pipeline.subpass.drawn_to)
        if pipeline.samples not in (None, most):
            yield _unlike(pipeline, "the attachment with the most samples", most)


@graphics_rule("subpass-01411", FRAGMENT_SHADER, FRAGMENT_OUTPUT)
def _depth_samples(pipeline: Pipeline) -> Iterator[str]:
    if pipeline.subpass and (depth := pipeline.subpass.depth) and pipeline.device.has(_NV):
        tests = {"depth": "DEPTH", "stencil": "STENCIL", "depthBounds": "DEPTH_BOUNDS"}.items()
        tested = any(pipeline.static("pDepthStencilState", f"{a}TestEnable", f"{b}_TEST_ENABLE") for a, b in tests)
        if tested and pipeline.samples not in (None, depth.description.samples):
            yield _unlike(pipeline, "the depth or stencil attachment that it tests", depth.description.samples)


@graphics_rule("subpass-01412", FRAGMENT_OUTPUT)
def _color_samples(pipeline: Pipeline) -> Iterator[str]:
    if pipeline.subpass and pipeline.samples and pipeline.device.has(_NV):
        for place, use in pipeline.subpass.colors.items():
            if use.description.samples > pipeline.samples:
                yield _unlike(pipeline, f"colour attachment {place}", use.description.samples)


@graphics_rule("subpass-00758", FRAGMENT_OUTPUT)
def _samples_without_attachments(pipeline: Pipeline) -> Iterator[str]:
    limit = "framebufferNoAttachmentsSampleCounts"
    samples = pipeline.subpass and not pipeline.subpass.drawn_to and pipeline.samples
    if samples and not samples & (allowed := pipeline.device.limit(limit)):
        yield f"rasterizationSamples is {samples} in a subpass without attachments, and {limit} is {allowed:#x}"


def _multiview_stage(stage: int, feature: str, pipeline: Pipeline) -> Iterator[str]:
    mask = pipeline.subpass.view_mask if pipeline.subpass else 0
    if mask.bit_count() > 1 and stage in pipeline.stages and not pipeline.device.has(feature):
        yield f"with the view mask {mask:#x}, {pipeline.stages[stage]} needs the feature {feature}"


graphics_rule("renderPass-00760", PRE_RASTERIZATION)(
    partial(_multiview_stage, Stages.TESSELLATION_EVALUATION, "multiviewTessellationShader")
)
graphics_rule("renderPass-00761", PRE_RASTERIZATION)(
    partial(_multiview_stage, Stages.GEOMETRY, "multiviewGeometryShader")
)


@graphics_rule("renderPass-00763", PRE_RASTERIZATION)
def _multiview_layer(pipeline: Pipeline) -> Iterator[str]:
    for stage in pipeline.own_stages if pipeline.subpass and pipeline.subpass.view_mask else ():
        # A compiler declares the whole of a built-in block, so only a variable of its own shows intent.
        variables = stage.interface if stage.readable else ()
        if any(stage.program.module.decorations[each.id].get("BuiltIn") == ("Layer",) for each in variables):
            yield f"{stage} has the built-in Layer, though its subpass has a view mask"


def _input_attachments(pipeline: Pipeline) -> Iterator[tuple[int, str, bool]]:
    """Each one's index, its name, and whether it is read as floats. An array may be read only in part."""
    if fragment := pipeline.shader(Stages.FRAGMENT):
        program = fragment.program
        for variable in fragment.used("UniformConstant"):
            index = program.module.decorations[variable.id].get("InputAttachmentIndex")
            if index and not program.scope.pointee(variable.id).is_array:
                texel = program.scope.type(element_of(program, variable).args[0])
                yield index[0], fragment.name_of(variable.id), texel.category == "Float"


@graphics_rule("pStages-00741", FRAGMENT_SHADER)
def _inputs_exist(pipeline: Pipeline) -> Iterator[str]:
    for index, name, _ in _input_attachments(pipeline):
        if pipeline.subpass and index not in pipeline.subpass.inputs:
            yield f"the fragment shader reads {name} from input attachment {index}, which its subpass does not use"


@graphics_rule("pStages-01565", FRAGMENT_SHADER)
def _input_aspects(pipeline: Pipeline) -> Iterator[str]:
    aspects = pipeline.subpass.input_aspects if pipeline.subpass else {}
    for index, name, is_float in _input_attachments(pipeline):
        read, other = (ImageAspectFlags.DEPTH, ImageAspectFlags.STENCIL)[:: 1 if is_float else -1]
        if aspects.get(index) == other:
            yield f"the fragment shader reads {name} as {read.name}, and input attachment {index} has only {other.name}"
