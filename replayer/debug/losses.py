"""For each stage, the words for a draw whose last primitives or fragments were lost there."""

from collections.abc import Callable

import numpy as np

from replayer.debug.draws import draw_of, kernels_of
from replayer.debug.fragments import bounds_text
from replayer.debug.funnel import CLIPPED
from replayer.debug.inquiry import Inquiry, listed
from replayer.kernels.fates import Fate, PrimitiveFate
from replayer.objects import operations as ops
from replayer.objects.passes import Rect, Use
from replayer.objects.state import Viewport
from replayer.shader.program import shader_id
from vkcapture.format import describe
from vkcapture.schema.enums import CullModeFlags, FrontFace

_WHERE = {
    PrimitiveFate.NO_SUCH_LAYER: "sent to a layer that the framebuffer lacks",
    PrimitiveFate.CULL_DISTANCE: "with a negative cull distance",
    PrimitiveFate.BEHIND_EYE: "at or behind the eye (w <= 0)",
    PrimitiveFate.NEAR: "before the near plane",
    PrimitiveFate.FAR: "beyond the far plane (z > w)",
    PrimitiveFate.LEFT: "at x < -w",
    PrimitiveFate.RIGHT: "at x > w",
    PrimitiveFate.TOP: "at y < -w",
    PrimitiveFate.BOTTOM: "at y > w",
    PrimitiveFate.CUT_AWAY: "across a corner of the view volume",
}


def _noun(inquiry: Inquiry) -> str:
    return {1: "point", 2: "line"}.get(kernels_of(inquiry.work).corners, "triangle")


def _rect_text(rect: Rect | Viewport | None) -> str:
    return f"{rect.width:g}x{rect.height:g} at {rect.x:g}, {rect.y:g}" if rect else "not set"


def _no_vertices(inquiry: Inquiry) -> str:
    draw, state, call = draw_of(inquiry.work), inquiry.state, inquiry.replay.plan.events[inquiry.event - 1].call
    if not inquiry.replay.before(inquiry.event).is_wanted(inquiry.work):
        return "Conditional rendering skipped the draw, by the word in its predicate buffer."
    if inquiry.seen.assembled or (draw.meshes and _has_workgroups(draw)):
        stages = (
            ("mesh", state.mesh_shader),
            ("geometry", state.geometry_shader),
            ("tessellation", state.tessellation_control_shader),
        )
        named = " or ".join(name for name, shader in stages if shader)
        return f"The {named} stage put out no primitive" + (
            " to the rasterization stream." if state.rasterization_stream else "."
        )
    if vertices := inquiry.funnel.vertices:
        subject = "One vertex makes" if vertices == 1 else f"{vertices:,} vertices make"
        return f"{subject} no whole primitive: {inquiry.blame('topology', 'topology', state.topology)}."
    if isinstance(draw.ranges, ops.Indirect | ops.FeedbackRange):
        return "The draw has no vertices: a count that it reads from a buffer is 0."
    zeros = [name for name, value in describe(call).items() if "Count" in name and value == 0]
    clauses = [inquiry.blame_call(name, 0, f"{call.name}, call {call.index}", call.index) for name in zeros]
    if clauses:
        return f"The draw has no vertices: {listed(clauses)}."
    return "Every part of the draw has no vertices." if draw.ranges else "The draw is switched off by an edit."


def _has_workgroups(draw: ops.Draw) -> bool:
    return not isinstance(draw.ranges, ops.Indirect | ops.FeedbackRange) and any(map(all, draw.ranges))


def _nan_position(inquiry: Inquiry) -> str:
    lost = inquiry.all_of(inquiry.funnel.nan_position, _noun(inquiry), "has", "have")
    return f"{lost} a position that is NaN or infinite. A trace of a vertex shows where that comes from."


def _clipped(inquiry: Inquiry) -> str:
    counts = {PrimitiveFate(fate): inquiry.seen.tallies[fate] for fate in CLIPPED if inquiry.seen.tallies[fate]}
    where = listed(f"{count:,} {_WHERE[fate]}" if len(counts) > 1 else _WHERE[fate] for fate, count in counts.items())
    text = f"{inquiry.all_of(inquiry.funnel.clipped, _noun(inquiry), 'was', 'were')} clipped: {where}."
    if counts.keys() & {PrimitiveFate.NEAR, PrimitiveFate.FAR}:
        unclipped = inquiry.tried(depth_clip_enable=False, depth_clamp_enable=True)
        if survivors := unclipped.primitives - unclipped.nan_position - unclipped.clipped:
            clause = inquiry.blame("depth_clamp_enable", "depthClampEnable", inquiry.state.depth_clamp_enable)
            text += f" {clause}; with depth clamped and not clipped, {survivors:,} would survive."
    return text


def _degenerate(inquiry: Inquiry) -> str:
    noun, viewport = _noun(inquiry), inquiry.state.viewports[0]
    lost = inquiry.all_of(inquiry.funnel.degenerate, noun, "has", "have")
    text = f"{lost} no {'length' if noun == 'line' else 'area'} on the screen"
    if viewport and not viewport.width * viewport.height:
        return f"{text}: {inquiry.blame('viewports', 'viewport', _rect_text(viewport))}."
    return f"{text}: the vertices of each coincide or lie on one line."


def _culled(inquiry: Inquiry) -> str:
    state, lost = inquiry.state, inquiry.all_of(inquiry.funnel.culled, "triangle", "was", "were")
    mode = inquiry.blame("cull_mode", "cullMode", state.cull_mode)
    if state.cull_mode == CullModeFlags.FRONT_AND_BACK:
        return f"{lost} culled. {mode}, which leaves no triangle."
    face = f"{(state.cull_mode.name or '').lower()} face"
    other = FrontFace(1 - state.front_face)
    survivors = inquiry.tried(front_face=other).rasterized
    winding = inquiry.blame("front_face", "frontFace", state.front_face)
    inquiry.example(inquiry.met(Fate.CULLED))
    faces = f"a {face}" if inquiry.funnel.culled == 1 else f"{face}s"
    return f"{lost} culled as {faces}. {winding}; with {other.name}, {survivors:,} would survive. {mode}."


def _rasterizer_discard(inquiry: Inquiry) -> str:
    lost = inquiry.all_of(inquiry.funnel.primitives, _noun(inquiry), "was", "were")
    clause = inquiry.blame("rasterizer_discard_enable", "rasterizerDiscardEnable", True)
    return f"{lost} dropped before rasterization: {clause}."


def _no_coverage(inquiry: Inquiry) -> str:
    text = inquiry.all_of(inquiry.funnel.rasterized, _noun(inquiry), "covers", "cover") + " no sample"
    (height, width), viewport = inquiry.seen.fates.shape, inquiry.state.viewports[0]
    if viewport and (viewport.x, viewport.y, viewport.width, viewport.height) not in (
        (0, 0, width, height),
        (0, height, width, -height),
    ):
        clause = inquiry.blame("viewports", "viewport", _rect_text(viewport))
        return f"{text} of the {width}x{height} framebuffer. {clause}."
    return f"{text}: too small or too thin to reach one, or just outside the viewport."


def _fragments(inquiry: Inquiry, number: int, singular: str, plural: str | None = None) -> str:
    return inquiry.all_of(number, "fragment", singular, plural or singular)


def _clip_distance(inquiry: Inquiry) -> str:
    inquiry.example(inquiry.met(Fate.CLIP_DISTANCE))
    return f"{_fragments(inquiry, inquiry.funnel.clip_distance, 'has', 'have')} a negative clip distance."


def _scissor(inquiry: Inquiry) -> str:
    pixels, area = inquiry.met(Fate.SCISSOR), inquiry.subpass.render_area
    inquiry.example(pixels)
    text = _fragments(inquiry, inquiry.funnel.scissor, "is", "are") + " outside the scissor or the render area."
    if len(places := np.argwhere(pixels[0])):
        (top, left), (bottom, right) = places.min(axis=0).tolist(), (places.max(axis=0) + 1).tolist()
        text += f" The draw spans {_rect_text(Rect(left, top, right - left, bottom - top))}."
    scissors = "; ".join(map(_rect_text, inquiry.state.scissors[: inquiry.state.viewport_count]))
    return f"{text} {inquiry.blame('scissors', 'scissor', scissors)}, and renderArea is {_rect_text(area)}."


def _sample_mask(inquiry: Inquiry) -> str:
    state, tallies, causes = inquiry.state, inquiry.seen.tallies, []
    inquiry.example(inquiry.met(Fate.SAMPLE_MASK, Fate.SHADER_MASK))
    if tallies[Fate.SAMPLE_MASK]:
        causes.append(inquiry.blame("sample_mask", "pSampleMask", f"{state.sample_mask & 0xFFFF_FFFF:#x}"))
    if tallies[Fate.SHADER_MASK] and state.alpha_to_coverage_enable:
        causes.append(inquiry.blame("alpha_to_coverage_enable", "alphaToCoverageEnable", True))
    if state.fragment_shader and any(
        cell.key.name == "SampleMask" for cell in state.fragment_shader.program.output_cells
    ):
        causes.append("the fragment shader writes the sample mask")
    return f"{_fragments(inquiry, inquiry.funnel.sample_mask, 'lost')} every sample: {listed(causes)}."


def _discard(inquiry: Inquiry) -> str:
    shader = inquiry.state.fragment_shader
    assert shader is not None
    inquiry.example(inquiry.met(Fate.DISCARD))
    clause = inquiry.blame("fragment_shader", "the fragment shader", shader_id(shader))
    return f"{_fragments(inquiry, inquiry.funnel.discard, 'was', 'were')} discarded, and {clause}."


def _failure(inquiry: Inquiry, fate: Fate, use: Use | None) -> str:
    """One of them, with what it was tested against and the event that put that there."""
    if not (texel := inquiry.example(inquiry.met(fate), use.attachment if use else None)):
        return ""
    entries = inquiry.history(texel)
    failed = [
        at for at, each in enumerate(entries) if each.event == inquiry.event and each.outcome == fate.name.lower()
    ]
    if not failed:
        return ""
    writes = [
        each
        for each in entries[: failed[0]]
        if each.outcome in ("written", "cleared", "copied", "resolved") or each.before != each.after
    ]
    inquiry.other_event = writes[-1].event if writes else None
    source = f"comes from {inquiry.event_text(writes[-1].event)}" if writes else "was there before this frame"
    return f" At {texel.x}, {texel.y}, {entries[failed[0]].text}; the stored value {source}."


def _depth_bounds(inquiry: Inquiry) -> str:
    clause = inquiry.blame("depth_bounds", "the range of depthBounds", bounds_text(inquiry.state.depth_bounds))
    example = _failure(inquiry, Fate.DEPTH_BOUNDS, inquiry.subpass.depth)
    return f"{_fragments(inquiry, inquiry.funnel.depth_bounds, 'failed')} the depth bounds test: {clause}.{example}"


def _stencil_test(inquiry: Inquiry) -> str:
    state = inquiry.state

    def faces(front: object, back: object) -> str:
        return str(front) if front == back else f"{front} in front and {back} behind"

    clauses = [
        inquiry.blame("stencil_ops", "compareOp", faces(*(ops.compare.name for ops in state.stencil_ops))),
        inquiry.blame("stencil_reference", "reference", faces(*state.stencil_reference)),
    ]
    example = _failure(inquiry, Fate.STENCIL_TEST, inquiry.subpass.stencil)
    return f"{_fragments(inquiry, inquiry.funnel.stencil_test, 'failed')} the stencil test: {listed(clauses)}.{example}"


def _depth_test(inquiry: Inquiry) -> str:
    clause = inquiry.blame("depth_compare_op", "depthCompareOp", inquiry.state.depth_compare_op)
    example = _failure(inquiry, Fate.DEPTH_TEST, inquiry.subpass.depth)
    return f"{_fragments(inquiry, inquiry.funnel.depth_test, 'failed')} the depth test: {clause}.{example}"


LOSSES: dict[str, Callable[[Inquiry], str]] = {
    "primitives": _no_vertices,
    "nan_position": _nan_position,
    "clipped": _clipped,
    "degenerate": _degenerate,
    "culled": _culled,
    "rasterizer_discard": _rasterizer_discard,
    "fragments": _no_coverage,
    "clip_distance": _clip_distance,
    "scissor": _scissor,
    "sample_mask": _sample_mask,
    "discard": _discard,
    "depth_bounds": _depth_bounds,
    "stencil_test": _stencil_test,
    "depth_test": _depth_test,
}
"""By the level of the funnel."""
