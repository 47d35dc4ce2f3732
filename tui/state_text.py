"""State, bindings and resources in words, for the commands and the views alike. The text is not yet escaped."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tui.text import value_text

if TYPE_CHECKING:
    from replayer import Binding, Datum, PipelinePart, Resource, ResourceUse, Stage

_EVENTS_LISTED = 4
_ROLES = {"pipeline": "pipeline", "library": "library", "base": "derived from pipeline"}


def stage_text(stage: "Stage") -> str:
    """One that is not in use is in brackets, and one that changed has a star."""
    return (stage.abbreviation if stage.active else f"({stage.abbreviation})") + "*" * stage.changed


def part_text(part: "PipelinePart") -> str:
    notes = ("|".join(part.subsets), f"created by call {part.call}" * (part.call is not None))
    return ", ".join(filter(None, (f"{_ROLES[part.role]} {part.id} {part.name}".rstrip(), *notes)))


def binding_title(binding: "Binding") -> str:
    notes = (binding.type * (binding.set is not None), binding.resource_name, "written" * binding.writes)
    return ", ".join(filter(None, (binding.place, *notes)))


def binding_notes(binding: "Binding") -> dict[str, str]:
    calls = {"bound" if binding.set is not None else "pushed": binding.bound_by, "written": binding.written_by}
    notes = {
        "problem": binding.problem,
        "stages": ", ".join(binding.stages),
        "calls": ", ".join(f"{verb} by {call}" for verb, call in calls.items() if call is not None),
        "view": value_text(binding.view) if binding.view else "",
        "sampler": value_text(binding.sampler) if binding.sampler else "",
    }
    return {name: text for name, text in notes.items() if text}


def datum_text(datum: "Datum") -> str:
    return "" if (shown := datum.shown) is None else value_text(shown)


def access_text(use: "ResourceUse") -> str:
    return "+".join(word for word, does in (("read", use.reads), ("write", use.writes)) if does) or "-"


def use_text(use: "ResourceUse") -> str:
    return ", ".join(filter(None, (use.how, *use.stages, use.part)))


def numbers_text(events: Sequence[int]) -> str:
    """Runs are joined, and only the first are listed."""
    runs: list[list[int]] = []
    for event in events:
        if runs and runs[-1][1] == event - 1:
            runs[-1][1] = event
        else:
            runs.append([event, event])
    listed = [str(first) if first == last else f"{first}-{last}" for first, last in runs[:_EVENTS_LISTED]]
    return " ".join(listed) + f" ... ({len(events)})" * (len(runs) > _EVENTS_LISTED)


def writers_text(resource: "Resource") -> str:
    return " ".join(filter(None, ("host" * resource.host_writes, numbers_text(resource.writers))))
