"""What the user is looking at, which all views share."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypedDict, Unpack

if TYPE_CHECKING:
    from replayer.session.frames import Part


@dataclass(frozen=True)
class Selection:
    frame: int
    event: int | None
    """None only in a frame without events."""
    target: str | int | None = None
    """The attachment, such as `depth`, or the resource's id that was chosen last. The event may not have it."""
    level: int | None = None
    layer: int | None = None
    sample: int | None = None
    pixel: tuple[int, int] | None = None

    @property
    def part(self) -> "Part":
        return {"level": self.level, "layer": self.layer, "sample": self.sample}

    def changed(self, **changes: "Unpack[Changes]") -> "Selection":
        is_same_target = changes.get("target", self.target) == self.target
        return replace(self if is_same_target else replace(self, level=None, layer=None, sample=None), **changes)


class Changes(TypedDict, total=False):
    """To a selection. A new target brings its own level, layer and sample, unless they are given too."""

    frame: int
    event: int | None
    target: str | int | None
    level: int | None
    layer: int | None
    sample: int | None
    pixel: tuple[int, int] | None


class Place(NamedTuple):
    """Where going back leads."""

    selection: Selection
    view: str
    payload: object
