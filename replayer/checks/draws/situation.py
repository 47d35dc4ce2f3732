"""What a draw-time rule is given, and how one is declared."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from replayer.checks.draws.bindings import Bound, Place
from replayer.checks.draws.facts import Formats, Known
from replayer.checks.usage.device import RecordingDevice
from replayer.checks.usage.rules import Complaint
from replayer.objects.passes import Subpass, Use
from replayer.objects.state import DrawState
from replayer.shader.program import Shader
from vkcapture.schema.enums import Format, ImageLayout
from vkcapture.schema.enums import ShaderStageFlags as Stage

_ORDER = (
    Stage.VERTEX, Stage.TESSELLATION_CONTROL, Stage.TESSELLATION_EVALUATION, Stage.GEOMETRY, Stage.TASK_EXT,
    Stage.MESH_EXT, Stage.FRAGMENT, Stage.COMPUTE,
)  # fmt: skip


class Target(NamedTuple):
    format: int
    samples: int
    layout: ImageLayout


class Targets(NamedTuple):
    """A subpass without its images, so that it is the same for every swapchain image."""

    view_mask: int
    colors: tuple[Target | None, ...]
    depth: Target | None
    stencil: Target | None

    @classmethod
    def of(cls, subpass: Subpass) -> "Targets":
        def target(use: Use | None) -> Target | None:
            return use and Target(use.attachment.view.format, use.attachment.view.image.samples, use.layout)

        return cls(
            subpass.view_mask, tuple(map(target, subpass.colors)), target(subpass.depth), target(subpass.stencil)
        )

    @property
    def formats(self) -> Formats:
        *colors, depth, stencil = (each.format if each else 0 for each in (*self.colors, self.depth, self.stencil))
        return Formats(self.view_mask, tuple(colors), depth, stencil)


@dataclass(frozen=True)
class Situation:
    command: str
    device: RecordingDevice
    bound: Bound
    place: Place | None
    state: DrawState
    """The defaults, for a dispatch."""
    shaders: list[Shader]
    targets: Targets | None
    names: Mapping[int, str]

    def named(self, kind: str, known: Known | int) -> str:
        id = known if isinstance(known, int) else known.made.id
        return f"{kind} '{self.names[id]}'" if self.names.get(id) else f"{kind} {id}"

    @property
    def objects(self) -> list[Known]:
        """The shader objects that are bound, in the order of their stages."""
        return list(filter(None, map(dict(self.bound.shaders).get, _ORDER)))

    @property
    def subject(self) -> str:
        return self.named("pipeline", self.bound.pipeline) if self.bound.pipeline else "the bound shader objects"


Test = Callable[[Situation], Complaint]
RULES: list[tuple[str, str, Test]] = []
"""The start of the names of the commands that each is for, and the end of its VUID."""
DRAWS, DISPATCHES, BOTH = "vkCmdDraw", "vkCmdDispatch", "vkCmd"


def draw_rule(vuid: str, commands: str = DRAWS) -> Callable[[Test], Test]:
    def add(test: Test) -> Test:
        RULES.append((commands, vuid, test))
        return test

    return add


def format_name(format: int) -> str:
    return next((each.name for each in Format if each == format), str(format))
