"""The device that a capture was recorded on, as its program was told of it.

A fact that the capture lacks raises LookupError, which silences the rule that asked.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from vkcapture.schema.enums import ImageTiling


@dataclass(frozen=True)
class RecordingDevice:
    note: Mapping[str, Any]
    """As in docs/format.md, with the note on the instance as `instance`."""

    @cached_property
    def _enabled(self) -> frozenset[str]:
        of_instance = self.note.get("instance", {}).get("extensions", ())
        return frozenset((*self.note.get("features", ()), *self.note.get("extensions", ()), *of_instance))

    def has(self, *names: str) -> bool:
        """Whether any of these features, device extensions or instance extensions is enabled."""
        return not self._enabled.isdisjoint(names)

    def limit(self, name: str) -> Any:
        """A core limit, or a member of a property structure, such as `maxMultiviewViewCount`."""
        limits = self.note["limits"]
        return limits[name] if name in limits else self.note["properties"][name]

    def format_features(self, format: int, tiling: int | None = None) -> int:
        """The VkFormatFeatureFlags for images of that VkImageTiling, or of any."""
        if format < 0 or (tiling is None and self.has("VK_EXT_image_drm_format_modifier")):
            raise KeyError(format)
        linear, optimal, _ = self.note["format_features"][format]
        by_tiling = {None: linear | optimal, ImageTiling.LINEAR.value: linear, ImageTiling.OPTIMAL.value: optimal}
        return int(by_tiling[tiling])

    def queue_flags(self, family: int) -> int:
        return int(self.note["queue_flags"][family])

    @property
    def api_version(self) -> tuple[int, int]:
        """Major and minor: the smaller of the instance's and the device's."""
        version = min(self.note["api_version"], self.note["instance"]["api_version"])
        return version >> 22 & 0x7F, version >> 12 & 0x3FF
