"""Semaphores, fences and events: what each signal covers, and what the host has seen complete."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from itertools import count

from replayer.checks import stages
from replayer.checks.hazards.order import EVERYTHING, OUTSIDE, Cohorts, Edge, Link, Mark, Order, in_scope
from replayer.objects.table import items
from replayer.timeline.events import Batch
from replayer.timeline.queues import with_values
from vkcapture.format import Call, Struct
from vkcapture.schema.enums import Result, SemaphoreType

_Marks = tuple[Mark, ...]
_Operation = tuple[int, int, int]
"""A semaphore, a value and a stage mask."""


def _operations(submit: Struct, *, signals: bool) -> Iterator[_Operation]:
    if hasattr(submit, "pWaitSemaphoreInfos"):
        infos = submit.pSignalSemaphoreInfos if signals else submit.pWaitSemaphoreInfos
        return ((each.semaphore, each.value, each.stageMask) for each in items(infos))
    values = submit.chained("VkTimelineSemaphoreSubmitInfo")
    if signals:
        pairs = with_values(submit.pSignalSemaphores, values and values.pSignalSemaphoreValues)
        return ((*pair, stages.ALL_COMMANDS) for pair in pairs)
    pairs = with_values(submit.pWaitSemaphores, values and values.pWaitSemaphoreValues)
    return ((*pair, mask) for pair, mask in zip(pairs, items(submit.pWaitDstStageMask), strict=False))


class Signals:
    def __init__(self, cohorts: Cohorts) -> None:
        self._cohorts, self._serials = cohorts, count(1)
        self._binary: dict[int, _Marks] = {}
        self._timelines: dict[int, list[tuple[int, _Marks]]] = {}
        self.events: dict[int, _Marks] = {}
        """Those that are set."""
        self._fences: dict[int, list[Mark]] = {}
        self._ends: dict[int, list[Mark]] = {}
        """By call, the end of a submit. It is filled in when the submit has run."""
        self._last_ends: dict[int, list[Mark]] = {}
        self._devices: dict[int, int] = {}
        self.presented: dict[int, _Marks] = {}
        """By image, what its last present waited for. That has happened when it is acquired again."""

    def signal(self, queue: int, stage_mask: int) -> _Marks:
        scope = stages.with_earlier(stage_mask)
        kind = (queue, scope)
        mark = (kind, next(self._serials))

        def marked(order: Order) -> Order:
            if any(own == kind for own, _ in order.marks) or not in_scope(order, queue, queue, scope):
                return order
            return order._replace(marks=order.marks | {mark})

        self._cohorts.change(marked)
        return (mark,)

    def _complete(self, marks: Iterable[Mark]) -> None:
        """The next submit makes all that is complete visible, so nothing can race with it."""
        if seen := tuple(marks):
            self._cohorts.change(lambda order: None if order.is_marked(seen) else order)

    def _awaited(self, semaphore: int, value: int) -> _Marks:
        if semaphore not in self._timelines:
            return self._binary.pop(semaphore, ())
        signals = self._timelines[semaphore]
        place = bisect_left(signals, (value, ()))
        return signals[place][1] if place < len(signals) else ()

    def _raise(self, semaphore: int, value: int, marks: _Marks) -> None:
        if semaphore in self._timelines:
            insort(self._timelines[semaphore], (value, marks))
        else:
            self._binary[semaphore] = marks

    def begin_submit(self, batch: Batch) -> None:
        queue, links = batch.call.args.queue, []
        for semaphore, value, mask in _operations(batch.call.args.pSubmits[batch.position], signals=False):
            edge = Edge(queue, stages.with_later(mask) | stages.BOTTOM, stages.expanded_stages(mask), EVERYTHING)
            links.append(Link(queue, queue, 0, 0, EVERYTHING, edge, self._awaited(semaphore, value)))
        for link in links:
            self._cohorts.apply((link,))

    def end_submit(self, batch: Batch) -> None:
        args = batch.call.args
        for semaphore, value, mask in _operations(args.pSubmits[batch.position], signals=True):
            self._raise(semaphore, value, self.signal(args.queue, mask))
        if batch.position + 1 == len(args.pSubmits):
            self._ends.pop(batch.call.index, []).extend(self.signal(args.queue, stages.ALL_COMMANDS))

    def present(self, call: Call, images: Iterable[int]) -> _Marks:
        """Gives what it waits for."""
        semaphores = items(call.args.pPresentInfo.pWaitSemaphores)
        marks = tuple(mark for semaphore in semaphores for mark in self._awaited(semaphore, 0))
        self.presented.update(dict.fromkeys(images, marks))
        return marks

    def acquire(self, given: Struct, image: int) -> Order:
        """Gives the order of the presentation engine's read."""
        mark = ((OUTSIDE, image), next(self._serials))
        marks = (mark, *self.presented.get(image, ()))
        self._binary[given.semaphore], self._fences[given.fence] = marks, list(marks)
        return Order(OUTSIDE, stages.BOTTOM, 0, marks=frozenset([mark]))

    def call(self, call: Call) -> None:
        """Where the host waits for any of several, it is given the benefit of the doubt."""
        args, succeeded = call.args, call.result == Result.SUCCESS
        match call.command:
            case "vkQueueSubmit" | "vkQueueSubmit2":
                if items(args.pSubmits):
                    self._last_ends[args.queue] = self._ends[call.index] = []
                self._fences[args.fence] = self._last_ends.get(args.queue, [])
            case "vkGetDeviceQueue" | "vkGetDeviceQueue2":
                self._devices[args[-1]] = args.device
            case "vkQueueWaitIdle":
                self._complete(self._last_ends.get(args.queue, ()))
            case "vkDeviceWaitIdle":
                own = [queue for queue in self._last_ends if self._devices.get(queue, args.device) == args.device]
                self._complete(mark for queue in own for mark in self._last_ends[queue])
            case "vkWaitForFences" | "vkGetFenceStatus" if succeeded:
                fences = items(args.pFences) if hasattr(args, "pFences") else [args.fence]
                self._complete(mark for fence in fences for mark in self._fences.get(fence, ()))
            case "vkWaitSemaphores" if succeeded:
                for pair in with_values(args.pWaitInfo.pSemaphores, args.pWaitInfo.pValues):
                    self._complete(self._awaited(*pair))
            case "vkGetSemaphoreCounterValue" if succeeded:
                self._complete(self._awaited(*args[-2:]))
            case "vkSignalSemaphore":
                self._raise(args.pSignalInfo.semaphore, args.pSignalInfo.value, ())
            case "vkCreateSemaphore":
                kind = args.pCreateInfo.chained("VkSemaphoreTypeCreateInfo")
                if kind and kind.semaphoreType == SemaphoreType.TIMELINE:
                    self._timelines[args.pSemaphore] = [(kind.initialValue, ())]
            case "vkGetEventStatus" if call.result == Result.EVENT_SET:
                self._complete(self.events.get(args.event, ()))
            case "vkSetEvent":
                self.events[args.event] = ()
            case "vkResetEvent":
                self.events.pop(args.event, None)
