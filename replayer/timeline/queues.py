"""The order in which submitted work runs: by its semaphores, then as captured."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from replayer.objects.table import items
from vkcapture.format import Struct
from vkcapture.schema.enums import SemaphoreType

Signal = tuple[int, int]
"""A semaphore and, if it is a timeline, a value."""


class Submission(NamedTuple):
    waits: Sequence[Signal]
    signals: Sequence[Signal]
    run: Callable[[], None]


class Queues:
    def __init__(self) -> None:
        self._waiting: dict[int, deque[Submission]] = {}
        self.timelines: dict[int, int] = {}
        self._held_signals: Counter[int] = Counter()
        """A binary semaphore's signal is always captured before its wait, so it only blocks while it is held up."""

    @property
    def waiting(self) -> bool:
        return any(self._waiting.values())

    def create_semaphore(self, args: Struct) -> None:
        kind = args.pCreateInfo.chained("VkSemaphoreTypeCreateInfo")
        if kind and kind.semaphoreType == SemaphoreType.TIMELINE:
            self.timelines[args.pSemaphore] = kind.initialValue

    def submit(self, queue: int, submission: Submission) -> None:
        self._waiting.setdefault(queue, deque()).append(submission)
        self._held_signals.update(semaphore for semaphore, _ in submission.signals)
        self._run_ready()

    def signal(self, semaphore: int, value: int) -> None:
        """The host has set a timeline to this value, or seen it there."""
        self._raise(semaphore, value)
        self._run_ready()

    def finish(self, queue: int | None = None) -> None:
        """The host has seen these queues idle, so what they waited for came from outside the capture."""
        for id, waiting in self._waiting.items():
            while waiting and queue in (None, id):
                self._run(waiting.popleft())
                self._run_ready()

    def _raise(self, semaphore: int, value: int) -> None:
        if semaphore in self.timelines:
            self.timelines[semaphore] = max(self.timelines[semaphore], value)

    def _is_ready(self, submission: Submission) -> bool:
        own = [semaphore for semaphore, _ in submission.signals]
        return all(
            self.timelines[semaphore] >= value
            if semaphore in self.timelines
            else semaphore in own or not self._held_signals[semaphore]
            for semaphore, value in submission.waits
        )

    def _run(self, submission: Submission) -> None:
        submission.run()
        self._held_signals -= Counter(semaphore for semaphore, _ in submission.signals)
        for signal in submission.signals:
            self._raise(*signal)

    def _run_ready(self) -> None:
        while ready := next((each for each in self._waiting.values() if each and self._is_ready(each[0])), None):
            self._run(ready.popleft())


def batches_of(args: Struct) -> Iterator[tuple[Sequence[Signal], Sequence[Signal], Sequence[int]]]:
    """The waits, signals and command buffers of each batch of `vkQueueSubmit` or `vkQueueSubmit2`."""
    for batch in items(args.pSubmits):
        if hasattr(batch, "pCommandBufferInfos"):
            waits, signals = (
                [(each.semaphore, each.value) for each in items(infos)]
                for infos in (batch.pWaitSemaphoreInfos, batch.pSignalSemaphoreInfos)
            )
            yield waits, signals, [each.commandBuffer for each in items(batch.pCommandBufferInfos)]
        else:
            values = batch.chained("VkTimelineSemaphoreSubmitInfo")
            yield (
                with_values(batch.pWaitSemaphores, values and values.pWaitSemaphoreValues),
                with_values(batch.pSignalSemaphores, values and values.pSignalSemaphoreValues),
                items(batch.pCommandBuffers),
            )


def with_values(semaphores: Sequence[int] | None, values: Sequence[int] | None = None) -> list[Signal]:
    return list(zip(items(semaphores), [*items(values), *[0] * len(items(semaphores))], strict=False))
