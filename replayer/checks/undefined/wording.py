"""Puts a culprit into words, with what would cure it."""

from collections.abc import Callable, Mapping

from replayer.checks.findings import Finding, Fix
from replayer.checks.undefined.sinks import Sink, name_of
from replayer.checks.undefined.trials import Culprit, Place
from replayer.objects.accesses import STAGE_NAMES
from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import Image
from replayer.objects.operations import Box
from replayer.objects.passes import COLOR, STENCIL
from replayer.shader.abi import PUSH_CONSTANT_BYTES
from replayer.shader.program import shader_id
from replayer.timeline.events import FramePlan
from replayer.timeline.undefined.outputs import NO_SHADER
from replayer.timeline.undefined.sites import Cause, Site

_Words = tuple[str, Fix]


def _named(plan: FramePlan, resource: Buffer | Image | None) -> str:
    assert resource is not None
    name = name_of(plan, resource)
    return f"{type(resource).__name__.lower()} '{name}'" if resource.id in plan.names else name


def _attachment(site: Site, plan: FramePlan) -> str:
    assert site.attachment
    aspect = site.attachment.aspect
    part = "" if aspect == COLOR else f"the {(aspect.name or '').lower()} of "
    return f"{part}attachment {site.attachment.index} ({_named(plan, site.resource)})"


def _subresource(site: Site, plan: FramePlan) -> str:
    (box,) = site.parts
    assert isinstance(box, Box)
    surface, image = box.surface, box.surface.image
    aspect = f"the {(surface.aspect.name or '').lower()} of " * (len(image.planes) > 1)
    return aspect + f"level {surface.level} of " * (image.levels > 1) + _named(plan, image)


def _setting(site: Site, member: str, value: str, alternative: str) -> Fix:
    assert site.attachment
    if site.attachment.aspect == STENCIL and site.attachment.layouts:
        member = f"stencil{member[0].upper()}{member[1:]}"
    return Fix(f"set {member} to {value}{alternative}", {"attachment": site.attachment.index, member: value})


def _load(site: Site, plan: FramePlan) -> _Words:
    assert site.attachment
    text = f"{_attachment(site, plan)} begins its pass with the load operation {site.attachment.load_op.name}"
    return text, _setting(site, "loadOp", "CLEAR", ", or to LOAD to keep what the image held")


def _store(site: Site, plan: FramePlan) -> _Words:
    operation = "DONT_CARE" if site.cause == "store" else "NONE, although the pass writes to it"
    text = f"{_attachment(site, plan)} ends its pass with the store operation {operation}"
    return text, _setting(site, "storeOp", "STORE", "")


def _not_preserved(site: Site, plan: FramePlan) -> _Words:
    assert site.attachment
    index = site.attachment.index
    fix = Fix(
        f"add {index} to pPreserveAttachments of subpass {site.detail}",
        {"subpass": site.detail, "pPreserveAttachments": [index]},
    )
    return f"subpass {site.detail} neither uses nor preserves {_attachment(site, plan)}", fix


def _transition(site: Site, plan: FramePlan) -> _Words:
    member = "initialLayout" if site.attachment else "oldLayout"
    what = _attachment(site, plan) if site.attachment else _subresource(site, plan)
    advice = f"to keep its contents, give the layout that it is in as {member}; if it has none yet, clear or write it"
    return f"{what} goes through a transition whose {member} is UNDEFINED", Fix(advice, {})


def _alias(site: Site, plan: FramePlan) -> _Words:
    own, other = _named(plan, site.resource), _named(plan, site.detail.through)
    fix = Fix(f"write {own} again before it is read, or bind the two to separate memory", {})
    return f"{own} shares memory with {other}, which was written more recently", fix


def _memory(site: Site, plan: FramePlan) -> _Words:
    size = sum(part.size for part in site.parts if isinstance(part, Span))
    text = f"{_named(plan, site.resource)} has {size} bytes of new memory, of which some are read before any write"
    return text, Fix("write the buffer first, as with vkCmdFillBuffer: new memory need not be zeros", {})


def _output(site: Site, plan: FramePlan) -> _Words:
    shader, variables, missing = site.detail
    if shader is NO_SHADER:
        fix = Fix("set colorWriteMask to 0", {"colorWriteMask": 0})
        return "the draw writes colour attachments, but has no fragment shader", fix
    module, faults = shader.program.module, []
    if variables:
        names = ", ".join(f"'{module.names.get(id) or id}'" for id in variables)
        faults.append(f"can end without having written all of {names}")
    for location in sorted({number // 4 for number, _ in missing}):
        channels = "".join("RGBA"[number % 4] for number, _ in missing if number // 4 == location)
        faults.append(f"has no output for {channels} at location {location}")
    advice = "write the output on every path" + ", or take it out of colorWriteMask" * (shader.model == "Fragment")
    stage = STAGE_NAMES[shader.model].replace("_", " ")
    return f"the {stage} shader {shader_id(shader)} {' and '.join(faults)}", Fix(advice, {})


def _push_constants(site: Site, plan: FramePlan) -> _Words:
    mask = site.detail.to_bytes(PUSH_CONSTANT_BYTES, "little")
    start, end = mask.index(255), mask.rindex(255) + 1
    fix = Fix("push them in this command buffer, before the event", {"offset": start, "size": end - start})
    return f"the shaders read push constants within bytes {start} to {end - 1} that were never pushed", fix


def _dynamic_state(site: Site, plan: FramePlan) -> _Words:
    text = f"the dynamic state {site.detail} was never set, or not since a pipeline that fixes it was bound"
    return text, Fix("set it in this command buffer, after the pipeline is bound", {})


_CAUSES: Mapping[Cause, Callable[[Site, FramePlan], _Words]] = {
    "load": _load,
    "store": _store,
    "store-none": _store,
    "not-preserved": _not_preserved,
    "transition": _transition,
    "alias": _alias,
    "memory": _memory,
    "output": _output,
    "push-constants": _push_constants,
    "dynamic-state": _dynamic_state,
}


def finding_of(culprit: Culprit, sink: Sink, plan: FramePlan, frames: range) -> Finding:
    site, origin, consumer = culprit.site, culprit.origin, culprit.consumer
    cause, fix = _CAUSES[site.cause](site, origin.plan)
    affected = sink.affected(plan, culprit.mask)
    if not site.change:
        where = f" of frame {consumer.plan.number}" * (consumer.plan.number not in frames)
        how = f" as its {culprit.how}" * bool(culprit.how)
        command = consumer.plan.events[consumer.event - 1].call.name
        cause += f", and {command} (event {consumer.event}{where}) consumes the undefined contents{how}"
    units = f"{affected.number:,} {affected.unit}{'s' * (affected.number != 1)}"
    message = f"{cause}. That decides {units} of what is {sink.kind} at event {sink.event} of frame {plan.number}"
    earlier = None if site.change or site.cause == "memory" else (origin.plan.number, origin.event)
    if site.cause == "alias":
        earlier = site.detail.frame, site.detail.event
    place = consumer if consumer.plan.number in frames else Place(plan, sink.event)
    rule = f"undefined-{site.cause}"
    return Finding(rule, "error", place.plan.number, place.event, message, earlier=earlier, fix=fix, affected=affected)
