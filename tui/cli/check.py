import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tui.cli import options
from tui.cli.output import Exit, as_object, print_json, styled
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened
from tui.finding_text import details, place_text, tally_text
from tui.text import printable

if TYPE_CHECKING:
    from replayer import Finding

_WIDTH = 110
_COLORS = {"error": "red", "warning": "yellow", "advice": "cyan"}
_RULE = "Only these rules: a name, the start of one such as hazard, or a pattern with *. Repeatable."
_IGNORE = "Not these rules; words after the rule must be in the message. Repeatable."


@options.replays
def check(
    replaying: options.Replaying,
    file: options.File,
    frames: Annotated[str | None, typer.Option(metavar="A-B", help="The frames to check; by default all.")] = None,
    rule: Annotated[list[str] | None, typer.Option("--rule", metavar="RULE", help=_RULE)] = None,
    ignore: Annotated[list[str] | None, typer.Option(metavar="RULE", help=_IGNORE)] = None,
    suppressions: Annotated[Path | None, typer.Option(metavar="FILE", help="A file with an --ignore a line.")] = None,
    severity: Annotated[
        Literal["error", "warning", "advice"], typer.Option(help="The mildest findings to report.")
    ] = "advice",
    as_json: options.Json = False,
) -> int:
    """Find invalid usage, hazards, undefined contents and waste."""
    first, last = options.frame_range(frames)
    wanted = list(_COLORS)[: list(_COLORS).index(severity) + 1]
    ignored = [*(ignore or ()), *["advice"] * ("advice" not in wanted)]
    with opened(file, replaying) as session:
        with progress_bar(session, last):
            found = session.check(first, last, rules=rule or (), ignore=ignored, suppressions=suppressions)
        findings = [each for each in found if each.severity in wanted]
        if as_json:
            print_json(as_object(findings))
        else:
            print("".join(map(_paragraph, findings)) + styled(tally_text(findings), "bold"))
    return Exit.FINDING if any(each.severity == "error" for each in findings) else Exit.FINE


def _paragraph(finding: "Finding") -> str:
    severity = styled(finding.severity, _COLORS[finding.severity])
    lines = [f"{severity} {styled(finding.rule, 'bold')}  {place_text(finding)}"]
    for heading, text in (("", finding.message), *details(finding)):
        start = f"  {heading:9}" if heading else "  "
        lines += textwrap.wrap(
            printable(text), _WIDTH, initial_indent=start, subsequent_indent=" " * len(start), break_on_hyphens=False
        )
    return "\n".join([*lines, "", ""])
