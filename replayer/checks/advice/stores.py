"""The bytes of each pass, and stores whose contents are replaced before anything can have read them."""

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from replayer.checks.advice import traffic
from replayer.checks.advice.instances import Instance, Instances, Suspicions, bytes_text
from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding, Fix
from replayer.checks.witness import Seen
from replayer.objects import operations as ops
from replayer.objects.accesses import BindingAccess, shaders_in, sources_of
from replayer.objects.fixed_accesses import fixed_reads
from replayer.objects.images import Surface
from replayer.objects.passes import Attachment
from replayer.timeline.edits import edited
from replayer.timeline.events import FramePlan, Step
from replayer.timeline.planner import plan_frames
from vkcapture.format import Call
from vkcapture.schema.enums import AttachmentLoadOp, ImageCreateFlags, ImageTiling, ImageUsageFlags

_FRAMES_AHEAD = 8
_REPLACING = (AttachmentLoadOp.CLEAR, AttachmentLoadOp.DONT_CARE)


class _Store(NamedTuple):
    instance: Instance
    attachment: Attachment
    boxes: list[ops.Box]
    """Those that still hold it."""

    @property
    def key(self) -> Hashable:
        return self.instance.key, self.attachment.index, self.attachment.aspect


def _holds(surface: Surface, box: ops.Box) -> bool:
    own = box.surface
    alike = (surface.aspect, surface.level) == (own.aspect, own.level)
    return alike and 0 <= own.first_slice - surface.first_slice < surface.slices


def _covers(outer: ops.Box, box: ops.Box) -> bool:
    across = outer.x <= box.x and box.x + box.width <= outer.x + outer.width
    return _holds(outer.surface, box) and across and outer.y <= box.y and box.y + box.height <= outer.y + outer.height


def _bandwidth(instance: Instance) -> Finding:
    def moved(verb: str, sizes: Iterable[int]) -> str:
        pairs = [pair for pair in zip(instance.begun.attachments, sizes, strict=True) if pair[1]]
        which = ", ".join(instance.words_for(each) for each, _ in pairs)
        return f"{verb} {bytes_text(sum(size for _, size in pairs))} ({which})" if pairs else f"{verb} nothing"

    loads, stores = (
        moved(verb, map(partial(size, instance.begun), instance.begun.attachments))
        for verb, size in (("loads", traffic.loaded_bytes), ("stores", traffic.stored_bytes))
    )
    return instance.advice("bandwidth", f"{instance.name} {loads} and {stores}", None)


def _unread(store: _Store) -> Finding:
    instance, attachment, _ = store
    size, member = traffic.bytes_of(instance.begun, attachment), instance.member(attachment, "store")
    message = f"{instance.name} stores {instance.words_for(attachment)}, which is replaced before anything reads it"
    parameters = {"attachment": attachment.index, member: "DONT_CARE", "saved_bytes": size}
    return instance.advice(
        "unread-store", message, Fix(f"set {member} to DONT_CARE to save {bytes_text(size)}", parameters)
    )


class Stores(Checker):
    """A descriptor that a shader uses statically counts as read: with other data it might be."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._suspicions = Suspicions(setting)
        self._waiting: dict[int, list[_Store]] = {}
        """By image."""
        self._exposed: set[int] = set()
        """Images that can be read in ways that a capture does not show."""
        self._open: Instance | None = None

    def begin_frame(self, plan: FramePlan) -> None:
        super().begin_frame(plan)
        self._instances = Instances(plan)
        self._examined: set[Hashable] = set()
        """Since the last store."""

    def call(self, call: Call) -> None:
        if call.command == "vkCreateImage":
            info = call.args.pCreateInfo
            shared = info.flags & ImageCreateFlags.ALIAS or info.chained("VkExternalMemoryImageCreateInfo")
            if shared or info.tiling != ImageTiling.OPTIMAL or info.usage & ImageUsageFlags.HOST_TRANSFER:
                self._exposed.add(call.args.pImage)

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        if not event:
            return
        if step.work is None:
            if step.problems:  # What the device cannot run may have read anything.
                self._suspicions.refuted.update(each.key for stores in self._waiting.values() for each in stores)
        elif isinstance(boundary := step.work.operation, ops.Boundary):
            if instance := self._instances.begun_by(step):
                self._begin(instance)
            elif not boundary.beginning and self._open:
                self._end(self._open)
        elif self._waiting:
            for surface in self._reads(step.work):
                self._read(surface)
            for box in _replaced_by(step.work.operation):
                self._replace(box)

    def _reads(self, work: ops.Work) -> Iterator[Surface]:
        operation = work.operation
        if not isinstance(operation, ops.Draw | ops.Dispatch):
            yield from (part for _, part in fixed_reads(work) if isinstance(part, Surface))
            return
        # The plan keeps these objects alive for the frame, so their addresses tell them apart.
        key = id(work.sets), *map(id, shaders_in(work))
        if key not in self._examined:
            self._examined.add(key)
            for source in sources_of(work):
                if isinstance(source, BindingAccess) and source.effects.reads and source not in self._examined:
                    self._examined.add(source)
                    yield from (each.part for each in source.accesses() if isinstance(each.part, Surface))

    def _read(self, surface: Surface) -> None:
        for store in self._waiting.get(surface.image.id, ()):
            if any(_holds(surface, box) for box in store.boxes):
                self._suspicions.refuted.add(store.key)

    def _replace(self, outer: ops.Box) -> None:
        for store in self._waiting.get(outer.surface.image.id, ()):
            if store.boxes:
                store.boxes[:] = (box for box in store.boxes if not _covers(outer, box))
                if not store.boxes:
                    self._suspicions.hold(store.key, store.instance, partial(_unread, store))

    def _begin(self, instance: Instance) -> None:
        self._open, begun = instance, instance.begun
        if self.reporting:
            self.setting.findings.add(
                ("bandwidth", instance.key[0], instance.name),
                instance.frame,
                instance.event,
                partial(_bandwidth, instance),
            )
        for attachment in () if begun.resumes else begun.attachments:
            if attachment.view.image.id in self._waiting:
                for box in traffic.boxes_of(begun, attachment):
                    self._replace(box) if attachment.load_op in _REPLACING else self._read(box.surface)

    def _end(self, instance: Instance) -> None:
        self._open, refuted = None, self._suspicions.refuted
        for attachment in instance.begun.attachments:
            image, store = attachment.view.image.id, _Store(instance, attachment, [])
            if (
                traffic.is_stored(instance.begun, attachment)
                and image not in self._exposed
                and store.key not in refuted
            ):
                store.boxes.extend(traffic.boxes_of(instance.begun, attachment))
                earlier = [each for each in self._waiting.get(image, ()) if each.boxes and each.key not in refuted]
                self._waiting[image] = [*earlier, store]
                self._examined.clear()

    def finish(self) -> None:
        """What becomes of the last stores of the chosen frames is in the frames after them."""
        reader, stop = self.setting.reader, self.setting.frames.stop
        if self._waiting and stop < reader.first_frame + reader.frame_count:
            for plan in plan_frames(reader):
                self.setting.progress(stop - 1, 1)
                if plan and plan.number >= stop + _FRAMES_AHEAD:
                    break
                if plan and plan.number >= stop:
                    self.begin_frame(edited(plan, self.setting.changes))
                    for step in self.plan.steps:
                        self.step(step, True, None)
        self._suspicions.report()


def _replaced_by(operation: ops.Operation) -> list[ops.Box]:
    match operation:
        case ops.Clear(boxes):
            return [box for box, _ in boxes]
        case ops.Copy(regions) | ops.ResolveImage(regions):
            return [target for _, target in regions if isinstance(target, ops.Box)]
    return []
