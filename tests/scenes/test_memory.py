"""Shared memory, the host's access to images, and the extensions that change no result."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fixtures.scenes import bookkeeping, memory
from tests.support.drawing import values_in
from tests.support.scenes import needs

WORDS = np.arange(1, 16, dtype=np.uint32).reshape(3, 5)
binding = needs("VK_KHR_bind_memory2 VK_KHR_get_memory_requirements2")


def image_of(result):
    return result.view(np.uint32).reshape(3, 5)


@binding
@needs("VK_KHR_copy_commands2")
@pytest.mark.pitfall(16)
def test_buffers_in_one_allocation_share_their_bytes(run):
    assert run(memory.aliased_buffers).view(np.uint32).tolist() == [7] * 2 + [0] * 62 + [7] * 64 + [0] * 128


@binding
@pytest.mark.pitfall(16)
def test_like_images_in_one_allocation_share_their_texels(run):
    assert values_in([run(memory.aliased_images)]) == [{3}]


@needs("VK_KHR_dedicated_allocation VK_KHR_get_memory_requirements2")
@pytest.mark.pitfall(17)
def test_a_linear_image_is_not_skewed_by_its_row_pitch(run):
    assert_array_equal(image_of(run(memory.linear_image, WORDS)), WORDS)


@needs("VK_KHR_map_memory2")
def test_a_mapping_counts_from_its_own_offset(run):
    assert run(memory.mapped_in_part).tolist() == [0] * 259 + [9] + [0] * 252


@needs("VK_EXT_host_image_copy hostImageCopy")
def test_the_host_can_copy_into_and_between_images(run):
    expected = np.zeros((3, 5))
    expected[:2, :2] = WORDS[1:, 3:]
    assert_array_equal(image_of(run(memory.host_copies, np.pad(WORDS, ((0, 0), (0, 3))))), expected)


@needs("VK_KHR_copy_commands2")
def test_the_second_forms_of_the_copy_commands_do_the_same(run):
    assert_array_equal(image_of(run(memory.second_copy_commands, WORDS)), WORDS[:, ::-1])


@pytest.mark.parametrize(
    "extension",
    [
        pytest.param(names.split()[0], marks=needs(names))
        for names in (
            "VK_KHR_driver_properties",
            "VK_KHR_format_feature_flags2",
            "VK_KHR_maintenance3",
            "VK_EXT_memory_budget",
            "VK_EXT_tooling_info",
            "VK_EXT_debug_marker",
            "VK_EXT_private_data privateData",
            "VK_EXT_frame_boundary frameBoundary",
        )
    ],
)
def test_queries_and_annotations_are_replayed_as_changing_nothing(run, extension):
    assert run(bookkeeping.fill_beside, extension).view(np.uint32).tolist() == [7]


@needs("VK_KHR_swapchain VK_KHR_swapchain_mutable_format VK_KHR_incremental_present VK_KHR_image_format_list")
@pytest.mark.usefixtures("screen")
def test_a_swapchains_image_can_be_drawn_through_a_view_of_another_format(run):
    found = run(bookkeeping.present_through_another_format, [0.2, 0.4, 0.6, 0.8])
    assert found.tolist() == [153, 102, 51, 204] * 64
