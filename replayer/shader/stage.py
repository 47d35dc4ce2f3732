"""What the kernel around a shader provides to it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from replayer.errors import InvalidError, UnsupportedError
from replayer.jit.control import leave
from replayer.jit.memory import Record
from replayer.jit.values import FALSE, Value, integer
from replayer.shader.abi import Status
from replayer.shader.interface import Cell, Key
from replayer.shader.marking import Marking
from replayer.shader.program import Slot

Outputs = Mapping[Key, Value]


class Stage(ABC):
    """The shader is lowered several times over, so these methods must not remember what they emit."""

    loop_scale = 1
    """One group of lanes may take this many times the limit `loop` of iterations in all."""

    marking: Marking | None = None
    """For a dispatch that workers may share."""

    def __init__(self, resources: Record) -> None:
        self.resources = resources

    @abstractmethod
    def read(self, cell: Cell) -> Value:
        """An input, as a 32-bit or boolean value."""

    @staticmethod
    def built_in(known: Mapping[str, Sequence[Value]], cell: Cell) -> Value:
        name, number = cell.key
        if name == "DeviceIndex":
            return integer(0)
        if name not in known:
            raise UnsupportedError(f"the shader input {name}")
        return known[name][number]

    def vertex_fetches(self) -> Sequence[tuple[int, Value, Value]]:
        """For each attribute its location, the element that was asked for, and whether the buffer holds that."""
        return ()

    def abort(self, status: Status) -> None:
        leave(integer(status))

    def helper_lanes(self) -> Value:
        """The lanes that run for the sake of derivatives, and have no side effects."""
        return FALSE

    def demote(self, lanes: Value) -> None:
        raise InvalidError("a shader discards outside the fragment stage")

    def interpolate(self, cell: Cell, offset: Sequence[Value] | None, sample: Value | None) -> Value:
        """An input at an offset from the pixel's centre, at a sample, or with neither at the centroid."""
        raise InvalidError("a shader interpolates outside the fragment stage")

    def subpass_position(self) -> Sequence[Value]:
        """The x, y and layer at which input attachments are read."""
        raise InvalidError("a shader reads an input attachment outside the fragment stage")

    def shared_memory(self, offset: int, size: int) -> Value:
        """A pointer to zeroed bytes of the workgroup."""
        raise InvalidError("a shader uses workgroup memory in a stage that has none")

    def read_attachment(self, slot: Slot, sample: Value) -> Sequence[Value] | None:
        """The components of an input attachment, if the kernel holds a newer copy of it than memory does."""
        return None

    def shared_outputs(self) -> tuple[Value, Value]:
        """Where outputs lie that invocations share: a pointer, and each lane's offset from it."""
        raise InvalidError("a shader shares outputs in a stage that cannot")

    def payload(self, size: int) -> Value:
        raise InvalidError("a shader has a task payload outside the task and mesh stages")

    def set_counts(self, counts: Sequence[Value], lanes: Value) -> None:
        raise InvalidError("a shader makes meshes outside the task and mesh stages")

    def emit_vertex(self, outputs: Outputs, stream: int, lanes: Value) -> None:
        raise InvalidError("a shader emits a vertex outside the geometry stage")

    def end_primitive(self, lanes: Value) -> None:
        raise InvalidError("a shader ends a primitive outside the geometry stage")

    def barrier(self) -> None:  # noqa: B027
        """Waits for the workgroup. The lanes of one kernel are always in step."""
