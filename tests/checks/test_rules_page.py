from fixtures.misuse import cases
from scripts import rules_page
from scripts.rules_page import WANTED, checked, unchecked


def test_regenerating_the_page_changes_nothing():
    assert rules_page.PAGE.read_text() == rules_page.page(), "run `python -m scripts.rules_page`"


def test_each_rule_is_accounted_for_in_one_way():
    kinds = [checked() & WANTED, unchecked("superseded").keys(), unchecked("undecidable").keys()]
    assert sorted(WANTED.difference(*kinds)) == []
    assert sum(map(len, kinds)) == len(WANTED) == 441


def test_at_least_380_have_a_program_that_trips_them():
    tripped = {case.vuid for case in cases()}
    assert sorted(checked() & WANTED - tripped) == []
    assert len(WANTED & tripped) >= 380


def test_what_supersedes_a_rule_is_checked():
    assert sorted(set(unchecked("superseded").values()) - checked()) == []
