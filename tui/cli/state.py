from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.progress import progress_bar
from tui.cli.reporting import exit_if_incomplete, opened
from tui.state_text import binding_notes, binding_title, datum_text, part_text, stage_text
from tui.text import value_lines, value_text

if TYPE_CHECKING:
    from replayer import Binding, Event, State
    from replayer.session.settings import Setting

_DATA = "Replay up to the event, and decode what its shaders read."
_ELEMENTS = "With --data: how many elements of each array to show."
_BINDING_KEYS = (
    "name", "type", "stages", "set", "binding", "element", "writes", "resource", "resource_name", "view", "sampler",
    "bound_by", "written_by", "problem",
)  # fmt: skip


@options.replays
def state(
    replaying: options.Replaying,
    file: options.File,
    frame: options.Frame = None,
    event: options.Event = None,
    everything: Annotated[bool, typer.Option("--all", help="Also what is off or has no effect.")] = False,
    origins: Annotated[bool, typer.Option("--origins", help="Name the call that set each setting.")] = False,
    data: Annotated[bool, typer.Option("--data", help=_DATA)] = False,
    elements: Annotated[int, typer.Option(metavar="N", min=1, help=_ELEMENTS)] = 16,
    as_json: options.Json = False,
) -> None:
    """Show the pipeline state in force at an event."""
    with opened(file, replaying) as session:
        with progress_bar(session, frame):
            chosen_frame = session.frame(frame)
            chosen = chosen_frame.event(event)
            bindings = chosen.bindings() if data else []
        found = chosen.state
        if as_json:
            decoded = {"bindings": [_plain_binding(each, elements) for each in bindings]} if data else {}
            print_json({"frame": chosen_frame.number} | _plain(chosen) | decoded)
        else:
            pipeline = f", pipeline {found.pipeline} {found.pipeline_name}".rstrip() if found.pipeline else ""
            print(styled(f"frame {chosen_frame.number}, event {chosen.number}: {chosen.command}{pipeline}", "bold"))
            _print_pipeline(found)
            _print_groups(found.groups if everything else found.notable, origins)
            for binding in bindings:
                _print_binding(binding, elements)
    exit_if_incomplete(chosen.omissions)


def _plain(event: "Event") -> dict[str, Any]:
    found = event.state
    settings = [each for held in found.groups.values() for each in held]
    return {
        "event": event.number,
        "command": event.command,
        "pipeline": found.pipeline,
        "pipeline_name": found.pipeline_name,
        "state": {group: {each.name: each.value for each in held} for group, held in found.groups.items()},
        "dynamic": [each.name for each in settings if each.dynamic],
        "origins": {each.name: {"call": each.call, "text": each.origin} for each in settings if each.origin},
        "previous_event": found.previous_event,
        "changed": {each.name: each.previous for each in found.changes},
        "stages": [{"name": each.name, "active": each.active, "shader": each.shader} for each in found.stages],
        "parts": [part._asdict() for part in found.parts],
        "shader_objects": found.shader_objects,
    }


def _plain_binding(binding: "Binding", elements: int) -> dict[str, Any]:
    data = binding.data.flat(elements) if binding.data else None
    return {key: getattr(binding, key) for key in _BINDING_KEYS} | {"data": data}


def _print_pipeline(found: "State") -> None:
    if found.stages:
        since = f"   * changed since event {found.previous_event}" * bool(found.changes)
        print(f"  {' > '.join(map(stage_text, found.stages))}{styled(since, 'dim')}")
    for text in ["shader objects"] if found.shader_objects else map(part_text, found.parts):
        print(f"  {styled(text)}")


def _print_groups(groups: Mapping[str, Sequence["Setting"]], origins: bool) -> None:
    for group, settings in groups.items():
        print(f"\n{styled(group, 'bold')}")
        width = max(len(setting.name) for setting in settings)
        for setting in settings:
            lines = value_lines(setting.value)
            lines[-1] += styled(" (dynamic)" * setting.dynamic, "dim")
            if origins and setting.origin:
                lines[-1] += styled(f"  <- {setting.origin}", "dim")
            if setting.changed:
                lines.append(styled(f"was {value_text(setting.previous)}", "yellow"))
            text = f"\n{'':{width + 4}}".join(lines)
            print(f"{'*' if setting.changed else ' '} {styled(setting.name.ljust(width), 'cyan')}  {text}")


def _print_binding(binding: "Binding", elements: int) -> None:
    print(f"\n{styled(binding.path, 'bold')}: {styled(binding_title(binding))}")
    for name, text in binding_notes(binding).items():
        print(f"  {styled(f'{name}: {text}', 'red' if name == 'problem' else 'dim')}")
    rows = list(binding.data.rows(elements))[1:] if binding.data else []
    width = max((2 * row.depth + len(row.datum.name) for row in rows), default=0)
    types = max((len(row.datum.type) for row in rows), default=0)
    for depth, datum, hidden in rows:
        if hidden:
            print(styled(f"{'  ' * depth}... {hidden:,} more, which --elements shows", "dim"))
        else:
            name, type = ("  " * depth + datum.name).ljust(width), f"{datum.type:{types}}  @{datum.offset:<4}"
            print(f"{styled(name, 'cyan')}  {styled(type, 'dim')}  {datum_text(datum)}".rstrip())
