from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.reporting import opened_frame

_STYLES = {"draw": "green", "dispatch": "green", "label": "yellow", "barrier": "dim"}


def events(file: options.File, frame: options.Frame = None, as_json: options.Json = False) -> None:
    """List a frame's passes, subpasses, labels and events."""
    with opened_frame(file, frame) as chosen:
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
                    }
                    for event in chosen.events
                ]
            )
            return
        print(styled(f"frame {chosen.number}" + " (unfinished)" * (not chosen.whole), "bold"))
        for node in chosen.outline:
            title = "  " * node.depth + styled(node.title, _STYLES.get(node.kind, ""))
            left_out = "; ".join(each.what for each in chosen.event(node.shows).omissions) if node.incomplete else ""
            parts = (title, styled(node.detail, "dim"), styled(left_out and f"left out: {left_out}", "red"))
            print(styled(f"{node.event or '':>5}", "dim"), *filter(None, parts), sep="  ")
