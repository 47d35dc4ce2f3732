"""The objects that are alive, by id, and the handlers that make them from calls."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from replayer.errors import InvalidError, ReplayError, attempt
from vkcapture import schema
from vkcapture.format import Call, Struct
from vkcapture.format.limits import DEFAULT, Limits
from vkcapture.schema import support
from vkcapture.schema.enums import PointClippingBehavior

_Object = TypeVar("_Object")
Handler = Callable[["Objects", Struct], None]
HANDLERS: dict[str, Handler] = {}
"""By command, for the calls that make or change objects."""


class Habits(NamedTuple):
    """Choices that the specification leaves to a driver, and that no query reveals."""

    depth_bias_steps: int = 1
    """How many steps of a fixed-point depth format make one unit of bias."""
    filters_bytes: bool = False
    """Whether 8-bit textures are filtered in 8-bit fixed point."""
    clips_on_screen: bool = False
    """Whether the viewport's edges cut points and wide lines, whatever `pointClippingBehavior` says."""


# By the first word of the device's name.
_HABITS = {
    "llvmpipe": Habits(depth_bias_steps=2, filters_bytes=True, clips_on_screen=True),
    "SwiftShader": Habits(clips_on_screen=True),
}


@dataclass(frozen=True, eq=False)
class DeviceFacts:
    """What replay takes over from the recording device."""

    id: int
    subpixel_bits: int
    subgroup_size: int
    strict_lines: bool
    largest_point: float
    keeps_outer_points: bool
    habits: Habits
    memory_types: tuple[int, ...]

    @classmethod
    def from_note(cls, note: Mapping[str, Any]) -> "DeviceFacts":
        limits, subgroup_size = note["limits"], int(note.get("subgroup_size") or 1)
        habits = _HABITS.get(str(note.get("name")).partition(" ")[0], Habits())
        point_clipping = note.get("properties", {}).get("pointClippingBehavior")
        return cls(
            int(note["device"]),
            max(min(int(limits["subPixelPrecisionBits"]), 8), 1),
            subgroup_size if subgroup_size in (1, 2, 4, 8, 16, 32, 64) else 64,
            bool(limits.get("strictLines")),
            max(min(float(limits.get("pointSizeRange", (1, 1))[1]), 8192.0), 1.0),
            habits.clips_on_screen or point_clipping == PointClippingBehavior.USER_CLIP_PLANES_ONLY,
            habits,
            tuple(map(int, note["memory_types"])),
        )


class Objects:
    def __init__(self, limits: Limits = DEFAULT) -> None:
        self.limits = limits
        self.names: dict[int, str] = {}
        self.call: Call | None = None
        """The one that is being handled."""
        self._by_id: dict[int, object] = {}
        self._pools: dict[int, set[int]] = {}

    def add(self, id: int, made: object) -> None:
        self._by_id[id] = made

    def create(self, id: int, make: Callable[[], object]) -> None:
        """An object that cannot be made is kept as its error, which is raised again where the object is used."""
        if id:
            self._by_id[id] = attempt(make)

    def adopt(self, pool: int, id: int) -> None:
        self._pools.setdefault(pool, set()).add(id)

    def remove(self, id: int, pool: int = 0) -> object:
        self._pools.get(pool, set()).discard(id)
        self.empty_pool(id)
        return self._by_id.pop(id, None)

    def empty_pool(self, pool: int) -> None:
        for id in self._pools.pop(pool, ()):
            self._by_id.pop(id, None)

    def get(self, id: int, kind: type[_Object]) -> _Object:
        found = self._by_id.get(id)
        if isinstance(found, kind):
            return found
        if isinstance(found, ReplayError):
            raise found.with_traceback(None)
        raise InvalidError(f"handle {id} is not a live {kind.__name__}")

    def optional(self, id: int | None, kind: type[_Object]) -> _Object | None:
        return self.get(id, kind) if id else None

    def all(self, *kinds: type[_Object]) -> dict[int, _Object]:
        return {id: found for id, found in self._by_id.items() if isinstance(found, kinds)}


def handles(*commands: str) -> Callable[[Handler], Handler]:
    def add(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(commands, handler))
        return handler

    return add


def creates(*commands: str) -> Callable[[Callable[[Objects, int, Struct], _Object]], Callable[..., _Object]]:
    """For a command that takes a create info and returns one handle as its last parameter."""

    def add(make: Callable[[Objects, int, Struct], _Object]) -> Callable[..., _Object]:
        handles(*commands)(lambda objects, args: objects.create(args[-1], lambda: make(objects, args[-1], args)))
        return make

    return add


def items(array: Sequence[Any] | None) -> Sequence[Any]:
    """An array whose pointer may be null."""
    return array or ()


def foreign_structures(*structures: Struct | None) -> Iterator[str]:
    """The chained structures that belong to extensions which the device does not have."""
    for structure in filter(None, structures):
        for link in items(getattr(structure, "pNext", None)):
            known = schema.structs.get(link.type_name)
            if known is None or link.type_name == "VkBaseInStructure":
                yield f"the structure of type {link.sType}"
            elif known.extensions and not known.version and support.DEVICE_EXTENSIONS.isdisjoint(known.extensions):
                yield f"{link.type_name} ({known.extensions[0]})"


@handles("vkSetDebugUtilsObjectNameEXT")
def _name(objects: Objects, args: Struct) -> None:
    objects.names[args.pNameInfo.objectHandle] = args.pNameInfo.pObjectName or ""


@handles("vkDebugMarkerSetObjectNameEXT")
def _marker_name(objects: Objects, args: Struct) -> None:
    objects.names[args.pNameInfo.object] = args.pNameInfo.pObjectName or ""


@handles("vkResetDescriptorPool")
def _reset_pool(objects: Objects, args: Struct) -> None:
    objects.empty_pool(args.descriptorPool)


@handles("vkFreeDescriptorSets", "vkFreeCommandBuffers")
def _free(objects: Objects, args: Struct) -> None:
    _, pool, _, ids = args
    for id in items(ids):
        objects.remove(id, pool)
