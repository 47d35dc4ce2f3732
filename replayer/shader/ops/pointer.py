"""Variables, access chains, loads and stores."""

from collections.abc import Sequence
from dataclasses import replace

from replayer.errors import InvalidError, UnsupportedError
from replayer.jit.maths import maximum
from replayer.jit.values import I32, Value
from replayer.shader import byte_spaces, spaces, variables
from replayer.shader.binary import Instruction
from replayer.shader.lowering import HANDLERS, Lowering
from replayer.shader.ops.arithmetic import two_results
from replayer.shader.ops.glsl import SPLITS
from replayer.shader.scope import PURE, register
from replayer.shader.spaces import Place
from replayer.shader.types import PHYSICAL, Leaves
from replayer.shader.variables import place_of

HANDLERS["OpVariable"] = variables.declare
HANDLERS["OpLoad"] = lambda lowering, instruction: variables.load(lowering, instruction.args[0])


@register(HANDLERS, "OpStore")
def _store(lowering: Lowering, instruction: Instruction) -> None:
    variables.store(lowering, instruction.args[0], lowering.value(instruction.args[1]))


@register(HANDLERS, "OpCopyMemory")
def _copy_memory(lowering: Lowering, instruction: Instruction) -> None:
    variables.store(lowering, instruction.args[0], variables.load(lowering, instruction.args[1]))


@register(HANDLERS, "OpCopyObject")
def _copy_object(lowering: Lowering, instruction: Instruction) -> Leaves:
    if lowering.type(instruction.type).category == "Pointer":
        lowering.frame.places[instruction.id] = place_of(lowering, instruction.args[0])
    return lowering.value(instruction.args[0])


@register(HANDLERS, "OpSelect")
def _select(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    if lowering.type(instruction.type).storage in ("", PHYSICAL):
        return lowering.evaluate(instruction)
    first, second = (replace(place_of(lowering, id), choices=None) for id in instruction.args[1:])
    if first != second:
        raise UnsupportedError("a pointer that may point into different variables")
    lowering.frame.places[instruction.id] = first
    return PURE["OpSelect"](lowering, instruction)


def _moved(place: Place, steps: Sequence[int]) -> tuple[int, ...] | None:
    if place.choices is None or not 0 < len(place.choices) * len(steps) <= spaces.MAX_CHOICES:
        return None
    return tuple(choice + step for choice in place.choices for step in steps)


@register(HANDLERS, "OpAccessChain", "OpInBoundsAccessChain", "OpPtrAccessChain", "OpInBoundsPtrAccessChain")
def _access_chain(lowering: Lowering, instruction: Instruction) -> Leaves:
    base, *index_ids = instruction.args
    place, (offset, *descriptor) = place_of(lowering, base), lowering.value(base)
    indices = [lowering.value(id)[0].resize(offset.kind, signed=True) for id in index_ids]
    if "Ptr" in instruction.op:
        declared = lowering.type_of(base).decorations.get("ArrayStride", (0,))[0]
        offset += indices.pop(0) * (declared if place.space.counts_bytes else place.type.size)
        place = replace(place, choices=None)
    for index in indices:
        if place.binding is not None:
            descriptor = [lowering.handle(place.binding, index)]
            place = replace(place, type=place.type.element, binding=None)
        elif place.type.category == "Struct":
            if index.constant is None:
                raise InvalidError("a shader indexes a structure with a variable")
            start, member = place.member(index.constant)
            offset, place = offset + start, replace(member, choices=_moved(place, [start]))
        else:
            stride, count = place.stride(), place.type.count
            if lowering.witness and place.type.category == "Array":
                lowering.witness.array(instruction.number, index, count, lowering.effect_mask())
            reach = range(count) if index.constant is None else [min(index.constant, count - 1)]
            steps = [element * stride for element in reach[: spaces.MAX_CHOICES + 1]]
            offset, place = (
                offset + index * stride,
                replace(place, type=place.type.element, choices=_moved(place, steps)),
            )
    lowering.frame.places[instruction.id] = place
    return (offset, *descriptor)


@register(HANDLERS, "OpArrayLength")
def _array_length(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    structure, index = instruction.args
    place = place_of(lowering, structure)
    start, array = place.member(index)

    def length(region: byte_spaces.Region, lanes: Value) -> list[Value]:
        if lowering.witness and region.handle is not None:
            lowering.witness.query(region.handle, region.size.ne(0), lanes & lowering.effect_mask())
        return [maximum(region.size - start, 0).resize(I32) // max(array.stride(), 1)]

    return bytes_of(place).access(lowering, lowering.value(structure), lowering.mask, length)


def bytes_of(place: Place) -> byte_spaces.Bytes:
    if not isinstance(place.space, byte_spaces.Bytes):
        raise InvalidError("a shader uses a private variable where a buffer or workgroup memory is required")
    return place.space


@register(HANDLERS, *SPLITS)
def _split_to_pointer(lowering: Lowering, instruction: Instruction) -> Leaves:
    value, target = lowering.value(instruction.args[0]), instruction.args[1]
    leaves, kind = two_results(SPLITS[instruction.op], value), lowering.pointee(target).scalar.kind
    variables.store(lowering, target, tuple(leaf.resize(kind) for leaf in leaves[len(value) :]))
    return leaves[: len(value)]
