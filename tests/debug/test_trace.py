# ruff: noqa: F811
import math
from ast import literal_eval

import numpy as np
import pytest

from replayer import UsageError
from tests.debug.traced import ODD_NAME, traced_capture, traced_frame, work  # noqa: F401
from tests.session.captures import DEMO
from tests.support.docs import example

FORMS = ["lines", "debug info", "optimised", "bare"]
with_variables = pytest.mark.parametrize("form", FORMS[:2])


def named(values):
    return {each.name: each.value for each in values}


def walk(trace, stride, start=-1, backwards=False):
    """The steps at which one stops on the way to an end."""
    step = trace.steps.line_ends[0] if start < 0 else start
    yield trace.steps[step]
    while (following := trace.steps.move(step, stride, backwards=backwards)) != step:
        yield trace.steps[step := following]


@pytest.mark.parametrize("form", FORMS)
def test_a_fragments_output_has_the_bits_that_were_drawn(traced_frame, work, form):
    drawn = traced_frame.picture("color0", work[form].number).texels
    for x, y in [(0, 0), (4, 2), (5, 7)]:
        (result,) = work[form].trace(pixel=(x, y)).outputs
        assert (result.name, result.location, result.value[0]) == ("result", 0, x * 2.25)
        assert result.bits == tuple(drawn[y, x].view(np.uint32))


def test_tracing_leaves_the_frame_as_it_was(traced_frame, work):
    before = traced_frame.digest()
    work["compute"].trace(invocation=(3, 0, 0))
    work["layers"].trace(pixel=(1, 1))
    assert traced_frame.digest() == before


@with_variables
def test_stepping_over_stays_in_the_caller_and_is_the_same_backwards(work, form):
    trace = work[form].trace(pixel=(4, 3))
    forwards = list(walk(trace, "over"))
    lines = [step.line for step in forwards if 13 <= step.line <= 25]
    assert lines == [13, 14, 15, 16, 17, 15, 16, 17, 15, 19, 20, 22, 23, 25]
    backwards = list(walk(trace, "over", len(trace.steps) - 1, backwards=True))
    assert backwards[::-1][-len(forwards) :] == forwards


@with_variables
def test_a_call_has_its_own_variables_and_stepping_out_returns_to_the_caller(work, form):
    trace = work[form].trace(pixel=(4, 3))
    second = trace.steps.reach(trace.steps.reach(0, 9, "shade.frag"), 9, "shade.frag")
    assert (trace.steps[second].function, trace.steps[second].depth) == ("halved", 1)
    own = [each for each in trace.variables(second) if each.storage == "Function"]
    assert named(own) == {"whole": 6.0, "calls": 2}
    back, call = (trace.steps[trace.steps.move(second, "out", backwards=way)] for way in (False, True))
    assert (back.function, back.line, named(trace.variables(back.number))["part"]) == ("main", 16, 3.0)
    assert (call.op, call.line) == ("OpFunctionCall", 16)


@pytest.mark.parametrize("form", FORMS[:3])
def test_variables_have_their_values_at_every_step(work, form):
    trace = work[form].trace(pixel=(4, 3))
    sums = [named(trace.variables(step)).get("sum") for step in range(len(trace.steps))]
    assert list(dict.fromkeys(sums)) == [None, 4.0, 6.0, 9.0]
    written = [each.value for visit in trace.lines() for each in visit.written if each.name == "sum"]
    assert list(dict.fromkeys(written)) == [4.0, 6.0, 9.0]
    assert named(trace.inputs) == {"gl_FragCoord": (4.5, 3.5, 0.0, 1.0)}


def test_a_variable_is_gone_when_its_block_ends(work):
    trace = work["scoped"].trace(pixel=(0, 0))
    assert [(step.function, step.line, named(trace.variables(step.number))) for step in trace.steps] == [
        ("Entry", 2, {"inner": 2}),
        ("Entry", 3, {}),
    ]
    assert [visit.text for visit in trace.lines()] == ["{ uint inner = 2; }", "return;"]


def test_changes_are_the_variables_that_differ_between_two_steps(work):
    trace = work["lines"].trace(pixel=(4, 3))
    step = trace.steps.reach(0, 17, "shade.frag")
    assert named(trace.changes(trace.steps.move(step, backwards=True), step)) == {"sum": 6.0}


def test_an_inlined_call_keeps_its_name_and_depth(work):
    places = {(step.function, step.depth) for step in work["optimised"].trace(pixel=(4, 3)).steps if step.line == 10}
    assert places == {("halved", 1)}


def test_without_debug_information_each_instruction_is_a_stop(work):
    trace = work["bare"].trace(pixel=(4, 3))
    assert [step.number for step in walk(trace, "line")] == list(range(len(trace.steps)))
    assert list(trace.lines()) == []
    listing = trace.shader.disassembly.splitlines()
    assert all(listing[step.disassembly_line - 1].strip() == step.instruction for step in trace.steps)
    root = next(step for step in trace.steps if step.op.endswith("Sqrt"))
    assert [each.value for each in trace.steps.operands(root.number)] == [3.0]
    assert root.value.value == np.sqrt(np.float32(3))


@pytest.mark.parametrize("form", FORMS)
def test_the_first_nan_is_where_it_was_made(work, form):
    trace = work[form].trace(pixel=(1, 7))
    assert trace.first_nan.op == "GLSL.std.450.Sqrt"
    assert math.isnan(trace.first_nan.value.value)
    assert trace.steps.nans == [trace.first_nan.number]
    assert work[form].trace(pixel=(1, 5)).first_nan is None


def test_a_discarded_fragment_ends_at_the_discard_without_outputs(work):
    trace = work["lines"].trace(pixel=(7, 0))
    assert (trace.discarded, trace.discard.line, trace.outputs) == (True, 21, [])
    assert trace.steps[-1] == trace.discard
    assert not work["lines"].trace(pixel=(6, 0)).discarded


def test_a_read_names_the_texel_that_the_sampler_addressed(work):
    reads = work["lookups"].trace(pixel=(1, 0)).reads
    assert [(read.name, read.x, read.y, read.layer, read.level, read.inside) for read in reads] == [
        ("array", 1, 3, 1, 1, True),  # wrapped
        ("array", 1, 0, 0, 2, True),  # four texels to a pixel
        ("sky", 5, 6, 3, 0, True),  # -Y: s is (1 + x) / 2, and t is (1 - z) / 2
        ("array", 7, 4, 0, 0, False),  # the border
        ("array", 9, 0, 0, 0, False),
        ("array", 1, 2, 1, 1, True),  # through a view of level 1 and layer 1
        ("array", 3, 4, 1, 0, True),
    ]
    assert all(read.value.value == (read.x, read.y, read.layer, read.level) for read in reads[:3])
    (fetch,) = work["lines"].trace(pixel=(2, 5)).reads
    assert (fetch.name, fetch.aspect, fetch.x, fetch.y) == (ODD_NAME, "color", 2, 5)


def test_fragments_at_a_pixel_are_counted_and_the_last_is_the_default(work):
    last, first = work["layers"].trace(pixel=(3, 3)), work["layers"].trace(pixel=(3, 3), fragment=0)
    assert (last.invocation["fragment"], last.occurrences, first.invocation["fragment"]) == (2, 3, 0)


def test_a_sample_chooses_its_own_invocation(work):
    traces = [work["samples"].trace(pixel=(3, 3), sample=sample) for sample in range(4)]
    assert [(each.invocation["fragment"], each.outputs[0].value[0]) for each in traces] == [(n, n) for n in range(4)]


def test_a_compute_invocation_is_followed_across_a_barrier(work):
    found = named(work["compute"].trace(invocation=(114, 0, 0)).variables())
    assert (found["own"], found["drawn"], found["pair"]) == (50, 114, {"wide": 50.25, "narrow": -50})
    assert found["table"] == (*[None] * 10, 13 * 13, *[None] * 29)


def test_each_stage_before_rasterization_can_be_traced(work):
    draw = work["stages"]
    assert named(draw.trace(vertex=7, instance=2).outputs) == {"number": 27}
    control = draw.trace(stage="tessellation_control", primitive=1, invocation=2)
    assert named(control.outputs)["doubled"] == (None, None, 2 * 18)
    corners = [draw.trace(stage="tessellation_evaluation", primitive=0, occurrence=each) for each in range(3)]
    assert {named(each.outputs)["mixed"] for each in corners} == {26, 28, 30}
    geometry = draw.trace(stage="geometry", primitive=1, invocation=1, instance=2)
    assert list(map(named, geometry.emitted)) == [{"total": 2 * (26 + 27 + 28)}, {"total": 1}]


def test_task_and_mesh_shaders_can_be_traced(work):
    task = work["meshes"].trace(stage="task", invocation=(1, 0, 0))
    assert [(step.value.name, step.value.value) for step in task.steps if step.op == "OpStore"] == [("given", 6)]
    mesh = work["meshes"].trace(invocation=(4, 0, 0), occurrence=1)
    assert named(mesh.outputs) == {"marks": (None, 10, None)}


def test_a_long_trace_is_truncated_and_keeps_its_outputs(work):
    trace = work["long"].trace(pixel=(0, 0))
    assert trace.truncated
    assert 0 < named(trace.variables())["sum"] < 50_000
    assert named(trace.outputs) == {"result": (50_000,) * 4}


@pytest.mark.parametrize(
    ("label", "which", "reason"),
    [
        ("stages", {"vertex": 0}, "never ran for vertex 0: it ran for vertex 3 to 8, instance 1 to 2"),
        ("compute", {"invocation": (128, 0, 0)}, r"it ran for invocation \(0, 0, 0\) to \(127, 0, 0\)"),
        ("layers", {"pixel": (3, 3), "fragment": 3}, "it ran 3 times there"),
        ("long", {"pixel": (3, 3)}, "scissor"),
        ("lines", {"pixel": (8, 0)}, "outside the render area"),
        ("lines", {"stage": "geometry"}, "has no geometry shader; it has: vertex, fragment"),
        ("lines", {"stage": "fragment"}, "traced at a pixel"),
        ("lines", {"pixel": (1, 1), "vertex": 0}, "no invocation .* is identified by pixel and vertex"),
        ("lines", {"pixel": (1, -1)}, "whole numbers from 0"),
        ("lines", {"pixel": (1, 1, 1)}, "pixel takes 2 numbers"),
        ("lines", {"pixel": (1, 1), "occurrence": (1, 1)}, "occurrence takes 1 number"),
    ],
)
def test_an_invocation_that_never_ran_is_explained(work, label, which, reason):
    with pytest.raises(UsageError, match=reason):
        work[label].trace(**which)


def test_only_draws_and_dispatches_can_be_traced(traced_frame):
    with pytest.raises(UsageError, match="event 1 runs no shader"):
        traced_frame.event(1).trace()


def test_the_manuals_example_finds_the_demos_nan(capsys):
    exec(example("tracing.md", "Python").replace('"demo.vkcap"', repr(str(DEMO))))
    where, slope, *reads = capsys.readouterr().out.splitlines()
    assert where.startswith("gbuffer.frag 23 ") and "Sqrt" in where
    assert math.hypot(*literal_eval(slope)) > 1
    assert any(read.startswith("normal 112 212 (NaN") for read in reads)
