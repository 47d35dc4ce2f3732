"""Finding an address in a table of ranges."""

import ctypes

from replayer.jit.control import Loop
from replayer.jit.memory import Record, Variable
from replayer.jit.values import I64, Value, integer


def range_at(owner: Record, layout: type[ctypes.Structure], address: Value) -> Record:
    """The last of the owner's `address_ranges` that starts at or before the address."""
    low, high = Variable(integer(0)), Variable(owner.get("address_range_count"))
    with Loop() as search:
        search.stop(high.get() - low.get() <= 1)
        middle = low.get() + high.get() >> 1
        before = address.resize(I64).below(owner.follow("address_ranges", layout, middle).get("start"))
        high.set(middle, before)
        low.set(middle, ~before)
    return owner.follow("address_ranges", layout, low.get())
