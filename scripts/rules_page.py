"""Writes docs/rules.md from the rules that are declared: `python -m scripts.rules_page`."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from fixtures.misuse import cases
from replayer.checks.usage import catalogue  # noqa: F401  # It fills the tables.
from replayer.checks.usage.rules import ELSEWHERE, RULES, UNCHECKED
from scripts.support_page import table
from tests.checks.khronos_differences import AGREEING, REASONS

PAGE = Path(__file__).parents[1] / "docs" / "rules.md"
WANTED = frozenset(f"VUID-{name}" for name in Path(__file__).with_name("valid_usage_rules.txt").read_text().split())
"""The rules of the chapters on pipelines and render passes that concern what the device replays."""


def checked() -> set[str]:
    """Some are reported by other checks than that of valid usage; a program that trips them shows that they are."""
    return (
        {rule.vuid for rules in RULES.values() for rule in rules} | ELSEWHERE.keys() | {case.vuid for case in cases()}
    )


def unchecked(kind: str) -> dict[str, str]:
    return {vuid: why for vuid, (its_kind, why) in UNCHECKED.items() if its_kind == kind and vuid in WANTED}


def _grouped(keys: Mapping[str, str]) -> list[tuple[str, list[str]]]:
    groups = defaultdict(list)
    for vuid in sorted(keys, key=lambda vuid: (_subject(vuid), _number(vuid))):
        groups[keys[vuid]].append(vuid)
    return list(groups.items())


def _subject(vuid: str) -> str:
    return vuid.split("-")[1]


def _number(vuid: str) -> str:
    return vuid.rpartition("-")[2]


def _by_subject(vuids: Iterable[str]) -> list[tuple[str, str]]:
    groups = _grouped({vuid: _subject(vuid) for vuid in vuids})
    return [(f"`{subject}`", " ".join(map(_number, group))) for subject, group in groups]


def _listed(vuids: Iterable[str]) -> str:
    return "; ".join(map(" ".join, _by_subject(vuids)))


def _paragraph(text: str) -> str:
    return textwrap.fill(text, 120, break_long_words=False, break_on_hyphens=False)


def page() -> str:
    done, superseded, undecidable = checked(), unchecked("superseded"), unchecked("undecidable")
    header = ("Structure or command", "Rules")
    parts = [
        "# Valid usage rules",
        "<!-- Written by `python -m scripts.rules_page` from replayer/checks/usage. -->",
        _paragraph(
            f"[`vkcapture check`](checks.md) accounts for {len(WANTED)} rules of the specification's chapters on "
            "pipelines and render passes. A rule is given here by its structure or command and its number; a finding "
            "has the whole VUID. Some numbers are from earlier revisions of the specification. Where a later one "
            "relaxes such a rule for a feature or for dynamic state, so does the check."
        ),
        table(
            ("Rules", "Count"),
            [
                ("[Checked](#checked), each with a test that trips it", len(done & WANTED)),
                ("[Superseded](#superseded) by another rule", len(superseded)),
                ("[Undecidable](#undecidable) from a capture", len(undecidable)),
                ("[Further rules](#further-rules) that are checked", len(done - WANTED)),
            ],
        ),
        "## Checked",
        table(header, _by_subject(done & WANTED)),
        "## Superseded",
        table(("Rules", "Reported as"), ((_listed(group), f"`{by}`") for by, group in _grouped(superseded))),
        "## Undecidable",
        table(("Rules", "Why"), ((_listed(group), why) for why, group in _grouped(undecidable))),
        "## Further rules",
        _paragraph(
            "These are the rules on draws, on the interfaces between stages, and on a layout against its shaders. Only "
            "the inputs and resources that a shader uses count."
        ),
        table(header, _by_subject(done - WANTED)),
        "## Against the Khronos layer",
        _paragraph(
            "`pytest -s tests/checks/test_khronos.py` runs the programs in fixtures/misuse on lavapipe 22.3 under the "
            "Khronos validation layer 1.3.239, and prints the counts. It takes each program whose VUID the layer's "
            "library holds and whose features and limits the driver has. "
            f"The layer reports the same VUID for {AGREEING} rules, and differs on these {len(REASONS)}."
        ),
        table(("Rules", "What the layer does"), ((_listed(group), why) for why, group in _grouped(REASONS))),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
