"""What a draw or dispatch takes along without its having been set: push constants, dynamic state, shader outputs."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

from replayer.objects import operations as ops
from replayer.objects.accesses import shaders_in
from replayer.objects.passes import Rect, Subpass
from replayer.objects.state import DepthBias, DrawState, Viewport, element
from replayer.shader.abi import PUSH_CONSTANT_BYTES
from replayer.shader.program import Shader
from replayer.timeline.events import Event
from replayer.timeline.journal import Journal, Place
from replayer.timeline.undefined.outputs import Unwritten, unwritten_colors, unwritten_varyings, with_initial_values
from replayer.timeline.undefined.sites import HIGH_BYTE, Site
from vkcapture.schema.enums import CompareOp, CullModeFlags, FrontFace, LogicOp, ShaderStageFlags

_MANY = 16
_VALUES: Mapping[str, tuple[Any, Any]] = {
    "blend_constants": ((0.0,) * 4, (1.0,) * 4),
    "depth_bias": (DepthBias(-1e9, 0.0, 0.0), DepthBias(1e9, 0.0, 0.0)),
    "depth_bounds": ((0.0, 1.0), (1.0, 0.0)),
    "line_width": (1.0, 8.0),
    "line_stipple": ((1, 0xFFFF), (1, 0)),
    "stencil_compare_mask": ((0, 0), (255, 255)),
    "stencil_write_mask": ((0, 0), (255, 255)),
    "stencil_reference": ((0, 0), (255, 255)),
    "scissors": ((Rect(0, 0, 1 << 14, 1 << 14),) * _MANY, (Rect(0, 0, 1, 1),) * _MANY),
    "viewports": ((Viewport(0, 0, 256, 256, 0, 1),) * _MANY, (Viewport(0, 0, 1, 1, 0, 1),) * _MANY),
    "cull_mode": (CullModeFlags.NONE, CullModeFlags.FRONT_AND_BACK),
    "front_face": (FrontFace.COUNTER_CLOCKWISE, FrontFace.CLOCKWISE),
    "depth_compare_op": (CompareOp.ALWAYS, CompareOp.NEVER),
    "logic_op": (LogicOp.CLEAR, LogicOp.SET),
    "depth_test_enable": (False, True),
    "depth_write_enable": (False, True),
    "stencil_test_enable": (False, True),
    "depth_bias_enable": (False, True),
    "rasterizer_discard_enable": (False, True),
    "color_write_masks": ((15,) * _MANY, (0,) * _MANY),
}
"""Two ends of each state's range. Shader objects need all of these set, wherever they have an effect."""
_SWITCHES: Mapping[str, tuple[Any, Any]] = {
    "color_write_enables": ((True,) * _MANY, (False,) * _MANY),
    "sample_mask": (0xFFFF_FFFF, 0),
    **dict.fromkeys(
        ("depth_bounds_test_enable", "depth_clamp_enable", "logic_op_enable", "alpha_to_coverage_enable"), (False, True)
    ),
}
"""These count only where a pipeline declares them dynamic."""
_ENDS = {**_VALUES, **_SWITCHES}


def _with_state(field: str, value: Callable[[ops.Poison], Any], draw: ops.Draw, poison: ops.Poison) -> ops.Draw:
    return draw._replace(state=draw.state._replace(**{field: value(poison)}))


def _end_of(field: str, poison: ops.Poison) -> Any:
    return _ENDS[field][poison != "low"]


@lru_cache(maxsize=256)
def _filler(unpushed: int) -> int:
    return unpushed & int.from_bytes(bytes([HIGH_BYTE]) * PUSH_CONSTANT_BYTES, "little")


def _with_constants(unpushed: int, operation: ops.Draw | ops.Dispatch, poison: ops.Poison) -> ops.Operation:
    if poison == "low":
        return operation
    value = int.from_bytes(operation.push_constants, "little") | _filler(unpushed)
    return operation._replace(push_constants=value.to_bytes(PUSH_CONSTANT_BYTES, "little"))


def _byte_mask(start: int, end: int) -> int:
    return (1 << 8 * min(end, PUSH_CONSTANT_BYTES)) - 1 >> 8 * start << 8 * start


@lru_cache(maxsize=1024)
def _declared_constants(shader: Shader) -> int:
    """A mask of bytes. It may hold padding, and the end of a last member that is an aggregate is left open."""
    program, mask = shader.program, 0
    for variable in program.variables:
        if variable.args[0] == "PushConstant":
            block = program.scope.pointee(variable.id)
            starts = [each.get("Offset", (0,))[0] for each in block.member_decorations]
            for start, member in zip(starts, block.members, strict=True):
                is_plain = member.category in ("Int", "Float", "Vector")
                next_start = min((each for each in starts if each > start), default=PUSH_CONSTANT_BYTES)
                mask |= _byte_mask(start, start + member.size * member.scalar.bits // 8 if is_plain else next_start)
    return mask


class Inputs:
    """For one frame."""

    def __init__(self) -> None:
        self._pushed: dict[tuple[Journal, bool], tuple[int, int]] = {}
        """How far a command buffer was read, and the mask of the bytes pushed by then."""
        self._by_state: dict[tuple[int, Subpass | None], tuple[int, list[Site]]] = {}

    def sites(self, index: int, event: Event, work: ops.Work) -> Iterator[Site]:
        operation, place = work.operation, event.place
        if place is None:
            return
        key = id(operation.state if isinstance(operation, ops.Draw) else operation), work.context.subpass
        if key not in self._by_state:
            declared = 0
            for shader in shaders_in(work):
                declared |= _declared_constants(shader)
            self._by_state[key] = declared, list(_of_state(event, place, work))
        declared, sites = self._by_state[key]
        yield from (site._replace(step=index) for site in sites)
        if declared and (unpushed := declared & ~self._pushed_by(place, isinstance(operation, ops.Dispatch))):
            digests = tuple(shader.digest for shader in shaders_in(work))
            yield Site("push-constants", index, digests, change=partial(_with_constants, unpushed), detail=unpushed)

    def _pushed_by(self, place: Place, compute: bool) -> int:
        read, mask = self._pushed.get((place.journal, compute), (0, 0))
        if read > place.position:
            read = mask = 0
        for call in place.journal.calls[read : place.position]:
            if call.command.startswith("vkCmdPushConstants"):
                given = call.args[1] if len(call.args) == 2 else call.args
                if given.stageFlags & (ShaderStageFlags.COMPUTE.value if compute else ~ShaderStageFlags.COMPUTE.value):
                    mask |= _byte_mask(min(given.offset, PUSH_CONSTANT_BYTES), given.offset + len(given.pValues))
        self._pushed[place.journal, compute] = place.position, mask
        return mask


def _of_state(event: Event, place: Place, work: ops.Work) -> Iterator[Site]:
    draw, subpass = work.operation, work.context.subpass
    if not isinstance(draw, ops.Draw) or subpass is None:
        return
    pipeline = event.pipeline
    for field in sorted(pipeline.dynamic & _ENDS.keys()) if pipeline else _VALUES:
        entry = place.journal.last(field, place.position)
        if entry is None or entry.pipeline:
            change = partial(_with_state, field, partial(_end_of, field))
            yield Site("dynamic-state", 0, (pipeline and pipeline.id, field), change=change, detail=field)
    for field, unwritten in _unwritten(draw.state, subpass):
        change = partial(_with_state, field, partial(with_initial_values, unwritten))
        yield Site("output", 0, unwritten, change=change, detail=unwritten)


def _unwritten(state: DrawState, subpass: Subpass) -> Iterator[tuple[str, Unwritten]]:
    if state.rasterizer_discard_enable:
        return
    wanted = []
    for index, use in enumerate(subpass.colors):
        location, mask = element(state.color_locations, index, index), int(element(state.color_write_masks, index, 15))
        if use and mask and location < _MANY and element(state.color_write_enables, index, True):
            format = use.attachment.surface.format
            channels = {each.channel for each in format.fields if mask >> each.channel & 1}
            wanted += [(4 * location + channel, format.is_integer) for channel in sorted(channels)]
    if colors := unwritten_colors(state.fragment_shader, tuple(wanted)):
        yield "fragment_shader", colors
    field = "tessellation_evaluation_shader" if state.tessellation_evaluation_shader else "vertex_shader"
    last = None if state.geometry_shader or state.mesh_shader else getattr(state, field)
    if last and state.fragment_shader and (varyings := unwritten_varyings(last, state.fragment_shader)):
        yield field, varyings
