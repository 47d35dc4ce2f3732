"""Dynamic state must be set where it has an effect, and only where the pipeline leaves it open."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from replayer.checks.draws.dynamic_states import STATES, STRIDE, setter_of
from replayer.checks.draws.situation import Situation, draw_rule
from replayer.objects.state import element
from vkcapture.schema.enums import PolygonMode, PrimitiveTopology

_EQUATION = "COLOR_BLEND_EQUATION_EXT"


def _draws_lines(draw: Situation) -> bool:
    state = draw.state
    if last := state.mesh_shader or state.geometry_shader or state.tessellation_evaluation_shader:
        modes = set(last.program.modes)
        lines = any(mode.startswith(("OutputLine", "Isolines")) for mode in modes) and "PointMode" not in modes
        points = bool(modes & {"OutputPoints", "PointMode"})
    else:
        lines, points = "LINE" in state.topology.name, state.topology == PrimitiveTopology.POINT_LIST
    return lines or (not points and state.polygon_mode == PolygonMode.LINE)


def _colors(draw: Situation) -> list[int]:
    return [number for number, each in enumerate(draw.targets.colors if draw.targets else ()) if each]


def _blended(draw: Situation) -> list[int]:
    return [number for number in _colors(draw) if element(draw.state.color_blend_enables, number, False)]


def _uses_constants(draw: Situation) -> bool:
    equations = (each for at in _blended(draw) for each in element(draw.state.color_blend_equations, at, ()))
    return any("CONSTANT" in factor.name for equation in equations for factor in equation[:2])


_CONDITIONS: Mapping[str, Callable[[Situation], object]] = {
    "pipeline": lambda draw: draw.bound.pipeline,
    "rasterizes": lambda draw: not draw.state.rasterizer_discard_enable,
    "shades": lambda draw: (
        not draw.state.rasterizer_discard_enable and (draw.bound.pipeline or draw.state.fragment_shader)
    ),
    "strides": lambda draw: not _is_dynamic(draw, "VERTEX_INPUT_EXT") and draw.state.vertex_attributes,
    "lines": _draws_lines,
    "colors": _colors,
    "blends": _blended,
    "constants": _uses_constants,
}


def _is_dynamic(draw: Situation, name: str) -> bool:
    return name in draw.bound.pipeline.dynamic if draw.bound.pipeline else bool(draw.objects)


def _is_needed(draw: Situation, name: str) -> bool:
    state = STATES[name]
    return (
        _is_dynamic(draw, name)
        and (not state.features or draw.device.has(*state.features.split()))
        and all(_CONDITIONS[w](draw) if w in _CONDITIONS else getattr(draw.state, w) for w in state.when.split())
    )


def _unset(name: str, draw: Situation) -> str | None:
    if name in draw.bound.states or not _is_needed(draw, name):
        return None
    setter = setter_of(name) + " with strides" * (name == STRIDE)
    if name in draw.bound.overwritten:
        return f"{name} is dynamic for {draw.subject}, but a pipeline that fixes it was bound after the last {setter}"
    return f"{name} is dynamic for {draw.subject}, but no {setter} is in force in this command buffer"


for _name in STATES.keys() - {_EQUATION}:
    draw_rule(STATES[_name].vuid)(partial(_unset, _name))
draw_rule(STATES[_EQUATION].vuid)(lambda draw: _unset(_EQUATION, draw) if draw.bound.pipeline else None)
draw_rule("None-10864")(lambda draw: None if draw.bound.pipeline else _unset(_EQUATION, draw))


def _gaps(name: str, field: str, draw: Situation) -> Iterator[str]:
    if name in draw.bound.states and _is_needed(draw, name):
        wanted = range(draw.state.viewport_count) if field in ("viewports", "scissors") else _colors(draw)
        if missing := [at for at in wanted if element(getattr(draw.state, field), at, None) is None]:
            yield f"{setter_of(name)} gave no value for element {missing[0]}, which {draw.subject} will use"


for _vuid, _name, _field in (
    ("None-07831", "VIEWPORT", "viewports"),
    ("None-07832", "SCISSOR", "scissors"),
    ("firstAttachment-07476", "COLOR_BLEND_ENABLE_EXT", "color_blend_enables"),
    ("firstAttachment-07478", "COLOR_WRITE_MASK_EXT", "color_write_masks"),
    ("attachmentCount-07750", "COLOR_WRITE_ENABLE_EXT", "color_write_enables"),
):
    draw_rule(_vuid)(partial(_gaps, _name, _field))


@draw_rule("viewportCount-03419")
def _counts(draw: Situation) -> Iterator[str]:
    both = all(
        name in draw.bound.states and _is_dynamic(draw, name) for name in ("VIEWPORT_WITH_COUNT", "SCISSOR_WITH_COUNT")
    )
    if both and draw.state.viewport_count != len(draw.state.scissors):
        yield f"the viewport count is {draw.state.viewport_count}, but the scissor count is {len(draw.state.scissors)}"


@draw_rule("None-08608")
def _overridden(draw: Situation) -> Iterator[str]:
    for name in sorted(draw.bound.overridden):
        yield f"{setter_of(name)} was called after binding {draw.subject}, in which {name} is not dynamic"
