"""ASTC's LDR profile. Linear colour is decoded to 16-bit floats, as Vulkan asks, and sRGB to eight bits."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from replayer.jit import maths
from replayer.jit.control import span, when
from replayer.jit.memory import Variable
from replayer.jit.values import F32, I32, Value, integer, intrinsic, select, total
from replayer.kernels.compressed.astc_endpoints import ERROR_COLOR, endpoints
from replayer.kernels.compressed.astc_sequences import FIRST_COLOR_RANGE, MAX_VALUES, RANGES, IntegerSequence
from replayer.kernels.compressed.blocks import I128, Bits, Block, Texels, look_up, pick
from replayer.kernels.compressed.bptc import interpolate

_VOID_EXTENT = 0x1FC
_MAX_PARTITIONS = 4
_MAX_COLOR_PAIRS = 9
_SMALL_BLOCK_TEXELS = 31
_MODE_FIELD_BITS = (4, 4, 2, 4, 7)


def _grid_of(mode: int) -> tuple[int, int] | None:
    a, b = mode >> 5 & 3, mode >> 7 & 3
    if mode & 3:
        narrow = (b, a + 2) if b & 2 else (a + 2, b + 6)
        return ((b + 4, a + 2), (b + 8, a + 2), (a + 2, b + 8), narrow)[mode >> 2 & 3]
    rest = ((6, 10), (10, 6), None, None)[a]
    return ((12, a + 2), (a + 2, 12), (a + 6, (mode >> 9) + 6), rest)[b] if mode & 15 else None


def _block_mode(mode: int) -> int:
    """The grid's width and height, the planes, the weights' range and their size, packed. 0 if the mode is illegal."""
    grid = _grid_of(mode)
    if grid is None:
        return 0
    flags = 0 if mode & 0x183 == 0x100 else mode >> 9
    planes, range_index = 1 + (flags >> 1), 2 * (mode & 3 or mode >> 2 & 3) + (mode >> 4 & 1) - 2 + 6 * (flags & 1)
    count = grid[0] * grid[1] * planes
    size = RANGES[range_index].size(count)
    if count > MAX_VALUES or not 24 <= size <= 96:
        return 0
    return sum(field << sum(_MODE_FIELD_BITS[:at]) for at, field in enumerate((*grid, planes, range_index, size)))


@cache
def _block_modes() -> list[int]:
    return [_block_mode(mode) for mode in range(2048)]


@cache
def _color_ranges() -> list[int]:
    """By pairs of colour values and bits left for them: the widest range that fits, or 0."""
    sizes = [[each.size(2 * pairs) for each in RANGES] for pairs in range(_MAX_COLOR_PAIRS + 1)]
    return [max(sum(size <= room for size in row) - 1, 0) for row in sizes for room in range(128)]


class _Header:
    def __init__(self, block: Block) -> None:
        bits, packed = block.bits, look_up(_block_modes(), block.bits.field(0, 11))
        self.width, self.height, self.planes, self.weight_range, self.weight_size = (
            packed >> sum(_MODE_FIELD_BITS[:at]) & (1 << size) - 1 for at, size in enumerate(_MODE_FIELD_BITS)
        )
        self.partitions = bits.field(11, 2) + 1
        single, selector = self.partitions.eq(1), bits.field(23, 2)
        shared = single | selector.eq(0)
        more_size = select(shared, 0, 3 * self.partitions - 4)
        more_at = 128 - self.weight_size - more_size
        choices = bits.field(25, 4) | bits.field(more_at, more_size) << 4
        self.endpoint_modes = [
            select(
                shared,
                select(single, bits.field(13, 4), choices),
                selector - 1 + (choices >> index & 1) << 2 | choices >> self.partitions + 2 * index & 3,
            )
            for index in range(_MAX_PARTITIONS)
        ]
        self.second_plane_channel = select(self.planes.eq(2), bits.field(more_at - 2, 2), -1)
        self.color_pairs = total(
            select(self.partitions > index, (mode >> 2) + 1, 0) for index, mode in enumerate(self.endpoint_modes)
        )
        self.color_start = select(single, 17, 29)
        room = maths.clamp(more_at - 2 * (self.planes - 1) - self.color_start, 0, 127)
        self.color_range = look_up(_color_ranges(), self.color_pairs * 128 + room)
        self.is_legal = (
            packed.ne(0)
            & (self.width <= block.width)
            & (self.height <= block.height)
            & (self.planes + self.partitions <= _MAX_PARTITIONS + 1)
            & (self.color_pairs <= _MAX_COLOR_PAIRS)
            & (self.color_range >= FIRST_COLOR_RANGE)
        )


def _partition_colors(bits: Bits, header: _Header) -> list[list[Value]]:
    """For the first and for the last endpoint: that of each partition."""
    sizes = [each.size(2 * pairs) for each in RANGES for pairs in range(_MAX_COLOR_PAIRS + 1)]
    size = look_up(sizes, header.color_range * (_MAX_COLOR_PAIRS + 1) + header.color_pairs)
    stream = bits.whole >> header.color_start.resize(I128)
    values = IntegerSequence(stream, size, 2 * header.color_pairs, header.color_range, weights=False)
    colors = [[Variable(integer(0)) for _ in range(_MAX_PARTITIONS)] for _ in range(2)]
    used = Variable(integer(0))
    with span(0, header.partitions) as partition:
        mode, first = pick(partition, header.endpoint_modes), used.get()
        used.set(first + 2 * ((mode >> 2) + 1))
        for variables, color in zip(colors, endpoints(mode, [values[first + at] for at in range(8)]), strict=True):
            for index, variable in enumerate(variables):
                variable.set(color, partition.eq(index))
    return [[variable.get() for variable in variables] for variables in colors]


class _Pattern(NamedTuple):
    """Each partition has a sawtooth over the block, and a texel belongs to the one that is highest there."""

    partitions: Value
    slopes: Sequence[Value]
    phases: Sequence[Value]

    @staticmethod
    def of(block: Block, partitions: Value) -> "_Pattern":
        seed = block.bits.field(13, 10)
        noise = _hash(seed + (partitions - 1) * 1024)
        by_seed, by_count, odd = select((seed & 2).ne(0), 4, 5), select(partitions.eq(3), 6, 5), (seed & 1).ne(0)
        shifts = select(odd, by_seed, by_count), select(odd, by_count, by_seed)
        scale = select(block.width * block.height < _SMALL_BLOCK_TEXELS, 2, 1)
        nibbles = [noise >> 4 * index & 15 for index in range(8)]
        slopes = [(nibble * nibble >> shifts[index % 2]) * scale for index, nibble in enumerate(nibbles)]
        return _Pattern(partitions, slopes, [noise >> shift for shift in (14, 10, 6, 2)])

    def partition_of(self, texels: Texels) -> Value:
        highest, chosen = integer(-1), integer(0)
        for index, phase in enumerate(self.phases):
            height = self.slopes[2 * index] * texels.x + self.slopes[2 * index + 1] * texels.y + phase & 63
            wins = (self.partitions > index) & (height > highest)
            highest, chosen = select(wins, height, highest), select(wins, index, chosen)
        return chosen


def _hash(seed: Value) -> Value:
    mixed = (seed ^ seed >> 15) * ((1 - 2**17) * (1 + 2**7) * (1 + 2**4))
    mixed = (mixed ^ mixed >> 5) * (1 + 2**16)
    mixed ^= mixed >> 7
    mixed ^= mixed >> 3
    mixed ^= mixed << 6
    return mixed ^ mixed >> 17


def _infill(block: Block, header: _Header, weights: IntegerSequence, texels: Texels, plane: int) -> Value:
    """The grid's weights, interpolated at sixteenths."""
    s, t = (
        place * ((1024 + (size >> 1)) // (size - 1)) * (points - 1) + 32 >> 6
        for place, size, points in ((texels.x, block.width, header.width), (texels.y, block.height, header.height))
    )
    corner, across, down = (s >> 4) + (t >> 4) * header.width, s & 15, t & 15
    both = across * down + 8 >> 4
    taps = (
        (corner, 16 - across - down + both),
        (corner + 1, across - both),
        (corner + header.width, down - both),
        (corner + header.width + 1, both),
    )
    return total(weights[point * header.planes + plane] * share for point, share in taps) + 8 >> 4


def _finished(channel: Value, *, srgb: bool) -> Value:
    """From sixteen normalised bits. A float is rounded towards zero."""
    if srgb:
        return channel >> 8
    truncated = (channel.to_float() * 2.0**-16).reinterpret(I32) & -(1 << 13)
    return select(channel.eq(0xFFFF), 0x3C00, maths.to_half(truncated.reinterpret(F32)))


def _interpolated_block(block: Block, header: _Header, *, srgb: bool) -> None:
    colors, pattern = _partition_colors(block.bits, header), _Pattern.of(block, header.partitions)
    stream, count = intrinsic("bitreverse", block.bits.whole), header.width * header.height * header.planes
    weights = IntegerSequence(stream, header.weight_size, count, header.weight_range, weights=True)
    with block.each_group() as texels:
        weight = _infill(block, header, weights, texels, 0)
        second = Variable(weight)
        with when(header.planes.eq(2)):
            second.set(_infill(block, header, weights, texels, 1))
        partition, channels = pattern.partition_of(texels), []
        ends = [pick(partition, choices) for choices in colors]
        for channel in range(4):
            first, last = ((byte := end >> 8 * channel & 0xFF) << 8 | (0x80 if srgb else byte) for end in ends)
            own = select(header.second_plane_channel.eq(channel), second.get(), weight)
            channels.append(_finished(interpolate(first, last, own), srgb=srgb))
        block.put(texels, channels)


def _constant_color(bits: Bits) -> list[Value]:
    """That of a legal void extent, or else the error colour."""
    low_s, high_s, low_t, high_t = (bits.field(12 + 13 * index, 13) for index in range(4))
    has_no_extent = (low_s & high_s & low_t & high_t).eq(0x1FFF)
    is_legal = bits.field(0, 12).eq(0xC00 | _VOID_EXTENT) & (has_no_extent | (low_s < high_s) & (low_t < high_t))
    return [select(is_legal, bits.field(64 + 16 * at, 16), error * 0x101) for at, error in enumerate(ERROR_COLOR)]


def astc(block: Block, *, srgb: bool) -> None:
    header = _Header(block)
    with when(header.is_legal):
        _interpolated_block(block, header, srgb=srgb)
    with when(~header.is_legal):
        color = [_finished(channel, srgb=srgb) for channel in _constant_color(block.bits)]
        with block.each_group() as texels:
            block.put(texels, color)
