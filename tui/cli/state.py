from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.reporting import exit_if_incomplete, opened_frame
from tui.text import value_lines


def state(
    file: options.File,
    frame: options.Frame = None,
    event: options.Event = None,
    everything: Annotated[bool, typer.Option("--all", help="Also what is off or has no effect.")] = False,
    as_json: options.Json = False,
) -> None:
    """Show the pipeline state in force at an event."""
    with opened_frame(file, frame) as chosen_frame:
        chosen = chosen_frame.event(event)
    found = chosen.state
    if as_json:
        print_json(
            {
                "frame": chosen_frame.number,
                "event": chosen.number,
                "command": chosen.command,
                "pipeline": found.pipeline,
                "pipeline_name": found.pipeline_name,
                "state": {group: {each.name: each.value for each in held} for group, held in found.groups.items()},
                "dynamic": [each.name for held in found.groups.values() for each in held if each.dynamic],
            }
        )
    else:
        pipeline = f", pipeline {found.pipeline} {found.pipeline_name}".rstrip() if found.pipeline else ""
        print(styled(f"frame {chosen_frame.number}, event {chosen.number}: {chosen.command}{pipeline}", "bold"))
        for group, settings in (found.groups if everything else found.notable).items():
            print(f"\n{styled(group, 'bold')}")
            width = max(len(setting.name) for setting in settings)
            for setting in settings:
                text = f"\n{'':{width + 4}}".join(value_lines(setting.value))
                name, mark = styled(setting.name.ljust(width), "cyan"), styled(" (dynamic)" * setting.dynamic, "dim")
                print(f"  {name}  {text}{mark}")
    exit_if_incomplete(chosen.omissions)
