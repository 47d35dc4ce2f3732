"""However a descriptor gets into a set, the shader finds the resource that it names."""

import numpy as np
import pytest

from fixtures.scenes import descriptors, lookups
from fixtures.scenes.descriptors import KINDS
from tests.support.drawing import assert_values
from tests.support.scenes import needs, wrong_on
from vkcapture.api import kit
from vkcapture.api.interface import WHOLE_SIZE

TEMPLATES = needs("VK_KHR_descriptor_update_template")


def floats(result):
    return result.view(np.float32).tolist()


@pytest.mark.parametrize("way", ["write", pytest.param("template", marks=TEMPLATES), "copy"])
@pytest.mark.pitfall(2)
@pytest.mark.pitfall(3)
def test_an_update_that_is_longer_than_its_binding_goes_on_in_the_next_ones(run, way):
    assert floats(run(descriptors.overflowing, way)) == [1, 6, 7, 8, 9]


@needs("VK_KHR_push_descriptor")
@pytest.mark.parametrize(
    "way",
    [
        "writes",
        pytest.param("template", marks=TEMPLATES),
        pytest.param("structures", marks=needs("VK_KHR_maintenance6 maintenance6 pushDescriptor")),
    ],
)
@wrong_on("lavapipe", "pushes to the first element, whichever is named", before=25)
@pytest.mark.pitfall(2)
def test_a_push_changes_only_its_own_descriptors_and_only_for_later_work(run, way):
    assert floats(run(descriptors.pushed, way)) == [1, 2, 3, 4, 5, 1, 2, 3, 9, 5]


@TEMPLATES
@needs("VK_EXT_inline_uniform_block inlineUniformBlock descriptorBindingInlineUniformBlockUpdateAfterBind")
@pytest.mark.pitfall(2)
def test_an_inline_block_is_updated_by_the_byte(run):
    assert floats(run(descriptors.inline_block)) == [1, 7, 8, 4]


@pytest.mark.pitfall(4)
def test_a_dynamic_descriptor_that_was_never_written_still_takes_its_offset(run):
    assert floats(run(descriptors.unwritten_dynamic)) == [2]


def for_every_kind(feature):
    return needs(" ".join(feature.format(kind) for kind in KINDS))


@for_every_kind("shader{}ArrayDynamicIndexing")
def test_each_workgroup_can_choose_its_descriptor_of_any_kind(run):
    assert floats(run(descriptors.indexed, list(KINDS), "3 - gl_WorkGroupID.x")) == ([4] * 4 + [3] * 4) * len(KINDS)


@for_every_kind("shader{}ArrayDynamicIndexing")
@for_every_kind("shader{}ArrayNonUniformIndexing")
def test_each_invocation_can_choose_its_descriptor_of_any_kind(run):
    found = run(descriptors.indexed, list(KINDS), "nonuniformEXT(gl_GlobalInvocationID.x * 3 & 3)")
    assert floats(found) == [1, 4, 3, 2] * 2 * len(KINDS)


@for_every_kind("descriptorBinding{}UpdateAfterBind")
def test_an_update_after_binding_counts_if_it_comes_before_the_submit(run):
    assert floats(run(descriptors.indexed, list(KINDS), "1", late=True)) == [9] * 8 * len(KINDS)


@needs("VK_EXT_descriptor_indexing descriptorIndexing runtimeDescriptorArray descriptorBindingPartiallyBound")
@needs("descriptorBindingVariableDescriptorCount descriptorBindingUpdateUnusedWhilePending")
@needs("shaderSampledImageArrayDynamicIndexing")
def test_an_array_may_be_shorter_than_its_layout_and_mostly_unwritten(run):
    assert floats(run(descriptors.bindless)) == [3, 1, 39, 1]


@pytest.mark.parametrize(
    "_", [pytest.param(name, marks=needs(name)) for name in ("VK_EXT_robustness2", "VK_KHR_robustness2")]
)
@needs("nullDescriptor")
def test_null_descriptors_read_as_zero_and_have_no_size(run, _):
    def bindings(gpu):
        nulls = {"pBufferInfo": (0, 0, WHOLE_SIZE), "pImageInfo": (kit.sampler(gpu), 0, 0), "pTexelBufferView": 0}
        real = [descriptors.holding(gpu, kind, 1) for kind in KINDS]
        return [binding._replace(elements=[nulls[binding.array]]) for binding in real]

    header = "".join(
        f"layout(binding = {n}) {declared.format(kind)};" for n, (kind, (declared, _)) in enumerate(KINDS.items(), 1)
    )
    expected = {read.format(kind): 0 for kind, (_, read) in KINDS.items()}
    expected["textureSize(SampledImage, 0), textureQueryLevels(SampledImage), imageSize(StorageTexelBuffer)"] = 0
    assert_values(run(lookups.evaluate, header, bindings, list(expected)), expected)


@needs("robustBufferAccess VK_EXT_robustness2 robustBufferAccess2")
def test_what_lies_beyond_a_descriptors_range_reads_as_zero_and_is_not_written(run):
    header = """
        layout(binding = 1) uniform Part { vec4 uniforms[64]; };
        layout(binding = 2) buffer Start { vec4 start[]; };
        layout(binding = 3) buffer Whole { vec4 whole[]; };"""

    def bindings(gpu):
        buffer = kit.Buffer(gpu, np.repeat(np.arange(64, dtype=np.float32), 4))
        return [kit.uniform(buffer, 0, 256), kit.storage(buffer, 0, 256), kit.storage(buffer)]

    expected = {
        "uniforms[15]": 15,
        "uniforms[16]": 0,
        "start[15]": 15,
        "start[16]": 0,
        "(start[17] = vec4(1), whole[17])": 17,
    }
    assert_values(run(lookups.evaluate, header, bindings, list(expected)), expected)


@needs("VK_KHR_buffer_device_address bufferDeviceAddress")
@pytest.mark.pitfall(18)
def test_addresses_that_are_stored_in_buffers_lead_to_their_buffers(run):
    assert [node.view(np.int32)[6] for node in run(descriptors.linked_list, [1, 20, 300])] == [1, 21, 321]
