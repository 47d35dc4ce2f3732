"""Subgroup operations. Subgroups smaller than the kernel's lanes lie side by side in them."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce

from replayer.errors import InvalidError
from replayer.jit import maths
from replayer.jit.function import current
from replayer.jit.lanes import lane_numbers, pack_mask, permute
from replayer.jit.memory import gather, store
from replayer.jit.values import BOOL, I32, I64, Value, constant, every, integer, intrinsic, per_lane, select, splat
from replayer.shader.binary import Instruction
from replayer.shader.lowering import HANDLERS, Lowering
from replayer.shader.scope import register
from replayer.shader.types import Leaves

_PREFIX = "OpGroupNonUniform"


class _Subgroups:
    def __init__(self, lowering: Lowering) -> None:
        self.lowering = lowering
        self.size = lowering.program.shader.subgroup_size
        self.active = lowering.mask
        self.index = lane_numbers() & self.size - 1
        self._first = lane_numbers() & ~(self.size - 1)

    def ballot(self, condition: Value) -> Value:
        """For each lane, the 64 bits of its own subgroup."""
        return pack_mask(self.active & condition).resize(I64) >> self._first.resize(I64) & (1 << self.size) - 1

    def first_active(self) -> Value:
        return intrinsic("cttz", self.ballot(self.active), flag="i1 false").resize(I32)

    def read(self, leaves: Leaves, index: Value) -> list[Value]:
        """From the lane of the same subgroup that has this index."""
        source, scratch = self._first | index.resize(I32) & self.size - 1, self.lowering.exchange.pointer
        results = []
        for leaf in leaves:
            word = leaf.resize(I32) if leaf.kind == BOOL else maths.canonical(leaf)
            store(scratch, splat(word))
            results.append(gather(scratch, source * (word.kind.bits // 8), word.kind).resize(leaf.kind))
        return results

    def own_bits(self, ballot: Leaves) -> Value:
        return (ballot[0].resize(I64) | ballot[1].resize(I64) << 32) & (1 << self.size) - 1

    def lower_bits(self, inclusive: bool) -> Value:
        return per_lane(I64, [(1 << lane % self.size + inclusive) - 1 for lane in range(current().lanes)])


def _ballot_words(bits: Value) -> list[Value]:
    return [bits.resize(I32), (bits >> 32).resize(I32), integer(0), integer(0)]


def _all_equal(groups: _Subgroups, value: Leaves) -> list[Value]:
    first = groups.read(value, groups.first_active())
    return [groups.ballot(~every(own.eq(other) for own, other in zip(value, first, strict=True))).eq(0)]


def _bit(bits: Value, index: Value) -> list[Value]:
    return [(bits >> (index.resize(I64) & 63) & 1).ne(0)]


def _rotate(groups: _Subgroups, value: Leaves, delta: Leaves, cluster: Leaves = ()) -> list[Value]:
    within = (cluster[0] if cluster else integer(groups.size)) - 1
    return groups.read(value, groups.index & ~within | groups.index + delta[0].resize(I32) & within)


_SIMPLE: dict[str, Callable[..., Sequence[Value]]] = {
    "Elect": lambda g: [g.index.eq(g.first_active())],
    "All": lambda g, condition: [g.ballot(~condition[0]).eq(0)],
    "Any": lambda g, condition: [g.ballot(condition[0]).ne(0)],
    "AllEqual": _all_equal,
    "Broadcast": lambda g, value, index: g.read(value, index[0]),
    "BroadcastFirst": lambda g, value: g.read(value, g.first_active()),
    "Ballot": lambda g, condition: _ballot_words(g.ballot(condition[0])),
    "InverseBallot": lambda g, ballot: _bit(g.own_bits(ballot), g.index),
    "BallotBitExtract": lambda g, ballot, index: _bit(g.own_bits(ballot), index[0]),
    "BallotFindLSB": lambda g, ballot: [intrinsic("cttz", g.own_bits(ballot), flag="i1 false").resize(I32)],
    "BallotFindMSB": lambda g, ballot: [63 - intrinsic("ctlz", g.own_bits(ballot), flag="i1 false").resize(I32)],
    "Shuffle": lambda g, value, index: g.read(value, index[0]),
    "ShuffleXor": lambda g, value, mask: g.read(value, g.index ^ mask[0].resize(I32)),
    "ShuffleUp": lambda g, value, delta: g.read(value, g.index - delta[0].resize(I32)),
    "ShuffleDown": lambda g, value, delta: g.read(value, g.index + delta[0].resize(I32)),
    "QuadBroadcast": lambda g, value, index: g.read(value, g.index & ~3 | index[0].resize(I32) & 3),
    "QuadSwap": lambda g, value, direction: g.read(value, g.index ^ direction[0].resize(I32) + 1),
    "RotateKHR": _rotate,
}
# SPV_KHR_shader_ballot and SPV_KHR_subgroup_vote have the same operations without a scope.
_OLDER = {
    "OpSubgroupBallotKHR": "Ballot", "OpSubgroupFirstInvocationKHR": "BroadcastFirst", "OpSubgroupAllKHR": "All",
    "OpSubgroupReadInvocationKHR": "Broadcast", "OpSubgroupAnyKHR": "Any", "OpSubgroupAllEqualKHR": "AllEqual",
}  # fmt: skip


@register(HANDLERS, *(_PREFIX + name for name in _SIMPLE), *_OLDER)
def _simple(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    operands = lowering.operands(instruction)
    if instruction.op in _OLDER:
        return _SIMPLE[_OLDER[instruction.op]](_Subgroups(lowering), *operands)
    return _SIMPLE[instruction.op.removeprefix(_PREFIX)](_Subgroups(lowering), *operands[1:])


@register(HANDLERS, f"{_PREFIX}BallotBitCount")
def _count(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    groups, (_, operation, ballot) = _Subgroups(lowering), instruction.args
    bits = groups.own_bits(lowering.value(ballot))
    if operation != "Reduce":
        bits &= groups.lower_bits(operation == "InclusiveScan")
    return [intrinsic("ctpop", bits).resize(I32)]


# Each operation, and its identity for a number of bits.
_ARITHMETIC: dict[str, tuple[Callable[[Value, Value], Value], Callable[[int], float]]] = {
    **dict.fromkeys(("IAdd", "FAdd"), (operator.add, lambda _: 0)),
    **dict.fromkeys(("IMul", "FMul"), (operator.mul, lambda _: 1)),
    **dict.fromkeys(("BitwiseAnd", "LogicalAnd"), (operator.and_, lambda _: -1)),
    **dict.fromkeys(("BitwiseOr", "LogicalOr"), (operator.or_, lambda _: 0)),
    **dict.fromkeys(("BitwiseXor", "LogicalXor"), (operator.xor, lambda _: 0)),
    "SMin": (maths.minimum, lambda bits: (1 << bits - 1) - 1),
    "SMax": (maths.maximum, lambda bits: 1 << bits - 1),
    "UMin": (maths.unsigned_minimum, lambda _: -1),
    "UMax": (maths.unsigned_maximum, lambda _: 0),
    "FMin": (maths.minimum, lambda _: math.inf),
    "FMax": (maths.maximum, lambda _: -math.inf),
}


@register(HANDLERS, *(_PREFIX + name for name in _ARITHMETIC))
def _arithmetic(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    groups, (_, operation, value, *cluster) = _Subgroups(lowering), instruction.args
    combine, identity_for = _ARITHMETIC[instruction.op.removeprefix(_PREFIX)]
    size = min(lowering.number(cluster[0]), groups.size) if cluster else groups.size
    if size.bit_count() != 1:
        raise InvalidError("a shader's cluster size is not a power of two")

    def combined(leaf: Value) -> Value:
        identity = constant(leaf.kind, identity_for(leaf.kind.bits))

        def shifted(running: Value, distance: int) -> Value:
            earlier = permute(running, lambda lane: max(lane - distance, 0))
            return select((groups.index & size - 1) >= distance, earlier, identity)

        distances = [1 << step for step in range(size.bit_length() - 1)]
        own = select(groups.active, leaf, identity)
        scan = reduce(lambda running, distance: combine(shifted(running, distance), running), distances, own)
        if operation.endswith("Reduce"):
            return permute(scan, lambda lane: lane | size - 1)
        return scan if operation == "InclusiveScan" else shifted(scan, 1)

    return lowering.rounded(lowering.type(instruction.type), [combined(leaf) for leaf in lowering.value(value)])


def subgroup_built_in(name: str, number: int, size: int) -> Value | None:
    """The inputs that every stage has."""
    everyone = (1 << size) - 1
    masks: dict[str, Callable[[int], int]] = {
        "SubgroupEqMask": lambda index: 1 << index,
        "SubgroupLtMask": lambda index: (1 << index) - 1,
        "SubgroupLeMask": lambda index: (2 << index) - 1,
        "SubgroupGtMask": lambda index: everyone & -(2 << index),
        "SubgroupGeMask": lambda index: everyone & -(1 << index),
    }
    if name in masks:
        return per_lane(I32, [masks[name](lane % size) >> 32 * number for lane in range(current().lanes)])
    if name == "SubgroupLocalInvocationId":
        return lane_numbers() & size - 1
    return integer(size) if name == "SubgroupSize" else None
