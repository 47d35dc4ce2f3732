"""The names that `--hide` takes, and what goes with each."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cache

from vkcapture import schema
from vkcapture.schema.model import Structure

# A program that has these can build pipelines from the driver's own binaries, with no SPIR-V to record.
ALWAYS_HIDDEN = ("VK_KHR_pipeline_binary",)


@cache
def feature_structures() -> Sequence[Structure]:
    chained = (row for row in schema.structs.values() if "VkPhysicalDeviceFeatures2" in row.extends)
    return [schema.structs["VkPhysicalDeviceFeatures"], *chained]


def features_in(row: Structure) -> list[str]:
    return [member.name for member in row.members if member.type == "VkBool32"]


def known_names() -> set[str]:
    return {*schema.extensions, *(name for row in feature_structures() for name in features_in(row))}


def _holds(depends: str, hidden: Collection[str]) -> bool:
    """Evaluates a `depends` expression of vk.xml, in which `+` is "and" and `,` is "or", from left to right."""
    tokens = iter(re.findall(r"[\w:]+|[(),+]", depends))

    def group() -> bool:
        value, operator = True, "+"
        for token in tokens:
            if token == ")":
                break
            if token in "+,":
                operator = token
                continue
            operand = group() if token == "(" else token not in hidden
            value = (value and operand) if operator == "+" else (value or operand)
        return value

    return group()


def with_dependents(names: Iterable[str]) -> set[str]:
    """Adds the extensions that need a hidden one, and the features that only hidden extensions provide."""
    hidden = set(names)
    while more := {
        name
        for name, row in schema.extensions.items()
        if name not in hidden and row.depends and not _holds(row.depends, hidden)
    }:
        hidden |= more
    for row in feature_structures():
        if row.extensions and not row.version and hidden.issuperset(row.extensions):
            hidden.update(features_in(row))
    return hidden
