"""How a rule is declared. The structure or command that a VUID names is the one that its function is given."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from vkcapture.format import Struct

if TYPE_CHECKING:
    from replayer.checks.usage.world import Site

Complaint = str | Iterator[str] | None
"""What is wrong, with the actual values; nothing if the rule holds. A rule over an array yields one for each."""
Test = Callable[[Struct, "Site"], Complaint]


class Rule(NamedTuple):
    vuid: str
    test: Test


RULES: dict[str, list[Rule]] = {}
"""By the name of the structure, or of the command, whose arguments then are the subject."""
UNCHECKED: dict[str, tuple[str, str]] = {}
"""By VUID: `superseded` with the rule that takes its place, or `undecidable` with the reason."""
ELSEWHERE: dict[str, str] = {}
"""By VUID, of the rules that another checker reports: what that one knows and a rule's function does not."""


def rule(*vuids: str, on: Sequence[str] = ()) -> Callable[[Test], Test]:
    """Each is written without its `VUID-`. Versions 1 and 2 of a structure share a function by naming both.

    `on` names the subjects of a rule that cannot be decided at the structure which its VUID names.
    """

    def add(test: Test) -> Test:
        for vuid in vuids:
            for subject in on or [vuid.partition("-")[0]]:
                RULES.setdefault(subject, []).append(Rule(f"VUID-{vuid}", test))
        return test

    return add


def superseded(by: str, *vuids: str) -> None:
    UNCHECKED.update({f"VUID-{vuid}": ("superseded", f"VUID-{by}") for vuid in vuids})


def undecidable(reason: str, *vuids: str) -> None:
    UNCHECKED.update({f"VUID-{vuid}": ("undecidable", reason) for vuid in vuids})


def checked_elsewhere(how: str, *vuids: str) -> None:
    ELSEWHERE.update({f"VUID-{vuid}": how for vuid in vuids})


def complaints(complaint: Complaint) -> Iterable[str]:
    return [complaint] if isinstance(complaint, str) and complaint else complaint or ()
