"""Whether an access that the witness saw fail is a fault of the program, and the words for it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from replayer.checks.bounds import variables
from replayer.checks.bounds.robustness import Robustness
from replayer.checks.findings import Severity
from replayer.checks.witness import Fault
from replayer.kernels.formats import texel_format
from replayer.objects.accesses import binding_at, descriptor_use
from replayer.objects.buffers import BufferView
from replayer.objects.descriptors import Binding, Descriptor
from replayer.objects.images import ImageView
from replayer.objects.operations import Draw, Work
from replayer.objects.state import element
from replayer.shader.ledger import Use
from replayer.shader.program import Program
from vkcapture.schema.enums import DescriptorType, ImageViewType

_VERBS = {Use.READ: "reads", Use.WRITE: "writes", Use.ATOMIC_READ: "reads", Use.ATOMIC_WRITE: "updates"}


class Verdict(NamedTuple):
    rule: str
    text: Callable[[], str]
    """What the shader does."""
    severity: Severity = "error"


class Case(NamedTuple):
    fault: Fault
    work: Work
    program: Program
    robustness: Robustness
    names: Mapping[int, str]

    def named(self, kind: str, id: int) -> str:
        return f"{kind} '{self.names[id]}'" if self.names.get(id) else f"{kind} {id}"

    @property
    def verb(self) -> str:
        return _VERBS.get(self.fault.use, "uses")

    def descriptor(self, offset: int | None = None) -> str:
        slot = self.program.slots[self.fault.binding]
        variable = variables.variable_at(self.program, slot)
        index = f", element {_signed(self.fault.element)}" * self.program.scope.pointee(variable).is_array
        return f"'{variables.name_of(self.program, variable, offset)}' (set {slot.set}, binding {slot.binding}{index})"


def _signed(word: int) -> int:
    return word - (word >> 31 << 32)


def judge(case: Case) -> Verdict | None:
    return _address(case) if case.fault.by_address else _JUDGES.get(case.fault.use, _descriptor)(case)


def _address(case: Case) -> Verdict:
    def text() -> str:
        high, low, size, *_ = case.fault.values
        address, known = high << 32 | low, case.work.context.addresses
        below = [each for each in (known.buffers if known else ()) if each[0] <= address]
        where = "which is in no buffer"
        if below:
            start, buffer = max(below, key=lambda each: each[0] + each[1].size)
            where = f"at offset {address - start} from {case.named('buffer', buffer.id)}, which has {buffer.size} bytes"
        return f"{case.verb} {size} bytes at device address {address:#x}, {where}"

    return Verdict("bounds-address", text)


def _array(case: Case) -> Verdict:
    def text() -> str:
        index, length, *_ = case.fault.values
        name = variables.indexed_name(case.program, case.fault.element)
        return f"indexes '{name}' with {_signed(index)}, but the array is declared with {length} elements"

    # What was seen is the pointer being made, which need not be used.
    return Verdict("bounds-array", text, "warning")


def _push_constant(case: Case) -> Verdict:
    def text() -> str:
        last, size, *_ = case.fault.values
        name = variables.push_constant_name(case.program, last)
        return f"reads '{name}' up to byte {_signed(last)}, but its block of push constants has {size} bytes"

    return Verdict("bounds-push-constant", text)


def _vertex(case: Case) -> Verdict | None:
    draw, location, index = case.work.operation, case.fault.element, case.fault.values[0]
    assert isinstance(draw, Draw)
    attribute = next(each for each in draw.state.vertex_attributes if each.location == location)
    span = element(draw.vertex_buffers, attribute.binding, None)
    if case.robustness.level("vertexInputs") if span else case.robustness.has("nullDescriptor"):
        return None

    def text() -> str:
        start = _signed(index) * element(draw.state.vertex_strides, attribute.binding, 0) + attribute.offset
        last = start + texel_format(attribute.format).block_bytes - 1
        held = f"{span.size} bytes of {case.named('buffer', span.resource)}" if span else "no buffer"
        return (
            f"reads element {_signed(index)} of '{variables.input_name(case.program, location)}' (location {location}) "
            f"from bytes {start} to {last}, but vertex binding {attribute.binding} has {held}"
        )

    return Verdict("bounds-vertex", text)


def _unwritten(case: Case, why: str) -> Verdict:
    return Verdict("bounds-unwritten-descriptor", lambda: f"uses {case.descriptor()}, {why}")


def _descriptor(case: Case) -> Verdict | None:
    fault, slots = case.fault, case.program.slots
    if fault.binding >= len(slots) or case.robustness.has("descriptorBuffer"):
        return None
    found = binding_at(case.work.sets, slots[fault.binding])
    if found is None:
        return _unwritten(case, "where no descriptor is bound")
    binding, offsets = found
    if binding.layout.type == DescriptorType.INLINE_UNIFORM_BLOCK:
        return _buffer(case, binding, None, 0)
    if fault.element >= binding.count:
        count = f"{binding.count} descriptor{'s' * (binding.count != 1)}"
        return Verdict("bounds-descriptor", lambda: f"uses {case.descriptor()}, but the binding has {count}")
    descriptor = binding.descriptors.get(fault.element, Descriptor())
    if descriptor.problem:
        return None
    if descriptor.call is None:
        return _unwritten(case, "which was never written")
    if fault.use == Use.SAMPLER or binding.layout.type == DescriptorType.SAMPLER:
        return None
    if not (descriptor.buffer or descriptor.view):
        return (
            None if case.robustness.has("nullDescriptor") else _unwritten(case, "which is null without nullDescriptor")
        )
    if fault.use == Use.QUERY:
        return None
    if isinstance(descriptor.view, ImageView):
        return _image(case, binding, descriptor.view)
    if isinstance(descriptor.view, BufferView):
        return _texel_buffer(case, binding, descriptor.view)
    return _buffer(case, binding, descriptor, sum(offsets[fault.element : fault.element + 1]))


def _declares(case: Case, *categories: str) -> bool:
    """A shader that mistakes a descriptor's type breaks a rule of valid usage instead."""
    variable = variables.variable_at(case.program, case.program.slots[case.fault.binding])
    return variables.single_type(case.program, variable).category in categories


def _is_robust_buffer(case: Case, binding: Binding) -> bool:
    return case.robustness.level("uniformBuffers" if "UNIFORM" in binding.layout.type.name else "storageBuffers") > 0


def _buffer(case: Case, binding: Binding, descriptor: Descriptor | None, dynamic_offset: int) -> Verdict | None:
    """Robustness does not cover an inline block, which has no descriptor."""
    if (
        (descriptor and _is_robust_buffer(case, binding))
        or case.fault.use not in _VERBS
        or not _declares(case, "Struct")
    ):
        return None

    def text() -> str:
        last, size, *_ = case.fault.values
        where = ""
        if descriptor and descriptor.buffer:
            where = (
                f", from offset {descriptor.offset + dynamic_offset} of {case.named('buffer', descriptor.buffer.id)}"
            )
        kind = descriptor_use(binding.layout.type)
        return f"{case.verb} {case.descriptor(last)} up to byte {_signed(last)}, but the {kind} has {size} bytes{where}"

    return Verdict("bounds-buffer", text)


def _texel_buffer(case: Case, binding: Binding, view: BufferView) -> Verdict | None:
    if _is_robust_buffer(case, binding) or _declares(case, "Struct"):
        return None

    def text() -> str:
        texels = view.span.size // texel_format(view.format).block_bytes
        return (
            f"{case.verb} texel {_signed(case.fault.values[0])} of {case.descriptor()}, "
            f"but the view of {case.named('buffer', view.span.resource)} has {texels} texels"
        )

    return Verdict("bounds-buffer", text)


def _image(case: Case, binding: Binding, view: ImageView) -> Verdict | None:
    x, y, z, layer, level, sample = map(_signed, case.fault.values)
    has_level = 0 <= level < view.levels
    # Only the second kind of robustness covers a level that is not there.
    if case.robustness.level("images") > (not has_level):
        return None
    if binding.layout.type == DescriptorType.INPUT_ATTACHMENT or _declares(case, "Struct") or not view.image.memory:
        return None

    def text() -> str:
        surface, is_3d = list(view.surfaces())[level * has_level], view.type == ImageViewType.TYPE_3D
        extent = (*surface.extent, *[surface.slices] * is_3d)
        others = {"level": (level, view.levels), "sample": (sample, view.image.samples)}
        others |= {} if is_3d else {"layer": (layer, surface.slices)}
        asked = "".join(f", {name} {index}" for name, (index, _) in others.items() if index)
        held = "".join(f" and {count} {name}{'s' * (count > 1)}" for name, (index, count) in others.items() if index)
        return (
            f"{case.verb} {case.descriptor()} at {(x, y, z)[: len(extent)]}{asked}, but the view of "
            f"{case.named('image', view.image.id)} has {'x'.join(map(str, extent))} texels{held}"
        )

    # The specification long allowed such a read, and left only its value undefined.
    return Verdict("bounds-image", text, "warning" if case.fault.use == Use.READ else "error")


_JUDGES: Mapping[Use, Callable[[Case], Verdict | None]] = {
    Use.ARRAY: _array, Use.PUSH_CONSTANT: _push_constant, Use.VERTEX: _vertex,
}  # fmt: skip
