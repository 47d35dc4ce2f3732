"""What the explanation of one draw draws on, and the evidence that it gathers."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from replayer.debug.draws import draw_of, subpass_of, with_state
from replayer.debug.funnel import Funnel, Mask, Survey, survey
from replayer.debug.history import Modification, history_of, pixel_of
from replayer.debug.texels import Texel
from replayer.kernels.fates import Fate
from replayer.objects.accesses import shaders_of
from replayer.objects.operations import Work
from replayer.objects.passes import COLOR, Attachment
from replayer.timeline.origins import origin_of
from replayer.timeline.replay import FrameReplay

_LOST = {
    "nan_position": "had a position that is not finite",
    "clipped": "clipped",
    "degenerate": "degenerate",
    "culled": "culled",
    "clip_distance": "cut by a clip distance",
    "scissor": "scissored",
    "sample_mask": "masked",
    "discard": "discarded",
    "depth_bounds": "outside the depth bounds",
    "stencil_test": "failed the stencil test",
    "depth_test": "failed the depth test",
}


class Responsible(NamedTuple):
    name: str
    """In the specification's words, such as `frontFace`."""
    value: str
    set_by: str
    call: int | None
    """The index of the call that set it, or that bound its pipeline."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


class Inquiry:
    def __init__(self, replay: FrameReplay, event: int, work: Work, seen: Survey) -> None:
        self.replay, self.event, self.work, self.seen = replay, event, work, seen
        self.state, self.subpass, self.funnel = draw_of(work).state, subpass_of(work), seen.funnel
        self.responsible: list[Responsible] = []
        self.pixel: tuple[int, int] | None = None
        self.target: str | None = None
        self.other_event: int | None = None

    def blame(self, field: str, name: str, value: object) -> str:
        """Notes a field of `DrawState`, and gives a clause with its value and what set it."""
        origin = origin_of(self.replay.plan, self.event, field)
        return self.blame_call(name, value, origin.text, origin.call.index if origin.call else None)

    def blame_call(self, name: str, value: object, set_by: str, call: int | None) -> str:
        text = str(value).lower() if isinstance(value, bool) else str(getattr(value, "name", value))
        self.responsible.append(Responsible(name, text, set_by, call))
        return f"{name} is {text} ({set_by})"

    def tried(self, **fields: object) -> Funnel:
        """What the draw would do with other state."""
        with self.replay.detour(self.event) as detour:
            return survey(detour.device, with_state(self.work, **fields), self.event).funnel

    def all_of(self, number: int, noun: str, singular: str, plural: str) -> str:
        """`number` is all that got this far."""
        total = self.funnel.fragments if noun == "fragment" else self.funnel.primitives
        if number == 1:
            return f"The {'one' if total == 1 else 'remaining'} {noun} {singular}"
        if number == total == 2:
            return f"Both {noun}s {plural}"
        return f"{'All' if total == number else 'The remaining'} {counted(number, noun)} {plural}"

    def met(self, *fates: Fate) -> Mask:
        return np.asarray(self.seen.fates & sum(1 << fate for fate in fates) != 0)[None]

    def example(self, pixels: Mask, attachment: Attachment | None = None) -> Texel | None:
        """Notes the pixel that is nearest to the middle of these."""
        attachment = attachment or next(self.subpass.targets(), None)
        if attachment is None or not len(places := np.argwhere(pixels)):
            return None
        layer, y, x = places[np.abs(places - np.median(places, axis=0)).sum(axis=1).argmin()].tolist()
        self.pixel, self.target = (x, y), self.target_of(attachment)
        return Texel.at(attachment.surface, x, y, layer if len(pixels) > 1 else min(self.subpass.drawn_layers))

    def history(self, texel: Texel, until: int | None = None) -> list[Modification]:
        own = pixel_of(self.replay.plan, texel)
        return [each for each in history_of(self.replay, until or self.event, *texel) if each.pixel == own]

    def target_of(self, attachment: Attachment) -> str:
        if attachment.aspect != COLOR:
            return (attachment.aspect.name or "").lower()
        return f"color{[use and use.attachment for use in self.subpass.colors].index(attachment)}"

    def name_of(self, attachment: Attachment) -> str:
        name = self.replay.plan.names.get(attachment.view.image.id)
        return self.target_of(attachment) + (f" '{name}'" if name else "")

    def event_text(self, number: int) -> str:
        plan = self.replay.plan
        event = plan.events[number - 1]
        label = plan.events[event.parent - 1].label if event.parent else ""
        return f"event {number} ({event.call.name}" + (f" in '{label}')" if label else ")")

    def other_losses(self, last: str) -> str:
        levels = [each for each in self.funnel.levels if each.lost and each.name != last and each.name in _LOST]
        parts = [f"{counted(each.lost, each.unit[:-1])} {_LOST[each.name]}" for each in levels]
        return f"Lost on the way: {', '.join(parts)}." if parts else ""

    def side_effects(self) -> str:
        stores = any(shader.program.has_side_effects for shader in shaders_of(self.state))
        kinds = [*["storage"] * stores, *["transform feedback buffers"] * (self.work.context.feedback is not None)]
        return f"It may also write {listed(kinds)}, which the verdict leaves aside." if kinds else ""
