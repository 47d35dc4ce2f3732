import os
import shutil
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from tui.cli import options
from tui.cli.output import Exit, print_json, styled

if TYPE_CHECKING:
    from vkcapture.doctor import Finding

_SMALLEST = (80, 24)


def doctor(as_json: options.Json = False) -> int:
    """Check the loader, drivers, layer, kernel cache and terminal."""
    from replayer.session.health import examine_replay
    from vkcapture.doctor import Finding, examine

    findings = [*examine(), *(Finding(*each) for each in examine_replay()), _terminal()]
    in_order = all(finding.ok for finding in findings)
    if as_json:
        print_json({"ok": in_order, "findings": [asdict(finding) for finding in findings]})
    for finding in () if as_json else findings:
        mark = styled("ok     ", "green") if finding.ok else styled("problem", "red")
        print(mark, styled(finding.name.ljust(9), "bold"), styled(finding.detail))
        if finding.remedy:
            print(" " * 17, styled(finding.remedy))
    return Exit.FINE if in_order else Exit.FINDING


def _terminal() -> "Finding":
    """A plain terminal only makes the pictures poorer, so it gets advice but is in order."""
    from tui.terminal import VARIABLE, detect_graphics
    from vkcapture.doctor import Finding

    if not sys.stdout.isatty():
        return Finding("terminal", True, "none: standard output is a file or a pipe")
    columns, lines = shutil.get_terminal_size()
    true_color = os.environ.get("COLORTERM") in ("truecolor", "24bit")
    graphics = detect_graphics()
    advice = {
        "Enlarge it to 80x24 or more.": columns < _SMALLEST[0] or lines < _SMALLEST[1],
        "If it has true colour, set COLORTERM=truecolor.": not true_color,
        "Pictures need a UTF-8 locale.": "utf" not in sys.stdout.encoding.lower(),
        f"If it has graphics, set {VARIABLE}=kitty or sixel.": graphics is None and VARIABLE not in os.environ,
    }
    detail = f"{columns}x{lines}, {'true colour' if true_color else 'no true colour announced'}, "
    detail += f"{graphics.protocol} graphics" if graphics else "pictures in half blocks"
    return Finding("terminal", True, detail, " ".join(text for text, applies in advice.items() if applies))
