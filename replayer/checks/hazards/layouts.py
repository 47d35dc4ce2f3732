"""Follows the layout of every subresource, and compares it with what commands and descriptors say it is."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding, Fix
from replayer.checks.hazards.layout_names import layout_name, meaning_of
from replayer.checks.hazards.passes import layouts_in, subresources_of
from replayer.checks.hazards.regions import Region, subresource_of
from replayer.checks.hazards.wording import kinship, origin_of, subject_of
from replayer.checks.witness import Seen
from replayer.objects import operations as ops
from replayer.objects.barriers import barriers_of, surfaces_in
from replayer.objects.images import Image, Surface, surface_of
from replayer.objects.passes import COLOR
from replayer.timeline.events import Event, Step
from vkcapture.format import Call, Snapshot
from vkcapture.format.values import schema_class
from vkcapture.schema.enums import ImageCreateFlags, ImageLayout

_RULE = "hazard-layout-mismatch"
_INITIAL_LAYOUT_RULES = {
    "vkCmdBeginRenderPass": "VUID-vkCmdBeginRenderPass-initialLayout-00900",
    "vkCmdBeginRenderPass2": "VUID-vkCmdBeginRenderPass2-initialLayout-03100",
}
_EXTERNAL_FAMILIES = (2**32 - 2, 2**32 - 3)


class _State(NamedTuple):
    layout: int
    since: tuple[int, int] | None = None


def _transferred(operation: ops.Operation) -> tuple[Sequence[object], Sequence[object]]:
    """Its sources and its targets."""
    match operation:
        case ops.Copy(pairs) | ops.ResolveImage(pairs):
            return [source for source, _ in pairs], [target for _, target in pairs]
        case ops.Blit(regions):
            return [each.source for each in regions], [each.target for each in regions]
        case ops.Clear(boxes):
            return (), [box for box, _ in boxes]
    return (), ()


class Layouts(Checker):
    """It needs no replay. If there is one, it checks the descriptors that shaders used too."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._initial: dict[int, _State | None] = {}
        self._states: dict[int, dict[tuple[int, int] | None, dict[int, _State | None]]] = {}
        """By image, aspect with level, and slice. None is not known."""
        self._shared: set[int] = set()
        """Images whose layout may change through another."""
        self._agreeing: dict[int, object] = {}
        """By their ids, the touches that have been checked since a layout changed."""
        self._number = 0
        self._has_started = all(note.kind != "start" for note in setting.reader.notes)
        """An image from before a snapshot may be in any layout."""

    def snapshot(self, snapshot: Snapshot) -> None:
        self._has_started |= snapshot.kind == "start"
        image = self.plan.resources.get(snapshot.values["image"]) if snapshot.kind == "layouts" else None
        if isinstance(image, Image):
            for *part, layout in snapshot.values["ranges"]:
                self._set(
                    map(subresource_of, surfaces_in(image, schema_class("VkImageSubresourceRange")(part))), layout
                )

    def call(self, call: Call) -> None:
        args, from_start = call.args, self._has_started
        if call.command == "vkCreateImage":
            info = args.pCreateInfo
            foreign = any(map(info.chained, ("VkExternalMemoryImageCreateInfo", "VkImageSwapchainCreateInfoKHR")))
            if foreign or info.flags & ImageCreateFlags.ALIAS:
                self._shared.add(args[-1])
            self._initial[args[-1]] = _State(info.initialLayout) if from_start else None
        elif call.command == "vkGetSwapchainImagesKHR" and from_start:
            self._initial |= dict.fromkeys(args.pSwapchainImages or (), _State(ImageLayout.UNDEFINED))
        elif call.command == "vkDestroyImage":
            self._states.pop(args.image, None)
            self._initial.pop(args.image, None)
        elif call.command == "vkTransitionImageLayout":
            self._barriers(call, None)

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        self._number = step.event
        if not event:
            return
        happening, work = self.plan.events[step.event - 1], step.work
        if happening.kind == "barrier":
            self._barriers(happening.call, happening)
        elif work is None:
            if happening.kind in ("begin_pass", "end_pass"):
                # What a pass that cannot be followed leaves behind is not known.
                self._states.clear()
                self._initial.clear()
        elif seen:
            self._descriptors(work, seen, happening)
        elif isinstance(work.operation, ops.Boundary):
            self._boundary(work.operation, happening)
        elif isinstance(work.operation, ops.Present):
            for image in work.operation.images:
                regions = [subresource_of(surface_of(image, COLOR, 0))]
                self._expect(regions, ImageLayout.PRESENT_SRC_KHR, "presentation", happening)
        elif happening.kind in ("copy", "blit", "resolve", "clear"):
            self._transfer(work.operation, happening)

    def _transfer(self, operation: ops.Operation, event: Event) -> None:
        args = event.call.args
        given = args[1] if len(args) == 2 else args
        members = ("srcImageLayout", "imageLayout" if isinstance(operation, ops.Clear) else "dstImageLayout")
        for member, parts in zip(members, _transferred(operation), strict=True):
            surfaces = (part.surface if isinstance(part, ops.Box) else part for part in parts)
            if regions := [subresource_of(each) for each in surfaces if isinstance(each, Surface)]:
                self._expect(regions, getattr(given, member), member, event)

    def _descriptors(self, work: ops.Work, seen: Seen, event: Event) -> None:
        if id(seen.touches) in self._agreeing:
            return
        agrees = True
        for touch in seen.touches:
            part = touch.access.part
            if touch.descriptor and isinstance(part, Surface) and (bound := work.sets[touch.descriptor[0]]):
                number, binding, element = touch.descriptor
                if descriptor := bound.contents.bindings[binding].descriptors.get(element):
                    claim = f"the descriptor at set {number}, binding {binding}"
                    agrees &= self._expect([subresource_of(part)], descriptor.layout, claim, event)
        if agrees and seen.touches:
            self._agreeing[id(seen.touches)] = seen.touches

    def _boundary(self, boundary: ops.Boundary, event: Event) -> None:
        render_pass, ending, beginning = boundary
        layouts = layouts_in(render_pass)[beginning.index] if beginning else {}
        for each in render_pass.attachments:
            regions = subresources_of(each, render_pass)
            if not each.layouts:
                if each in layouts:
                    self._expect(regions, layouts[each], f"attachment {each.index}", event)
                continue
            if ending is None and each.layouts[0] != ImageLayout.UNDEFINED:
                claim, rule = f"initialLayout of attachment {each.index}", _INITIAL_LAYOUT_RULES[event.call.command]
                self._expect(regions, each.layouts[0], claim, event, rule)
            if beginning is None or each in layouts:
                self._set(regions, layouts.get(each, each.layouts[1]))

    def _barriers(self, call: Call, event: Event | None) -> None:
        """With equal layouts a barrier says nothing of them. Both halves of a transfer name the same transition."""
        for group in barriers_of(call, self.plan.resources):
            for barrier in group.barriers:
                regions = list(map(subresource_of, barrier.surfaces))
                if barrier.transitions and not barrier.discards and not barrier.families:
                    self._expect(regions, barrier.old_layout, "oldLayout", event, command=call.name)
                given_away = barrier.families and barrier.families[1] in _EXTERNAL_FAMILIES
                if barrier.transitions or given_away:
                    self._set(regions, None if given_away else barrier.new_layout)

    def _set(self, regions: Iterable[Region], layout: int | None) -> None:
        state = None if layout is None else _State(layout, (self.plan.number, max(self._number, 1)))
        self._agreeing.clear()
        for region in regions:
            slices = self._states.setdefault(region.resource, {}).setdefault(region.plane, {})
            slices.update(dict.fromkeys(range(region.start, region.end), state))

    def _expect(
        self,
        regions: Iterable[Region],
        said: int,
        claim: str,
        event: Event | None,
        rule: str = _RULE,
        command: str = "",
    ) -> bool:
        for region in regions:
            if region.resource in self._shared or not region.plane:
                continue
            slices, aspect = self._states.get(region.resource, {}).get(region.plane, {}), region.plane[0]
            initial, wanted = self._initial.get(region.resource), meaning_of(said, aspect)
            for index in range(region.start, region.end):
                if (state := slices.get(index, initial)) and meaning_of(state.layout, aspect) != wanted:
                    where = region._replace(start=index, end=index + 1)
                    self._report(rule, where, state, said, f"{claim} of {event.call.name if event else command}", event)
                    return False
        return True

    def _report(self, rule: str, region: Region, state: _State, said: int, claim: str, event: Event | None) -> None:
        frame, number = self.plan.number, event.number if event else None

        def make() -> Finding:
            old, new = layout_name(state.layout), layout_name(said)
            since = "since frame {}, event {}".format(*state.since) if state.since else "since it was created"
            message = f"{subject_of(region, self.plan)} is in the layout {old} {since}, but {claim} needs {new}"
            before = event.parent if event and event.kind == "draw" else number
            parameters = {"structure": "VkImageMemoryBarrier", "image": region.resource}
            text = f"name {old} there, or transition the image from {old} to {new} first"
            fix = Fix(text, parameters | {"oldLayout": old, "newLayout": new, "before": before})
            return Finding(rule, "error", frame, number, message, earlier=state.since, fix=fix)

        if self.reporting:
            key = (rule, claim, state.layout, said, origin_of(event), kinship(region, self.plan))
            self.setting.findings.add(key, frame, number, make)
