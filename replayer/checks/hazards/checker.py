"""Takes the capture's commands, in the order of execution, to the tracker."""

from collections.abc import Hashable, Sequence
from functools import partial

from replayer.checks import stages
from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding
from replayer.checks.hazards.feedback import Loops, Race, ordered_aspects
from replayer.checks.hazards.ledger import Record, Site
from replayer.checks.hazards.order import OUTSIDE, Order, after_pass
from replayer.checks.hazards.passes import Crossing, Schedule, schedule_of
from replayer.checks.hazards.regions import Fit, Region, region_of
from replayer.checks.hazards.tracker import Tracker, lane_of
from replayer.checks.hazards.uses import Role, Use, drawn_uses, fixed, fixed_uses, shader_uses
from replayer.checks.hazards.wording import FIRST_ACQUIRE, Hazard, kinship, origin_of, report, subject_of
from replayer.checks.witness import Seen
from replayer.objects import operations as ops
from replayer.objects.barriers import barriers_of, signalled_stages
from replayer.objects.fixed_accesses import attachment_uses
from replayer.objects.images import Image, surface_of
from replayer.objects.passes import COLOR, STENCIL, Attachment, Subpass
from replayer.timeline.events import Batch, Event, FramePlan, Step
from vkcapture.format import Call
from vkcapture.schema.enums import AttachmentStoreOp, Result


class Hazards(Checker):
    NEEDS_WITNESS = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._tracker = Tracker(self._report)
        self._ledger, self._signals = self._tracker.ledger, self._tracker.signals
        self._swapchains: dict[int, Sequence[int]] = {}
        self._queue, self._batch, self._number = OUTSIDE, 0, 0
        self._instances, self._begun = 0, 0
        self._schedule: Schedule | None = None
        self._loops: Loops | None = None
        self._subpass: int | None = None
        self._written: set[Attachment] = set()
        self._repeated: set[Hashable] = set()
        """What draws of this subpass have done since anything happened that could change the verdict."""
        self._held_by_host: set[int] = set()
        """Events that submitted work waits for."""
        self._unsure_through = 0
        """The last batch of which the host may know more than its waits tell."""

    def begin_frame(self, plan: FramePlan) -> None:
        super().begin_frame(plan)
        self._ledger.begin_frame(plan.resources)
        self._number = 0

    def _report(self, hazard: Hazard) -> None:
        if self.reporting:
            report(hazard, self.plan, self.setting.findings)

    def _site(self, event: Event | None) -> Site:
        instance, number = self._instances * (self._subpass is not None), min(self._number, len(self.plan.events))
        return Site(self.plan.number, number, event, self._queue, instance, self._subpass, self._begun, self._batch)

    def call(self, call: Call) -> None:
        if call.command.startswith("vkCmd"):
            return
        self._signals.call(call)
        args = call.args
        if call.command == "vkGetSwapchainImagesKHR" and args.pSwapchainImages:
            self._swapchains[args.swapchain] = args.pSwapchainImages
        elif call.command.startswith("vkAcquireNextImage") and call.result in (Result.SUCCESS, Result.SUBOPTIMAL_KHR):
            given = getattr(args, "pAcquireInfo", args)
            for id in self._swapchains.get(given.swapchain, ())[args.pImageIndex :][:1]:
                if isinstance(image := self.plan.resources.get(id), Image):
                    how = "presentation engine" if id in self._signals.presented else FIRST_ACQUIRE
                    use = self._presentation(image)._replace(how=how)
                    site = self._site(None)._replace(number=max(self._number, 1))
                    self._ledger.add(use, site, self._signals.acquire(given, id))
        elif call.command == "vkGetQueryPoolResults" and call.result == Result.SUCCESS:
            self._unsure_through = self._batch
        elif call.command == "vkSetEvent" and args.event in self._held_by_host:
            self._held_by_host.remove(args.event)
            self._unsure_through = self._batch

    def begin_batch(self, batch: Batch) -> None:
        self._batch += 1
        if batch.call.command != "vkQueuePresentKHR":
            self._queue = batch.call.args.queue
            self._signals.begin_submit(batch)

    def end_batch(self, batch: Batch) -> None:
        self._leave_pass()
        if batch.call.command != "vkQueuePresentKHR":
            self._signals.end_submit(batch)
        self._queue = OUTSIDE

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        self._number, work = step.event, step.work
        happening = self.plan.events[step.event - 1] if event else None
        if happening and happening.kind == "barrier":
            self._synchronize(happening)
        elif work is None:
            return
        elif isinstance(work.operation, ops.Present) and happening:
            self._present(work.operation.images, happening)
        elif self._queue == OUTSIDE:
            self._on_host(work, happening)
        elif isinstance(work.operation, ops.Boundary):
            self._cross(work.operation, happening)
        elif isinstance(work.operation, ops.Draw) and happening and work.context.subpass:
            self._draw(work, work.operation, work.context.subpass, seen, happening)
        else:
            uses = [*fixed_uses(work), *shader_uses(seen.touches if seen else ())]
            if isinstance(work.operation, ops.ClearAttachments) and (subpass := work.context.subpass):
                for rect, _ in work.operation.areas:
                    uses += drawn_uses(list(attachment_uses(work)), subpass, rect)
            self._repeated.clear()
            self._access(uses, self._site(happening))

    def _access(self, uses: Sequence[Use], site: Site) -> None:
        """Those of one command, which are not checked against each other."""
        looped = [bool(self._loops and self._loops.note(use, site)) for use in uses]
        for use, in_loop in zip(uses, looped, strict=True):
            self._tracker.check(use, site, looped=in_loop)
        for use, in_loop in sorted(zip(uses, looped, strict=True), key=lambda each: not each[0].writes):
            if use.role == Role.LOAD and use.writes:
                self._ledger.forget(use.region)  # The store operation will stand for it.
            elif not in_loop and use.how != "resumed counter":
                self._tracker.record(use, site)

    def _draw(self, work: ops.Work, draw: ops.Draw, subpass: Subpass, seen: Seen | None, event: Event) -> None:
        state, uses, repeated = draw.state, list[Use](), self._repeated
        touches, shows = seen.touches if seen else (), not seen or seen.samples_passed != 0
        ranges = draw.ranges if isinstance(draw.ranges, tuple) else tuple(draw.ranges)
        inputs = (id(state.vertex_attributes), state.vertex_strides, draw.vertex_buffers, draw.indices, ranges)
        keys = (id(touches), (*inputs, *work.context[2:4]), (id(state), shows))
        if keys[0] not in repeated:
            ordered = ordered_aspects(event.pipeline) if event.pipeline else 0
            for use in shader_uses(touches):
                in_order = use.role == Role.INPUT and use.region.plane and use.region.plane[0] & ordered
                uses.append(use._replace(role=Role.DRAWN) if in_order else use)
        if keys[1] not in repeated and (shows or not work.context.predicate):
            uses += fixed_uses(work)
        if keys[2] not in repeated:
            drawn = [each for each in attachment_uses(work) if shows or each.attachment.aspect == STENCIL]
            uses += drawn_uses(drawn, subpass, state.scissors[0] if len(state.scissors) == 1 else None)
        if any(use.role == Role.INPUT or (use.writes and use.role == Role.OTHER) for use in uses):
            repeated.clear()
        else:
            uses = [use for use in uses if use not in repeated]
            repeated.update(keys, uses)
        if uses:
            self._access(uses, self._site(event))

    def _synchronize(self, event: Event) -> None:
        call, events = event.call, self._signals.events
        self._repeated.clear()
        if call.command.startswith("vkCmdSetEvent"):
            events[call.args.event] = self._signals.signal(self._queue, signalled_stages(call))
        elif call.command.startswith("vkCmdResetEvent"):
            events.pop(call.args.event, None)
        else:
            groups = barriers_of(call, self.plan.resources)
            self._held_by_host.update(id for group in groups for id in group.events if id not in events)
            self._tracker.barriers(groups, self._site(event))

    def _on_host(self, work: ops.Work, event: Event | None) -> None:
        operation, uses = work.operation, list[Use]()
        if isinstance(operation, ops.HostWrite) and not operation.uncertain:
            # A record may bridge unchanged bytes.
            end = operation.offset + len(operation.data)
            uses = [fixed("host write", Region(operation.memory.id, None, operation.offset, end, Fit.SPARSE))]
        elif event:
            uses = list(fixed_uses(work))

        def may_be_done(record: Record, _: Order) -> bool:
            return record.site.batch <= self._unsure_through

        for use in () if self._held_by_host else uses:
            self._tracker.check_outside(use, self._site(event), may_be_done)

    @staticmethod
    def _presentation(image: Image) -> Use:
        return Use(region_of(surface_of(image, COLOR, 0)), "presentation", stages.BOTTOM, 0, False)

    def _present(self, images: Sequence[Image], event: Event) -> None:
        marks = self._signals.present(event.call, [image.id for image in images])
        for use in map(self._presentation, images):
            self._tracker.check_outside(use, self._site(event), lambda _, order: order.is_marked(marks))
            self._ledger.forget(use.region)

    def _cross(self, boundary: ops.Boundary, event: Event | None) -> None:
        render_pass, ending, beginning = boundary
        self._repeated.clear()
        if ending is None and not (render_pass.resumes and self._schedule):
            self._leave_pass()
            self._instances, self._begun = self._instances + 1, self._number
        schedule = self._schedule = schedule_of(render_pass, self._queue)
        self._tracker.settled = schedule.settled
        if ending:
            self._subpass = ending.index
            self._end_subpass(schedule.crossings[ending.index], self._site(event))
        if beginning:
            self._subpass = beginning.index
            crossing = schedule.crossings[beginning.index]
            self._transition(crossing, self._site(event), beginning.index)
            self._loops = Loops(render_pass, schedule, beginning.index)
            self._access(crossing.loads, self._site(event))
        elif not render_pass.suspends:
            self._transition(schedule.crossings[-1], self._site(event), None)
            self._leave_pass()

    def _transition(self, crossing: Crossing, site: Site, into: int | None) -> None:
        for each in crossing.transitions:
            self._tracker.check_transition(each.use, site._replace(subpass=each.previous), each.after, into)
        self._ledger.cohorts.apply(crossing.links)
        for each in crossing.transitions:
            self._ledger.add(each.use, site._replace(subpass=each.previous), Order(lane_of(site), 0, 0, each.before))

    def _end_subpass(self, crossing: Crossing, site: Site) -> None:
        self._access(crossing.resolves, site)
        loops, self._loops = self._loops, None
        if loops:
            self._written.update(loops.written)
            for race in loops.races(site) if self.reporting else ():
                key = (race.rule, race.use.how, origin_of(race.site.event), kinship(race.use.region, self.plan))
                self.setting.findings.add(key, site.frame, race.site.number, partial(self._finding, race))
        stores = crossing.stores
        self._access(
            [use for each, use in stores if each.store_op != AttachmentStoreOp.NONE or each in self._written], site
        )

    def _finding(self, race: Race) -> Finding:
        rule, use, site, other, text, fix = race
        verb = "writes" if use.writes else "reads"
        message = f"a shader {verb} {subject_of(use.region, self.plan)} as {use.how}, but {text}"
        return Finding(rule, "error", site.frame, site.number, message, earlier=(other.frame, other.number), fix=fix)

    def _leave_pass(self) -> None:
        if self._schedule:
            self._ledger.cohorts.change(partial(after_pass, queue=self._queue))
        self._schedule = self._loops = self._subpass = None
        self._written.clear()
