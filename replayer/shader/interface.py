"""A stage's inputs and outputs, as 32-bit cells that are matched between stages by key."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from replayer.errors import InvalidError
from replayer.jit import maths
from replayer.jit.values import BOOL, F32, I32, I64, Value
from replayer.shader.abi import FEEDBACK_BUFFERS
from replayer.shader.module import Decorations
from replayer.shader.types import MAX_LEAVES, Leaves, Type
from vkcapture.format.limits import FIXED


class Key(NamedTuple):
    name: str
    """A built-in's name, or one of the three below."""
    number: int
    """A built-in's component or element; otherwise four times the location, plus the component."""


LOCATION, PATCH, SECOND_SOURCE = "location", "patch", "second source"


class Capture(NamedTuple):
    """Where transform feedback writes a cell."""

    buffer: int
    offset: int
    stride: int
    stream: int


class Cell(NamedTuple):
    key: Key
    vertex: int
    """Which vertex, for stages that see several."""
    is_float: bool
    flat: bool
    perspective: bool
    sampling: str
    """Where it is interpolated: `Centroid`, `Sample`, or empty for the pixel's centre."""
    per_primitive: bool = False
    capture: Capture | None = None


_ARRAYED = {
    ("TessellationControl", "Input"), ("TessellationControl", "Output"), ("TessellationEvaluation", "Input"),
    ("Geometry", "Input"), ("MeshEXT", "Output"),
}  # fmt: skip
_PER_VERTEX_BUILT_INS = {"Position", "PointSize", "ClipDistance", "CullDistance"}


def cells_of(model: str, storage: str, type: Type, decorations: Decorations) -> list[Cell]:
    """In the order of the variable's leaves; a 64-bit leaf has two cells."""
    built_in = decorations.get("BuiltIn", ("Position",))[0]
    per_patch = "Patch" in decorations or any("Patch" in member for member in _innermost(type).member_decorations)
    per_vertex = model == "MeshEXT" or built_in in _PER_VERTEX_BUILT_INS
    if (model, storage) in _ARRAYED and type.is_array and per_vertex and not per_patch:
        one = cells_of("", storage, type.element, decorations)
        return [cell._replace(vertex=vertex) for vertex in range(len(type.leaves) // type.element.size) for cell in one]
    return list(_Walk().cells(type, decorations))


def _innermost(type: Type) -> Type:
    return _innermost(type.element) if type.is_array else type


class _Walk:
    def __init__(self) -> None:
        self._location = 0
        self._capture_offset = 0
        self._parts = 0

    def cells(self, type: Type, own: Decorations, inherited: Decorations | None = None) -> Iterator[Cell]:
        # Structures that hold each other twice have far more parts than declarations, and need have no leaves.
        self._parts += 1
        if self._parts > 2 * MAX_LEAVES or type.size > MAX_LEAVES:
            raise InvalidError(f"a shader's input or output has more than {MAX_LEAVES} parts; {FIXED}")
        decorations = {**(inherited or {}), **own}
        self._location = own.get("Location", (self._location,))[0]
        self._capture_offset = own.get("Offset", (self._capture_offset,))[0]
        if "BuiltIn" in decorations:
            for number, leaf in enumerate(type.leaves):
                yield self._cell(Key(decorations["BuiltIn"][0], number), leaf, decorations)
        elif type.category == "Struct":
            for member, member_decorations in zip(type.members, type.member_decorations, strict=True):
                yield from self.cells(member, member_decorations, decorations)
        elif type.category in ("Array", "Matrix"):
            for _ in range(len(type.leaves) // type.element.size):
                yield from self.cells(type.element, {}, decorations)
        else:
            name = PATCH if "Patch" in decorations else SECOND_SOURCE if decorations.get("Index") == (1,) else LOCATION
            first, count = decorations.get("Component", (0,))[0], type.size * _cell_count(type.scalar)
            for component in range(first, first + count):
                yield self._cell(Key(name, 4 * self._location + component), type.scalar, decorations)
            self._location += (first + count + 3) // 4

    def _cell(self, key: Key, leaf: Type, decorations: Decorations) -> Cell:
        is_float = leaf.category == "Float" and leaf.bits < 64
        sampling = next((name for name in ("Sample", "Centroid") if name in decorations), "")
        per_primitive = "PerPrimitiveEXT" in decorations or "PerPrimitiveNV" in decorations
        flat, capture = "Flat" in decorations or per_primitive or not is_float, None
        if "Offset" in decorations and "XfbBuffer" in decorations:
            is_low_half = leaf.bits == 64 and key.number % 2 == 0
            self._capture_offset += -self._capture_offset % 8 * is_low_half
            buffer, stride, stream = (decorations.get(name, (0,))[0] for name in ("XfbBuffer", "XfbStride", "Stream"))
            if max(buffer, stream) >= FEEDBACK_BUFFERS or max(stride, self._capture_offset) >= 1 << 16:
                raise InvalidError("a shader's transform feedback is outside the device's limits")
            capture = Capture(buffer, self._capture_offset, stride, stream)
            self._capture_offset += 4
        return Cell(key, 0, is_float, flat, "NoPerspective" not in decorations, sampling, per_primitive, capture)


class SharedOutputs(NamedTuple):
    """The memory in which a patch or a mesh keeps its outputs. Each leaf of a variable takes `words_each`."""

    words: int
    starts: Mapping[int, int]
    """By variable."""
    word_of: Mapping[tuple[Key, int], int]
    """By key and vertex."""

    @classmethod
    def of(cls, variables: Iterable[tuple[int, Type, Sequence[Cell]]]) -> "SharedOutputs":
        words, starts = 0, {}
        word_of: dict[tuple[Key, int], int] = {}
        for id, type, cells in variables:
            starts[id], step = words, words_each(type)
            places = (
                words + step * index + half
                for index, leaf in enumerate(type.leaves)
                for half in range(_cell_count(leaf))
            )
            word_of.update(zip(((cell.key, cell.vertex) for cell in cells), places, strict=True))
            words += step * type.size
        return cls(words, starts, word_of)


def words_each(type: Type) -> int:
    return max(map(_cell_count, type.leaves), default=1)


def _cell_count(leaf: Type) -> int:
    return 2 if leaf.bits == 64 else 1


def cell_range(type: Type, first_leaf: int, leaves: int) -> slice:
    start = sum(map(_cell_count, type.leaves[:first_leaf]))
    return slice(start, start + sum(map(_cell_count, type.leaves[first_leaf : first_leaf + leaves])))


def to_cells(type: Type, leaves: Leaves) -> Iterator[Value]:
    for leaf_type, leaf in zip(type.leaves, leaves, strict=True):
        if leaf_type.bits == 64:
            bits = leaf_type.to_bits(leaf)
            yield from (bits.resize(I32), (bits >> 32).resize(I32))
        else:
            yield leaf if leaf.kind == F32 else leaf.resize(I32, signed=leaf_type.signed)


def from_cells(type: Type, cells: Sequence[Value]) -> Iterator[Value]:
    remaining = iter(cells)
    for leaf in type.leaves:
        cell = next(remaining)
        if leaf.kind == F32:
            yield cell.reinterpret(F32)
        elif leaf.bits == 64:
            low, high = (maths.bits_of(half).resize(I64) for half in (cell, next(remaining)))
            yield leaf.from_bits(low | high << 32)
        else:
            yield cell if cell.kind == leaf.kind == BOOL else leaf.from_bits(maths.bits_of(cell))
