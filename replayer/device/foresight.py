"""The kernels that work will need, told without running it. A wrong guess costs only time."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from replayer.device import packets
from replayer.device.machine import Machine
from replayer.device.specialise import Targets
from replayer.errors import MALFORMED, ReplayError
from replayer.jit.compiler import Kernel
from replayer.kernels.compute import Compute
from replayer.kernels.fragment.pipeline import FragmentPipeline
from replayer.objects.operations import Dispatch, Draw, Work


def kernels_of(machine: Machine, works: Iterable[Work | None]) -> Iterator[Kernel]:
    """In order. Routines for images are left out, since which of them run depends on descriptors and branches."""
    seen: set[Hashable] = set()
    for work in filter(None, works):
        operation, context = work.operation, work.context
        if isinstance(operation, Dispatch):
            yield Compute(replace(operation.shader, probe="witness") if machine.ledger else operation.shader)
        elif isinstance(operation, Draw) and context.subpass:
            variant = packets.variant_of(machine, operation, context)
            if (key := (id(operation.state), id(context.subpass), variant)) in seen:
                continue
            seen.add(key)
            with suppress(ReplayError, *MALFORMED):
                kernels = packets.kernels_of(machine, operation, Targets.of(context.subpass), variant)
                yield from (kernel for kernel, _ in kernels.links)
                if kernels.fragment:
                    yield FragmentPipeline(kernels.fragment)
