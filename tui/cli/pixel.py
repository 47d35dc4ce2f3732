from typing import TYPE_CHECKING, Annotated

import typer

from tui.cli import options
from tui.cli.output import as_object, print_json, styled
from tui.cli.parts import Layer, Level, Sample, Target
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened
from tui.pixel_text import components_text, fragment_text, pixel_text

if TYPE_CHECKING:
    from replayer import Modification

_STOPS = "red"
_STYLES = {"written": "green", "cleared": "cyan", "loaded": "cyan", "resolved": "cyan", "copied": "cyan"}


@options.replays
def pixel(
    replaying: options.Replaying,
    file: options.File,
    x: Annotated[int, typer.Argument(metavar="X", help="From the left.")],
    y: Annotated[int, typer.Argument(metavar="Y", help="From the top.")],
    frame: options.Frame = None,
    event: options.Event = None,
    target: Target = None,
    level: Level = None,
    layer: Layer = None,
    sample: Sample = None,
    as_json: options.Json = False,
) -> None:
    """Show all that touched a pixel in a frame."""
    with opened(file, replaying) as session:
        with progress_bar(session, frame):
            chosen = session.frame(frame)
            history = chosen.pixel_history(x, y, target, event, level=level, layer=layer, sample=sample)
            chosen.omissions_through(event)
        if as_json:
            print_json(as_object(history))
        elif history:
            _print_history(history)
        else:
            print(f"nothing touched {x}, {y} in frame {chosen.number}")


def _print_history(history: "list[Modification]") -> None:
    heading, multisampled = None, {each.pixel for each in history if each.samples != (0,)}
    for each in history:
        if each.pixel != heading:
            print(styled(pixel_text(heading := each.pixel), "bold"))
        outcome = styled(each.outcome.ljust(12), _STYLES.get(each.outcome, _STOPS))
        samples = f"samples {','.join(map(str, each.samples))}" * (each.pixel in multisampled)
        what = ", ".join(filter(None, [each.command, each.fragment and fragment_text(each.fragment), samples]))
        print(f"{each.event:>6}  {outcome}  {styled(what)}")
        before, after = (components_text(values, each.pixel) for values in (each.before, each.after))
        details = [
            each.text,
            each.source and f"from {pixel_text(each.source)}",
            each.fragment and each.fragment.output and f"shader output {components_text(each.fragment.output)}",
            f"{before} -> {after}" if before != after else f"stays {after}" * (each.outcome in _STYLES),
        ]
        for detail in filter(None, details):
            print(f"{'':22}{styled(str(detail))}")
