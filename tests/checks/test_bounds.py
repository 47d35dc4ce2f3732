from functools import partial
from typing import NamedTuple

import pytest

import replayer
from fixtures.bounds import programs
from tests.support.checking import findings_of, recorded
from vkcapture.api import structs as vk
from vkcapture.schema.enums import PipelineRobustnessBufferBehavior as Behavior

BUFFERS, IMAGES = "robustBufferAccess", "VK_EXT_image_robustness robustImageAccess"
BUFFERS_2 = "robustBufferAccess VK_EXT_robustness2 robustBufferAccess2"
IMAGES_2 = "VK_EXT_robustness2 robustImageAccess2"
LAST = {"invocation": (3, 0, 0)}


class Kind(NamedTuple):
    rule: str
    says: str
    robust: str = ""
    """What makes it legal."""
    needs: str = ""
    severity: str = "error"
    culprit: dict = LAST


KINDS = {
    "storage_buffer": Kind(
        "buffer", "writes 'result' (set 0, binding 0) up to byte 19, but the storage buffer has 16", BUFFERS
    ),
    "atomic": Kind("buffer", "updates 'result' (set 0, binding 0) up to byte 19", BUFFERS),
    "uniform_buffer": Kind(
        "buffer",
        "'light.range' (set 0, binding 1) up to byte 19, but the uniform buffer has 16 bytes, from offset 256",
        BUFFERS,
        culprit={"invocation": (0, 0, 0)},
    ),
    "texel_buffer": Kind(
        "buffer", "texel 4 of 'table' (set 0, binding 1), but the view of buffer 'table' has 4", BUFFERS
    ),
    "push_constant": Kind("push-constant", "'push.words' up to byte 23, but its block of push constants has 20 bytes"),
    "array": Kind(
        "array", "'scene.lights' with 4, but the array is declared with 4", needs=BUFFERS, severity="warning"
    ),
    "address": Kind(
        "address", "at offset 16 from buffer 'target', which has 16", needs=f"bufferDeviceAddress {BUFFERS}"
    ),
    "image_store": Kind("image", "at (4, 1), but the view of image 'counts' has 4x2 texels", IMAGES, BUFFERS),
    "image_load": Kind("image", "reads 'counts' (set 0, binding 1) at (4, 1)", IMAGES, severity="warning"),
    "image_atomic": Kind("image", "updates 'counts' (set 0, binding 1) at (4, 1)", IMAGES),
    "image_level": Kind(
        "image", "level 4, but the view of image 'chain' has 8x8 texels and 4", IMAGES_2, IMAGES, "warning"
    ),
    "fragment_fetch": Kind("image", "at (4, 0), but", IMAGES, severity="warning", culprit={"pixel": (4, 0)}),
    "descriptor_index": Kind("descriptor", "element 4), but the binding has 4", needs=f"{programs.BINDLESS} {BUFFERS}"),
    "unwritten_descriptor": Kind(
        "unwritten-descriptor",
        "'items' (set 0, binding 1, element 3), which was never written",
        needs=f"{programs.BINDLESS} VK_EXT_robustness2 nullDescriptor",
    ),
    "null_descriptor": Kind("unwritten-descriptor", "is null", "VK_EXT_robustness2 nullDescriptor", programs.BINDLESS),
    "vertex": Kind(
        "vertex",
        "'position' (location 0) from bytes 48 to 63, but vertex binding 0 has 48 bytes of buffer 'corners'",
        BUFFERS,
        culprit={"vertex": 3},
    ),
    "index": Kind(
        "index", "0 to 2, but the bound part of buffer 'indices' has 2", BUFFERS_2, BUFFERS, culprit={"vertex": 0}
    ),
}


def bounds_of(tmp_path, program, needs):
    return findings_of(tmp_path / "a.vkcap", program, list(dict.fromkeys(needs.split())), rules=["bounds"])


@pytest.mark.parametrize("name", KINDS)
def test_one_step_too_far_is_found_with_an_invocation_that_can_be_traced(tmp_path, name):
    kind = KINDS[name]
    path = recorded(tmp_path / "a.vkcap", partial(getattr(programs, name), excess=1), kind.needs.split())
    with replayer.open(path) as session:
        # Push constants are indexed through an array, whose length is then passed too.
        (found,) = session.check(rules=["bounds-push-constant" if name == "push_constant" else "bounds"])
        assert (found.rule, found.severity, found.count) == (f"bounds-{kind.rule}", kind.severity, 1)
        assert kind.says in found.message
        assert kind.culprit.items() <= found.invocation.items()
        trace = session.frame(found.frame).event(found.event).trace(**found.invocation)
        assert kind.culprit.items() <= trace.invocation.items()


@pytest.mark.parametrize("name", KINDS)
def test_the_last_element_is_in_bounds(tmp_path, name):
    needs = " ".join(each for each in KINDS[name].needs.split() if not each.startswith("robust"))
    assert bounds_of(tmp_path, partial(getattr(programs, name), excess=0), needs) == []


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.robust])
def test_robustness_makes_it_legal(tmp_path, name):
    kind = KINDS[name]
    assert bounds_of(tmp_path, partial(getattr(programs, name), excess=1), f"{kind.needs} {kind.robust}") == []


@pytest.mark.parametrize(
    ("asked", "features", "count"),
    [
        ({"storageBuffers": Behavior.ROBUST_BUFFER_ACCESS}, "", 0),
        ({"uniformBuffers": Behavior.ROBUST_BUFFER_ACCESS}, "", 1),
        ({"storageBuffers": Behavior.DISABLED}, BUFFERS, 1),
        ({"storageBuffers": Behavior.DEVICE_DEFAULT}, BUFFERS, 0),
    ],
)
def test_a_stage_overrides_the_robustness_of_its_device(tmp_path, asked, features, count):
    program = partial(programs.storage_buffer, excess=1, pNext=vk.PipelineRobustnessCreateInfo(**asked))
    assert len(bounds_of(tmp_path, program, f"VK_EXT_pipeline_robustness pipelineRobustness {features}")) == count


def test_a_negative_index_is_shown_as_one(tmp_path):
    (found,) = bounds_of(tmp_path, partial(programs.storage_buffer, excess=-1), "")
    assert "(invocation (0, 0, 0)) writes 'result' (set 0, binding 0) up to byte -1," in found.message


def test_lanes_that_skip_the_access_raise_nothing(tmp_path):
    assert bounds_of(tmp_path, lambda gpu: programs.dispatch(gpu, 2, "", "if (at < 4) result[at] = 1"), "") == []


def test_a_fault_that_recurs_is_one_finding(tmp_path):
    (found,) = bounds_of(tmp_path, lambda gpu: [programs.storage_buffer(gpu, excess) for excess in (1, 0, 2)], "")
    assert found.count == 2
