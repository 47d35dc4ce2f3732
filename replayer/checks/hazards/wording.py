"""Puts a hazard into words, with the dependency that would remove it."""

import re
from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

from replayer.checks import stages
from replayer.checks.findings import Finding, Findings, Fix, Severity
from replayer.checks.hazards.ledger import Record, Site
from replayer.checks.hazards.order import EVERYTHING, OUTSIDE, Lack, Order
from replayer.checks.hazards.regions import Overlap, Region
from replayer.checks.hazards.uses import IDLE_STORE, Role, Use, attachment_masks
from replayer.objects.images import Image
from replayer.objects.passes import COLOR, Pass
from replayer.timeline.events import Event, FramePlan
from vkcapture.schema.enums import AccessFlags, ImageAspectFlags, PipelineStageFlags

FIRST_ACQUIRE = "first acquire"

_DIGITS = re.compile(r"\d+")
_OUTSIDERS = {FIRST_ACQUIRE: "presentation engine", "host write": "host"}
_LACKS = {
    Lack.EXECUTION: "nothing makes it wait",
    Lack.AVAILABILITY: "it waits, but no source access mask makes the write available",
    Lack.VISIBILITY: "it waits, but no destination stage and access mask make the write visible to it",
    Lack.OTHER_REGIONS: "it waits only by region, and the read is of other pixels than the fragment's own",
}
# Fixes use the bits that both versions of synchronization have.
_COARSER_STAGES = {
    stages.stage_mask("COPY RESOLVE BLIT CLEAR ACCELERATION_STRUCTURE_COPY_KHR"): PipelineStageFlags.TRANSFER,
    stages.stage_mask("INDEX_INPUT VERTEX_ATTRIBUTE_INPUT"): PipelineStageFlags.VERTEX_INPUT,
}
_COARSER_ACCESSES = {
    stages.access_mask("SHADER_SAMPLED_READ SHADER_STORAGE_READ"): AccessFlags.SHADER_READ,
    stages.access_mask("SHADER_STORAGE_WRITE"): AccessFlags.SHADER_WRITE,
}
_ALL, _ALL_GRAPHICS = int(PipelineStageFlags.ALL_COMMANDS), int(PipelineStageFlags.ALL_GRAPHICS)
_MASK_MEMBERS = ("srcStageMask", "srcAccessMask", "dstStageMask", "dstAccessMask")


class Hazard(NamedTuple):
    earlier: Record
    order: Order
    use: Use
    site: Site
    lack: Lack
    overlap: Overlap
    into: int | None = None
    """For an automatic layout transition, the subpass after it."""


def kinship(region: Region, plan: FramePlan) -> str:
    """The same for the copies of a resource that a program keeps for its frames in flight."""
    return _DIGITS.sub("", plan.names.get(region.resource, ""))


def origin_of(event: Event | None) -> Hashable:
    if event is None:
        return None
    return event.call.command, event.pipeline and event.pipeline.id, event.render_pass and event.render_pass.render_pass


def subject_of(region: Region, plan: FramePlan) -> str:
    resource, name = plan.resources.get(region.resource), plan.names.get(region.resource)
    kind = "image" if region.plane else "buffer" if resource else "memory"
    subject = f"{kind} '{name}'" if name else f"{kind} {region.resource}"
    if not (region.plane and isinstance(resource, Image)):
        offset = resource.offset if resource else 0
        return f"{subject} (bytes {region.start - offset} to {region.end - offset - 1})"
    parts = [(ImageAspectFlags(region.plane[0]).name or "").lower()] * (len(resource.planes) > 1)
    parts += [f"level {region.plane[1]}"] * (resource.levels > 1) + [f"layer {region.start}"] * (resource.layers > 1)
    return f"{subject} ({', '.join(parts)})" if parts else subject


def _names(mask: int, coarser: dict[int, Any], kind: type[PipelineStageFlags | AccessFlags]) -> list[str]:
    for fine, coarse in coarser.items():
        mask = mask & ~fine | coarse if mask & fine else mask
    return [kind(bit).name or hex(bit) for bit in stages.bits_of(int(mask))]


def _stage_names(mask: int) -> list[str]:
    return _names(mask, _COARSER_STAGES, PipelineStageFlags)


def _party(use: Use, site: Site) -> str:
    if site.event is None:
        return f"the {_OUTSIDERS.get(use.how, use.how)}"
    stage = f", {' or '.join(_stage_names(use.stage))}" if use.stage and site.queue != OUTSIDE else ""
    return f"{site.event.call.name} ({use.how}{stage})"


def _source(hazard: Hazard) -> tuple[int, int]:
    """The earlier access itself if a barrier can name it, else a stage that already waits for it."""
    (_, use, site, _), order = hazard.earlier, hazard.order
    if use.stage and site.queue == hazard.site.queue:
        return use.stage, use.access * use.writes
    if site.instance and site.instance == hazard.site.instance:
        return _ALL_GRAPHICS, 0
    waiting = [edge.stages & ~(stages.BOTTOM | stages.HOST) for edge in order.edges if edge.lane == hazard.site.queue]
    return min((each for each in waiting if 0 < each.bit_count() <= 2), default=_ALL), 0


def _attachment_scope(render_pass: Pass) -> tuple[int, int]:
    stage = access = 0
    for is_color in {each.aspect == COLOR for each in render_pass.attachments}:
        for writes in (False, True):
            masks = attachment_masks(is_color, writes)
            stage, access = stage | masks[0], access | masks[1]
    if any(subpass.inputs for subpass in render_pass.subpasses):
        return stage | PipelineStageFlags.FRAGMENT_SHADER.value, access | AccessFlags.INPUT_ATTACHMENT_READ.value
    return stage, access


def _fix(text: str, members: dict[str, Any], *masks: int) -> Fix:
    for member, mask in zip(_MASK_MEMBERS, masks, strict=False):
        members[member] = _stage_names(mask) if "Stage" in member else _names(mask, _COARSER_ACCESSES, AccessFlags)
    spelled = [f"{member} = {' | '.join(members[member]) or 0}" for member in _MASK_MEMBERS if member in members]
    return Fix(f"{text}: {', '.join(spelled)}" if spelled else text, members)


def _dependency(hazard: Hazard, render_pass: Pass, source: tuple[int, int], target: tuple[int, int]) -> Fix:
    earlier, site, transitions = hazard.earlier.site, hazard.site, hazard.use.role == Role.TRANSITION
    first = earlier.subpass if earlier.instance == site.instance else None
    second = hazard.into if transitions else site.subpass
    if second is None:
        first, target = site.subpass, (stages.BOTTOM, 0)
    # A dependency on the outside takes the place of the implicit one, so it must do that one's work too.
    if all(each[:2] != (first, second) for each in render_pass.dependencies) and second is None:
        stage, access = _attachment_scope(render_pass)
        source = source[0] | stage, source[1] | access & stages.WRITES
    elif second is not None and (transitions or first is None):
        stage, access = _attachment_scope(render_pass)
        target = target[0] | stage, target[1] | access
    ends = ["EXTERNAL" if each is None else each for each in (first, second)]
    members = {"structure": "VkSubpassDependency", "renderPass": render_pass.render_pass}
    members |= {"srcSubpass": ends[0], "dstSubpass": ends[1], "dependencyFlags": ["BY_REGION"] * (first == second)}
    text = f"add a subpass dependency from {ends[0]} to {ends[1]}"
    if first == second:
        members["before"] = site.number
        text += f", by region, and a pipeline barrier like it before event {site.number}"
    return _fix(text + ", without BY_REGION" * (hazard.lack == Lack.OTHER_REGIONS), members, *source, *target)


def fix_of(hazard: Hazard) -> Fix:
    earlier, order, use, site, *_ = hazard
    if use.how == "presentation":
        text = "signal a semaphore at ALL_COMMANDS after the last write, and have the present wait for it"
        return Fix(text, {"structure": "VkPresentInfoKHR", "stageMask": ["ALL_COMMANDS"]})
    if site.queue == OUTSIDE:
        text = f"first wait for a fence of the submit that holds event {earlier.site.number}, or write another copy"
        return Fix(text, {"command": "vkWaitForFences", "queue": earlier.site.queue})
    own = [edge for edge in order.edges if edge.lane == site.queue or edge.lane < 0]
    waits_too_late = use.stage and all(edge.access == EVERYTHING for edge in own)
    if earlier.site.queue != site.queue and (not own or waits_too_late):
        waits = _stage_names(use.stage or _ALL)
        signal = "the acquire" if earlier.site.queue == OUTSIDE else "the other queue, at ALL_COMMANDS,"
        text = (
            "also wait for the semaphore" if own else f"have {signal} signal a semaphore, and this submit wait for it"
        )
        return Fix(f"{text} at {' | '.join(waits)}", {"structure": "VkSubmitInfo", "pWaitDstStageMask": waits})
    source, target = _source(hazard), (use.stage, use.access if earlier.use.writes else 0)
    if use.how == "uniform buffer":
        target = use.stage, target[1] & AccessFlags.UNIFORM_READ.value
    render_pass = site.event.render_pass if site.event and site.instance else None
    if render_pass and render_pass.render_pass:
        return _dependency(hazard, render_pass, source, target)
    if use.role == Role.TRANSITION:
        members = {"structure": "VkImageMemoryBarrier", "event": site.number}
        return _fix(f"add to the barrier of event {site.number}", members, *source)
    inside = site.instance and site.instance == earlier.site.instance
    before = site.begun if site.instance and not inside else site.number
    members = {"structure": "VkMemoryBarrier", "before": before, "dependencyFlags": ["BY_REGION"] * bool(inside)}
    return _fix(
        f"add a pipeline barrier{', by region,' * bool(inside)} before event {before}", members, *source, *target
    )


def _severity(hazard: Hazard) -> tuple[Severity, str]:
    if hazard.overlap == Overlap.LIKELY:
        return "warning", "; the two may touch different parts of it"
    if IDLE_STORE in (hazard.use.how, hazard.earlier.use.how):
        return "warning", "; that store can only write back what it loaded"
    if hazard.earlier.use.how == FIRST_ACQUIRE:
        return "warning", "; the image has not been presented yet, so there may be no such read"
    if hazard.lack == Lack.VISIBILITY and hazard.use.writes:
        return "warning", "; between two writes, that may be enough"
    if hazard.lack == Lack.OTHER_REGIONS and hazard.earlier.site.instance != hazard.site.instance:
        return "warning", "; drivers seldom overlap two passes in that way"
    return "error", ""


def _finding(rule: str, hazard: Hazard, plan: FramePlan) -> Finding:
    (_, first, place, _), _, use, site, lack, *_ = hazard
    severity, doubt = _severity(hazard)
    alias = f" as {subject_of(first.region, plan)}" * (first.region.resource != use.region.resource)
    when = f" at event {place.number}" * (place.event is not None)
    when += f" of frame {place.frame}" * (place.frame != site.frame)
    when += " on another queue" * (OUTSIDE != place.queue != site.queue != OUTSIDE)
    message = (
        f"{_party(use, site)} {'writes' if use.writes else 'reads'} {subject_of(use.region, plan)}, which "
        f"{_party(first, place)} {'writes' if first.writes else 'reads'}{alias}{when}: {_LACKS[lack]}{doubt}"
    )
    earlier = (place.frame, place.number)
    return Finding(rule, severity, site.frame, site.number or None, message, earlier=earlier, fix=fix_of(hazard))


def report(hazard: Hazard, plan: FramePlan, findings: Findings) -> None:
    earlier, _, use, site, lack, overlap, _ = hazard
    kinds = ["write" if each.writes else "read" for each in (use, earlier.use)]
    rule = "hazard-by-region" if lack == Lack.OTHER_REGIONS else "hazard-{}-after-{}".format(*kinds)
    # The operations on depth and on stencil are one party.
    parties = [
        (each.role if each.role in (Role.LOAD, Role.STORE) else each.how, each.stage) for each in (use, earlier.use)
    ]
    cause = origin_of(earlier.site.event) if site.event and earlier.use.role != Role.OTHER else None
    fault = (
        rule,
        *parties,
        origin_of(site.event),
        cause,
        lack,
        IDLE_STORE in (use.how, earlier.use.how),
        kinship(use.region, plan),
    )
    key = (fault, Overlap.CERTAIN) if (fault, Overlap.CERTAIN) in findings else (fault, overlap)
    findings.add(key, site.frame, site.number or None, partial(_finding, rule, hazard, plan))
