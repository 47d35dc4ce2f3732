from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened


@options.replays
def replay(
    replaying: options.Replaying,
    file: options.File,
    frames: Annotated[str | None, typer.Option(metavar="A-B", help="The frames to list; by default all.")] = None,
    as_json: options.Json = False,
) -> None:
    """Execute every event, and print a digest of each frame."""
    first, last = options.frame_range(frames)
    with opened(file, replaying) as session:
        with progress_bar(session, last):
            digests = {frame.number: frame.digest() for frame in session.whole_frames(first, last)}
        omissions = session.omissions
        if as_json:
            listed = [{"frame": number, "digest": digest} for number, digest in digests.items()]
            print_json({"frames": listed, "omissions": [omission._asdict() for omission in omissions]})
            return
        for number, digest in digests.items():
            incomplete = bool(omissions) and omissions[0].frame <= number
            print(f"frame {number:<6} {digest}{styled('  incomplete' * incomplete, 'yellow')}")
