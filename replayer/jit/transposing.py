"""Reading a few neighbouring words for each lane, at about the cost of one gather."""

from collections.abc import Sequence

from replayer.jit.lanes import extract, join, shuffle
from replayer.jit.memory import advance, load
from replayer.jit.values import I32, Value, integer

WORDS = 4


def _transposed(rows: Sequence[Value]) -> list[Value]:
    """Within each four elements of the four rows, which is what every processor shuffles best."""
    width = rows[0].width

    def mixed(pair: Sequence[Value], picks: Sequence[int]) -> Value:
        return shuffle(pair, [start + pick for start in range(0, width, WORDS) for pick in picks])

    pairs = [mixed(rows[row : row + 2], (at, width + at, at + 1, width + at + 1)) for at in (0, 2) for row in (0, 2)]
    return [mixed(pairs[row : row + 2], (at, at + 1, width + at, width + at + 1)) for row in (0, 2) for at in (0, 2)]


def gather_words(base: Value, offset: Value) -> list[Value]:
    """`WORDS` words from each lane's offset on."""
    loaded = [load(advance(base, extract(offset, integer(lane))), I32, WORDS) for lane in range(offset.width)]
    return _transposed([join(loaded[row::WORDS]) for row in range(WORDS)])
