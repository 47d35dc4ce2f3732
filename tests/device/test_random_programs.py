"""Seeded random control flow against plain Python, which runs each invocation alone."""

import os

import numpy as np
import pytest

from tests.device.programs import Program
from vkcapture.api import kit

INVOCATIONS = 27
SEEDS = range(int(os.environ.get("VKCAPTURE_TEST_PROGRAMS", "8")))


@pytest.mark.parametrize("optimised", [False, True], ids=["variables", "phis"])
@pytest.mark.parametrize("seed", SEEDS)
def test_lanes_compute_what_each_invocation_would_alone(dispatch, seed, optimised):
    program = Program(seed)
    code = kit.compile_glsl(program.glsl(INVOCATIONS), "comp")
    words, omissions = dispatch(
        kit.optimize(code) if optimised else code, 16 * INVOCATIONS, None, np.uint32([seed] * 4)
    )
    assert omissions == []
    assert words.reshape(-1, 4).tolist() == [program.evaluate(lane, seed) for lane in range(INVOCATIONS)]
