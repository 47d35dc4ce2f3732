from pathlib import Path
from typing import Annotated, Literal

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.parts import Layer, Level, Sample, Target
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened

_Overlay = Literal["changed", "highlight", "wireframe", "depth_test", "stencil_test", "overdraw", "nan"]


@options.replays
def export(
    replaying: options.Replaying,
    file: options.File,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="A .png, .exr, .npy or .bin file.")],
    frame: options.Frame = None,
    event: options.Event = None,
    target: Target = None,
    level: Level = None,
    layer: Layer = None,
    sample: Sample = None,
    overlay: Annotated[_Overlay | None, typer.Option(help="What to lay over a .png.")] = None,
    reference: Annotated[bool, typer.Option("--reference", help="The driver's picture instead of ours.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a frame's output, or any image or buffer."""
    with opened(file, replaying) as session:
        with progress_bar(session, frame):
            chosen = session.frame(frame)
            chosen.export(
                output, target, event, reference=reference, overlay=overlay, level=level, layer=layer, sample=sample
            )
        if as_json:
            omissions = [omission._asdict() for omission in session.omissions]
            print_json({"file": str(output), "frame": chosen.number, "omissions": omissions})
        else:
            print(styled(f"wrote {output} from frame {chosen.number}"))
