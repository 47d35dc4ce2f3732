"""Races within one subpass that no barrier can remove: shaders that reach an attachment by another way."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from replayer.checks.findings import Fix
from replayer.checks.hazards.layout_names import is_read_only, layout_name
from replayer.checks.hazards.ledger import Site
from replayer.checks.hazards.passes import Schedule, subresources_of
from replayer.checks.hazards.regions import Region
from replayer.checks.hazards.uses import Role, Use
from replayer.checks.stages import stage_mask
from replayer.objects.passes import COLOR, DEPTH, STENCIL, Attachment, Pass
from replayer.objects.pipelines import Pipeline
from replayer.timeline.events import Event
from vkcapture.format import Struct
from vkcapture.schema.enums import AttachmentStoreOp, ImageLayout, PipelineCreateFlags

_FRAGMENT = stage_mask("FRAGMENT_SHADER")
_LOOP_LAYOUT = ImageLayout.ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT
_LOOP_FLAGS = {
    PipelineCreateFlags.COLOR_ATTACHMENT_FEEDBACK_LOOP_EXT: COLOR,
    PipelineCreateFlags.DEPTH_STENCIL_ATTACHMENT_FEEDBACK_LOOP_EXT: DEPTH | STENCIL,
}
_DYNAMIC_LOOPS = "vkCmdSetAttachmentFeedbackLoopEnableEXT"


class Race(NamedTuple):
    rule: str
    use: Use
    site: Site
    other: Site
    text: str
    fix: Fix


def _infos(pipeline: Pipeline) -> Iterator[Struct]:
    if pipeline.created:
        args = pipeline.created.args
        yield args.pCreateInfos[list(args.pPipelines).index(pipeline.id)]
    for library in pipeline.libraries:
        yield from _infos(library)


@lru_cache(maxsize=1024)
def ordered_aspects(pipeline: Pipeline) -> int:
    """Those whose input attachments are read in rasterization order."""
    aspects = 0
    for info in _infos(pipeline):
        aspects |= info.pColorBlendState.flags & 1 if info.pColorBlendState else 0
        aspects |= (info.pDepthStencilState.flags & 3) << 1 if info.pDepthStencilState else 0
    return aspects


def _allows_loop(event: Event, aspect: int) -> bool:
    for info in _infos(event.pipeline) if event.pipeline else ():
        flags = (info.chained("VkPipelineCreateFlags2CreateInfo") or info).flags
        if any(flags & flag and aspect & aspects for flag, aspects in _LOOP_FLAGS.items()):
            return True
    calls = reversed(event.place.journal.calls[: event.place.position] if event.place else ())
    return bool(next((call.args.aspectMask & aspect for call in calls if call.command == _DYNAMIC_LOOPS), 0))


class Loops:
    """Those of one subpass. They are judged at its end, as a later write races too."""

    def __init__(self, render_pass: Pass, schedule: Schedule, index: int) -> None:
        self._layouts = schedule.layouts[index]
        self._stored = {each for each, _ in schedule.crossings[index].stores}
        self._attachments: dict[tuple[int, object], list[tuple[Region, Attachment]]] = {}
        for each in self._layouts:
            for region in subresources_of(each, render_pass):
                self._attachments.setdefault(region[:2], []).append((region, each))
        self._shaded: dict[tuple[Attachment, Use], Site] = {}
        self.written: dict[Attachment, tuple[Use, Site]] = {}

    def attachment_at(self, region: Region) -> Attachment | None:
        found = self._attachments.get(region[:2], ())
        return next((each for own, each in found if own.start < region.end and region.start < own.end), None)

    def note(self, use: Use, site: Site) -> bool:
        """Whether it is for `races` alone to judge this access against the subpass's own."""
        if not use.region.plane or not (attachment := self.attachment_at(use.region)):
            return False
        if use.role in (Role.LOAD, Role.DRAWN) and use.how != "input attachment":
            if use.writes:
                self.written.setdefault(attachment, (use, site))
            return False
        self._shaded.setdefault((attachment, use), site)
        return use.role == Role.OTHER and self._layouts[attachment] != _LOOP_LAYOUT

    def races(self, end: Site) -> Iterator[Race]:
        for (attachment, use), site in self._shaded.items():
            if race := self._race(attachment, use, site, end):
                yield race

    def _race(self, attachment: Attachment, use: Use, site: Site, end: Site) -> Race | None:
        layout, written, is_input = self._layouts[attachment], self.written.get(attachment), use.role != Role.OTHER
        if use.writes:
            fix = Fix("write it as an attachment, or in another pass", {"command": "vkCmdEndRenderPass"})
            return Race("hazard-feedback-loop", use, site, site, "it is an attachment of the same subpass", fix)
        if written and not is_input:
            return self._loop(attachment, use, site, *written)
        if layout == _LOOP_LAYOUT:
            return None
        sibling = next((made for each, made in self.written.items() if each.view is attachment.view), None)
        if sibling and not written and not is_read_only(layout, attachment.aspect):
            halves = "DEPTH_READ_ONLY_STENCIL_ATTACHMENT", "DEPTH_ATTACHMENT_STENCIL_READ_ONLY"
            wanted = f"{halves[attachment.aspect == STENCIL]}_OPTIMAL"
            text = (
                f"the subpass writes its other aspect, which may rewrite this one in the layout {layout_name(layout)}"
            )
            fix = Fix(f"use the layout {wanted}", {"structure": "VkAttachmentReference", "layout": wanted})
            return Race("hazard-depth-stencil-aspects", use, site, sibling[1], text, fix)
        stores = attachment in self._stored and attachment.store_op != AttachmentStoreOp.NONE
        if stores and not is_input and (use.non_local or use.stage != _FRAGMENT):
            text = f"it is an attachment, whose store operation {attachment.store_op.name} may write other pixels early"
            member = "stencilStoreOp" if attachment.aspect == STENCIL else "storeOp"
            members = {"structure": "VkAttachmentDescription", "attachment": attachment.index, member: "NONE"}
            return Race("hazard-store-race", use, site, end, text, Fix(f"set its {member} to NONE", members))
        return None

    def _loop(self, attachment: Attachment, use: Use, site: Site, write: Use, other: Site) -> Race | None:
        text = f"the same subpass writes it ({write.how}, event {other.number})"
        flag = next(flag.name for flag, aspects in _LOOP_FLAGS.items() if aspects & attachment.aspect)
        if self._layouts[attachment] != _LOOP_LAYOUT:
            text += f" in the layout {layout_name(self._layouts[attachment])}"
        elif site.event and not _allows_loop(site.event, attachment.aspect):
            text += ", and the draw does not enable feedback loops"
        else:
            return None
        advice = f"read a copy or an input attachment, or use the layout {_LOOP_LAYOUT.name} and the flag {flag}"
        fix = Fix(advice, {"structure": "VkAttachmentReference", "layout": _LOOP_LAYOUT.name, "pipelineFlags": [flag]})
        return Race("hazard-feedback-loop", use, site, other, text, fix)
