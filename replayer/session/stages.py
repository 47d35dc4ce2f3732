"""The stages of a pipeline in their order, each with the settings that govern it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from replayer.objects import operations as ops
from replayer.objects.state import GROUPS
from replayer.session.settings import Setting

_TESTS = ("sample_mask", "alpha_to_coverage_enable", "alpha_to_one_enable", *GROUPS["fragment shader"][1:])
_RASTERIZATION = GROUPS["pre-rasterization"][GROUPS["pre-rasterization"].index("viewport_count") :]
_STAGES = {
    "vertex_input": ("VI", ("vertex input",), ()),
    "vertex": ("VS", (), ("vertex_shader",)),
    "tessellation_control": ("TCS", (), ("tessellation_control_shader", "patch_control_points")),
    "tessellation_evaluation": ("TES", (), ("tessellation_evaluation_shader", "domain_origin")),
    "geometry": ("GS", (), ("geometry_shader",)),
    "task": ("TS", (), ("task_shader",)),
    "mesh": ("MS", (), ("mesh_shader",)),
    "rasterization": ("RS", (), (*_RASTERIZATION, "rasterization_samples")),
    "fragment": ("FS", (), ("fragment_shader", "min_sample_shading")),
    "fragment_tests": ("DS", (), _TESTS),
    "color_blending": ("CB", ("fragment output", "attachments"), ()),
    "compute": ("CS", ("compute",), ()),
}
"""For each: its abbreviation, the groups that it has whole, and its other settings."""
_AFTER_RASTERIZATION = ("fragment", "fragment_tests", "color_blending")
_WITH_VERTICES = ("vertex_input", "vertex", "tessellation_control", "tessellation_evaluation", "geometry")


class Stage(NamedTuple):
    name: str
    abbreviation: str
    active: bool
    shader: str | None
    """Its module's id."""
    settings: Sequence[Setting]

    @property
    def changed(self) -> bool:
        return any(setting.changed and setting.notable for setting in self.settings)


def stages_of(work: ops.Work, groups: Mapping[str, Sequence[Setting]]) -> list[Stage]:
    by_name = {setting.name: setting for group in reversed(list(groups.values())) for setting in group}
    stages = []
    for name, active in _in_use(work).items():
        abbreviation, whole, own = _STAGES[name]
        settings = [*(each for group in whole for each in groups.get(group, ())), *(by_name[each] for each in own)]
        shader = by_name.get(f"{name}_shader")
        id = shader.value["sha256"] if shader and shader.value else None
        stages.append(Stage(name, abbreviation, active and (shader is None or id is not None), id, settings))
    return stages


def _in_use(work: ops.Work) -> dict[str, bool]:
    """False for those that the state switches off."""
    draw, subpass = work.operation, work.context.subpass
    if not isinstance(draw, ops.Draw):
        return {"compute": True} if isinstance(draw, ops.Dispatch) else {}
    state, front = draw.state, ("task", "mesh") if draw.meshes else _WITH_VERTICES
    tested = bool(subpass and subpass.depth and (state.depth_test_enable or state.depth_bounds_test_enable))
    tested |= bool(subpass and subpass.stencil and state.stencil_test_enable)
    after = (True, tested, bool(subpass and any(subpass.colors)))
    return dict.fromkeys((*front, "rasterization"), True) | {
        name: used and not state.rasterizer_discard_enable
        for name, used in zip(_AFTER_RASTERIZATION, after, strict=True)
    }
