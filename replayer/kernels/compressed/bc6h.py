"""BC6H, to the bits of 16-bit floats."""

from collections.abc import Iterator

from replayer.jit import maths
from replayer.jit.control import when
from replayer.jit.memory import Variable
from replayer.jit.values import Value, integer, select
from replayer.kernels.compressed.blocks import Bits, Block, four_by_four, ones
from replayer.kernels.compressed.bptc import Partition, interpolate

# What follows each mode's number: a channel, an endpoint, and which of its bits, in the order of the block's.
_LAYOUTS = {
    0: "g2:4 b2:4 b3:4 r0:0-9 g0:0-9 b0:0-9 r1:0-4 g3:4 g2:0-3 g1:0-4 b3:0 g3:0-3 b1:0-4 b3:1 b2:0-3 r2:0-4 b3:2 "
        "r3:0-4 b3:3",
    1: "g2:5 g3:4 g3:5 r0:0-6 b3:0 b3:1 b2:4 g0:0-6 b2:5 b3:2 g2:4 b0:0-6 b3:3 b3:5 b3:4 r1:0-5 g2:0-3 g1:0-5 "
        "g3:0-3 b1:0-5 b2:0-3 r2:0-5 r3:0-5",
    2: "r0:0-9 g0:0-9 b0:0-9 r1:0-4 r0:10 g2:0-3 g1:0-3 g0:10 b3:0 g3:0-3 b1:0-3 b0:10 b3:1 b2:0-3 r2:0-4 b3:2 "
        "r3:0-4 b3:3",
    6: "r0:0-9 g0:0-9 b0:0-9 r1:0-3 r0:10 g3:4 g2:0-3 g1:0-4 g0:10 g3:0-3 b1:0-3 b0:10 b3:1 b2:0-3 r2:0-3 b3:0 "
        "b3:2 r3:0-3 g2:4 b3:3",
    10: "r0:0-9 g0:0-9 b0:0-9 r1:0-3 r0:10 b2:4 g2:0-3 g1:0-3 g0:10 b3:0 g3:0-3 b1:0-4 b0:10 b2:0-3 r2:0-3 b3:1 "
        "b3:2 r3:0-3 b3:4 b3:3",
    14: "r0:0-8 b2:4 g0:0-8 g2:4 b0:0-8 b3:4 r1:0-4 g3:4 g2:0-3 g1:0-4 b3:0 g3:0-3 b1:0-4 b3:1 b2:0-3 r2:0-4 b3:2 "
        "r3:0-4 b3:3",
    18: "r0:0-7 g3:4 b2:4 g0:0-7 b3:2 g2:4 b0:0-7 b3:3 b3:4 r1:0-5 g2:0-3 g1:0-4 b3:0 g3:0-3 b1:0-4 b3:1 b2:0-3 "
        "r2:0-5 r3:0-5",
    22: "r0:0-7 b3:0 b2:4 g0:0-7 g2:5 g2:4 b0:0-7 g3:5 b3:4 r1:0-4 g3:4 g2:0-3 g1:0-5 g3:0-3 b1:0-4 b3:1 b2:0-3 "
        "r2:0-4 b3:2 r3:0-4 b3:3",
    26: "r0:0-7 b3:1 b2:4 g0:0-7 b2:5 g2:4 b0:0-7 b3:5 b3:4 r1:0-4 g3:4 g2:0-3 g1:0-4 b3:0 g3:0-3 b1:0-5 b2:0-3 "
        "r2:0-4 b3:2 r3:0-4 b3:3",
    30: "r0:0-5 g3:4 b3:0 b3:1 b2:4 g0:0-5 g2:5 b2:5 b3:2 g2:4 b0:0-5 g3:5 b3:3 b3:5 b3:4 r1:0-5 g2:0-3 g1:0-5 "
        "g3:0-3 b1:0-5 b2:0-3 r2:0-5 r3:0-5",
    3: "r0:0-9 g0:0-9 b0:0-9 r1:0-9 g1:0-9 b1:0-9",
    7: "r0:0-9 g0:0-9 b0:0-9 r1:0-8 r0:10 g1:0-8 g0:10 b1:0-8 b0:10",
    11: "r0:0-9 g0:0-9 b0:0-9 r1:0-7 r0:11-10 g1:0-7 g0:11-10 b1:0-7 b0:11-10",
    15: "r0:0-9 g0:0-9 b0:0-9 r1:0-3 r0:15-10 g1:0-3 g0:15-10 b1:0-3 b0:15-10",
}  # fmt: skip
# In the other modes, endpoints after the first are differences from it.
_DIRECT_MODES = (3, 30)
_PARTITION_AT = 77


def _runs(layout: str) -> Iterator[tuple[str, int, int]]:
    """Each is a value's name, its lowest bit in the run, and the number of bits."""
    for item in layout.split():
        name, _, bits = item.partition(":")
        first, last = int(bits.split("-")[0]), int(bits.split("-")[-1])
        if first <= last:
            yield name, first, last - first + 1
        else:
            yield from ((name, bit, 1) for bit in range(first, last - 1, -1))


def _endpoints(bits: Bits, mode: int) -> tuple[dict[str, Value], int]:
    """By name, and their size in bits."""
    values: dict[str, Value] = {}
    sizes: dict[str, int] = {}
    position = 2 if mode < 2 else 5
    for name, lowest, count in _runs(_LAYOUTS[mode]):
        values[name] = values.get(name, integer(0)) | bits.field(position, count) << lowest
        sizes[name] = sizes.get(name, 0) + count
        position += count
    for name, value in values.items():
        if mode not in _DIRECT_MODES and name[1] != "0":
            values[name] = values[f"{name[0]}0"] + maths.sign_extend(value, sizes[name]) & ones(sizes["r0"])
    return values, sizes["r0"]


def _unquantize(value: Value, size: Value, *, signed: bool) -> Value:
    number = (value << 32 - size).shift_signed(32 - size) if signed else value
    magnitude, largest = maths.absolute(number), 0x7FFF if signed else 0xFFFF
    scaled = select(magnitude >= ones(size - int(signed)), largest, (magnitude << 15) + 0x4000 >> size - 1)
    return select(size.eq(16) | number.eq(0), number, select(number < 0, -scaled, scaled))


def bc6h(block: Block, *, signed: bool) -> None:
    bits = block.bits
    mode = select(bits.flag(1), bits.field(0, 5), bits.field(0, 2))
    # A reserved mode leaves them at zero, and is black.
    ends = {f"{channel}{end}": Variable(integer(0)) for channel in "rgb" for end in range(4)}
    size = Variable(integer(16))
    for number in _LAYOUTS:
        with when(mode.eq(number)):
            values, bits_each = _endpoints(bits, number)
            size.set(bits_each)
            for name, value in values.items():
                ends[name].set(value)
    single = (mode & 3).eq(3)
    partition = Partition.of(select(single, 1, 2), bits.field(_PARTITION_AT, 5))
    weight = partition.weight(bits, select(single, 65, 82), select(single, 4, 3))
    halves = []
    for channel in "rgb":
        wide = [_unquantize(ends[f"{channel}{end}"].get(), size.get(), signed=signed) for end in range(4)]
        first, last = (select(partition.subset.eq(0), wide[end], wide[2 + end]) for end in (0, 1))
        mixed = interpolate(first, last, weight)
        halves.append(maths.absolute(mixed) * 31 >> 5 | select(mixed < 0, 0x8000, 0) if signed else mixed * 31 >> 6)
    block.put(four_by_four(), [*halves, integer(0x3C00)])
