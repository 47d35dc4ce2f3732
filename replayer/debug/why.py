"""Where a draw's work went: the first stage after which nothing of it shows."""

from dataclasses import dataclass
from typing import Literal, cast

from replayer.debug.draws import draw_at
from replayer.debug.funnel import Funnel, survey
from replayer.debug.inquiry import Inquiry, Responsible
from replayer.debug.losses import LOSSES
from replayer.debug.outcomes import outcome_of
from replayer.timeline.replay import FrameReplay

Verdict = Literal[
    "visible", "no_vertices", "nan_position", "clipped", "degenerate", "culled", "rasterizer_discard", "no_coverage",
    "scissor", "sample_mask", "discard", "depth_bounds", "stencil_test", "depth_test", "write_mask", "blended_away",
    "overdrawn", "not_stored",
]  # fmt: skip

_VERDICTS = {"primitives": "no_vertices", "fragments": "no_coverage", "clip_distance": "clipped"}


@dataclass(frozen=True)
class Why:
    verdict: Verdict
    text: str
    funnel: Funnel
    state: tuple[Responsible, ...]
    pixel: tuple[int, int] | None
    """One whose history shows it."""
    target: str | None
    """The attachment of that pixel, such as `color0`."""
    other_event: int | None
    """The one that hid the draw, or that uses it."""


def explain(replay: FrameReplay, event: int) -> Why:
    work = draw_at(replay, event)
    with replay.detour(event) as detour:
        seen = survey(detour.device, work, event)
    inquiry, funnel = Inquiry(replay, event, work, seen), seen.funnel
    empty = next((level.name for level in funnel.levels[1:-2] if not level.left), "")
    # Fragments that fail can still change the stencil, and be seen by that.
    verdict, text = outcome_of(inquiry) if seen.changed or empty not in LOSSES else ("", "")
    if empty in LOSSES and verdict != "visible":
        inquiry = Inquiry(replay, event, work, seen)
        verdict, text = _VERDICTS.get(empty, empty), LOSSES[empty](inquiry)
    text = " ".join(filter(None, [text, inquiry.other_losses(empty), inquiry.side_effects()]))
    state = tuple(inquiry.responsible)
    return Why(cast(Verdict, verdict), text, funnel, state, inquiry.pixel, inquiry.target, inquiry.other_event)
