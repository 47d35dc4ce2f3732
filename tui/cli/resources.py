from typing import TYPE_CHECKING, Annotated, Any

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.reporting import opened_frame
from tui.cli.tables import print_table
from tui.state_text import access_text, numbers_text, use_text, writers_text
from tui.text import counted, value_text

if TYPE_CHECKING:
    from replayer import Resource

_Target = Annotated[str | None, typer.Option(metavar="T", help="One resource, by id or name, with each of its uses.")]


def resources(
    file: options.File,
    frame: options.Frame = None,
    target: _Target = None,
    everything: Annotated[bool, typer.Option("--all", help="Also those that the frame does not use.")] = False,
    as_json: options.Json = False,
    limit: options.Limit = None,
) -> None:
    """List a frame's buffers and images, with the events that read and write them."""
    with opened_frame(file, frame, limit) as chosen:
        found = chosen.resources if target is None else [chosen.resource(target)]
        if as_json:
            print_json([{"frame": chosen.number} | _plain(resource) for resource in found])
        elif target is not None:
            _print_uses(found[0])
        else:
            listed = [resource for resource in found if resource.used or everything]
            print(styled(f"frame {chosen.number}", "bold"))
            rows = (
                (str(each.id), each.name, each.summary, writers_text(each), numbers_text(each.readers))
                for each in listed
            )
            print_table([[[cell] for cell in row] for row in (("id", "name", "is", "written by", "read by"), *rows)])
            if unused := len(found) - len(listed):
                print(styled(f"  and {counted(unused, 'unused resource')}, which --all lists", "dim"))


def _print_uses(resource: "Resource") -> None:
    print(styled(f"{resource.name} (id {resource.id}): {resource.summary}", "bold"))
    print(f"  {value_text(resource.facts)}\n")
    rows = [
        (str(use.event) if use.command else f"before {use.event}", use.command, access_text(use), use_text(use))
        for use in resource.uses
    ]
    if rows:
        print_table([[[cell] for cell in row] for row in (("event", "command", "access", "as"), *rows)])
    else:
        print("  The frame does not use it.")


def _plain(resource: "Resource") -> dict[str, Any]:
    own = {"id": resource.id, "name": resource.name, "kind": resource.kind, "size": resource.size}
    return own | dict(resource.facts) | {"uses": [use._asdict() for use in resource.uses]}
