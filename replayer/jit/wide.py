"""Reads memory lane by lane. Wide loads and a transposition cost a fraction of the gathers that they replace."""

from collections.abc import Sequence

from replayer.jit.function import current
from replayer.jit.lanes import join, shuffle
from replayer.jit.memory import advance, gather, load, stack_bytes, store
from replayer.jit.values import I32, Value

_QUAD = 4


def gather_words(base: Value, offset: Value, count: int) -> list[Value]:
    """Up to four consecutive words for each lane. Three are read as four."""
    lanes, size = offset.width, 1 << (count - 1).bit_length()
    if not lanes:
        return [gather(base, offset + 4 * word, I32) for word in range(count)]
    offsets = stack_bytes(4 * lanes)
    store(offsets, offset)

    def read(some: Sequence[int]) -> Value:
        """Depth first, so that few registers are in use."""
        if len(some) > 1:
            return join([read(some[: len(some) // 2]), read(some[len(some) // 2 :])])
        # Volatile, or LLVM would take it out of the vector, which is slower than through memory.
        own = current().assign(f"load volatile i32, {advance(offsets, 4 * some[0]).typed}")
        return load(advance(base, Value(I32, own)), I32, size)

    # No word leaves its quad, since shuffles within 128 bits are the cheap ones.
    parts = [read([lane for lane in range(lanes) if lane % _QUAD * size // _QUAD == part]) for part in range(size)]
    evens = [quad + at for quad in range(0, lanes, _QUAD) for at in (0, 2, lanes, lanes + 2)]
    for _ in range(size.bit_length() - 1):
        parts = [
            shuffle(parts[at : at + 2], [pick + odd for pick in evens]) for odd in (0, 1) for at in range(0, size, 2)
        ]
    return parts[:count]
