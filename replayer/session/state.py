"""The state in force at an event, as named groups of settings in the specification's words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, Flag
from typing import Any, NamedTuple

import numpy as np

from replayer.objects import operations as ops
from replayer.objects.buffers import BufferView, Span
from replayer.objects.descriptors import BoundSet, Descriptor
from replayer.objects.state import GROUPS, DrawState
from replayer.session.targets import Attachment, name_of
from replayer.shader.program import Shader
from replayer.timeline.events import Event, FramePlan
from vkcapture import schema
from vkcapture.format import describe

_DESCRIPTORS_SHOWN = 64
_DEFAULTS = DrawState()
_ALWAYS_NOTABLE = ("topology", "polygon_mode", "cull_mode", "front_face", "depth_test_enable", "depth_write_enable")
_SWITCHES = {
    "depth_bias": "depth_bias_enable",
    "line_stipple": "line_stipple_enable",
    "depth_compare_op": "depth_test_enable",
    "depth_bounds": "depth_bounds_test_enable",
    "logic_op": "logic_op_enable",
    "color_blend_equations": "color_blend_enables",
    **{name: "stencil_test_enable" for name in DrawState._fields if name.startswith("stencil_")},
}
"""For settings that have an effect only while another is on."""
_ATTACHMENT_FACTS = ("name", "image", "format", "width", "height", "samples", "layout", "load_op", "store_op")


class Setting(NamedTuple):
    name: str
    value: Any
    """Numbers, truth values and names, in lists and dicts: what JSON can hold."""
    dynamic: bool = False
    """It was set by a command, not by the pipeline."""
    notable: bool = True


@dataclass(frozen=True)
class State:
    pipeline: int | None
    pipeline_name: str
    groups: Mapping[str, Sequence[Setting]]

    @property
    def notable(self) -> Mapping[str, Sequence[Setting]]:
        """The groups without what is off, at its default or of no effect."""
        kept = {name: [setting for setting in group if setting.notable] for name, group in self.groups.items()}
        return {name: group for name, group in kept.items() if group}

    def __getitem__(self, name: str) -> Any:
        """A setting's value, whichever group it is in."""
        return {setting.name: setting.value for group in reversed(list(self.groups.values())) for setting in group}[
            name
        ]


def state_of(plan: FramePlan, event: Event, work: ops.Work | None, attachments: Sequence[Attachment]) -> State:
    groups: dict[str, list[Setting]] = {}
    operation, pipeline = work.operation if work else None, event.pipeline
    if isinstance(operation, ops.Draw):
        groups = {
            group: [_setting(operation.state, name, not pipeline or name in pipeline.dynamic) for name in names]
            for group, names in GROUPS.items()
        }
        groups["vertex input"] += _vertex_buffers(plan, operation)
    elif isinstance(operation, ops.Dispatch):
        groups["compute"] = [Setting("compute_shader", _plain(operation.shader))]
    if work and isinstance(operation, ops.Draw | ops.Dispatch):
        pushed = operation.push_constants.rstrip(b"\0")
        words = pushed.ljust(len(pushed) + -len(pushed) % 4, b"\0").hex(" ", 4)
        groups["resources"] = [*_descriptors(plan, work.sets), Setting("push_constants", words, notable=bool(pushed))]
    groups["attachments"] = [
        Setting(each.target, {fact: value for fact in _ATTACHMENT_FACTS if (value := getattr(each, fact)) is not None})
        for each in attachments
    ]
    groups["arguments"] = [Setting(name, value) for name, value in describe(event.call).items()]
    filled = {name: settings for name, settings in groups.items() if settings}
    return State(pipeline.id if pipeline else None, plan.names.get(pipeline.id, "") if pipeline else "", filled)


def _setting(state: DrawState, name: str, dynamic: bool) -> Setting:
    value = getattr(state, name)
    notable, plain = name in _ALWAYS_NOTABLE or value != getattr(_DEFAULTS, name), _plain(value)
    if name in _SWITCHES:
        switch = getattr(state, _SWITCHES[name])
        notable = any(switch) if isinstance(switch, tuple) else bool(switch)
    if name.startswith("stencil_") and isinstance(plain, list):
        plain = dict(zip(("front", "back"), plain, strict=True))
    elif name == "color_blend_equations":
        plain = [pair and dict(zip(("color", "alpha"), pair, strict=True)) for pair in plain]
    return Setting(name, plain, dynamic, notable)


def _plain(value: object, name: str = "") -> Any:
    match value:
        case Flag():
            return "|".join(str(flag.name) for flag in value) or "NONE"
        case Enum():
            return value.name
        case Shader(digest, _, _, entry_point, specialization):
            constants = {str(id): data.hex() for id, data in specialization}
            return {"entry_point": entry_point, "sha256": digest[:12]} | ({"constants": constants} if constants else {})
        case tuple() if fields := getattr(value, "_fields", None):
            return {field: _plain(each, field) for field, each in zip(fields, value, strict=True)}
        case tuple():
            return [_plain(each) for each in value]
        case int() if name == "format":
            return str(schema.enumerations["VkFormat"].describe(value)).removeprefix("VK_FORMAT_")
        case float():
            # The shortest decimal for the 32-bit float that the program gave. JSON has no NaN or infinity.
            return float(str(np.float32(value))) if math.isfinite(value) and abs(value) < 3e38 else str(value)
    return value if value is None or isinstance(value, int | str) else repr(value)


def _span(plan: FramePlan, span: Span | None) -> dict[str, Any] | None:
    if span is None or (buffer := plan.resources.get(span.resource)) is None:
        return None
    return {"name": name_of(plan, buffer), "buffer": buffer.id, "offset": span.offset - buffer.offset}


def _vertex_buffers(plan: FramePlan, draw: ops.Draw) -> Iterator[Setting]:
    used = sorted({attribute.binding for attribute in draw.state.vertex_attributes})
    bound = dict(enumerate(draw.vertex_buffers))
    yield from (Setting(f"vertex_buffer {binding}", _span(plan, bound.get(binding))) for binding in used)
    if draw.indices:
        index_type = {"index_type": f"UINT{8 * draw.indices.bytes_each}"}
        yield Setting("index_buffer", (_span(plan, draw.indices.span) or {}) | index_type)


def _descriptors(plan: FramePlan, sets: Sequence[BoundSet | None]) -> Iterator[Setting]:
    for set_number, bound in enumerate(sets):
        for number, binding in bound.contents.bindings.items() if bound else ():
            offsets, place = bound.offsets_of(number) if bound else (), f"set {set_number} binding {number}"
            kind = {"type": binding.layout.type.name}
            if not binding.descriptors:
                yield Setting(place, kind | ({"bytes": binding.inline.hex(" ", -4)} if binding.inline else {}))
            for element in sorted(binding.descriptors)[:_DESCRIPTORS_SHOWN]:
                held = _descriptor(plan, binding.descriptors[element], sum(offsets[element : element + 1]))
                yield Setting(place + f"[{element}]" * (binding.count > 1), kind | held)
            if (more := len(binding.descriptors) - _DESCRIPTORS_SHOWN) > 0:
                yield Setting(place, kind | {"further_elements": more})


def _descriptor(plan: FramePlan, descriptor: Descriptor, dynamic_offset: int) -> dict[str, Any]:
    held: dict[str, Any] = {}
    if (buffer := descriptor.buffer) and buffer.memory:
        span = buffer.span(descriptor.offset + dynamic_offset, descriptor.range)
        held = (_span(plan, span) or {}) | {"range": span.size}
    elif isinstance(view := descriptor.view, BufferView):
        held = (_span(plan, view.span) or {}) | {"format": _plain(view.format, "format")}
    elif view:
        held = {"name": name_of(plan, view.image), "image": view.image.id, "format": _plain(view.format, "format")}
    if descriptor.sampler:
        held["sampler"] = descriptor.sampler.id
    if descriptor.problem:
        held["problem"] = str(descriptor.problem)
    return held
