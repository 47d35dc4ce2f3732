"""How a kernel that is compiled with a probe reports what it sees."""

from collections.abc import Sequence

from replayer.jit.control import when
from replayer.jit.maths import canonical
from replayer.jit.memory import Record, advance, store
from replayer.jit.values import I32, Value, integer
from replayer.shader import abi


def append(probe: Record, words: Sequence[Value | int]) -> None:
    """Adds scalars of 32 bits to the log: all of them, or from the first entry that does not fit on, none."""
    changing = Record(abi.Probe, probe.pointer, fixed=False)
    used = changing.get("used")
    full = changing.get("full").ne(0) | (probe.get("capacity") - used < len(words))
    changing.set("full", full.resize(I32))
    with when(~full):
        start = advance(probe.get("log"), used * 4)
        for index, word in enumerate(words):
            store(advance(start, index * 4), integer(word) if isinstance(word, int) else canonical(word))
        changing.set("used", used + len(words))
