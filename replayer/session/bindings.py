"""What an event's shaders find behind their variables: descriptors followed to resources, and data decoded."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.accesses import STAGE_NAMES, binding_at, has_pointers, shaders_in, slot_effects
from replayer.objects.buffers import Span
from replayer.objects.descriptors import Descriptor
from replayer.objects.images import ImageView, Surface
from replayer.session.data import ELEMENTS_SHOWN, Datum, Pointed
from replayer.session.descriptors import descriptor_facts, sampler_settings, view_settings
from replayer.session.shapes import Shape, shape_of
from replayer.session.targets import name_of
from replayer.shader.program import DESCRIPTOR_STORAGE, Program, Shader, Slot
from replayer.timeline.origins import origin_of
from replayer.timeline.replay import FrameReplay
from vkcapture.schema.enums import DescriptorType

_POINTED_BYTES = 256 << 20
"""How much of the buffers that have device addresses is kept for following pointers."""
_PUSH = "PushConstant"


@dataclass(frozen=True)
class Binding:
    """One descriptor that a shader uses, or a block of push constants."""

    name: str
    """The shader's variable, or else its block."""
    type: str
    """The descriptor type, or `PUSH_CONSTANTS`; empty if nothing is bound."""
    stages: tuple[str, ...]
    set: int | None = None
    binding: int | None = None
    element: int | None = None
    """None unless the variable is an array of descriptors."""
    writes: bool = False
    resource: int | None = None
    resource_name: str = ""
    view: Mapping[str, Any] = field(default_factory=dict)
    """The part of the resource, and how it is seen: offset and range, or format, levels, layers and layout."""
    sampler: Mapping[str, Any] | None = None
    data: Datum | None = None
    bound_by: int | None = None
    """The call that bound the set, or last pushed constants."""
    written_by: int | None = None
    """The call that wrote the descriptor."""
    problem: str = ""
    surface: Surface | None = field(default=None, repr=False, compare=False)
    """The first level of an image's view."""

    @property
    def place(self) -> str:
        return "push constants" if self.set is None else f"set {self.set} binding {self.binding}{self._index}"

    @property
    def path(self) -> str:
        return self.name + self._index

    @property
    def _index(self) -> str:
        return "" if self.element is None else f"[{self.element}]"

    def flat(self, limit: int = ELEMENTS_SHOWN) -> dict[str, Any]:
        """Path to value, free of ids and of places in buffers, so that it compares between captures."""
        values = self.data.flat(limit) if self.data else {}
        for part, settings in (("view", {} if self.data else self.view), ("sampler", self.sampler or {})):
            values |= {f"{self.path}.{part}.{name}": value for name, value in settings.items() if name != "offset"}
        return values | ({f"{self.path}.problem": self.problem} if self.problem else {})


class _Variable(NamedTuple):
    slot: Slot | None
    """None for push constants."""
    name: str
    elements: int | None
    """0 if it is no array, and None for one without a length."""
    shape: Shape | None
    writes: bool

    @property
    def identity(self) -> tuple[object, ...]:
        """Stages that declare the same thing share an entry."""
        members = self.shape.members if self.shape else ()
        return self.slot, self.name, self.elements, *((name, offset, shape.name) for name, offset, shape in members)


def bindings_of(replay: FrameReplay, event: int) -> list[Binding]:
    if replay.plan.events[event - 1].kind not in ("draw", "dispatch"):
        return []
    work = replay.work_of(event)
    declared: dict[tuple[object, ...], tuple[_Variable, tuple[str, ...]]] = {}
    for shader in shaders_in(work):
        if isinstance(variables := attempt(partial(_variables, shader)), ReplayError):
            raise variables
        for variable in variables:
            known, stages = declared.get(variable.identity, (variable, ()))
            merged = known._replace(writes=known.writes or variable.writes)
            declared[variable.identity] = merged, tuple(dict.fromkeys((*stages, STAGE_NAMES[shader.model])))
    reader = _Reader(replay, event, work)
    in_order = sorted(declared.values(), key=lambda entry: (entry[0].slot is None, entry[0].slot or ()))
    return [binding for variable, stages in in_order for binding in reader.bindings(variable, stages)]


def _variables(shader: Shader) -> list[_Variable]:
    program = shader.program
    kept = (variable for variable in program.variables if variable.args[0] in (*DESCRIPTOR_STORAGE, _PUSH))
    return [_variable(program, variable.id, variable.args[0] == _PUSH) for variable in kept]


def _variable(program: Program, id: int, pushed: bool) -> _Variable:
    module, type_id = program.module, program.scope.type_of(id).pointee_id
    elements: int | None = 0
    while (type := program.scope.type(type_id)).is_array:
        elements = (elements or 1) * type.count if elements is not None and type.count else None
        type_id = module.declarations[type_id].args[0]
    slot = None if pushed else program.slot_of(id)
    unnamed = f"set{slot.set}_binding{slot.binding}" if slot else "push"
    shape = shape_of(program, type_id) if type.category == "Struct" else None
    name = module.names.get(id) or module.names.get(type_id) or unnamed
    return _Variable(slot, name, elements, shape, slot is not None and slot_effects(program)[slot].writes)


class _Reader:
    def __init__(self, replay: FrameReplay, event: int, work: ops.Work) -> None:
        self._replay, self._plan, self._event, self._work = replay, replay.plan, event, work
        self._point = "compute" if isinstance(work.operation, ops.Dispatch) else "graphics"
        self._contents: dict[Span, bytes] = {}
        self._addressed: list[tuple[int, int, Pointed]] = []
        addresses = work.context.addresses if any(has_pointers(each.program) for each in shaders_in(work)) else None
        room = _POINTED_BYTES
        for start, buffer in sorted(addresses.buffers if addresses else (), key=lambda entry: entry[1].size):
            room -= buffer.size
            contents = self._read(buffer.span()) if room >= 0 and buffer.memory else None
            self._addressed.append((start, buffer.size, Pointed(buffer.id, name_of(self._plan, buffer), 0, contents)))

    def bindings(self, variable: _Variable, stages: tuple[str, ...]) -> Iterator[Binding]:
        slot, operation = variable.slot, self._work.operation
        assert isinstance(operation, ops.Draw | ops.Dispatch)
        key = (f"{self._point} set", slot.set) if slot else f"{self._point} push_constants"
        call = origin_of(self._plan, self._event, key).call
        base = Binding(variable.name, "", stages, bound_by=call.index if call else None)
        if slot is None:
            base = replace(base, type="PUSH_CONSTANTS", problem="" if call else "no constants were pushed")
            yield self._decoded(base, variable, operation.push_constants)
            return
        base = replace(base, set=slot.set, binding=slot.binding, writes=variable.writes)
        if (found := binding_at(self._work.sets, slot)) is None:
            yield replace(base, problem="nothing is bound")
            return
        held, offsets = found
        base = replace(base, type=held.layout.type.name)
        elements = sorted(
            each for each in held.descriptors if variable.elements is None or each < (variable.elements or 1)
        )
        if held.layout.type == DescriptorType.INLINE_UNIFORM_BLOCK:
            yield self._decoded(base, variable, held.inline.ljust(held.count, b"\0"))
        elif not elements:
            yield replace(base, problem="no descriptor was written")
        for element in elements:
            own = replace(base, element=None if variable.elements == 0 else element)
            follow = partial(self._followed, own, variable, held.descriptors[element], offsets[element : element + 1])
            followed = attempt(follow)
            yield replace(own, problem=str(followed)) if isinstance(followed, ReplayError) else followed

    def _followed(self, base: Binding, variable: _Variable, descriptor: Descriptor, offset: tuple[int, ...]) -> Binding:
        view = descriptor_facts(self._plan, descriptor, sum(offset))
        view.update(("dynamic_offset", each) for each in offset)
        view.pop("sampler", None)
        binding = replace(
            base,
            resource=view.pop("buffer", None) or view.pop("image", None),
            resource_name=view.pop("name", ""),
            problem=view.pop("problem", ""),
            view=view,
            sampler=sampler_settings(descriptor.sampler) if descriptor.sampler else None,
            written_by=descriptor.call,
        )
        if isinstance(image := descriptor.view, ImageView):
            return replace(binding, view=view | view_settings(image, descriptor.layout), surface=next(image.surfaces()))
        if descriptor.buffer:
            span = descriptor.buffer.span(descriptor.offset + sum(offset), descriptor.range)
            return self._decoded(binding, variable, self._read(span))
        is_null = descriptor.view is None and base.type != "SAMPLER"
        return replace(binding, problem=binding.problem or "a null descriptor") if is_null else binding

    def _decoded(self, binding: Binding, variable: _Variable, contents: bytes) -> Binding:
        if variable.shape is None:
            return binding
        follow = partial(_pointed, self._addressed)
        return replace(binding, data=Datum(binding.path, binding.path, 0, variable.shape, contents, follow))

    def _read(self, span: Span) -> bytes:
        if span not in self._contents:
            self._contents[span] = self._replay.before(self._event).memory.bytes_of(span).tobytes()
        return self._contents[span]


def _pointed(buffers: list[tuple[int, int, Pointed]], address: int) -> Pointed | None:
    inside = (each._replace(offset=address - start) for start, size, each in buffers if 0 <= address - start < size)
    return next(inside, None)
