"""Atomics and barriers. Work with atomics in device memory runs on one thread, so lane order is the only order."""

import operator
from collections.abc import Callable, Sequence

from replayer.jit import maths
from replayer.jit.control import each_lane
from replayer.jit.lanes import extract, lane_numbers
from replayer.jit.memory import Variable, advance, load, store
from replayer.jit.values import Value, select
from replayer.shader import tracing, variables
from replayer.shader.binary import Instruction
from replayer.shader.byte_spaces import Region
from replayer.shader.lowering import HANDLERS, Lowering
from replayer.shader.ops.pointer import bytes_of
from replayer.shader.scope import register

_SUBGROUP_SCOPE = 3

_UPDATES: dict[str, Callable[..., Value]] = {
    "OpAtomicExchange": lambda _, value: value,
    "OpAtomicCompareExchange": lambda old, value, expected: select(old.eq(expected), value, old),
    "OpAtomicIIncrement": lambda old: old + 1,
    "OpAtomicIDecrement": lambda old: old - 1,
    "OpAtomicIAdd": operator.add,
    "OpAtomicFAddEXT": operator.add,
    "OpAtomicISub": operator.sub,
    "OpAtomicSMin": maths.minimum,
    "OpAtomicFMinEXT": maths.minimum,
    "OpAtomicUMin": maths.unsigned_minimum,
    "OpAtomicSMax": maths.maximum,
    "OpAtomicFMaxEXT": maths.maximum,
    "OpAtomicUMax": maths.unsigned_maximum,
    "OpAtomicAnd": operator.and_,
    "OpAtomicOr": operator.or_,
    "OpAtomicXor": operator.xor,
}


@register(HANDLERS, *_UPDATES)
def _update(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    pointer, type = instruction.args[0], lowering.type(instruction.type)
    first_operand = 4 if instruction.op == "OpAtomicCompareExchange" else 3
    # Zink gives float atomics their operands as integers with the same bits.
    operands = [lowering.value(id)[0].reinterpret(type.kind) for id in instruction.args[first_operand:]]
    place = variables.place_of(lowering, pointer)
    space = bytes_of(place)
    if lowering.marker and space.in_device_memory:
        lowering.marker.refuse()

    def in_region(region: Region, mask: Value) -> list[Value]:
        space.witness(lowering, place, region, mask, writes=True)
        result = Variable(lowering.zero(type)[0], varying=True)
        with each_lane(mask & region.holds(region.offset, type.stored_kind)) as lane:
            address = advance(region.base, extract(region.offset, lane))
            old = type.from_bits(load(address, type.stored_kind))
            new = _UPDATES[instruction.op](old, *(extract(operand, lane) for operand in operands))
            store(address, type.to_bits(new))
            result.set(old, lane_numbers().eq(lane))
        return [result.get()]

    return space.access(lowering, lowering.value(pointer), lowering.effect_mask(), in_region)


HANDLERS["OpAtomicLoad"] = HANDLERS["OpLoad"]


@register(HANDLERS, "OpAtomicStore")
def _store(lowering: Lowering, instruction: Instruction) -> None:
    variables.store(lowering, instruction.args[0], lowering.value(instruction.args[3]))


@register(HANDLERS, "OpControlBarrier")
def _control_barrier(lowering: Lowering, instruction: Instruction) -> None:
    if lowering.number(instruction.args[0]) != _SUBGROUP_SCOPE:
        tracing.flush(lowering)
        lowering.stage.barrier()


@register(
    HANDLERS, "OpMemoryBarrier", "OpBeginInvocationInterlockEXT", "OpEndInvocationInterlockEXT", "OpAssumeTrueKHR"
)
def _already_in_order(lowering: Lowering, instruction: Instruction) -> None:
    """Accesses take effect at once, in program order and then primitive order."""
