"""Sessions and their frames."""

from os import PathLike
from typing import Self

import numpy as np
import xxhash
from numpy.typing import NDArray

from replayer.device.device import Device
from replayer.jit.target import Cpu
from replayer.objects.buffers import Buffer
from replayer.objects.operations import Box
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.player import Plans, Player
from replayer.timeline.results import MappedMemories, Results, results_of
from vkcapture.format import CaptureReader


class Session:
    def __init__(self, path: str | PathLike[str], threads: int | None, cpu: Cpu) -> None:
        self._reader = CaptureReader(path)
        self._plans = Plans(self._reader)
        self._player = Player(self._plans, Device(threads, cpu))
        self._mapped = MappedMemories(self._reader)
        self.frames = [Frame(self, self._reader.first_frame + index) for index in range(self._reader.frame_count)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._player.device.close()
        self._reader.close()


class Frame:
    def __init__(self, session: Session, number: int) -> None:
        self._session, self.number = session, number

    @property
    def _plan(self) -> FramePlan:
        plan = self._session._plans.get(self.number)
        assert plan is not None
        return plan

    def _seek(self, event: int | None = None) -> Device:
        self._session._player.seek(self.number, self._plan.steps_through(event))
        return self._session._player.device

    def _results(self) -> Results:
        return results_of(self._plan, self._session._mapped)

    @property
    def omissions(self) -> list[Omission]:
        self._seek()
        return [omission for omission in self._session._player.omissions if omission.frame == self.number]

    def read(self, resource: int) -> bytes:
        buffer = self._plan.resources[resource]
        assert isinstance(buffer, Buffer)
        return self._seek().memory.bytes_of(buffer.span()).tobytes()

    def digest(self) -> str:
        results, digest = self._results(), xxhash.xxh3_128()
        if output := results.output:
            memory = self._seek(results.output_event).memory
            digest.update(np.ascontiguousarray(memory.blocks(Box(output, 0, 0, *output.extent))).data)
        memory = self._seek().memory
        for span in results.read_backs:
            digest.update(memory.bytes_of(span).data)
        return digest.hexdigest()

    def output(self) -> NDArray[np.uint8]:
        results = self._results()
        assert results.output is not None
        format, (width, height) = results.output.format, results.output.extent
        texels = self._seek(results.output_event).memory.blocks(Box(results.output, 0, 0, width, height))
        return texels[0, 0].reshape(height, width, 4)[..., [field.shift // 8 for field in sorted(format.fields)]]


def open(path: str | PathLike[str], *, threads: int | None = None, cpu: Cpu = "native") -> Session:
    return Session(path, threads, cpu)
