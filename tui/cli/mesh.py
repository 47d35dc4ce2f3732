from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tui.cli import options
from tui.cli.output import print_json, styled, warn
from tui.cli.progress import progress_bar
from tui.cli.reporting import exit_if_incomplete, opened
from tui.mesh_text import components_text, table_summary, telling_ids
from tui.shader_text import plain

if TYPE_CHECKING:
    from replayer import VertexTable

_ROWS_SHOWN = 12
_STAGES = "Only this one: input, vertex, tessellation_control, tessellation_evaluation, geometry or mesh."
_OUTPUT = "An .obj file, or a .png of the wireframe; of --stage, by default the last."


@options.replays
def mesh(
    replaying: options.Replaying,
    file: options.File,
    event: Annotated[int, typer.Option(metavar="N", help="A draw.")],
    frame: options.Frame = None,
    stage: Annotated[str | None, typer.Option(metavar="S", help=_STAGES)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="OUT", help=_OUTPUT)] = None,
    instance: Annotated[int | None, typer.Option(metavar="N", help="Only this instance.")] = None,
    draw: Annotated[
        int | None, typer.Option(metavar="N", help="Only this one of an indirect or multiple draw.")
    ] = None,
    view: Annotated[int | None, typer.Option(metavar="N", help="Only this view.")] = None,
    limit: Annotated[
        int | None, typer.Option(metavar="N", help="The most primitives a stage; by default 300000.")
    ] = None,
    rows: Annotated[int, typer.Option(metavar="N", min=0, help="Rows of each table to print as text.")] = _ROWS_SHOWN,
    angle: Annotated[tuple[float, float], typer.Option(metavar="YAW PITCH", help="Of a .png, in degrees.")] = (30, 20),
    as_json: options.Json = False,
) -> None:
    """Show a draw's vertices into and out of each stage."""
    from replayer import Camera

    with opened(file, replaying) as session:
        with progress_bar(session, frame):
            chosen = session.frame(frame)
            found = chosen.event(event).mesh(instance=instance, draw=draw, view=view, limit=limit)
        tables = [found.table(stage)] if stage or output else list(found.tables.values())
        if output:
            tables[0].export(output, Camera(*angle))
        if as_json:
            draws = [
                {"draw": n, "first_instance": each.start, "instances": len(each)} for n, each in found.draws.items()
            ]
            print_json(
                {
                    "frame": chosen.number,
                    "event": event,
                    "draws": draws,
                    "views": found.views,
                    "file": output and str(output),
                    "stages": [_summary_json(table) | ({} if output else _rows_json(table)) for table in tables],
                }
            )
        elif output:
            print(styled(f"wrote {output} from {table_summary(tables[0])}"))
        else:
            print("\n\n".join("\n".join(_lines(table, rows)) for table in tables))
        if any(table.truncated for table in tables):
            warn("warning: later primitives are left out: choose --instance, --draw or --view, or raise --limit")
        exit_if_incomplete(list(dict.fromkeys([*session.omissions, *found.omissions])))


def _summary_json(table: "VertexTable") -> dict[str, object]:
    return {
        "stage": table.stage,
        "kind": table.kind,
        "vertex_count": len(table),
        "primitive_count": len(table.primitives),
        "truncated": table.truncated,
    }


def _rows_json(table: "VertexTable") -> dict[str, object]:
    columns = [
        {
            "name": each.name,
            "type": each.type,
            "location": each.location,
            "built_in": each.built_in,
            "values": plain(each.values.tolist()),
        }
        for each in table.columns
    ]
    ids = {name: values.tolist() for name, values in table.ids.items()}
    return {"ids": ids, "columns": columns, "primitives": table.primitives.tolist()}


def _lines(table: "VertexTable", rows: int) -> list[str]:
    shown = range(min(rows, len(table)))
    columns = [[name, *map(str, table.ids[name][:rows])] for name in telling_ids(table)]
    for each in table.columns:
        parts = [components_text(each, row) for row in shown]
        widths = [max(map(len, component)) for component in zip(*parts, strict=True)]
        columns.append([f"{each.name} ({each.type})", *(" ".join(map(str.rjust, row, widths)) for row in parts)])
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    heading, *body = ("   ".join(row) for row in zip(*padded, strict=True))
    rest = [styled(f"and {len(table) - len(shown):,} more (--rows)", "dim")] * (len(table) > len(shown))
    return [styled(table_summary(table), "bold"), styled(heading, "cyan"), *map(styled, body), *rest]
