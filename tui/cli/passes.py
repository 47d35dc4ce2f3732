from dataclasses import fields
from typing import TYPE_CHECKING, Any

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.reporting import opened_frame
from tui.cli.tables import print_table
from tui.pass_text import attachment_lines, dependency_lines, pass_title, subpass_lines, traffic_text, use_lines

if TYPE_CHECKING:
    from replayer import RenderPass


def passes(
    file: options.File, frame: options.Frame = None, as_json: options.Json = False, limit: options.Limit = None
) -> None:
    """Show each render pass as a grid of attachments against subpasses."""
    with opened_frame(file, frame, limit) as chosen:
        if as_json:
            print_json([{"frame": chosen.number} | _plain(each) for each in chosen.passes])
            return
        print(styled(f"frame {chosen.number}" + " has no render passes" * (not chosen.passes), "bold"))
        for each in chosen.passes:
            _print_pass(each)


def _print_pass(shown: "RenderPass") -> None:
    print(f"\n{styled(pass_title(shown), 'bold')}\n  {traffic_text(shown)}")
    rows = [[["attachment"], *map(subpass_lines, shown.subpasses)]]
    for row, attachment in enumerate(shown.attachments):
        cells = (use_lines(shown, subpass.uses_of(row)) for subpass in shown.subpasses)
        rows.append([attachment_lines(attachment), *cells])
    print_table(rows, spaced=True)
    if shown.dependencies:
        print()
    for dependency in shown.dependencies:
        print("  " + "\n    ".join(map(styled, dependency_lines(dependency))))


def _plain(value: Any) -> Any:
    if hasattr(value, "__dataclass_fields__"):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if hasattr(value, "_asdict"):
        return value._asdict()
    return [_plain(each) for each in value] if isinstance(value, list) else value
