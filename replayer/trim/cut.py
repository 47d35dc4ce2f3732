"""A place in a capture, and the preamble that lets a new file start there."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from replayer.device.memory import DeviceMemory
from replayer.objects.buffers import QueryPool
from replayer.objects.descriptors import DescriptorSet
from replayer.objects.table import DeviceFacts
from replayer.timeline.planner import Planner
from replayer.trim.contents import Needs
from replayer.trim.descriptors import writes_for
from replayer.trim.handles import handles_in, new_call
from replayer.trim.ledger import Ledger
from vkcapture.format import Call, Note, Record, Snapshot


class Cut:
    def __init__(self, ledger: Ledger, planner: Planner) -> None:
        """The planner may go on afterwards, but not the ledger."""
        self._ledger, objects = ledger, planner.objects
        self._sets = {id: each.snapshot() for id, each in objects.all(DescriptorSet).items()}
        self._pools, self._devices = objects.all(QueryPool), objects.all(DeviceFacts)
        self._timelines = dict(planner.queues.timelines)
        self._calls: list[Call] = []
        self._wanted: set[int] = set()
        self._lacking: list[str] = []
        self.needs = Needs()

    def want(self, ids: Iterable[int]) -> None:
        """A descriptor set comes with its contents."""
        for id in set(ids) - self._wanted:
            self._wanted.add(id)
            if (contents := self._sets.get(id)) and id in self._ledger.live:
                writes = tuple(writes_for(contents, self._ledger.live))
                device = next(each for each in self._ledger.live[id].uses if each in self._devices)
                update = {"device": device, "descriptorWriteCount": len(writes), "pDescriptorWrites": writes}
                self._calls += [new_call("vkUpdateDescriptorSets", **update)] * bool(writes)
                self._wanted.update(handles_in(writes))
                descriptors = (each for binding in contents.bindings.values() for each in binding.descriptors.values())
                self._lacking += (f"set {id} held {each.problem}" for each in descriptors if each.problem)

    def want_recordings(self, recordings: Iterable[Sequence[Call]]) -> None:
        """Secondary command buffers must come before those that execute them."""
        for calls in recordings:
            self.want(id for call in calls for id in handles_in(call.args))
            self._calls += calls

    def objects(self) -> Mapping[int, object]:
        return self._ledger.needed_for(self._wanted | self.needs.resources)

    def preamble(self, memory: DeviceMemory, frame: int, lacking: Iterable[str]) -> Iterator[Record]:
        entries = self._ledger.needed_for(self._wanted | self.needs.resources)
        yield from self._ledger.making(entries.values())
        yield from self._calls
        live = entries.keys() & self._ledger.live.keys()
        yield from self.needs.snapshots(memory, live, {id: pool for id, pool in self._pools.items() if id in live})
        for id, value in self._timelines.items():
            if id in live:
                yield Snapshot("semaphore", {"semaphore": id, "value": value}, None)
        yield Snapshot("start", {}, None)
        yield Note("start", {"frame": frame, "how": "trim", "lacking": list(dict.fromkeys((*lacking, *self._lacking)))})
