"""Operations across lanes. Four consecutive lanes are a quad: top left, top right, bottom left, bottom right."""

from collections.abc import Callable, Sequence

from replayer.jit.function import current
from replayer.jit.values import (
    BOOL,
    I32,
    Kind,
    Value,
    expression,
    intrinsic,
    mark_computed,
    per_lane,
    splat,
    suffix,
)


def lane_numbers() -> Value:
    return per_lane(I32, range(current().lanes))


def pack_mask(mask: Value) -> Value:
    """A scalar with one bit for each lane."""
    vector = splat(mask, mask.width or None)
    kind = Kind(f"i{vector.width}", vector.width)
    return expression(kind, 0, f"bitcast {vector.typed} to {kind.text}", [vector])


def unpack_mask(bits: Value) -> Value:
    return expression(BOOL, bits.kind.bits, f"bitcast {bits.typed} to {BOOL.vector(bits.kind.bits)}", [bits])


def any_lane(mask: Value) -> Value:
    return pack_mask(mask).ne(0) if mask.width else mask


def count_lanes(mask: Value) -> Value:
    return intrinsic("ctpop", pack_mask(mask)).resize(I32)


def lowest_bit(bits: Value) -> Value:
    """The position of the lowest set bit; the width if there is none."""
    return intrinsic("cttz", bits, flag="i1 false").resize(I32)


def first_lane(mask: Value) -> Value:
    return lowest_bit(pack_mask(mask)) & current().lanes - 1


def extract(value: Value, lane: Value) -> Value:
    if not value.width:
        return value
    element = expression(value.kind, 0, f"extractelement {value.typed}, {lane.typed}", [value, lane])
    return mark_computed(element, value.computed)


def shuffle(sources: Sequence[Value], picks: Sequence[int]) -> Value:
    """Picks elements of one or two vectors, numbered as if they were joined."""
    first, second = sources[0], sources[-1]
    text = f"shufflevector {first.typed}, {second.typed}, {per_lane(I32, picks).typed}"
    return mark_computed(expression(first.kind, len(picks), text, sources), first.computed or second.computed)


def join(parts: Sequence[Value]) -> Value:
    """One vector from equal ones, padded with undefined lanes up to a power of two of them."""
    while len(parts) > 1:
        parts = [shuffle(parts[index : index + 2], range(2 * parts[0].width)) for index in range(0, len(parts), 2)]
    return parts[0]


def look_up(halves: Sequence[Value], index: Value) -> Value:
    """For each of 16 lanes, one of the 32 integers in two vectors, by the low bits of its index."""
    name, vector, (low, high) = "@llvm.x86.avx512.vpermi2var.d.512", index.type_text, halves
    current().module.declare(name, f"declare {vector} {name}({vector}, {vector}, {vector})")
    text = f"call {vector} {name}({low.typed}, {index.typed}, {high.typed})"
    return expression(I32, index.width, text, [low, index, high])


def permute(value: Value, source: Callable[[int], int]) -> Value:
    """Each lane takes the value of lane `source(lane)`."""
    return shuffle([value], [source(lane) for lane in range(value.width)]) if value.width else value


def whole_quads(mask: Value) -> Value:
    """Every lane of each quad that has a lane in the mask."""
    bits = pack_mask(mask)
    pairs = bits | bits >> 1
    return unpack_mask(((pairs | pairs >> 2) & 0x1111_1111_1111_1111) * 15)


def derivative(value: Value, axis: int, *, fine: bool) -> Value:
    """The difference along x (0) or y (1) inside each quad; a coarse one is taken at the top left lane."""
    step = 1 << axis
    keep = ~step if fine else ~3
    return permute(value, lambda lane: lane & keep | step) - permute(value, lambda lane: lane & keep)


def reduce_lanes(operation: str, value: Value) -> Value:
    """An integer reduction, such as `smin`, over all lanes."""
    vector = splat(value)
    name = f"@llvm.vector.reduce.{operation}.{suffix(vector.kind, vector.width)}"
    current().module.declare(name, f"declare {vector.kind.text} {name}({vector.type_text})")
    return expression(vector.kind, 0, f"call {vector.kind.text} {name}({vector.typed})", [vector])
