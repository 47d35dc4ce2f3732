"""Reads a capture's records in order, and yields a plan for each frame."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice

from replayer.errors import MALFORMED, ReplayError, UnsupportedError, as_replay_error
from replayer.objects import images
from replayer.objects import operations as ops
from replayer.objects.buffers import Buffer, Memory, QueryPool
from replayer.objects.images import Image, Swapchain
from replayer.objects.table import HANDLERS, DeviceFacts, Objects, items
from replayer.timeline.builder import FrameBuilder
from replayer.timeline.commands import structure, transfer
from replayer.timeline.events import Batch, FramePlan
from replayer.timeline.queues import Queues, Signal, Submission, batches_of, with_values
from replayer.timeline.recording import Recording, recorder_for
from replayer.timeline.snapshots import restoring
from replayer.timeline.states import States
from vkcapture.format import Call, CaptureReader, Fact, FrameEnd, MemoryWrite, Note, Record, Reference, Snapshot
from vkcapture.schema.enums import HostImageCopyFlags, Result, SemaphoreWaitFlags

# The presentation engine refused the image, but the queue's part in the call took place.
_STILL_EXECUTED = (Result.ERROR_OUT_OF_DATE_KHR, Result.ERROR_SURFACE_LOST_KHR, Result.ERROR_DEVICE_LOST)
_QUEUEING = ("vkQueueSubmit", "vkQueueSubmit2", "vkQueuePresentKHR")
_CHANGE_RESOURCES = ("vkBindBufferMemory", "vkBindImageMemory", "vkGetSwapchainImages")


_RECORDS_BETWEEN_PAUSES = 128


def plan_frames(
    reader: CaptureReader, *, references: bool = False, history: bool = False
) -> Iterator[FramePlan | None]:
    """After the whole frames comes the unfinished one, if it has any event, reference or history.

    None is a pause, at which the caller can report or give up.
    """
    planner, ends_left, held_open = Planner(reader, history), reader.frame_count, False
    records = reader.records(references=references)
    while last := planner.take(islice(records, _RECORDS_BETWEEN_PAUSES)):
        if not isinstance(last, FrameEnd):
            yield None
        else:
            ends_left -= 1
            # Work that is still waiting when the last frame ends has no later frame to run in.
            held_open = not ends_left and reader.complete and planner.queues.waiting
            if not held_open:
                yield planner.end_frame(whole=True)
    if held_open or planner.frame.events or planner.references or planner.history:
        yield planner.end_frame(whole=held_open)


class Planner:
    def __init__(self, reader: CaptureReader, keeps_history: bool) -> None:
        self.history: list[tuple[int, Call | Batch | Snapshot]] = []
        self._keeps_history = keeps_history
        self.objects, self.queues, self.frame = Objects(reader.limits), Queues(), FrameBuilder(reader.limits)
        self.references: list[tuple[int, Reference]] = []
        self._states = States()
        self._number = reader.first_frame
        self._resources: Mapping[int, Buffer | Image] | None = None
        self._destroyed: dict[int, Buffer | Image] = {}
        self._addresses: dict[int, tuple[int, Buffer]] = {}
        self._address_snapshot: ops.Addresses | None = None
        self._handlers: dict[str, Callable[[Call], None]] = {}
        for note in reader.notes:
            if note.kind == "device" and isinstance(id := note.values.get("device"), int):
                self.objects.create(id, partial(DeviceFacts.from_note, note.values))

    def end_frame(self, *, whole: bool) -> FramePlan:
        if self._resources is None:
            self._resources = {**self.objects.all(Buffer), **self.objects.all(Image)}
        resources = {**self._resources, **self._destroyed} if self._destroyed else self._resources
        frame, names = self.frame, self.objects.names
        plan = FramePlan(
            self._number,
            whole,
            frame.events,
            frame.steps,
            resources,
            names,
            self.references,
            self.history,
            frame.inherited,
        )
        self.frame, self.references, self.history, self._destroyed = FrameBuilder(self.objects.limits), [], [], {}
        self._number += 1
        return plan

    def take(self, records: Iterable[Record]) -> Record | None:
        """Stops after the end of a frame. Returns the last that it took."""
        record, objects, handlers, keeps_history = None, self.objects, self._handlers, self._keeps_history
        for record in records:
            try:
                if type(record) is Call:
                    objects.call = record
                    (handlers.get(record.command) or self._new_handler(record.command))(record)
                elif isinstance(record, FrameEnd):
                    break
                else:
                    self._take_other(record)
            except (ReplayError, *MALFORMED) as error:
                where = f"{record.name} (call {record.index}): " if isinstance(record, Call) else ""
                self.frame.host(None, f"{where}{as_replay_error(error)}")
            if keeps_history and isinstance(record, Call) and record.command not in _QUEUEING:
                self._note(record)
        return record

    def _take_other(self, record: Record) -> None:
        if isinstance(record, MemoryWrite):
            self.frame.host(ops.HostWrite(self.objects.get(record.memory, Memory), *record[1:]))
        elif isinstance(record, Reference):
            self.references.append((len(self.frame.steps), record))
        elif isinstance(record, Fact) and record.kind == "image":
            images.apply_fact(self.objects, record.values)
        elif isinstance(record, Snapshot):
            self._restore(record)
        elif isinstance(record, Note) and record.kind == "start":
            self.frame.host(None, *(f"the capture's start lacks this: {each}" for each in record.values["lacking"]))

    def _note(self, happening: Call | Batch | Snapshot) -> None:
        if self._keeps_history:
            self.history.append((len(self.frame.steps), happening))

    def _queue(
        self, batch: Batch, waits: Sequence[Signal], signals: Sequence[Signal], work: Callable[[], object]
    ) -> None:
        def run() -> None:
            self._note(batch)
            work()
            self._note(batch._replace(ended=True))

        self.queues.submit(batch.call.args.queue, Submission(waits, signals, run))

    def _restore(self, snapshot: Snapshot) -> None:
        self._note(snapshot)
        if snapshot.kind == "start":
            self.frame.inherited = self.objects.all(Buffer).keys()
        elif snapshot.kind == "semaphore":
            self.queues.signal(snapshot.values["semaphore"], snapshot.values["value"])
        for operation in restoring(self.objects, snapshot):
            self.frame.host(operation)

    def _new_handler(self, command: str) -> Callable[[Call], None]:
        return self._handlers.setdefault(command, self._handler_for(command))

    def _handler_for(self, command: str) -> Callable[[Call], None]:
        if command.startswith("vkCmd"):
            return recorder_for(command, self.objects)
        if command.startswith("vkDestroy") or command == "vkFreeMemory":
            return self._destroy
        handler = _CALLS.get(command) or (Planner._change_objects if command in HANDLERS else None)

        def if_it_succeeded(call: Call) -> None:
            failed = isinstance(call.result, int) and call.result < 0 and call.result not in _STILL_EXECUTED
            # A batch of pipelines may fail in part.
            if handler and (not failed or command.endswith("Pipelines")):
                handler(self, call)

        return if_it_succeeded

    def _change_objects(self, call: Call) -> None:
        HANDLERS[call.command](self.objects, call.args)
        if call.command.startswith(_CHANGE_RESOURCES):
            self._resources = None

    def _destroy(self, call: Call) -> None:
        id = call.args[-2]
        gone = self.objects.remove(id)
        for resource in gone.images if isinstance(gone, Swapchain) else [gone]:
            if isinstance(resource, Buffer | Image):
                self.objects.remove(resource.id)
                self._destroyed[resource.id], self._resources = resource, None
            if isinstance(resource, Memory | Image | QueryPool):
                self.frame.host(ops.Release(resource.id))
        if self._addresses.pop(id, None):
            self._address_snapshot = None

    def _allocate_command_buffers(self, call: Call) -> None:
        for id in call.args.pCommandBuffers:
            self.objects.add(
                id, Recording(self.objects, self.objects.get(call.args.device, DeviceFacts), self._states, begun=False)
            )
            self.objects.adopt(call.args.pAllocateInfo.commandPool, id)

    def _begin_command_buffer(self, call: Call) -> None:
        id = call.args.commandBuffer
        self.objects.add(id, Recording(self.objects, self.objects.get(id, Recording).device, self._states))

    def _note_address(self, call: Call) -> None:
        buffer = self.objects.get(call.args.pInfo.buffer, Buffer)
        if buffer.id not in self._addresses:
            self._addresses[buffer.id], self._address_snapshot = (int(call.result), buffer), None

    def _run(self, recordings: list[Recording]) -> None:
        if self._address_snapshot is None and self._addresses:
            self._address_snapshot = ops.Addresses(list(self._addresses.values()))
        self.frame.submit(recordings, self._address_snapshot)

    def _submit(self, call: Call) -> None:
        self._note(call)
        for position, (waits, signals, ids) in enumerate(batches_of(call.args)):
            recordings = [self.objects.get(id, Recording) for id in ids]
            self._queue(Batch(call, position, False), waits, signals, partial(self._run, recordings))

    def _present(self, call: Call) -> None:
        self._note(call)
        info = call.args.pPresentInfo
        chosen = zip(info.pSwapchains, info.pImageIndices, strict=True)
        work = ops.Work(ops.Present([self.objects.get(id, Swapchain).images[index] for id, index in chosen]))
        run = partial(self.frame.event, call, "present", work)
        self._queue(Batch(call, 0, False), with_values(info.pWaitSemaphores), (), run)

    def _saw_timelines(self, call: Call) -> None:
        info = call.args.pWaitInfo
        if call.result == Result.SUCCESS and (len(items(info.pValues)) == 1 or not info.flags & SemaphoreWaitFlags.ANY):
            for signal in with_values(info.pSemaphores, info.pValues):
                self.queues.signal(*signal)

    def _host_copy(self, call: Call) -> None:
        if call.command == "vkCopyMemoryToImage" and call.args[1].flags & HostImageCopyFlags.MEMCPY:
            return self.frame.host(None, str(UnsupportedError("a host copy of texels in the driver's own layout")))
        make = transfer.copy_image if call.command == "vkCopyImageToImage" else transfer.copy_to_image
        self.frame.event(call, "copy", ops.Work(make(self.objects, call.args[1])))
        return None

    def _refuse(self, call: Call) -> None:
        self.frame.event(call, "other", None, (str(UnsupportedError(call.name)),))


_CALLS: dict[str, Callable[[Planner, Call], None]] = {
    "vkAllocateCommandBuffers": Planner._allocate_command_buffers,
    "vkBeginCommandBuffer": Planner._begin_command_buffer,
    "vkGetBufferDeviceAddress": Planner._note_address,
    "vkQueueSubmit": Planner._submit,
    "vkQueueSubmit2": Planner._submit,
    "vkQueuePresentKHR": Planner._present,
    "vkQueueBindSparse": Planner._refuse,
    "vkCopyMemoryToImage": Planner._host_copy,
    "vkCopyImageToImage": Planner._host_copy,
    "vkWaitSemaphores": Planner._saw_timelines,
    "vkCreateSemaphore": lambda planner, call: planner.queues.create_semaphore(call.args),
    "vkSignalSemaphore": lambda planner, call: planner.queues.signal(*call.args.pSignalInfo[-2:]),
    "vkGetSemaphoreCounterValue": lambda planner, call: planner.queues.signal(*call.args[-2:]),
    "vkQueueWaitIdle": lambda planner, call: planner.queues.finish(call.args.queue),
    "vkDeviceWaitIdle": lambda planner, _: planner.queues.finish(),
    "vkResetQueryPool": lambda planner, call: planner.frame.host(structure.reset_queries(planner.objects, call.args)),
}
