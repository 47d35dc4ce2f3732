"""The triangles of a node. They are set up all at once, one in each lane, and then drawn one by one."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from replayer.jit.control import each_lane
from replayer.jit.function import current
from replayer.jit.lanes import unpack_mask
from replayer.jit.memory import Record, Rows, advance, load, prefetch, stack_bytes, store
from replayer.jit.values import I16, I32, Value, mark_computed
from replayer.kernels import abi
from replayer.kernels.abi import Triangle
from replayer.kernels.geometry.chain import word_offset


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
def each_triangle(arena: Value, node: Record, vertex_words: int) -> Iterator[NodeTriangle]:
    function, group = current(), Rows(advance(arena, node.get("triangles")), abi.COLUMNS)
    columns = unpack_mask(node.get("columns").resize(I16))
    # The arena is larger than the nearest caches, and a tile's share of it is scattered.
    with each_lane(columns) as lane:
        for corner in range(3):
            vertex = Rows(advance(group.pointer, 4 * lane), abi.COLUMNS).scalar(Triangle.CORNERS + corner, I32)
            for word in range(0, vertex_words, abi.PART_WORDS):
                prefetch(advance(advance(arena, vertex), word_offset(word)))
    prefetch(advance(arena, node.get("next")))
    for row in range(Triangle.PRIMITIVE_ID):
        prefetch(Rows(advance(arena, node.get("next_triangles")), abi.COLUMNS).address(row))
    before = function.place()
    with each_lane(columns) as lane:
        yield NodeTriangle(group, lambda: function.at(before), lane)
