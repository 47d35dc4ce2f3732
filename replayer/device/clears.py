"""The clears that begin a pass. They wait for its first batch, whose tiles then need not be loaded."""

import numpy as np

from replayer.device.memory import Bytes, DeviceMemory
from replayer.kernels.abi import TILE
from replayer.objects.images import Surface
from replayer.objects.operations import Box


class WaitingClears:
    def __init__(self, memory: DeviceMemory) -> None:
        self._memory = memory
        self._texels: dict[Box, bytes] = {}

    def add(self, box: Box, texel: bytes) -> None:
        self._memory.blocks(box)  # A box outside its image is refused now, at its own event.
        self._texels[box] = texel

    def take(self, surface: Surface, extent: tuple[int, int, int]) -> Bytes | None:
        """If just this much of the surface is to be cleared, a tile's row of texels. The caller then clears it."""
        width, height, layers = extent
        texel = self._texels.pop(Box(surface._replace(slices=layers), 0, 0, width, height), None)
        return None if texel is None else np.frombuffer(texel * TILE, np.uint8)

    def run(self) -> None:
        for box, texel in self._texels.items():
            self._memory.fill(box, texel)
        self.discard()

    def discard(self) -> None:
        self._texels.clear()
