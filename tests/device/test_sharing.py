"""A dispatch that threads share gives what its workgroups give in order, however they race."""

import struct
from functools import partial

import numpy as np
import pytest

import replayer
from fixtures.scenes import compute
from fixtures.scenes.common import STORAGE_USAGE, glsl_extensions
from replayer.device import dispatches
from replayer.device.machine import Machine
from replayer.kernels.workgroup import Dispatch
from tests.support.scenes import gpu_with
from vkcapture.api import Recorder, kit
from vkcapture.schema.enums import Format

GROUPS, SIZE = 64, 16
COUNT = GROUPS * SIZE
START = np.arange(COUNT, dtype=np.uint32) * 7 + 1
LANES = np.arange(SIZE)


def run_backwards(run, machine, kernel, job, workers):
    """The worst schedule, every time: each worker has one stretch of workgroups, and the last goes first."""
    if not isinstance(job, Dispatch) or len(workers) == 1:
        return run(machine, kernel, job, workers)
    ends, statuses = np.linspace(0, job.end_workgroup, len(workers) + 1).astype(int).tolist(), []
    for index in reversed(range(len(workers))):
        part = Dispatch.from_buffer_copy(job)
        part.next_workgroup, part.end_workgroup = ends[index : index + 2]
        statuses.append(run(machine, kernel, part, workers[index : index + 1]))
    return max(statuses)


@pytest.fixture
def outcome(tmp_path, monkeypatch):
    """Gives the scene's words, which no schedule may change, what was left out, and whether the work was shared."""
    monkeypatch.setattr(dispatches, "_STEPS_TO_SHARE", 0)
    monkeypatch.setattr(dispatches, "_STEPS_FOR_A_TRACKED_BYTE", 0)
    attempts, run_shared = [], dispatches.Dispatches._run_shared

    def noting(*arguments):
        attempts.append(run_shared(*arguments))
        return attempts[-1]

    monkeypatch.setattr(dispatches.Dispatches, "_run_shared", noting)

    def replayed(handle, threads):
        with replayer.open(tmp_path / "scene.vkcap", threads=threads, limits={"loop": 100}) as session:
            return bytes(session.frames[-1].read(handle)), [each.what for each in session.omissions]

    def run(scene, *arguments, needed=(), **options):
        with Recorder(tmp_path / "scene.vkcap") as recorder, gpu_with(recorder, needed) as gpu:
            handle = scene(gpu, *arguments, **options).handle
        results = [replayed(handle, threads) for threads in (1, 2, 7)]
        attempts.clear()
        monkeypatch.setattr(Machine, "run", lambda *each, run=Machine.run: run_backwards(run, *each))
        results += [replayed(handle, threads) for threads in (2, 7)]
        assert results == results[:1] * 5
        return np.frombuffer(results[0][0], np.uint32), results[0][1], bool(attempts) and all(attempts)

    return run


def shader(body, declarations="layout(binding = 0) buffer Words { uint words[]; };", extensions=""):
    return f"""{glsl_extensions(extensions)}
        layout(local_size_x = {SIZE}) in;
        {declarations}
        void main() {{ uint i = gl_GlobalInvocationID.x; {body} }}"""


def in_order(step):
    """Each workgroup is one group of lanes, whose loads come before its stores, and whose last lane wins."""
    words = START.copy()
    for group in range(GROUPS):
        places, values = step(words, group * SIZE + LANES)
        for place, value in zip(places, values, strict=True):
            words[place] = value
    return words.tolist()


@pytest.mark.parametrize(
    ("place", "value", "shared"),
    [
        ("i", "words[i] * 3 + 1", True),
        (f"i * 37 % {COUNT}", "i", True),
        ("i | 1", "words[(i * 38) % 1024] + i", True),
        ("i % 100", "i", False),
        ("i * 0", "i", False),
        ("i", f"words[(i + {COUNT - SIZE}) % {COUNT}] + words[i]", False),
        ("i", f"words[(i + {SIZE}) % {COUNT}] + words[i]", False),
        ("i", "words[3] + i + 5", False),
    ],
    ids=["own", "scattered", "other-field", "overlapping", "one-word", "earlier", "later", "uniform"],
)
def test_words_of_a_buffer(outcome, place, value, shared):
    found = outcome(compute.dispatch, shader(f"words[{place}] = {value};"), START, groups=[GROUPS])
    expected = in_order(lambda words, i: eval(f"{place}, {value}"))
    assert (found[0].tolist(), *found[1:]) == (expected, [], shared)


@pytest.mark.parametrize(("component", "shift", "shared"), [(0, 0, True), (1, 1, False), (2, 1, False), (3, 1, True)])
def test_each_word_of_a_vector_is_marked_and_no_other(outcome, component, shift, shared):
    source = shader(
        f"cells[i].part = uvec3(words[(i + {shift * SIZE}u) % {COUNT}u * 4u + {component}u] + 1u);",
        """struct Cell { uvec3 part; uint other; };
        layout(binding = 0) buffer Cells { Cell cells[]; };
        layout(binding = 0) buffer Words { uint words[]; };""",
    )
    cells = np.arange(4 * COUNT, dtype=np.uint32).reshape(-1, 4)
    words, _, was_shared = outcome(compute.dispatch, source, cells, groups=[GROUPS])
    for i in np.arange(COUNT).reshape(-1, SIZE):
        cells[i, :3] = cells[(i + shift * SIZE) % COUNT, component, None] + 1
    assert (words.tolist(), was_shared) == (cells.ravel().tolist(), shared)


def bound_twice(gpu, source, second):
    words = kit.Buffer(gpu, START)
    pipeline = kit.compute_pipeline(gpu, source, [kit.storage(words), second(words)])
    with kit.Commands(gpu) as commands:
        commands.bind(pipeline)
        commands.push(pipeline, struct.pack("<Q", words.address()))
        commands.dispatch(GROUPS)
    return words


_ROUTES = {
    "storage": ("layout(binding = 1) readonly buffer Seen { uint seen[]; };", "seen[{}]", kit.storage),
    "address": (
        "layout(buffer_reference) buffer Seen { uint at[]; }; layout(push_constant) uniform Push { Seen seen; };",
        "seen.at[{}]",
        kit.storage,
    ),
    "storage-texels": (
        "layout(binding = 1, r32ui) uniform uimageBuffer seen;",
        "imageLoad(seen, int({})).x",
        partial(kit.texel_buffer, format=Format.R32_UINT, storage=True),
    ),
    "uniform-texels": (
        "layout(binding = 1) uniform usamplerBuffer seen;",
        "texelFetch(seen, int({})).x",
        partial(kit.texel_buffer, format=Format.R32_UINT),
    ),
}


@pytest.mark.parametrize("route", _ROUTES)
@pytest.mark.parametrize("back", [0, SIZE])
def test_memory_that_is_read_by_another_route(outcome, route, back):
    declared, read, second = _ROUTES[route]
    source = shader(
        f"words[i] += {read.format(f'(i - {back}u) % {COUNT}u')};",
        "layout(binding = 0) buffer Words { uint words[]; };" + declared,
        "EXT_buffer_reference",
    )
    words, _, shared = outcome(bound_twice, source, second, needed=["bufferDeviceAddress"])
    assert words.tolist() == in_order(lambda words, i: (i, words[i] + words[i - back]))
    assert shared == (back == 0 and route != "uniform-texels")


@pytest.mark.parametrize(("modulus", "shared"), [(COUNT, True), (100, False)])
def test_stores_through_a_device_address(outcome, modulus, shared):
    source = shader(f"seen.at[i % {modulus}u] += i;", _ROUTES["address"][0], "EXT_buffer_reference")
    words, _, was_shared = outcome(bound_twice, source, kit.storage, needed=["bufferDeviceAddress"])
    assert (words.tolist(), was_shared) == (in_order(lambda words, i: (i % modulus, words[i % modulus] + i)), shared)


@pytest.mark.parametrize(("format", "width"), [("R32_UINT", 1), ("R32G32B32A32_UINT", 4)])
@pytest.mark.parametrize(("above", "shared"), [(0, True), (1, False)])
def test_a_filter_in_place(outcome, format, width, above, shared):
    texels = np.repeat(START, width).reshape(GROUPS, -1)

    def scene(gpu):
        image = kit.Image(gpu, Format[format], (SIZE, GROUPS), data=[texels], usage=STORAGE_USAGE)
        source = shader(
            f"""ivec2 at = ivec2(i % {SIZE}u, i / {SIZE}u);
            imageStore(image, at, imageLoad(image, at) + imageLoad(image, at - ivec2(0, {above})));""",
            f"layout(binding = 0, {'r' if width == 1 else 'rgba'}32ui) uniform uimage2D image;",
        )
        with kit.Commands(gpu) as commands:
            commands.bind(kit.compute_pipeline(gpu, source, [kit.storage(image)]))
            commands.dispatch(GROUPS)
            return commands.read(image)

    words, _, was_shared = outcome(scene)
    assert (words.tolist(), was_shared) == ((texels.cumsum(0) if above else 2 * texels).ravel().tolist(), shared)


def test_atomics_in_a_buffer_take_effect_in_order(outcome):
    source = shader("uint turn = atomicAdd(words[0], 1u); if (i > 0u) words[i] = turn;")
    words, _, shared = outcome(compute.dispatch, source, 4 * COUNT, groups=[GROUPS])
    assert (words.tolist(), shared) == ([COUNT, *range(1, COUNT)], False)


def test_barriers_and_atomics_in_a_workgroup_leave_it_shareable(outcome):
    source = """
        layout(local_size_x = 64) in;
        layout(binding = 0) buffer Words { uint words[]; };
        shared uint total;
        void main() {
            atomicAdd(total, words[gl_GlobalInvocationID.x]);
            barrier();
            words[gl_GlobalInvocationID.x] = total;
        }"""
    words, _, shared = outcome(compute.dispatch, source, START, groups=[COUNT // 64])
    assert (words.tolist(), shared) == (np.repeat(START.reshape(-1, 64).sum(1), 64).tolist(), True)


def test_what_an_idle_lane_loaded_and_a_shuffle_shows_is_in_order(outcome):
    source = shader(
        f"""if (gl_SubgroupInvocationID == 0u)
            words[i] = subgroupShuffle(words[(i - gl_SubgroupInvocationID * {SIZE + 1}u) % {COUNT}u], 1u) + 1u;""",
        extensions="KHR_shader_subgroup_shuffle",
    )
    assert not outcome(compute.dispatch, source, START, groups=[GROUPS])[2]


def test_a_dispatch_that_fails_leaves_what_came_before_the_failure(outcome):
    source = shader(f"words[i] = 5u; if (gl_WorkGroupID.x == 9u) while (words[{COUNT}] == 0u);")
    words, (omission,), _ = outcome(compute.dispatch, source, 4 * COUNT, groups=[GROUPS])
    assert words.tolist() == [5] * (10 * SIZE) + [0] * (COUNT - 10 * SIZE)
    assert "loop iterations" in omission
