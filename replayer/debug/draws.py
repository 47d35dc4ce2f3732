"""What several answers need to know of a draw."""

from typing import Any

from replayer.device.specialise import Kernels, Targets, Variant, kernels_for
from replayer.errors import UsageError
from replayer.kernels.abi import Probing
from replayer.kernels.fragment.state import FragmentState
from replayer.objects import operations as ops
from replayer.objects.passes import Subpass
from replayer.timeline.replay import FrameReplay

NO_PIXEL = (-1, -1)


def draw_at(replay: FrameReplay, event: int) -> ops.Work:
    if (planned := replay.plan.events[event - 1]).kind != "draw":
        draws = [each.number for each in replay.plan.events if each.kind == "draw"]
        nearest = f"the nearest is event {min(draws, key=lambda each: abs(each - event))}" if draws else "it has none"
        raise UsageError(f"event {event} of frame {replay.plan.number} is {planned.call.name}, not a draw: {nearest}")
    work = replay.work_of(event)
    subpass_of(work)
    return work


def draw_of(work: ops.Work) -> ops.Draw:
    assert isinstance(work.operation, ops.Draw)
    return work.operation


def subpass_of(work: ops.Work) -> Subpass:
    if work.context.subpass is None:
        raise UsageError("the draw is outside a render pass")
    return work.context.subpass


def with_state(work: ops.Work, **fields: Any) -> ops.Work:
    draw = draw_of(work)
    return work._replace(operation=draw._replace(state=draw.state._replace(**fields)))


def uncounted(work: ops.Work) -> ops.Work:
    """For a run that is in addition to the draw's own."""
    return work._replace(context=work.context._replace(queries=(), feedback=None))


def kernels_of(work: ops.Work) -> Kernels:
    draw = draw_of(work)
    variant = Variant(draw.meshes, 0, False, False, Probing.NONE)
    return kernels_for(draw.state, draw.device, Targets.of(subpass_of(work)), variant)


def fragment_state_of(work: ops.Work) -> FragmentState | None:
    """The state that has an effect. None if rasterization is off."""
    return kernels_of(work).fragment
