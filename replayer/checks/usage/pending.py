"""Submitted work that the host has not seen complete. In doubt, work counts as complete."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from replayer.timeline.queues import Signal, batches_of, with_values
from vkcapture.format import Call
from vkcapture.schema.enums import Result, SemaphoreType


class _Batch(NamedTuple):
    serial: int
    queue: int
    call: Call
    waits: Sequence[Signal]
    refers_to: Collection[int]


class Pending:
    """A batch that is complete implies the earlier ones of its queue, and those that it waited for."""

    def __init__(self, referred_to: Callable[[Iterable[int]], Collection[int]]) -> None:
        """`referred_to` gives the objects that command buffers refer to."""
        self._referred_to, self._serial = referred_to, 0
        self._queues: dict[int, deque[_Batch]] = defaultdict(deque)
        self._fences: dict[int, _Batch | None] = {}
        self._presents: dict[tuple[int, int], _Batch] = {}
        self._signals: dict[int, dict[int, _Batch | None]] = defaultdict(dict)
        """By semaphore and value. A binary semaphore's value is the number of its signals."""
        self._reached: dict[int, int] = defaultdict(int)
        self._counts: dict[int, int] = {}
        """Of the binary semaphores."""
        self.handlers: dict[str, Callable[[Call], object]] = {
            "vkCreateSemaphore": self._create_semaphore,
            "vkQueueSubmit": self._submit,
            "vkQueueSubmit2": self._submit,
            "vkQueuePresentKHR": self._present,
            "vkAcquireNextImageKHR": self._acquire,
            "vkAcquireNextImage2KHR": self._acquire,
            "vkWaitForFences": lambda call: self._saw(call, map(self._fences.get, call.args.pFences or ())),
            "vkGetFenceStatus": lambda call: self._saw(call, [self._fences.get(call.args.fence)]),
            "vkWaitSemaphores": self._wait_semaphores,
            "vkGetSemaphoreCounterValue": lambda call: self._saw(call, self._reach(*call.args[-2:])),
            "vkSignalSemaphore": lambda call: self._saw(call, self._reach(*call.args.pSignalInfo[-2:])),
            "vkGetEventStatus": lambda call: self._saw(call, self._users(call.args.event), Result.EVENT_SET),
            "vkGetQueryPoolResults": lambda call: self._saw(call, self._users(call.args.queryPool)),
            "vkQueueWaitIdle": lambda call: self._saw(call, self._queues[call.args.queue]),
            "vkDeviceWaitIdle": self._idle,
            "vkWaitForPresentKHR": self._idle,
        }

    def user_of(self, id: int) -> Call | None:
        """A submit that refers to the object and may still be running."""
        return next((batch.call for batch in self._users(id)), None)

    def _all(self) -> Iterable[_Batch]:
        return (batch for queue in self._queues.values() for batch in queue)

    def _users(self, id: int) -> Iterable[_Batch]:
        return (batch for batch in self._all() if id in batch.refers_to)

    def _create_semaphore(self, call: Call) -> None:
        kind = call.args.pCreateInfo.chained("VkSemaphoreTypeCreateInfo")
        if kind and kind.semaphoreType == SemaphoreType.TIMELINE:
            self._reached[call.args.pSemaphore] = kind.initialValue
        else:
            self._counts[call.args.pSemaphore] = 0

    def _add(self, call: Call, waits: Iterable[Signal], refers_to: Collection[int] = ()) -> _Batch:
        self._serial += 1
        numbered = [(semaphore, self._counts.get(semaphore, value)) for semaphore, value in waits]
        batch = _Batch(self._serial, call.args.queue, call, numbered, refers_to)
        self._queues[batch.queue].append(batch)
        return batch

    def _signal(self, semaphore: int, value: int, batch: _Batch | None) -> None:
        if semaphore in self._counts:
            value = self._counts[semaphore] = self._counts[semaphore] + 1
        self._signals[semaphore][value] = batch

    def _submit(self, call: Call) -> None:
        for waits, signals, commands in batches_of(call.args) if not call.result else ():
            batch = self._add(call, waits, self._referred_to(commands))
            for semaphore, value in signals:
                self._signal(semaphore, value, batch)
        if call.args.fence:
            self._fences[call.args.fence] = self._add(call, ())

    def _present(self, call: Call) -> None:
        info = call.args.pPresentInfo
        batch = self._add(call, with_values(info.pWaitSemaphores))
        self._presents.update(dict.fromkeys(zip(info.pSwapchains, info.pImageIndices, strict=True), batch))
        if fences := info.chained("VkSwapchainPresentFenceInfoKHR"):
            self._fences.update(dict.fromkeys(fences.pFences or (), batch))

    def _acquire(self, call: Call) -> None:
        info = getattr(call.args, "pAcquireInfo", call.args)
        self._fences[info.fence] = present = self._presents.get((info.swapchain, call.args.pImageIndex))
        if info.semaphore:
            self._signal(info.semaphore, 0, present)

    def _wait_semaphores(self, call: Call) -> None:
        info = call.args.pWaitInfo
        signals = with_values(info.pSemaphores, info.pValues)
        self._saw(call, (batch for signal in signals for batch in self._reach(*signal)))

    def _idle(self, call: Call) -> None:
        self._saw(call, self._all())

    def _reach(self, semaphore: int, value: int) -> list[_Batch | None]:
        """The batches that must have signalled, for the semaphore to have that value."""
        if value <= self._reached[semaphore]:
            return []
        signals = self._signals[semaphore]
        self._reached[semaphore] = reached = min((each for each in signals if each >= value), default=value)
        return [signals.pop(each) for each in list(signals) if each <= reached]

    def _saw(self, call: Call, batches: Iterable[_Batch | None], success: int = Result.SUCCESS) -> None:
        if call.result == Result.ERROR_DEVICE_LOST:
            self._queues.clear()
        complete = list(batches) if call.result == success else []
        while complete:
            last = complete.pop()
            while last and (queue := self._queues[last.queue]) and queue[0].serial <= last.serial:
                complete += [batch for wait in queue.popleft().waits for batch in self._reach(*wait)]
