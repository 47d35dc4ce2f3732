"""Load and store operations, subpasses and secondary command buffers."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fixtures.scenes import passes
from tests.support.drawing import dynamic_or_not
from tests.support.raster import picture, pixel_centers
from vkcapture.schema.enums import AttachmentLoadOp, ImageAspectFlags

X, Y = pixel_centers(passes.SIZE)


def image_of(*components):
    return np.stack(np.broadcast_arrays(*components), axis=-1)


@dynamic_or_not
@pytest.mark.parametrize("load", ["LOAD", "CLEAR", "DONT_CARE"])
def test_a_pass_loads_and_stores_only_inside_its_render_area(run, load, dynamic):
    before, clear, drawn = np.arange(256, dtype=np.float32).reshape(8, 8, 4), (1, 2, 3, 4), (0.5, 0.25, -8, 0)
    found = run(passes.load_and_store, before, AttachmentLoadOp[load], clear, ((1, 3), (5, 4)), drawn, dynamic)
    expected = before.copy()
    expected[3:7, 1:6] = np.add({"LOAD": before[3:7, 1:6], "CLEAR": clear, "DONT_CARE": 0}[load], drawn)
    assert_array_equal(picture(found, 8), expected)


@dynamic_or_not
@pytest.mark.parametrize(("cleared", "expected"), [("DEPTH", (0.75, 9)), ("STENCIL", (0.25, 200))])
@pytest.mark.pitfall(15)
def test_depth_and_stencil_follow_their_own_load_operations(run, cleared, expected, dynamic):
    depth, stencil = run(passes.clear_one_aspect, (0.25, 9), (0.75, 200), ImageAspectFlags[cleared], dynamic)
    assert_array_equal(depth.view(np.float32), [expected[0]] * 64)
    assert_array_equal(stencil, [expected[1]] * 64)


def test_subpasses_read_what_earlier_ones_wrote_at_the_same_pixel(run):
    found = picture(run(passes.subpass_chain, 0.375, (100, 200, 300, 400)), 8)
    assert_array_equal(found, image_of(100 + 2 * X, 200 + 2 * Y, 307, 400.375))


@dynamic_or_not
@pytest.mark.pitfall(12)
def test_secondary_command_buffers_run_in_order_each_time_they_are_named(run, dynamic):
    found = run(passes.secondaries, [(1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1)], [1, 0, 1, 2], dynamic)
    assert_array_equal(picture(found, 8), np.broadcast_to([0.25, 0.625, 1, 4], (8, 8, 4)))


def test_clearing_attachments_touches_only_the_named_one_and_its_rectangles(run):
    first, second = run(passes.clear_rectangles, (1, 2, 3, 4), [((0, 1), (3, 2)), ((5, 4), (3, 4))])
    expected = np.zeros((8, 8, 4))
    expected[1:3, :3] = expected[4:, 5:] = (1, 2, 3, 4)
    assert not first.any()
    assert_array_equal(picture(second, 8), expected)


def test_a_pass_samples_what_the_one_before_it_stored(run):
    assert_array_equal(picture(run(passes.render_then_sample), 8), image_of(Y, X, 0, 1))


def test_a_clear_reaches_the_tiles_that_are_drawn_in_and_those_that_are_not(run):
    found = run(passes.add_to_a_clear, 150, (2, 3, 4, 5), (0.5, 0.25, -8, 0), ((60, 70), (80, 10)))
    expected = np.full((150, 150, 4), (2.0, 3, 4, 5))
    expected[70:80, 60:140] += (0.5, 0.25, -8, 0)
    assert_array_equal(picture(found, 150), expected)
