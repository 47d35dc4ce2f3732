"""A range of frames, with the state that they start from."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import islice

from replayer.objects.table import items
from replayer.timeline.events import Batch
from replayer.timeline.planner import Planner
from replayer.timeline.results import MappedMemories
from replayer.trim.cut import Cut
from replayer.trim.handles import NAMING, handles_in, last_handles, with_arguments
from replayer.trim.ledger import ENDS, Ledger
from vkcapture.format import Call, CaptureReader, FrameEnd, MemoryWrite, Record, Reference

_MAPS = ("vkMapMemory", "vkMapMemory2")
_SUBMITS = ("vkQueueSubmit", "vkQueueSubmit2", "vkQueuePresentKHR")


class FrameRange:
    def __init__(self, reader: CaptureReader, frames: range, progress: Callable[[int], None]) -> None:
        self._reader, self._frames = reader, frames
        self._held: dict[int, tuple[Call, set[int]]] = {}
        """Submits that wait for a semaphore, with their batches that have not run."""
        self._start = self._stop = 0
        self._made: set[int] = set()
        self._ledger, self._planner = Ledger(), Planner(reader, keeps_history=True)
        records = reader.records(references=True)
        for number in range(reader.first_frame, frames.start):
            progress(number)
            for record in self._frame(records):
                self._ledger.take(record)
            self._note_held(self._planner.end_frame(whole=True).history)
        self._start, self.cut = self._stop, Cut(self._ledger, self._planner)
        self._recordings = dict(self._ledger.recordings)
        """Those that the range has neither used nor begun again."""
        for call in self._held_submits():
            self._want(call)
        for number in frames:
            progress(number)
            for record in self._frame(records):
                if isinstance(record, Call):
                    self._want(record)
            self._want_contents()
        if frames.stop == reader.first_frame + reader.frame_count and self._planner.queues.waiting:
            # What follows the last frame's end may let its work run.
            for record in self._frame(records):
                if isinstance(record, Call):
                    self._want(record)
            self._want_contents()

    def _frame(self, records: Iterator[Record]) -> Iterator[Record]:
        for record in records:
            self._stop += 1
            if isinstance(record, FrameEnd):
                return
            self._planner.take([record])
            yield record

    def _want_contents(self) -> None:
        for step in self._planner.end_frame(whole=True).steps:
            if step.work:
                self.cut.needs.add(step.work)

    def _note_held(self, history: Sequence[tuple[int, object]]) -> None:
        for _, each in history:
            if isinstance(each, Batch) and each.ended:
                self._held[each.call.index][1].discard(each.position)
            elif isinstance(each, Call) and each.command in _SUBMITS:
                self._held[each.index] = each, set(range(len(items(getattr(each.args, "pSubmits", [each])))))
        self._held = {index: held for index, held in self._held.items() if held[1] and self._planner.queues.waiting}

    def _held_submits(self) -> Iterator[Call]:
        for call, left in self._held.values():
            batches = tuple(each for at, each in enumerate(getattr(call.args, "pSubmits", ())) if at in left)
            yield with_arguments(call, submitCount=len(batches), pSubmits=batches)

    def _want(self, call: Call) -> None:
        if ENDS.match(call.command) or call.command in NAMING:
            return
        ids = list(handles_in(call.args))
        if call.command in ("vkBeginCommandBuffer", "vkResetCommandBuffer"):
            self._recordings.pop(call.args[0], None)
        self._made.update(id for id in ids if id not in self._ledger.live)
        self.cut.want(ids)
        self.cut.want_recordings(in_order_of_use(self._recordings, ids))

    def records(self, mapped: MappedMemories) -> Iterator[Record]:
        """What follows the preamble."""
        known = self.cut.objects().keys() | self._made
        unmapped = {each.id for each in self.cut.needs.stores if each.host_visible and each.id in mapped}
        unmapped -= {id for id, entry in self._ledger.live.items() if "map" in entry.records}
        yield from self._held_submits()
        records = islice(self._reader.records(references=True), self._start, None)
        for record in islice(records, self._stop - self._start):
            if self._belongs(record, known):
                unmapped.discard(_mapped_by(record))
                yield record
        # A later map still makes read-backs of what these frames wrote, and the driver's results come late too.
        in_next_frame = True
        for record in records:
            in_next_frame &= not isinstance(record, FrameEnd)
            if not (in_next_frame or unmapped):
                break
            if _mapped_by(record) in unmapped or (isinstance(record, Reference) and self._belongs(record, known)):
                unmapped.discard(_mapped_by(record))
                yield record

    def _belongs(self, record: Record, known: Container[int]) -> bool:
        if isinstance(record, Reference):
            return record.values.get("frame") in self._frames
        if isinstance(record, MemoryWrite):
            return record.memory in known
        if isinstance(record, Call) and record.command in NAMING:
            return getattr(record.args[1], NAMING[record.command], 0) in known
        if isinstance(record, Call) and ENDS.match(record.command):
            return any(id in known for id in last_handles(record))
        return True


def _mapped_by(record: Record) -> int:
    if isinstance(record, Call) and record.command in _MAPS:
        return int(getattr(getattr(record.args, "pMemoryMapInfo", record.args), "memory", 0))
    return 0


def in_order_of_use(recordings: dict[int, list[Call]], ids: Iterable[int]) -> Iterator[Sequence[Call]]:
    """Takes those recordings out, each after the ones that it executes."""
    for id in ids:
        if calls := recordings.pop(id, None):
            executed = (each for call in calls for each in items(getattr(call.args, "pCommandBuffers", ())))
            yield from in_order_of_use(recordings, executed)
            yield calls
