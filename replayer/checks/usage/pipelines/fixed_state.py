"""The fixed-function state that a graphics pipeline must give, unless it is dynamic."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from replayer.checks.usage.pipelines.model import (
    FRAGMENT_OUTPUT,
    FRAGMENT_SHADER,
    GRAPHICS,
    PRE_RASTERIZATION,
    Pipeline,
    graphics_rule,
)
from replayer.checks.usage.rules import rule, undecidable
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import DynamicState
from vkcapture.schema.enums import ShaderStageFlags as Stages

undecidable(
    "a capture does not hold the largest grid of sample locations for each sample count",
    f"{GRAPHICS}-pDynamicStates-01521",
    f"{GRAPHICS}-pDynamicStates-01522",
)


@rule("VkPipelineDynamicStateCreateInfo-pDynamicStates-01442")
def _unique(info: Struct, site: Site) -> Iterator[str]:
    for state, count in Counter(info.pDynamicStates or ()).items():
        if count > 1:
            yield f"{DynamicState(state).name} is listed {count} times"


def _rasterizes(pipeline: Pipeline) -> bool:
    return not pipeline.static("pRasterizationState", "rasterizerDiscardEnable", "RASTERIZER_DISCARD_ENABLE")


_REASONS: dict[str, Callable[[Pipeline], object]] = {
    "it tessellates": lambda it: {Stages.TESSELLATION_CONTROL, Stages.TESSELLATION_EVALUATION} <= it.stages.keys(),
    "it rasterizes": _rasterizes,
    "its subpass has a depth or stencil attachment": lambda it: it.subpass and it.subpass.depth,
    "its subpass has colour attachments": lambda it: it.subpass and it.subpass.colors,
}


def _required(pointer: str, reason: str, dynamic: str, pipeline: Pipeline) -> Iterator[str]:
    if not pipeline.state(pointer) and _REASONS[reason](pipeline) and not pipeline.is_dynamic(*dynamic.split()):
        yield f"{pointer} is null, though {reason}"


for _vuid, _subset, _pointer, _reason, _dynamic in (
    ("pStages-00731", PRE_RASTERIZATION, "pTessellationState", "it tessellates", "PATCH_CONTROL_POINTS_EXT"),
    (
        "rasterizerDiscardEnable-00750", PRE_RASTERIZATION, "pViewportState", "it rasterizes",
        "VIEWPORT_WITH_COUNT SCISSOR_WITH_COUNT",
    ),
    (
        "rasterizerDiscardEnable-00751", FRAGMENT_OUTPUT, "pMultisampleState", "it rasterizes",
        "RASTERIZATION_SAMPLES_EXT SAMPLE_MASK_EXT ALPHA_TO_COVERAGE_ENABLE_EXT",
    ),
    (
        "rasterizerDiscardEnable-00752", FRAGMENT_SHADER, "pDepthStencilState",
        "its subpass has a depth or stencil attachment",
        "DEPTH_TEST_ENABLE DEPTH_WRITE_ENABLE DEPTH_COMPARE_OP DEPTH_BOUNDS_TEST_ENABLE STENCIL_TEST_ENABLE STENCIL_OP",
    ),
    (
        "rasterizerDiscardEnable-00753", FRAGMENT_OUTPUT, "pColorBlendState", "its subpass has colour attachments",
        "COLOR_BLEND_ENABLE_EXT COLOR_BLEND_EQUATION_EXT COLOR_WRITE_MASK_EXT BLEND_CONSTANTS",
    ),
):  # fmt: skip
    graphics_rule(_vuid, _subset)(partial(_required, _pointer, _reason, _dynamic))


def _rectangles(member: str, dynamic: str, pipeline: Pipeline) -> Iterator[str]:
    is_static = not pipeline.is_dynamic(dynamic) and not pipeline.is_dynamic(f"{dynamic}_WITH_COUNT")
    state = pipeline.state("pViewportState")
    if state and is_static and _rasterizes(pipeline) and not getattr(state, member):
        yield f"{member} is null, and {dynamic} is not dynamic"


graphics_rule("pDynamicStates-00747", PRE_RASTERIZATION)(partial(_rectangles, "pViewports", "VIEWPORT"))
graphics_rule("pDynamicStates-00748", PRE_RASTERIZATION)(partial(_rectangles, "pScissors", "SCISSOR"))


@graphics_rule("pDynamicStates-00749", PRE_RASTERIZATION)
def _line_width(pipeline: Pipeline) -> Iterator[str]:
    width = pipeline.static("pRasterizationState", "lineWidth", "LINE_WIDTH")
    if width not in (None, 1) and not pipeline.device.has("wideLines"):
        yield f"lineWidth is {width:g}, and without the feature wideLines only 1 will do"


@graphics_rule("pDynamicStates-00754", PRE_RASTERIZATION)
def _bias_clamp(pipeline: Pipeline) -> Iterator[str]:
    enabled = pipeline.static("pRasterizationState", "depthBiasEnable", "DEPTH_BIAS_ENABLE")
    clamp = pipeline.static("pRasterizationState", "depthBiasClamp", "DEPTH_BIAS")
    if enabled and clamp and not pipeline.device.has("depthBiasClamp"):
        yield f"depthBiasClamp is {clamp:g}, and the feature depthBiasClamp is not enabled"


@graphics_rule("pDynamicStates-00755", FRAGMENT_SHADER)
def _depth_bounds(pipeline: Pipeline) -> Iterator[str]:
    is_ignored = pipeline.subpass and not pipeline.subpass.depth
    if is_ignored or pipeline.device.has("VK_EXT_depth_range_unrestricted"):
        return
    if pipeline.static("pDepthStencilState", "depthBoundsTestEnable", "DEPTH_BOUNDS_TEST_ENABLE", "DEPTH_BOUNDS"):
        for member in ("minDepthBounds", "maxDepthBounds"):
            if not 0 <= (bound := pipeline.static("pDepthStencilState", member)) <= 1:
                yield f"{member} is {bound:g}, outside 0 to 1"


def sample_locations(pipeline: Pipeline) -> Struct | None:
    state = pipeline.state("pMultisampleState")
    given = state and state.chained("VkPipelineSampleLocationsStateCreateInfoEXT")
    is_enabled = given and given.sampleLocationsEnable and not pipeline.is_dynamic("SAMPLE_LOCATIONS_ENABLE_EXT")
    return given.sampleLocationsInfo if is_enabled else None


@graphics_rule("pDynamicStates-01523", FRAGMENT_OUTPUT)
def _locations_per_pixel(pipeline: Pipeline) -> Iterator[str]:
    given = None if pipeline.is_dynamic("SAMPLE_LOCATIONS_EXT") else sample_locations(pipeline)
    if given and pipeline.samples not in (None, count := given.sampleLocationsPerPixel):
        yield f"sampleLocationsPerPixel is {count}, and rasterizationSamples is {pipeline.samples}"


@graphics_rule("sampleLocationsEnable-01524", FRAGMENT_SHADER, FRAGMENT_OUTPUT)
def _interpolation_at_sample(pipeline: Pipeline) -> Iterator[str]:
    fragment = sample_locations(pipeline) and pipeline.shader(Stages.FRAGMENT)
    if fragment and "GLSL.std.450.InterpolateAtSample" in pipeline.stages[Stages.FRAGMENT].program.ops:
        yield f"{fragment} uses InterpolateAtSample, though the sample locations are the program's own"
