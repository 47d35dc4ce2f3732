"""A pipeline must suit the render pass instance that it draws in."""

from collections.abc import Iterator
from functools import partial

from replayer.checks.draws.facts import Formats
from replayer.checks.draws.situation import Situation, Target, Targets, draw_rule, format_name
from replayer.checks.usage.compatibility import difference
from replayer.objects.fixed_accesses import writes_stencil
from vkcapture.schema.enums import GraphicsPipelineLibraryFlagsEXT as Subsets
from vkcapture.schema.enums import ImageLayout

_UNUSED = "dynamicRenderingUnusedAttachments"
_MIXED_SAMPLES = (
    "multisampledRenderToSingleSampled",
    "VK_AMD_mixed_attachment_samples",
    "VK_NV_framebuffer_mixed_samples",
)
_READ_ONLY = {
    "depth": {
        ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL: "imageView-06172",
        ImageLayout.DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL: "imageView-06174",
        ImageLayout.DEPTH_READ_ONLY_OPTIMAL: "imageView-06176",
    },
    "stencil": {
        ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL: "imageView-06173",
        ImageLayout.DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL: "imageView-06175",
        ImageLayout.STENCIL_READ_ONLY_OPTIMAL: "imageView-06177",
    },
}


@draw_rule("renderpass")
def _inside(draw: Situation) -> str | None:
    return None if draw.place else "no render pass has begun"


@draw_rule("renderPass-02684")
def _compatible(draw: Situation) -> Iterator[str]:
    if draw.bound.pipeline and draw.place and (current := draw.place.render_pass):
        made, name = draw.bound.pipeline.output, draw.named("render pass", current)
        if not made.info.renderPass:
            yield f"{draw.subject} was made for dynamic rendering, but draws in {name}"
        elif (own := made.uses.get(made.info.renderPass)) and (reason := difference(own, current.made)):
            yield f"{draw.subject} was made for {draw.named('render pass', own.id)}, but draws in {name}: {reason}"


@draw_rule("subpass-02685")
def _subpass(draw: Situation) -> Iterator[str]:
    if draw.bound.pipeline and draw.place and draw.place.render_pass:
        info = draw.bound.pipeline.output.info
        if info.renderPass and info.subpass != draw.place.subpass:
            yield f"{draw.subject} was made for subpass {info.subpass}, but draws in subpass {draw.place.subpass}"


@draw_rule("None-08876")
def _objects_need_rendering(draw: Situation) -> Iterator[str]:
    if draw.objects and draw.place and draw.place.render_pass:
        yield f"shader objects need dynamic rendering, but {draw.named('render pass', draw.place.render_pass)} is open"


@draw_rule("None-10772")
def _objects_have_one_view(draw: Situation) -> Iterator[str]:
    if draw.objects and draw.targets and draw.targets.view_mask:
        yield f"shader objects cannot draw with multiview, but the view mask is {draw.targets.view_mask:#b}"


def _rendering(draw: Situation) -> Targets | None:
    """If a pipeline draws with dynamic rendering."""
    return draw.targets if draw.bound.pipeline and draw.place and not draw.place.render_pass else None


@draw_rule("renderPass-06198")
def _made_for_rendering(draw: Situation) -> Iterator[str]:
    if _rendering(draw) and draw.bound.pipeline and (own := draw.bound.pipeline.output.info.renderPass):
        yield f"{draw.subject} was made for {draw.named('render pass', own)}, but draws with dynamic rendering"


def _declared(draw: Situation, subset: Subsets) -> Iterator[tuple[Formats, Formats]]:
    """The pipeline's and the pass's, if the pipeline has that subset."""
    targets, pipeline = _rendering(draw), draw.bound.pipeline
    if targets and pipeline and (part := pipeline.part(subset)) and not part.info.renderPass:
        yield Formats.of(part.info.chained("VkPipelineRenderingCreateInfo")), targets.formats


def _outputs(draw: Situation) -> Iterator[tuple[Formats, Formats]]:
    """A pipeline that always discards has no output state."""
    dynamic = draw.bound.pipeline and "RASTERIZER_DISCARD_ENABLE" in draw.bound.pipeline.dynamic
    if dynamic or not draw.state.rasterizer_discard_enable:
        yield from _declared(draw, Subsets.FRAGMENT_OUTPUT_INTERFACE_EXT)


@draw_rule("viewMask-06178")
def _view_mask(draw: Situation) -> Iterator[str]:
    for own, actual in _declared(draw, Subsets.PRE_RASTERIZATION_SHADERS_EXT):
        if own.view_mask != actual.view_mask:
            yield f"{draw.subject} has the view mask {own.view_mask:#b}, but rendering began with {actual.view_mask:#b}"


@draw_rule("colorAttachmentCount-06179")
def _color_count(draw: Situation) -> Iterator[str]:
    for own, actual in () if draw.device.has(_UNUSED) else _outputs(draw):
        if len(own.colors) != len(actual.colors):
            yield f"{draw.subject} has a colorAttachmentCount of {len(own.colors)}, the pass of {len(actual.colors)}"


def _formats(role: str, case: str, draw: Situation) -> Iterator[str]:
    for own, actual in _outputs(draw):
        for name, declared, given in own.differences(actual, role):
            lenient = "unused" if declared and given else ""
            if case == (lenient if draw.device.has(_UNUSED) else "other" if given else "absent"):
                there = f"its view is {format_name(given)}" if given else "the pass has no view there"
                yield f"{draw.subject} has {format_name(declared)} for {name}, but {there}"


for _role, _numbers in {"color": (10, 12, 11), "depth": (14, 13, 15), "stencil": (17, 16, 18)}.items():
    for _case, _number in zip(("other", "absent", "unused"), _numbers, strict=True):
        draw_rule(f"{_UNUSED}-089{_number}")(partial(_formats, _role, _case))


def _samples(role: str, draw: Situation) -> Iterator[str]:
    """For a pipeline that fixes the count in a render pass object, it follows from compatibility."""
    pipeline, samples = draw.bound.pipeline, draw.state.rasterization_samples
    dynamic = "RASTERIZATION_SAMPLES_EXT" in pipeline.dynamic if pipeline else bool(draw.objects)
    applies = role == "any" and "RASTERIZATION_SAMPLES_EXT" in draw.bound.states if dynamic else _rendering(draw)
    if not applies or not draw.targets or draw.state.rasterizer_discard_enable or draw.device.has(*_MIXED_SAMPLES):
        return
    _, colors, depth, stencil = draw.targets
    roles: dict[str, tuple[Target | None, ...]] = {"color": colors, "depth": (depth,), "stencil": (stencil,)}
    for name, targets in roles.items():
        if (dynamic or name == role) and (other := next((t for t in targets if t and t.samples != samples), None)):
            yield f"rasterizationSamples is {samples} for {draw.subject}, but a {name} attachment has {other.samples}"


draw_rule("None-08644")(partial(_samples, "any"))
for _number, _role in enumerate(("color", "depth", "stencil"), 7285):
    draw_rule(f"multisampledRenderToSingleSampled-0{_number}")(partial(_samples, _role))


def _read_only(aspect: str, layouts: list[ImageLayout], dynamic: bool, draw: Situation) -> Iterator[str]:
    state, target = draw.state, getattr(draw.targets, aspect, None)
    if not target or target.layout not in layouts or not draw.place or state.rasterizer_discard_enable:
        return
    # A layout that has a rule of its own for dynamic rendering is reported under that one alone.
    if dynamic != (not draw.place.render_pass and target.layout in _READ_ONLY[aspect]):
        return
    if state.depth_test_enable and state.depth_write_enable if aspect == "depth" else writes_stencil(state):
        yield f"{aspect} writes are on for {draw.subject}, but the {aspect} attachment is in {target.layout.name}"


for _aspect, _vuid in (("depth", "None-06886"), ("stencil", "None-06887")):
    draw_rule(_vuid)(partial(_read_only, _aspect, [*_READ_ONLY[_aspect], ImageLayout.READ_ONLY_OPTIMAL], False))
    for _layout, _own in _READ_ONLY[_aspect].items():
        draw_rule(_own)(partial(_read_only, _aspect, [_layout], True))
