"""Loads whose every sample is overwritten before it is read.

Counts of samples pick the candidates. Each is then proved once: its pass runs on two different contents.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from replayer.checks.advice import traffic
from replayer.checks.advice.instances import Instance, Instances, Suspicions, bytes_text
from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding, Fix
from replayer.checks.witness import Seen
from replayer.device.device import Device
from replayer.objects import operations as ops
from replayer.objects.fixed_accesses import attachment_uses
from replayer.objects.images import Surface
from replayer.objects.passes import DEPTH, Attachment
from replayer.timeline.edits import edited
from replayer.timeline.events import FramePlan, Step
from replayer.timeline.planner import plan_frames
from replayer.timeline.player import Detour, run_steps
from vkcapture.schema.enums import CompareOp


@dataclass
class _Load:
    instance: Instance
    attachment: Attachment
    boxes: list[ops.Box]
    written: int = 0
    """At most so many of its samples."""
    last_write: int = 0

    @property
    def key(self) -> Hashable:
        return self.instance.key, self.attachment.index, self.attachment.aspect


def _overwritten(load: _Load) -> Finding:
    instance, attachment = load.instance, load.attachment
    size, member = traffic.bytes_of(instance.begun, attachment), instance.member(attachment, "load")
    message = f"{instance.name} loads {instance.words_for(attachment)}, and overwrites all of it before reading any"
    parameters = {"attachment": attachment.index, member: "DONT_CARE", "saved_bytes": size}
    fix = Fix(f"set {member} to DONT_CARE to save {bytes_text(size)}", parameters)
    return instance.advice("overwritten-load", message, fix)


def _is_overwritten(device: Device, plan: FramePlan, load: _Load) -> bool:
    """The device stands just after the start of the pass, and is put back there."""
    detour, results = Detour(device, plan, plan.steps_through(load.instance.event), None), []
    for byte in (0x00, 0xFF):
        for box in load.boxes:
            device.overwrite(box, np.full_like(device.memory.blocks(box), byte))
        detour.run_through(load.last_write)
        device.finish()
        results.append([device.memory.blocks(box).tobytes() for box in load.boxes])
        detour.rewind()
    return results[0] == results[1]


def _ignores_depth(operation: ops.Operation) -> bool:
    state = operation.state if isinstance(operation, ops.Draw) else None
    return bool(state and state.depth_compare_op == CompareOp.ALWAYS and not state.depth_bounds_test_enable)


class Loads(Checker):
    NEEDS_WITNESS = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._suspicions = Suspicions(setting)
        self._open: dict[Attachment, _Load] = {}
        self._candidates: dict[Hashable, _Load] = {}

    def begin_frame(self, plan: FramePlan) -> None:
        super().begin_frame(plan)
        self._instances, self._open = Instances(plan), {}

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        if instance := self._instances.begun_by(step):
            begun = instance.begun
            loads = (_Load(instance, each, []) for each in begun.attachments if traffic.is_loaded(begun, each))
            self._open = {each.attachment: each for each in loads if each.key not in self._suspicions.refuted}
            for load in self._open.values():
                load.boxes = traffic.boxes_of(begun, load.attachment)
        elif event and self._open:
            for attachment in list(self._read_by(step, seen)):
                if attachment in self._open:
                    self._close(self._open.pop(attachment))

    def _read_by(self, step: Step, seen: Seen | None) -> Iterator[Attachment]:
        """Counts what the step writes, and gives the attachments after which nothing more can be proved."""
        work = step.work
        operation = work.operation if work else None
        is_draw = isinstance(operation, ops.Draw)
        if step.problems or (work and work.context.predicate) or (is_draw and seen is None):
            yield from self._open
        if step.problems or not work or work.context.predicate:
            return
        parts = (touch.access.part for touch in (seen.touches if seen else ()))
        touched = {part.image.id for part in parts if isinstance(part, Surface)}
        yield from (each for each in self._open if each.view.image.id in touched)
        for attachment, how, reads, writes in attachment_uses(work):
            if (load := self._open.get(attachment)) is None or how == "load" or attachment.view.image.id in touched:
                continue
            if reads and not (attachment.aspect == DEPTH and _ignores_depth(work.operation)):
                yield attachment
            elif writes:
                load.written += (seen and seen.samples_passed) or 0 if is_draw else traffic.samples_in(load.boxes)
                load.last_write = step.event
        if isinstance(operation, ops.Boundary) and not operation.beginning:
            yield from self._open

    def _close(self, load: _Load) -> None:
        if not load.boxes or load.written < traffic.samples_in(load.boxes):
            self._suspicions.refuted.add(load.key)
        elif self.reporting:
            self._candidates.setdefault(load.key, load)
            self._suspicions.hold(load.key, load.instance, partial(_overwritten, load))

    def finish(self) -> None:
        waiting = [load for key, load in self._candidates.items() if key not in self._suspicions.refuted]
        if waiting:
            self._prove(sorted(waiting, key=lambda load: (load.instance.frame, load.instance.event)))
        self._suspicions.report()

    def _prove(self, waiting: list[_Load]) -> None:
        setting, device = self.setting, self.setting.new_device()

        def progress(frame: int, done: int, steps: int) -> None:
            setting.progress(frame, done / steps)

        for recorded in filter(None, plan_frames(setting.reader)):
            plan, done = edited(recorded, setting.changes), 0
            while waiting and waiting[0].instance.frame == plan.number:
                load = waiting.pop(0)
                start = plan.steps_through(load.instance.event)
                run_steps(device, plan, range(done, start), progress)
                done = start
                # This plan has objects of its own, and the device knows memory by them.
                boundary = plan.work_of(load.instance.event)
                assert boundary and isinstance(boundary.operation, ops.Boundary)
                begun = boundary.operation.render_pass
                load.boxes = traffic.boxes_of(
                    begun, begun.attachments[load.instance.begun.attachments.index(load.attachment)]
                )
                if not _is_overwritten(device, plan, load):
                    self._suspicions.refuted.add(load.key)
            if not waiting:
                return
            run_steps(device, plan, range(done, len(plan.steps)), progress)
