"""Render pass instances, told apart so that the same pass of the next frame is known again."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from replayer.checks.checker import Setting
from replayer.checks.findings import Finding, Fix
from replayer.objects.operations import Boundary
from replayer.objects.passes import COLOR, STENCIL, Attachment, Pass
from replayer.timeline.events import FramePlan, Step


class Instance(NamedTuple):
    key: tuple[Hashable, int]
    """Its kind, without the images, which change with the swapchain's; and which of that kind in the frame it is."""
    begun: Pass
    frame: int
    event: int
    name: str
    names: Callable[[int], str | None]

    def words_for(self, attachment: Attachment) -> str:
        name = self.names(attachment.view.image.id)
        aspect = "colour" if attachment.aspect == COLOR else str(attachment.aspect.name).lower()
        return f"{aspect} attachment {attachment.index}" + (f" '{name}'" if name else "")

    def member(self, attachment: Attachment, operation: str) -> str:
        """The name of its `load` or `store` operation in Vulkan's structures."""
        apart = attachment.aspect == STENCIL and self.begun.render_pass
        return f"stencil{operation.title()}Op" if apart else f"{operation}Op"

    def advice(self, rule: str, message: str, fix: Fix | None, earlier: "Instance | None" = None) -> Finding:
        other = (earlier.frame, earlier.event) if earlier else None
        return Finding(f"advice-{rule}", "advice", self.frame, self.event, message, earlier=other, fix=fix)


class Instances:
    """Of one frame."""

    def __init__(self, plan: FramePlan) -> None:
        self._plan, self._counts = plan, Counter[Hashable]()

    def begun_by(self, step: Step) -> Instance | None:
        boundary, plan = step.work.operation if step.work else None, self._plan
        if not isinstance(boundary, Boundary) or boundary.ending:
            return None
        begun, parent = boundary.render_pass, plan.events[step.event - 1].parent
        label = plan.names.get(begun.render_pass) or (plan.events[parent - 1].label if parent else "")
        shape = [(each.aspect, each.view.format, each.load_op, each.store_op) for each in begun.attachments]
        kind = (begun.render_pass, begun.subpasses[0].render_area, begun.suspends, begun.resumes, *shape)
        self._counts[kind] += 1
        unnamed = f"render pass {begun.render_pass}" if begun.render_pass else "dynamic rendering"
        name = f"pass '{label}'" if label else unnamed
        return Instance((kind, self._counts[kind]), begun, plan.number, step.event, name, plan.names.get)


class Suspicions:
    """Advice to change a pass is given only if it holds each time that the pass runs."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._held: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        self._makers: dict[Hashable, Callable[[], Finding]] = {}
        self.refuted: set[Hashable] = set()

    def hold(self, key: Hashable, instance: Instance, make: Callable[[], Finding]) -> None:
        if instance.frame in self._setting.frames:
            self._held[key].append((instance.frame, instance.event))
            self._makers.setdefault(key, make)

    def report(self) -> None:
        for key, places in self._held.items():
            for frame, event in () if key in self.refuted else places:
                self._setting.findings.add((self, key), frame, event, self._makers[key])


def bytes_text(count: int) -> str:
    return f"{count:,} bytes"
