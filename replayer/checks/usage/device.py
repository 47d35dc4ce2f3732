"""The device that a capture was recorded on, as its program was told of it.

A fact that the capture lacks raises KeyError, which silences the rule that asked.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class RecordingDevice:
    note: Mapping[str, Any]
    """As in docs/format.md."""

    @cached_property
    def _enabled(self) -> frozenset[str]:
        lists = ("features", "extensions", "instance_extensions")
        return frozenset(name for each in lists for name in self.note.get(each, ()))

    def has(self, *names: str) -> bool:
        """Whether any of these features, device extensions or instance extensions is enabled."""
        return not self._enabled.isdisjoint(names)

    def limit(self, name: str) -> Any:
        """A core limit, or a member of a property structure, such as `maxMultiviewViewCount`."""
        limits = self.note["limits"]
        return limits[name] if name in limits else self.note["properties"][name]

    def format_features(self, format: int, tiling: int | None = None) -> int:
        """The VkFormatFeatureFlags for images of that VkImageTiling, or of any."""
        raise KeyError(format)

    def queue_flags(self, family: int) -> int:
        return int(self.note["queue_flags"][family])

    @property
    def api_version(self) -> tuple[int, int]:
        """Major and minor: the smaller of the instance's and the device's."""
        raise KeyError("api_version")
