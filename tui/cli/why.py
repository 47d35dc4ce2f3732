import textwrap

from tui.cli import options
from tui.cli.output import as_object, print_json, styled
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened

_WIDTH = 100


@options.replays
def why(
    replaying: options.Replaying,
    file: options.File,
    frame: options.Frame = None,
    event: options.Event = None,
    as_json: options.Json = False,
) -> None:
    """Say where a draw's work went."""
    with opened(file, replaying) as session:
        with progress_bar(session, frame):
            chosen = session.frame(frame)
            draw = chosen.event(event)
            answer = draw.why()
            chosen.omissions_through(draw.number)
        if as_json:
            print_json({"frame": chosen.number, "event": draw.number, **as_object(answer)})
            return
        verdict = styled(answer.verdict, "green" if answer.verdict == "visible" else "red")
        print(f"{styled(f'frame {chosen.number}, event {draw.number}:', 'bold')} {verdict}")
        print("\n".join(map(styled, textwrap.wrap(answer.text, _WIDTH))), end="\n\n")
        for name, unit, lost, left in answer.funnel.levels:
            if lost:
                print(f"  {name:<20}{left:>12,} {unit} left, {lost:,} lost")
            elif name in (unit, "written", "changed"):
                print(f"{name:<22}{left:>12,}" + f" {unit}" * (name != unit))
