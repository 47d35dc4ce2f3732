"""BC7. Its modes differ only in the sizes of their fields, so one path serves all."""

from replayer.jit import maths
from replayer.jit.lanes import lowest_bit
from replayer.jit.values import select
from replayer.kernels.compressed.blocks import Block, four_by_four, look_up, widen
from replayer.kernels.compressed.bptc import Partition, interpolate

# Subsets; then the bits of the partition, the rotation, the index selection, a colour channel, alpha, an endpoint's
# P-bit, a subset's P-bit, an index and a secondary index.
_MODES = (
    (3, 4, 0, 0, 4, 0, 1, 0, 3, 0),
    (2, 6, 0, 0, 6, 0, 0, 1, 3, 0),
    (3, 6, 0, 0, 5, 0, 0, 0, 2, 0),
    (2, 6, 0, 0, 7, 0, 1, 0, 2, 0),
    (1, 0, 2, 1, 5, 6, 0, 0, 2, 3),
    (1, 0, 2, 0, 7, 8, 0, 0, 2, 2),
    (1, 0, 0, 0, 7, 7, 1, 0, 4, 0),
    (2, 6, 0, 0, 5, 5, 1, 0, 2, 0),
)


def bc7(block: Block) -> None:
    bits = block.bits
    mode = lowest_bit(bits.field(0, 8) | 0x100)
    subsets, *header_sizes, color_size, alpha_size, own_p, shared_p, index_size, second_size = (
        look_up(column, mode) for column in zip(*_MODES, strict=True)
    )
    position, header = mode + 1, []
    for size in header_sizes:
        header.append(bits.field(position, size))
        position += size
    number, rotation, index_selection = header
    partition = Partition.of(subsets, number)

    p_start, p_size = position + 2 * subsets * (3 * color_size + alpha_size), own_p | shared_p
    endpoints = [2 * partition.subset + end for end in (0, 1)]
    p_bits = [bits.field(p_start + (endpoint >> shared_p), p_size) for endpoint in endpoints]

    index_start = p_start + subsets * (2 * own_p + shared_p)
    primary = partition.weight(bits, index_start, index_size)
    secondary = partition.weight(bits, index_start + 16 * index_size - subsets, maths.maximum(second_size, 1))
    color_weight = select(index_selection.eq(1), secondary, primary)
    alpha_weight = select(second_size.ne(0) & index_selection.eq(0), secondary, primary)

    channels = []
    for size, weight in [(color_size, color_weight)] * 3 + [(alpha_size, alpha_weight)]:
        first, last = (
            widen(bits.field(position + endpoint * size, size) << p_size | p_bit, size + p_size)
            for endpoint, p_bit in zip(endpoints, p_bits, strict=True)
        )
        channels.append(select(size.eq(0), 255, interpolate(first, last, weight)))
        position += 2 * subsets * size
    for channel in range(3):
        swapped, color, alpha = rotation.eq(channel + 1), channels[channel], channels[3]
        channels[channel], channels[3] = select(swapped, alpha, color), select(swapped, color, alpha)
    block.put(four_by_four(), [select(mode < len(_MODES), value, 0) for value in channels])
