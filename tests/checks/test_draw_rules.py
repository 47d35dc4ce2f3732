from functools import partial

import pytest

from fixtures.misuse import cases
from fixtures.misuse.draws.base import COLOR, FRAGMENT, SCISSOR, VERTEX, canvas_of, draw
from fixtures.misuse.draws.bindings import OBJECTS, objects, with_sets
from fixtures.misuse.draws.dynamic_state import UNSET
from fixtures.misuse.draws.passes import DYNAMIC, UNUSED, execute, mismatched
from replayer.checks.draws.checker import RULES
from tests.support.checking import findings_of
from vkcapture.api import kit
from vkcapture.schema.enums import DynamicState


@pytest.fixture
def found(tmp_path):
    return lambda program, needs="": findings_of(tmp_path / "draw.vkcap", program, needs.split(), rules=["VUID"])


def scissored(gpu, fixes_it=False):
    canvas = canvas_of(gpu)
    other = kit.graphics_pipeline(
        gpu, canvas, VERTEX, FRAGMENT, pDynamicStates=[] if fixes_it else [DynamicState.SCISSOR]
    )

    def before(commands):
        commands.vkCmdSetScissor(0, [SCISSOR])
        commands.bind(other)

    draw(gpu, before, canvas=canvas, pDynamicStates=[DynamicState.SCISSOR])


VALID = {
    "a pipeline": (draw, ""),
    "a compatible pass": (partial(mismatched, {"dynamic": False}, {"dynamic": False}), ""),
    "dynamic rendering": (partial(mismatched, {}, {}), DYNAMIC),
    "an unused attachment": (partial(mismatched, {}, {"formats": [COLOR]}), UNUSED),
    "shader objects": (objects, OBJECTS),
    "a set through an equal layout": (partial(with_sets, first="uniform", second="uniform"), ""),
    "state from before another dynamic pipeline": (scissored, ""),
    "state set before a pipeline that fixes it": (partial(draw, before=lambda c: c.vkCmdSetScissor(0, [SCISSOR])), ""),
    "a secondary": (lambda gpu: execute(gpu, canvas_of(gpu)), ""),
    "a secondary in dynamic rendering": (lambda gpu: execute(gpu, canvas_of(gpu, dynamic=True)), DYNAMIC),
}


@pytest.mark.parametrize("name", VALID)
def test_a_valid_draw_is_silent(name, found):
    assert found(*VALID[name]) == []


def test_state_without_effect_need_not_be_set(found):
    idle = [
        DynamicState[name] for name, (_, needs, state) in UNSET.items() if not needs and state and "COUNT" not in name
    ]
    assert len(idle) == 10
    assert found(partial(draw, pDynamicStates=idle)) == []


def test_a_pipeline_that_fixes_a_state_invalidates_it(found):
    (finding,) = found(partial(scissored, fixes_it=True))
    assert finding.rule == "VUID-vkCmdDraw-None-07832"
    assert "a pipeline that fixes it was bound after the last vkCmdSetScissor" in finding.message


@pytest.mark.parametrize(
    ("layouts", "says"),
    [(("storage", ""), "they define set 0 differently"), (("uniform", "storage"), "disturbed when set 1 was bound")],
)
def test_a_set_must_be_bound_through_a_compatible_layout_and_stay_so(layouts, says, found):
    (finding,) = found(lambda gpu: with_sets(gpu, *layouts))
    assert (finding.rule, says in finding.message) == ("VUID-vkCmdDraw-None-08600", True)


def test_each_kind_of_draw_is_reported_under_its_own_vuid(found):
    def program(gpu):
        buffer = kit.Buffer(gpu, 16)
        draw(gpu, after=lambda c: c.vkCmdDrawIndirect(buffer.handle, 0, 1, 0), pDynamicStates=[DynamicState.SCISSOR])

    assert [each.rule for each in found(program)] == ["VUID-vkCmdDrawIndirect-None-07832", "VUID-vkCmdDraw-None-07832"]


def test_every_rule_has_a_program_that_breaks_it():
    assert {vuid[-5:] for _, vuid, _ in RULES} <= {case.vuid[-5:] for case in cases() if ".draws." in module_of(case)}


def module_of(case):
    return getattr(case.program, "func", case.program).__module__
