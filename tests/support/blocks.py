"""Seeded random blocks of compressed formats, arranged so that every mode is common."""

import numpy as np

from vkcapture import schema

ACROSS = 64
_LDR_ENDPOINT_MODES = (0, 1, 4, 5, 6, 8, 9, 10, 12, 13)


def _shape_astc(rng, words):
    """Each block mode in turn, then those with small grids. Half get one LDR endpoint mode; the rest stay random."""
    count = len(words)
    block_modes = np.r_[np.arange(2048), rng.integers(0, 2048, count - 2048) & ~0x18C | 2]
    words[:] = words & ~np.uint32(0x7FF) | block_modes
    modes, chosen = rng.choice(_LDR_ENDPOINT_MODES, count), rng.random(count) < 0.5
    single = words >> 11 & 3 == 0
    shaped = np.where(single, words & ~np.uint32(15 << 13) | modes << 13, words & ~np.uint32(63 << 23) | modes << 25)
    words[chosen] = shaped[chosen]


def random_image(format, count=4096, seed=0):
    """Blocks, and the size of the image that they fill."""
    row, rng = schema.formats()[format], np.random.default_rng([seed, format])
    blocks = rng.integers(0, 256, (count, row.block_bytes), np.uint8)
    if format.name.startswith("BC7"):
        blocks[:, 0] = (blocks[:, 0] | 1) << np.arange(count) % 8 & 0xFF
    if format.name.startswith("ASTC"):
        _shape_astc(rng, blocks.view("<u4")[:, 0])
    return blocks, (ACROSS * row.block_extent[0], count // ACROSS * row.block_extent[1])
