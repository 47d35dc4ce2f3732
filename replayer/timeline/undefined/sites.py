"""A place in a frame at which something becomes undefined, and the plan in which it is filled there."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Literal, NamedTuple

from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import Image
from replayer.objects.operations import Box, Discard, Moment, Poison, Spoil, Work
from replayer.objects.passes import Attachment
from replayer.timeline.events import FramePlan
from vkcapture.schema.enums import BufferUsageFlags

Cause = Literal[
    "load", "store", "store-none", "not-preserved", "transition", "alias", "memory", "output", "push-constants",
    "dynamic-state", "released",
]  # fmt: skip

HIGH_BYTE = 0x7E
"""Repeated, a huge but finite number in every type."""
HIGH_COUNT_BYTE = 0xFE
"""For indirect parameters: counts that the device refuses at once, instead of drawing for minutes."""


class Site(NamedTuple):
    cause: Cause
    step: int
    key: Hashable
    """Equal for the same place of the program in other frames, whichever swapchain image they draw to."""
    resource: Image | Buffer | None = None
    parts: tuple[Box | Span, ...] = ()
    when: Moment = "before"
    change: Callable[[Any, Poison], Any] | None = None
    """For what a draw or dispatch brings along: gives the operation with that filled."""
    attachment: Attachment | None = None
    detail: Any = None
    """What else a message says of this cause."""


def poisoned(plan: FramePlan, fills: Iterable[tuple[Site, Poison]]) -> FramePlan:
    """Steps keep their places."""
    steps = list(plan.steps)
    for site, poison in fills:
        step = steps[site.step]
        work = step.work or Work(Discard())
        if site.change:
            work = work._replace(operation=site.change(work.operation, poison))
        else:
            counts = isinstance(site.resource, Buffer) and site.resource.usage & BufferUsageFlags.INDIRECT_BUFFER
            spoils = (Spoil(part, poison, site.when, HIGH_COUNT_BYTE if counts else HIGH_BYTE) for part in site.parts)
            work = work._replace(spoils=(*work.spoils, *spoils))
        steps[site.step] = step._replace(work=work)
    return dataclasses.replace(plan, steps=steps)
