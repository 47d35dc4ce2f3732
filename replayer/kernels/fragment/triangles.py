"""The triangles of a node. They are set up all at once, one in each lane, and then drawn one by one."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from replayer.jit.control import each_lane
from replayer.jit.function import current
from replayer.jit.lanes import unpack_mask
from replayer.jit.memory import Record, Rows, advance, load, stack_bytes, store
from replayer.jit.values import I16, Value, mark_computed
from replayer.kernels import abi


class NodeTriangle:
    """The one being drawn."""

    def __init__(self, group: Rows, set_up: Callable[[], AbstractContextManager[None]], lane: Value) -> None:
        self.group = group
        """Its rows, with those of the others. Lanes that are not the node's hold anything."""
        self.set_up = set_up
        """What is written inside this runs once, before the first triangle of the node."""
        self._offset = 4 * lane
        self.rows = Rows(advance(group.pointer, self._offset), abi.COLUMNS)

    def keep(self, values: Value) -> Callable[[], Value]:
        """Takes a result of the set-up, and gives what reads this triangle's. A read costs less than a register."""
        row = stack_bytes(abi.ROW_BYTES)
        with self.set_up():
            store(row, values)
        return lambda: mark_computed(load(advance(row, self._offset), values.kind), values.computed)

    def own(self, values: Value) -> Value:
        return self.keep(values)()


@contextmanager
def each_triangle(arena: Value, node: Record) -> Iterator[NodeTriangle]:
    function, group = current(), Rows(advance(arena, node.get("triangles")), abi.COLUMNS)
    before = function.place()
    with each_lane(unpack_mask(node.get("columns").resize(I16))) as lane:
        yield NodeTriangle(group, lambda: function.at(before), lane)
