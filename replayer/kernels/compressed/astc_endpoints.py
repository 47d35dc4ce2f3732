"""ASTC's "LDR Endpoint Decoding": from a partition's colour values to its two colours."""

from collections.abc import Callable, Sequence

from replayer.jit import maths
from replayer.jit.control import when
from replayer.jit.memory import Variable
from replayer.jit.values import Value, integer, select, total

ERROR_COLOR = (255, 0, 255, 255)

_Color = Sequence[Value]
_Pair = tuple[_Color, _Color]


def _filled(channels: Sequence[Value]) -> _Color:
    """From luminance or RGB, each with or without alpha."""
    color = [channels[0]] * 2 + list(channels) if len(channels) < 3 else channels
    return [*color, integer(255)][:4]


def _toward_blue(color: _Color) -> _Color:
    red, green, blue, alpha = color
    return [(red + blue).shift_signed(1), (green + blue).shift_signed(1), blue, alpha]


def _ordered(first: Sequence[Value], last: Sequence[Value]) -> _Pair:
    """Colours that come brightest first are swapped, and have more precision near grey."""
    pair = _filled(first), _filled(last)
    if len(first) < 3:
        return pair
    in_order = total(last[:3]) >= total(first[:3])
    one, other = (
        [select(in_order, *choice) for choice in zip(own, _toward_blue(swapped), strict=True)]
        for own, swapped in (pair, pair[::-1])
    )
    return one, other


def _direct(values: Sequence[Value]) -> _Pair:
    return _ordered(values[::2], values[1::2])


def _base_and_offset(values: Sequence[Value]) -> _Pair:
    bases = [base >> 1 | offset & 0x80 for base, offset in zip(values[::2], values[1::2], strict=True)]
    moved = [base + maths.sign_extend(offset >> 1, 6) for base, offset in zip(bases, values[1::2], strict=True)]
    return _ordered(bases, moved)


def _luminance_and_offset(values: Sequence[Value]) -> _Pair:
    base = values[0] >> 2 | values[1] & 0xC0
    return _filled([base]), _filled([base + (values[1] & 0x3F)])


def _base_and_scale(values: Sequence[Value]) -> _Pair:
    scaled = [value * values[3] >> 8 for value in values[:3]]
    return _filled([*scaled, *values[4:5]]), _filled([*values[:3], *values[5:]])


_MODES: dict[int, Callable[[Sequence[Value]], _Pair]] = {
    **dict.fromkeys((0, 4, 8, 12), _direct),
    **dict.fromkeys((5, 9, 13), _base_and_offset),
    **dict.fromkeys((6, 10), _base_and_scale),
    1: _luminance_and_offset,
}


def endpoints(mode: Value, values: Sequence[Value]) -> list[Value]:
    """Two colours of a byte for each channel, from eight values. Both are the error colour in an HDR mode."""
    colors = [Variable(integer(int.from_bytes(bytes(ERROR_COLOR), "little"))) for _ in range(2)]
    for number, decode in _MODES.items():
        with when(mode.eq(number)):
            for variable, color in zip(colors, decode(values[: 2 * (number // 4 + 1)]), strict=True):
                variable.set(maths.pack_fields([(maths.clamp(channel, 0, 255), 8) for channel in color]))
    return [color.get() for color in colors]
