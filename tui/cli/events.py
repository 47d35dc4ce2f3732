from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.reporting import opened_frame
from tui.text import names_text

_STYLES = {"draw": "green", "dispatch": "green", "label": "yellow", "barrier": "dim"}


def events(
    file: options.File,
    frame: options.Frame = None,
    find: Annotated[
        str, typer.Option(metavar="WORDS", help="Only events with these in their labels, command, pipeline or targets.")
    ] = "",
    kind: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND", help="Only events of this kind, such as draw; may be repeated."),
    ] = None,
    as_json: options.Json = False,
    limit: options.Limit = None,
) -> None:
    """List a frame's passes, subpasses, labels and events."""
    with opened_frame(file, frame, limit) as chosen:
        if as_json:
            print_json(
                [
                    {
                        "frame": chosen.number,
                        "event": event.number,
                        "parent": event.parent,
                        "command": event.command,
                        "kind": event.kind,
                        "label": event.label,
                        "subpass": event.subpass,
                        "omissions": [omission.what for omission in event.omissions],
                        "pipeline_name": node.pipeline,
                        "targets": node.targets,
                    }
                    for node in chosen.find(find, kind or ())
                    if node.event and (event := chosen.event(node.event))
                ]
            )
            return
        nodes = chosen.find(find, kind or (), holders=True)
        print(styled(f"frame {chosen.number}" + " (unfinished)" * (not chosen.whole), "bold"))
        for node in nodes:
            title = "  " * node.depth + styled(node.title, _STYLES.get(node.kind, ""))
            left_out = "; ".join(each.what for each in chosen.event(node.shows).omissions) if node.incomplete else ""
            details = (styled(node.detail, "dim"), styled(names_text(node), "cyan"))
            parts = (title, *details, styled(left_out and f"left out: {left_out}", "red"))
            print(styled(f"{node.event or '':>5}", "dim"), *filter(None, parts), sep="  ")
        if not nodes and (find or kind):
            print("no event matches")
