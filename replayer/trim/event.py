"""One event as a frame of its own: the event, and for a draw the part of its pass that it depends on."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence

from replayer.errors import ReplayError, UsageError, attempt
from replayer.objects import operations as ops
from replayer.objects.accesses import accesses_of
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.objects.table import DeviceFacts, items
from replayer.timeline.events import Batch, Event, FramePlan
from replayer.timeline.planner import Planner
from replayer.timeline.queues import batches_of
from replayer.trim.cut import Cut
from replayer.trim.handles import changed, new_call, structure, with_arguments
from replayer.trim.ledger import Ledger
from vkcapture.format import Call, CaptureReader, FrameEnd, Record
from vkcapture.schema.enums import PipelineBindPoint

_UNUSED_ID = 1 << 48
_WORKING = ("draw", "dispatch", "clear", "copy", "blit", "resolve")
_STRUCTURE = ("begin_pass", "next_subpass", "end_pass")
_BINDS = ("vkCmdBindPipeline", "vkCmdBindDescriptorSets", "vkCmdBindVertexBuffers", "vkCmdBindIndexBuffer")
"""Each sets whole things, so one that later calls have wholly replaced can go."""


class OneEvent:
    def __init__(self, reader: CaptureReader, plan: FramePlan, number: int, progress: Callable[[int], None]) -> None:
        event = plan.events[number - 1]
        if event.kind not in _WORKING or event.place is None:
            raise UsageError(f"event {number} is {event.call.name}: choose a draw, a dispatch or a transfer")
        self._frame, self._events = plan.number, _events_for(plan, event)
        self.first_event = self._events[0].number
        """The state is that which this one finds."""
        self.number = sum(each.number <= number for each in self._events)
        """The event's new one."""
        self._ledger, planner = Ledger(), Planner(reader, keeps_history=True)
        self._batch = self._read_to(reader, planner, plan.steps_through(number), progress)
        self.cut = Cut(self._ledger, planner)
        works = [work for each in self._events if (work := plan.work_of(each.number))]
        for work in works:
            self.cut.needs.add(work)
        self._conditional = any(work.context.predicate for work in works)
        self._numbers = {each.number for each in self._events}
        begun = next(before for before, each in planner.history if each == self._batch._replace(ended=False))
        self._upcoming = deque(plan.events[plan.steps[begun].event - 1 :])
        self._recorded: list[int] = []
        places = (each.place for each in self._events if each.place and each.kind in ("draw", "dispatch"))
        self._in_force = {index for place in places for index in place.journal.in_force(place.position)}
        self._bind_point = PipelineBindPoint.COMPUTE if event.kind == "dispatch" else PipelineBindPoint.GRAPHICS
        self._device = next(
            iter(self._ledger.live[self._batch.call.args.queue].uses.keys() & planner.objects.all(DeviceFacts))
        )
        self._buffers = self._narrowed(list(batches_of(self._batch.call.args))[self._batch.position][2], ())
        self.cut.want([self._batch.call.args.queue])

    def _read_to(self, reader: CaptureReader, planner: Planner, steps: int, progress: Callable[[int], None]) -> Batch:
        """Up to the call that lets the event's batch run."""
        frame = reader.first_frame
        for record in reader.records():
            if isinstance(record, FrameEnd) and frame < self._frame:
                planner.end_frame(whole=True)
                progress(frame := frame + 1)
                continue
            planner.take([record])
            self._ledger.take(record)
            if frame == self._frame and len(planner.frame.steps) >= steps:
                break
        return next(each for before, each in planner.history if isinstance(each, Batch) and before >= steps)

    def _narrowed(self, ids: Sequence[int], holders: Collection[int]) -> tuple[int, ...]:
        """Goes through those command buffers as they ran, and records anew each that holds any of the events."""
        kept = []
        for id in (each for each in ids if each not in holders):
            calls, end = [], 0
            for call in self._ledger.recordings.get(id, ()):
                if self._upcoming and self._upcoming[0].call.index == call.index:
                    if self._upcoming.popleft().number in self._numbers:
                        calls.append(call)
                        end = len(calls)
                elif call.command != "vkCmdExecuteCommands":
                    calls += [call] * self._is_needed(call)
                elif inner := self._narrowed(items(call.args.pCommandBuffers), (*holders, id)):
                    calls.append(with_arguments(call, commandBufferCount=len(inner), pCommandBuffers=inner))
                    end = len(calls)
            if end:
                closing = [call for call in calls[end:] if "Conditional" in call.command or call is calls[-1]]
                kept.append(self._record(id, [*calls[:end], *closing]))
        return tuple(kept)

    def _is_needed(self, call: Call) -> bool:
        if call.command.startswith(_BINDS):
            point = getattr(call.args, "pipelineBindPoint", self._bind_point)
            return call.index in self._in_force and point == self._bind_point
        return self._conditional if "Conditional" in call.command else "Debug" not in call.command

    def _record(self, id: int, calls: Sequence[Call]) -> int:
        """A buffer that ran twice may be needed in two forms, so a second one is allocated."""
        self._recorded.append(id)
        if self._recorded.count(id) > 1:
            _, allocation = self._ledger.live[id].records["make"]
            assert isinstance(allocation, Call)
            id, info = _UNUSED_ID + len(self._recorded), changed(allocation.args.pAllocateInfo, commandBufferCount=1)
            allocation = with_arguments(allocation, pAllocateInfo=info, pCommandBuffers=(id,))
            calls = [allocation, *(with_arguments(call, commandBuffer=id) for call in calls)]
        self.cut.want_recordings([calls])
        return id

    def records(self) -> Iterator[Record]:
        """What follows the preamble."""
        batch = structure("VkSubmitInfo", commandBufferCount=len(self._buffers), pCommandBuffers=self._buffers)
        yield new_call("vkQueueSubmit", queue=self._batch.call.args.queue, submitCount=1, pSubmits=(batch,))
        yield FrameEnd(self._frame, self._device, "submit")


def _stores(work: ops.Work | None, *, written: bool) -> set[object]:
    """The allocations of buffers, and the aspects of images, that it uses or writes."""

    def key(part: Span | Surface) -> object:
        return part.memory.id if isinstance(part, Span) else (part.image.id, part.aspect)

    found = (
        attempt(lambda: {key(each.part) for each in accesses_of(work) if each.writes or not written}) if work else None
    )
    return set() if found is None or isinstance(found, ReplayError) else found


def _events_for(plan: FramePlan, event: Event) -> list[Event]:
    """In order. A pass is kept from its start, since its load operations would undo any later snapshot."""
    if event.render_pass is None:
        return [event]
    before = plan.events[: event.number - 1]
    start = max((each.number for each in before if each.kind == "begin_pass"), default=event.number)
    after = plan.events[event.number :]
    end = next((each.number for each in after if each.kind == "end_pass"), event.number)
    work, kept = plan.work_of(event.number), [event]
    subpass = work.context.subpass if work else None
    used = _stores(work, written=False) | {
        (each.view.image.id, each.aspect) for each in (subpass.targets() if subpass else ())
    }
    for each in reversed(plan.events[start - 1 : end]):
        own = plan.work_of(each.number)
        is_source = each.number < event.number and not used.isdisjoint(_stores(own, written=True))
        if is_source:
            used |= _stores(own, written=False)
        is_feedback = own is not None and isinstance(own.operation, ops.Feedback)
        if (
            is_source
            or is_feedback
            or each.kind in _STRUCTURE
            or (each.kind == "barrier" and each.number < event.number)
        ):
            kept.append(each)
    return sorted(kept, key=lambda each: each.number)
