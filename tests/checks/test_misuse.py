import pytest

from fixtures.misuse import cases
from replayer.checks.usage import catalogue  # noqa: F401
from replayer.checks.usage.rules import RULES
from tests.support.checking import findings_of


@pytest.mark.parametrize("case", cases(), ids=lambda case: case.vuid)
def test_a_program_that_breaks_a_rule_is_caught(case, tmp_path):
    findings = findings_of(tmp_path / "misuse.vkcap", case.program, case.needs, case.properties, rules=["VUID"])
    messages = [each.message for each in findings if each.rule == case.vuid]
    assert any(case.says in message for message in messages), findings


def test_every_rule_has_a_program_that_breaks_it():
    assert {rule.vuid for rules in RULES.values() for rule in rules} <= {case.vuid for case in cases()}
