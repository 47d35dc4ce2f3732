import pytest

from fixtures.hazards import cases
from fixtures.hazards.stage import Stage
from tests.support.checking import findings_of
from tests.support.scenes import on_driver
from vkcapture.api import kit
from vkcapture.schema.enums import ImageLayout

CASES = [pytest.param(case, id=case.program.__name__) for case in cases()]
NOT_FOR_THE_LAYER = {
    # The layer takes every descriptor to be used.
    "shaderStorageBufferArrayDynamicIndexing",
    "runtimeDescriptorArray",
    # A window needs a display.
    "VK_KHR_swapchain",
    # Debian's lavapipe lacks these.
    "secondQueue",
    "attachmentFeedbackLoopLayout",
    "VK_EXT_load_store_op_none",
}


def hazards(path, case, faulty, fixes=(), **options):
    return findings_of(
        path, lambda gpu: case.program(Stage(gpu, faulty, fixes)), case.needs, rules=["hazard"], **options
    )


@pytest.mark.parametrize("case", CASES)
def test_a_hazard_is_found_once_and_its_fix_silences_it(case, tmp_path):
    (finding,) = hazards(tmp_path / "faulty.vkcap", case, True)
    assert (finding.rule, finding.severity) == (case.rule, "error")
    assert case.says in finding.message
    assert finding.earlier
    assert finding.fix.text
    assert hazards(tmp_path / "fixed.vkcap", case, True, [finding.fix.parameters]) == []


@pytest.mark.parametrize("case", CASES)
def test_the_corrected_twin_is_silent(case, tmp_path):
    assert hazards(tmp_path / "twin.vkcap", case, False) == []


@pytest.mark.parametrize("case", [each for each in CASES if NOT_FOR_THE_LAYER.isdisjoint(each.values[0].needs)])
def test_the_khronos_layer_accepts_the_twin(case):
    # This fails on any message of the layer.
    assert on_driver(lambda gpu: case.program(Stage(gpu, False)) or [], case.needs, "lavapipe") == []


def test_a_hazard_of_every_frame_is_one_finding(tmp_path):
    case = next(each for each in cases() if each.program.__name__ == "transition_before_the_acquire")
    (finding,) = hazards(tmp_path / "faulty.vkcap", case, True)
    assert (finding.last_frame - finding.frame, finding.count) == (3, 4)


@pytest.mark.parametrize(("version", "rule"), [(1, "-initialLayout-00900"), (2, "2-initialLayout-03100")])
def test_a_wrong_initial_layout_is_reported_under_its_vuid(version, rule, tmp_path):
    def program(gpu):
        image = Stage(gpu, True).image()
        canvas = kit.Pass(gpu, [kit.Attachment(image)], version=version)
        with kit.Commands(gpu) as commands:
            image.transition(commands.handle, image.layout, ImageLayout.TRANSFER_DST_OPTIMAL)
            with commands.render(canvas):
                pass

    (finding,) = findings_of(tmp_path / "faulty.vkcap", program, rules=["VUID"])
    assert finding.rule == f"VUID-vkCmdBeginRenderPass{rule}"
    assert "is in the layout TRANSFER_DST_OPTIMAL" in finding.message
