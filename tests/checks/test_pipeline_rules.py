"""What the pipeline rules must leave alone, and how they follow libraries."""

from functools import partial

import pytest

from fixtures.misuse.pipelines import lifetime, linking, stages, state
from fixtures.misuse.pipelines.base import (
    COMPUTE,
    GRAPHICS,
    compute_info,
    create,
    graphics,
    graphics_info,
    shader,
    tessellated,
    with_geometry,
)
from tests.support.checking import findings_of
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import DescriptorType, DynamicState, Format, PipelineCreateFlags, ShaderStageFlags

ALL = ShaderStageFlags.ALL
NO_FRAGMENT_STATE = dict.fromkeys(("pViewportState", "pMultisampleState", "pColorBlendState"))


def linked(gpu, read="vec4", **changes):
    """Four libraries, whose code is given inline."""
    codes = (
        shader("Vertex", ("Output", "vec4", "Location 0")),
        shader("Fragment", ("Input", read, "Location 0", "Flat")),
    )
    whole = graphics_info(gpu) | changes
    inline = [
        each | {"module": 0, "pNext": vk.ShaderModuleCreateInfo(pCode=code)}
        for each, code in zip(whole["pStages"], codes, strict=True)
    ]
    parts = [
        whole
        | {"pNext": vk.GraphicsPipelineLibraryCreateInfoEXT(flags=subset), "pStages": own}
        | {"flags": PipelineCreateFlags.LIBRARY_KHR}
        for subset, own in ((1, None), (2, inline[:1]), (4, inline[1:]), (8, None))
    ]
    create(gpu, {"pNext": vk.PipelineLibraryCreateInfoKHR(pLibraries=create(gpu, *parts)), "layout": whole["layout"]})


def depth_if(**options):
    return lambda gpu: graphics(gpu, fragment=stages.writes_depth_if(**options))


VALID = {
    "plain": ("", graphics),
    "tessellation": ("tessellationShader", tessellated),
    "geometry": ("geometryShader", with_geometry),
    "libraries": (lifetime.LIBRARIES, linked),
    "derivatives": ("", partial(lifetime.derived, compute_info, index=0)),
    "specialization": ("", partial(stages.specialized, pMapEntries=[(7, 4, 4), (8, 0, 1)])),
    "interfaces": ("", lambda gpu: linking.passing(gpu, "vec4", "vec4")),
    "a wider output": ("maintenance4", lambda gpu: linking.passing(gpu, "vec4", "vec2")),
    "attributes": ("", lambda gpu: linking.fetching(gpu, Format.R8G8_UNORM)),
    "descriptors": (
        "",
        partial(linking.laid_out, GRAPHICS, linking.UNIFORMS, [(DescriptorType.UNIFORM_BUFFER_DYNAMIC, 3, ALL)], []),
    ),
    "push constants": ("", partial(linking.laid_out, COMPUTE, linking.PUSHED, [], [(ALL, 0, 16)])),
    "input attachment": ("", state.reading_input),
    "no rasterization": ("", partial(graphics, rasterizerDiscardEnable=True, info=NO_FRAGMENT_STATE)),
    "dynamic width": ("", partial(graphics, lineWidth=0, pDynamicStates=[DynamicState.LINE_WIDTH])),
    "depth or discard": ("", depth_if(otherwise="OpKill")),
    "depth on both paths": ("", depth_if(otherwise="OpStore %v0 %zero  OpBranch %end")),
    "depth specialized away": ("", depth_if(condition="%no", types="%no = OpSpecConstantFalse %bool")),
    "variable samples": ("variableMultisampleRate", partial(lifetime.bound_in_turn, rasterizationSamples=4)),
}


def rules_broken(tmp_path, program, needs=""):
    return [
        (each.rule, each.count) for each in findings_of(tmp_path / "a.vkcap", program, needs.split(), rules=["VUID"])
    ]


@pytest.mark.parametrize("name", VALID)
def test_a_valid_pipeline_is_silent(name, tmp_path):
    needs, program = VALID[name]
    assert rules_broken(tmp_path, program, needs) == []


def test_stages_of_two_libraries_are_compared_when_they_are_linked(tmp_path):
    found = rules_broken(tmp_path, partial(linked, read="int"), lifetime.LIBRARIES)
    assert found == [("VUID-RuntimeSpirv-OpEntryPoint-07754", 1)]


def test_a_fault_of_a_library_is_not_reported_again_where_it_is_ignored_or_linked(tmp_path):
    found = rules_broken(tmp_path, partial(linked, pRasterizationState={"lineWidth": 2}), lifetime.LIBRARIES)
    assert found == [(f"VUID-{GRAPHICS}-pDynamicStates-00749", 1)]


def test_flags_of_the_second_kind_take_the_place_of_the_first(tmp_path):
    def program(gpu, first, second):
        graphics(gpu, info={"flags": first, "pNext": vk.PipelineCreateFlags2CreateInfo(flags=second)})

    flag, needs = PipelineCreateFlags.DISPATCH_BASE, "VK_KHR_maintenance5 maintenance5"
    assert rules_broken(tmp_path, partial(program, first=flag, second=0), needs) == []
    assert rules_broken(tmp_path, partial(program, first=0, second=flag), needs) == [
        (f"VUID-{GRAPHICS}-flags-00764", 1)
    ]


def test_code_that_is_not_spirv_stops_no_other_rule(tmp_path):
    def program(gpu: kit.Gpu):
        graphics(gpu, vertex=bytes(40), lineWidth=2)

    assert rules_broken(tmp_path, program) == [(f"VUID-{GRAPHICS}-pDynamicStates-00749", 1)]
