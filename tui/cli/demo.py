from pathlib import Path

from tui.cli import options
from tui.cli.view import browse

DEMO = Path(__file__).parents[1] / "generated" / "demo.vkcap"


@options.replays
def demo(replaying: options.Replaying) -> int:
    """Browse the capture that comes with vkcapture."""
    return browse(DEMO, replaying)
