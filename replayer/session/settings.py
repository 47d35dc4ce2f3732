"""An event's settings by group, in the specification's words."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from replayer.objects import operations as ops
from replayer.objects.descriptors import Binding
from replayer.objects.shaders import COMPUTE_SHADER
from replayer.objects.state import GROUPS, DrawState
from replayer.session.descriptors import descriptor_facts, sampler_settings, span_facts
from replayer.session.plain import plain
from replayer.session.targets import Attachment
from replayer.timeline.events import Event, FramePlan
from replayer.timeline.journal import Key
from replayer.timeline.origins import origin_of
from vkcapture.format import describe

_DESCRIPTORS_SHOWN = 64
_DEFAULTS = DrawState()
_ALWAYS_NOTABLE = ("topology", "polygon_mode", "cull_mode", "front_face", "depth_test_enable", "depth_write_enable")
SWITCHES = {
    "patch_control_points": "tessellation_control_shader",
    "domain_origin": "tessellation_evaluation_shader",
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
    call: int | None = None
    """The number of the call that set or bound it."""
    origin: str = ""
    """The same in words."""
    changed: bool = False
    """Since the previous draw, or for a dispatch the previous dispatch."""
    previous: Any = None
    """If so, its value there."""

    @property
    def resource(self) -> int | None:
        """The buffer or image that it names."""
        return self.value.get("buffer") or self.value.get("image") if isinstance(self.value, dict) else None


Groups = dict[str, list[Setting]]


def groups_of(plan: FramePlan, event: Event, work: ops.Work | None, attachments: Sequence[Attachment]) -> Groups:
    groups = _Bound(plan, event).groups(work) if work else {}
    groups["attachments"] = [
        Setting(each.target, {fact: value for fact in _ATTACHMENT_FACTS if (value := getattr(each, fact)) is not None})
        for each in attachments
    ]
    groups["arguments"] = [Setting(name, value) for name, value in describe(event.call).items()]
    return {name: settings for name, settings in groups.items() if settings}


class _Bound:
    """What the command buffer has bound and set."""

    def __init__(self, plan: FramePlan, event: Event) -> None:
        self._plan, self._event = plan, event

    def groups(self, work: ops.Work) -> Groups:
        operation = work.operation
        if isinstance(operation, ops.Draw):
            groups = {group: [self._field(operation.state, name) for name in names] for group, names in GROUPS.items()}
            groups["vertex input"] += self._vertex_buffers(operation)
            point = "graphics"
        elif isinstance(operation, ops.Dispatch):
            point = "compute"
            groups = {point: [self._traced(COMPUTE_SHADER, Setting(COMPUTE_SHADER, plain(operation.shader)))]}
        else:
            return {}
        resources, samplers = groups.setdefault("resources", []), groups.setdefault("samplers", [])
        for set_number, bound in enumerate(work.sets):
            for number, binding in bound.contents.bindings.items() if bound else ():
                place, key = f"set {set_number} binding {number}", (f"{point} set", set_number)
                held = self._descriptors(place, binding, bound.offsets_of(number) if bound else ())
                resources += (self._traced(key, each) for each in held)
                samplers += _samplers(place, binding)
        pushed = operation.push_constants.rstrip(b"\0")
        words = pushed.ljust(len(pushed) + -len(pushed) % 4, b"\0").hex(" ", 4)
        resources.append(self._traced(f"{point} push_constants", Setting("push_constants", words, False, bool(pushed))))
        return groups

    def _traced(self, key: Key, setting: Setting) -> Setting:
        origin = origin_of(self._plan, self._event.number, key)
        return setting._replace(call=origin.call.index if origin.call else None, origin=origin.text)

    def _field(self, state: DrawState, name: str) -> Setting:
        value, pipeline = getattr(state, name), self._event.pipeline
        notable, shown = name in _ALWAYS_NOTABLE or value != getattr(_DEFAULTS, name), plain(value)
        if name in SWITCHES:
            switch = getattr(state, SWITCHES[name])
            notable = any(switch) if isinstance(switch, tuple) else bool(switch)
        if name.startswith("stencil_") and isinstance(shown, list):
            shown = dict(zip(("front", "back"), shown, strict=True))
        elif name == "color_blend_equations":
            shown = [pair and dict(zip(("color", "alpha"), pair, strict=True)) for pair in shown]
        return self._traced(name, Setting(name, shown, not pipeline or name in pipeline.dynamic, notable))

    def _vertex_buffers(self, draw: ops.Draw) -> Iterator[Setting]:
        bound = dict(enumerate(draw.vertex_buffers))
        for binding in sorted({attribute.binding for attribute in draw.state.vertex_attributes}):
            facts = span_facts(self._plan, bound.get(binding))
            yield self._traced(("vertex_buffer", binding), Setting(f"vertex_buffer {binding}", facts))
        if draw.indices:
            index_type = {"index_type": f"UINT{8 * draw.indices.bytes_each}"}
            facts = (span_facts(self._plan, draw.indices.span) or {}) | index_type
            yield self._traced("index_buffer", Setting("index_buffer", facts))

    def _descriptors(self, place: str, binding: Binding, offsets: Sequence[int]) -> Iterator[Setting]:
        kind = {"type": binding.layout.type.name}
        if not binding.descriptors:
            yield Setting(place, kind | ({"bytes": binding.inline.hex(" ", -4)} if binding.inline else {}))
        for element in sorted(binding.descriptors)[:_DESCRIPTORS_SHOWN]:
            held = descriptor_facts(self._plan, binding.descriptors[element], sum(offsets[element : element + 1]))
            yield Setting(place + f"[{element}]" * (binding.count > 1), kind | held)
        if (more := len(binding.descriptors) - _DESCRIPTORS_SHOWN) > 0:
            yield Setting(place, kind | {"further_elements": more})


def _samplers(place: str, binding: Binding) -> Iterator[Setting]:
    """One that several elements share is given for the first."""
    seen = set()
    for element in sorted(binding.descriptors)[:_DESCRIPTORS_SHOWN]:
        if (sampler := binding.descriptors[element].sampler) and sampler not in seen:
            seen.add(sampler)
            yield Setting(f"{place}{f'[{element}]' * (binding.count > 1)} sampler", sampler_settings(sampler))
