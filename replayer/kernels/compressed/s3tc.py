"""BC1 to BC5. Their values are defined as fractions; each is rounded once, to the nearest of the decoded format."""

from replayer.jit import maths
from replayer.jit.values import Value, integer, select
from replayer.kernels.compressed.blocks import Bits, Block, four_by_four, pick

_RGB565 = ((11, 5), (5, 6), (0, 5))


def _rounded(numerator: Value, denominator: int, largest: int) -> Value:
    return (numerator * largest + denominator // 2) // denominator


def _color(bits: Bits, *, always_four: bool) -> list[Value]:
    code = bits.field(32 + 2 * four_by_four().number, 2)
    four = (bits.field(0, 16) > bits.field(16, 16)) | always_four
    sixths = select(four, pick(code, [0, 6, 2, 4]), pick(code, [0, 6, 3]))
    mixed = [
        _rounded(bits.field(at, size) * (6 - sixths) + bits.field(16 + at, size) * sixths, 6 * (2**size - 1), 255)
        for at, size in _RGB565
    ]
    return [select(four | code.ne(3), value, 0) for value in (*mixed, integer(255))]


def _channel(bits: Bits, largest: int, *, signed: bool = False) -> Value:
    """`largest` is the number that stands for 1 in the result."""
    code, top = bits.field(16 + 3 * four_by_four().number, 3), 127 if signed else 255
    ends = [maths.sign_extend(bits.field(at, 8), 8) if signed else bits.field(at, 8) for at in (0, 8)]
    eight = ends[0] > ends[1]
    first, last = (maths.maximum(end, -top) for end in ends)
    # In 35ths, which hold both sevenths and fifths.
    weight = pick(code, [0, 35, (code - 1) * select(eight, 5, 7)])
    extreme = select(code.eq(7), 35 * top, -35 * top if signed else 0)
    mixed = select(eight | (code < 6), first * (35 - weight) + last * weight, extreme)
    magnitude = _rounded(maths.absolute(mixed), 35 * top, largest)
    return select(mixed < 0, -magnitude, magnitude)


def bc1(block: Block) -> None:
    block.put(four_by_four(), _color(block.bits, always_four=False))


def bc2(block: Block) -> None:
    alpha = block.bits.field(4 * four_by_four().number, 4) * 17
    block.put(four_by_four(), [*_color(block.bits.half(1), always_four=True)[:3], alpha])


def bc3(block: Block) -> None:
    block.put(four_by_four(), [*_color(block.bits.half(1), always_four=True)[:3], _channel(block.bits, 255)])


def rgtc(block: Block, *, channels: int, signed: bool) -> None:
    """BC4 and BC5."""
    largest = 0x7FFF if signed else 0xFFFF
    block.put(four_by_four(), [_channel(block.bits.half(index), largest, signed=signed) for index in range(channels)])
