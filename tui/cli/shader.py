from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import replayer
from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.reporting import exit_if_incomplete, opened_frame
from tui.shader_text import Stage, code_lines, plain, specialization_text

if TYPE_CHECKING:
    from replayer import ShaderListing


def shader(
    file: options.File,
    frame: options.Frame = None,
    event: Annotated[int | None, typer.Option(metavar="N", help="By default the last event that has shaders.")] = None,
    stage: Annotated[Stage | None, typer.Option(help="Only this stage.", metavar="NAME")] = None,
    disassembly: Annotated[bool, typer.Option("--disassembly", help="Even where the source is embedded.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT", help="Save one stage: as SPIR-V if OUT ends in .spv."),
    ] = None,
    as_json: options.Json = False,
    limit: options.Limit = None,
) -> None:
    """Show an event's shaders, as embedded source or disassembly."""
    with opened_frame(file, frame, limit) as chosen_frame:
        shading = (each.number for each in reversed(chosen_frame.events) if each.shaders)
        chosen = chosen_frame.event(next(shading, None) if event is None else event)
        listings = [each for each in chosen.shaders if stage in (None, each.stage)]
        if not listings:
            exit_if_incomplete(chosen.omissions)
            has = ", ".join(each.stage for each in chosen.shaders) or "none"
            raise replayer.UsageError(
                f"event {chosen.number} has no {f'{stage} ' if stage else ''}shader; it has: {has}"
            )
    if output:
        if len(listings) > 1:
            raise replayer.UsageError(f"choose one with --stage: {', '.join(each.stage for each in listings)}")
        listings[0].save(output, disassembly=disassembly)
    if as_json:
        print_json({"frame": chosen_frame.number, "event": chosen.number, "shaders": list(map(_as_json, listings))})
    elif output:
        print(styled(f"wrote {output} from {listings[0].title}"))
    else:
        print("\n\n".join("\n".join(_lines(listing, disassembly)) for listing in listings))


def _as_json(listing: "ShaderListing") -> dict[str, object]:
    facts = {name: getattr(listing, name) for name in ("id", "stage", "entry_point", "name", "language", "disassembly")}
    constants = [
        {name: plain(value) for name, value in each._asdict().items() if not name.endswith("text")}
        for each in listing.specialization
    ]
    return facts | {"sources": [source._asdict() for source in listing.sources], "specialization": constants}


def _lines(listing: "ShaderListing", disassembly: bool) -> list[str]:
    lines = [
        styled(listing.title, "bold"),
        *(styled(f"  {specialization_text(each)}") for each in listing.specialization),
    ]
    for name, text in (not disassembly and listing.sources) or [("disassembly", listing.disassembly)]:
        lines += ["", styled(name or "source", "cyan")]
        lines += (f"{styled(f'{number:5}', 'dim')}  {line}".rstrip() for number, line in enumerate(code_lines(text), 1))
    return lines
