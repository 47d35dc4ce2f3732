"""The programs that break rules, on lavapipe under the Khronos layer."""

import pytest

from fixtures.misuse import cases
from fixtures.misuse.pipelines.base import graphics
from tests.checks.khronos_differences import AGREEING, CRASHES, REASONS, SILENT
from tests.support import khronos
from tests.support.scenes import _in_child, _offer_of
from tests.support.system import driver_variables
from vkcapture.api import Driver, VulkanError, kit


def test_the_layer_reports_the_same_rule_or_the_difference_is_explained():
    (known, properties), (offered, _) = khronos.survey(), _offer_of("lavapipe")
    runnable = [
        case
        for case in cases()
        if case.vuid in known and offered.issuperset(case.needs) and case.properties.items() <= properties.items()
    ]
    runnable.sort(key=lambda case: case.needs)
    outcomes = list(zip(runnable, khronos.reports(runnable), strict=True))
    differing = {case.vuid: said for case, said in outcomes if case.vuid not in said}
    ran, named = {case.vuid for case in runnable}, known & {case.vuid for case in cases()}
    print(
        f"{len(named)} known: {len(ran) - len(differing)} agree, {len(differing)} differ, {len(named - ran)} cannot run"
    )

    assert {vuid: said for vuid, said in differing.items() if vuid not in REASONS} == {}
    assert {vuid for vuid in ran - differing.keys() if REASONS.get(vuid, CRASHES) != CRASHES} == set(), "they now agree"
    assert {vuid: said for vuid, said in differing.items() if (REASONS[vuid] == SILENT) == bool(said)} == {}
    assert len(ran) - len(differing) >= AGREEING


@pytest.mark.parametrize("abort", [False, True])
def test_a_driver_aborts_a_bad_call_only_if_it_is_asked_to(abort):
    def work():
        with Driver(validation=True, abort=abort) as api, kit.Gpu(api) as gpu:
            try:
                graphics(gpu, lineWidth=2)
            except VulkanError as error:
                return str(error), api.messages
            return "", api.messages

    error, messages = _in_child(work, driver_variables("lavapipe"))
    assert any("pDynamicStates-00749" in each for each in messages)
    assert ("vkCreateGraphicsPipelines was aborted" in error and "00749" in error) == abort
