"""Which findings are wanted: the rules asked for, less those that are ignored or suppressed."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from replayer.checks.findings import Finding
from replayer.errors import UsageError
from replayer.session.text_files import bytes_of, text_of

FAMILIES = ("VUID-", "hazard-", "undefined-", "bounds-", "advice-")

_WILDCARD = re.compile(r"[*?\[]")
_COMMENT = re.compile(r"(^|\s)#.*")
_PLAIN = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212\u2018\u2019\u201c\u201d", "------''\"\"")
"""What word processors make of hyphens and quotes."""


class _Pattern(NamedTuple):
    rule: str
    words: Sequence[str]
    """All must be in the message."""

    def matches(self, finding: Finding) -> bool:
        rule, message = finding.rule.casefold(), finding.message.casefold()
        named = fnmatchcase(rule, self.rule) or rule.startswith(f"{self.rule}-")
        return named and all(word in message for word in self.words)

    def may_match(self, family: str) -> bool:
        start, *wild = _WILDCARD.split(self.rule, maxsplit=1)
        family = family.casefold()
        return f"{start}-".startswith(family) or (bool(wild) and family.startswith(start))

    def covers(self, family: str) -> bool:
        return not self.words and self.rule.rstrip("-*") in ("", family.casefold().rstrip("-"))


def _pattern(text: str, where: str = "") -> _Pattern:
    rule, *words = text.translate(_PLAIN).casefold().split() or [""]
    pattern = _Pattern(rule.strip("\"',;:").removesuffix("-"), [word.strip('"') for word in words])
    if not any(map(pattern.may_match, FAMILIES)):
        raise UsageError(f"{where}{text.strip()!r} names no rule: each starts with one of {', '.join(FAMILIES)}")
    return pattern


def _patterns_in(path: Path) -> Iterator[_Pattern]:
    for number, line in enumerate(text_of(bytes_of(path)).split("\n"), 1):
        if text := _COMMENT.sub("", line).strip():
            yield _pattern(text, f"{path}, line {number}: ")


class RuleFilter:
    def __init__(self, rules: Sequence[str], ignore: Sequence[str], suppressions: str | PathLike[str] | None) -> None:
        self._wanted, self._ignored = (
            [_pattern(text) for text in ([texts] if isinstance(texts, str) else texts)] for texts in (rules, ignore)
        )
        self._ignored += () if suppressions is None else _patterns_in(Path(suppressions))

    def needs(self, family: str) -> bool:
        wanted = not self._wanted or any(each.may_match(family) for each in self._wanted)
        return wanted and not any(each.covers(family) for each in self._ignored)

    def admits(self, finding: Finding) -> bool:
        wanted = not self._wanted or any(each.matches(finding) for each in self._wanted)
        return wanted and not any(each.matches(finding) for each in self._ignored)
