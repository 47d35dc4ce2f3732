"""Which accesses outside a resource have a result that the device promises."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from replayer.objects.pipelines import Pipeline
from replayer.objects.shaders import STAGES
from replayer.objects.table import items
from vkcapture.format import Struct

_FIELDS = {model: field for field, model in STAGES.values()}
_STRUCTURE = "VkPipelineRobustnessCreateInfo"
_DEVICE_DEFAULT, _DISABLED, _ROBUST, _ROBUST_2 = range(4)
"""The behaviours of buffers and of images have the same numbers."""


class Robustness(NamedTuple):
    device: Mapping[str, Any]
    """The note on it."""
    pipeline: Pipeline | None
    model: str

    def has(self, name: str) -> bool:
        """A feature or an extension."""
        return name in self.device.get("features", ()) or name in self.device.get("extensions", ())

    def level(self, member: str) -> int:
        """0 for none, or the 1 or 2 of the features' names. `member` is one of `VkPipelineRobustnessCreateInfo`."""
        asked = next(filter(None, self._requests()), None)
        behaviour = getattr(asked, member) if asked else _DEVICE_DEFAULT
        if behaviour == _DEVICE_DEFAULT:
            feature = "robustImageAccess" if member == "images" else "robustBufferAccess"
            default = self.device.get("properties", {}).get(f"defaultRobustness{member[0].upper()}{member[1:]}", 0)
            enabled = _ROBUST_2 if self.has(f"{feature}2") else _ROBUST if self.has(feature) else _DISABLED
            behaviour = max(enabled, default if self.has("pipelineRobustness") else _DISABLED)
        return int(behaviour) - _DISABLED

    def _requests(self) -> Iterator[Struct | None]:
        """A stage's comes before its pipeline's."""
        source = self.pipeline.source_of(_FIELDS[self.model]) if self.pipeline else None
        if source and source.created:
            args = source.created.args
            info = args.pCreateInfos[list(args.pPipelines).index(source.id)]
            for stage in items(info.pStages) if hasattr(info, "pStages") else [info.stage]:
                if STAGES[stage.stage][1] == self.model:
                    yield stage.chained(_STRUCTURE)
            yield info.chained(_STRUCTURE)
