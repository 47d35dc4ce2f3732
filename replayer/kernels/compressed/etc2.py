"""ETC2 and EAC. Each half of a block is a big-endian number, and its texels go down columns."""

from collections.abc import Sequence

from replayer.jit import maths
from replayer.jit.values import FALSE, TRUE, Value, integer, intrinsic, select
from replayer.kernels.compressed.blocks import Bits, Block, Piece, four_by_four, look_up, pick, widen

_SMALL_MODIFIERS = (2, 5, 9, 13, 18, 24, 33, 47)
_LARGE_MODIFIERS = (8, 17, 29, 42, 60, 80, 106, 183)
_DISTANCES = (3, 6, 11, 16, 23, 32, 41, 64)
# The positive half of each table. The other half, which comes first, is its complement.
_EAC_MODIFIERS = (
    (2, 5, 8, 14), (2, 6, 9, 12), (1, 4, 7, 12), (1, 3, 5, 12), (2, 5, 7, 11), (2, 6, 8, 10), (3, 6, 7, 10),
    (2, 4, 7, 10), (1, 5, 7, 9), (1, 4, 7, 9), (1, 3, 7, 9), (1, 4, 6, 9), (2, 3, 6, 9), (0, 1, 2, 9), (3, 5, 7, 8),
    (2, 4, 6, 8),
)  # fmt: skip

# Where the red, green and blue of each colour lie.
_Colors = Sequence[Sequence[Sequence[Piece]]]
_T_COLORS: _Colors = (([(59, 2), (56, 2)], [(52, 4)], [(48, 4)]), ([(44, 4)], [(40, 4)], [(36, 4)]))
_H_COLORS: _Colors = (([(59, 4)], [(56, 3), (52, 1)], [(51, 1), (47, 3)]), ([(43, 4)], [(39, 4)], [(35, 4)]))
_PLANAR_COLORS: _Colors = (
    ([(57, 6)], [(56, 1), (49, 6)], [(48, 1), (43, 2), (39, 3)]),
    ([(34, 5), (32, 1)], [(25, 7)], [(19, 6)]),
    ([(13, 6)], [(6, 7)], [(0, 6)]),
)
_CHANNEL_BYTES = (56, 48, 40)


def _half(block: Block, index: int) -> Bits:
    return Bits(intrinsic("bswap", block.bits.whole)).half(1 - index)


def _column_order() -> Value:
    texels = four_by_four()
    return texels.x * 4 + texels.y


def _colors(bits: Bits, layout: _Colors) -> list[list[Value]]:
    return [[widen(bits.joined(*pieces), sum(size for _, size in pieces)) for pieces in color] for color in layout]


def _subblocks(bits: Bits, index: Value, sums: Sequence[Value], differential: Value, opaque: Value) -> list[Value]:
    """The individual and the differential mode."""
    texels = four_by_four()
    second = select(bits.flag(32), texels.y, texels.x) >= 2
    small, large = (
        select(second, look_up(modifiers, bits.field(34, 3)), look_up(modifiers, bits.field(37, 3)))
        for modifiers in (_SMALL_MODIFIERS, _LARGE_MODIFIERS)
    )
    magnitude = select((index & 1).ne(0), large, select(opaque, small, 0))
    modifier = select(index >= 2, -magnitude, magnitude)
    channels = []
    for at, moved in zip(_CHANNEL_BYTES, sums, strict=True):
        one = select(differential, widen(bits.field(at + 3, 5), 5), widen(bits.field(at + 4, 4), 4))
        other = select(differential, widen(moved, 5), widen(bits.field(at, 4), 4))
        channels.append(select(second, other, one) + modifier)
    return channels


def _t_mode(bits: Bits, index: Value) -> list[Value]:
    distance = look_up(_DISTANCES, bits.joined((34, 2), (32, 1)))
    pairs = zip(*_colors(bits, _T_COLORS), strict=True)
    return [pick(index, [one, other + distance, other, other - distance]) for one, other in pairs]


def _h_mode(bits: Bits, index: Value) -> list[Value]:
    colors = _colors(bits, _H_COLORS)
    first, second = (red << 16 | green << 8 | blue for red, green, blue in colors)
    distance = look_up(_DISTANCES, 2 * bits.joined((34, 1), (32, 1)) + select(first >= second, 1, 0))
    modifier = select((index & 1).eq(0), distance, -distance)
    return [select(index < 2, one, other) + modifier for one, other in zip(*colors, strict=True)]


def _planar_mode(bits: Bits) -> list[Value]:
    _, x, y = four_by_four()
    corners = zip(*_colors(bits, _PLANAR_COLORS), strict=True)
    return [(x * (right - origin) + y * (low - origin) + 2).shift_signed(2) + origin for origin, right, low in corners]


def _color(bits: Bits, *, punch_through: bool) -> list[Value]:
    index = bits.field(16 + _column_order(), 1) << 1 | bits.field(_column_order(), 1)
    differential, opaque = (TRUE, bits.flag(33)) if punch_through else (bits.flag(33), TRUE)
    sums = [bits.field(at + 3, 5) + maths.sign_extend(bits.field(at, 3), 3) for at in _CHANNEL_BYTES]
    # The first channel whose sum overflows chooses the mode.
    t_mode, h_mode, planar = (differential & ~moved.below(32) for moved in sums)
    channels = _subblocks(bits, index, sums, differential, opaque)
    for chosen, color in ((planar, _planar_mode(bits)), (h_mode, _h_mode(bits, index)), (t_mode, _t_mode(bits, index))):
        channels = [select(chosen, new, old) for new, old in zip(color, channels, strict=True)]
    hole = ~opaque & (t_mode | h_mode | ~planar) & index.eq(2) if punch_through else FALSE
    return [select(hole, 0, maths.clamp(value, 0, 255)) for value in (*channels, integer(255))]


def _eac_modifier(bits: Bits) -> Value:
    index = bits.field(45 - 3 * _column_order(), 3)
    packed = look_up([int.from_bytes(bytes(row), "little") for row in _EAC_MODIFIERS], bits.field(48, 4))
    positive = packed >> 8 * (index & 3) & 0xFF
    return select(index < 4, ~positive, positive)


def _eleven_bits(bits: Bits, *, signed: bool) -> Value:
    """Widened to sixteen."""
    base, change = bits.field(56, 8), _eac_modifier(bits) * maths.maximum(8 * bits.field(52, 4), 1)
    if not signed:
        value = maths.clamp(8 * base + 4 + change, 0, 2047)
        return value << 5 | value >> 6
    value = 8 * maths.maximum(maths.sign_extend(base, 8), -127) + change
    magnitude = maths.minimum(maths.absolute(value), 1023)
    return (magnitude << 5 | magnitude >> 5) * select(value < 0, -1, 1)


def etc2(block: Block, *, punch_through: bool) -> None:
    block.put(four_by_four(), _color(_half(block, 0), punch_through=punch_through))


def etc2_with_alpha(block: Block) -> None:
    bits = _half(block, 0)
    alpha = maths.clamp(bits.field(56, 8) + _eac_modifier(bits) * bits.field(52, 4), 0, 255)
    block.put(four_by_four(), [*_color(_half(block, 1), punch_through=False)[:3], alpha])


def eac(block: Block, *, channels: int, signed: bool) -> None:
    block.put(four_by_four(), [_eleven_bits(_half(block, index), signed=signed) for index in range(channels)])
