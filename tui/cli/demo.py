from pathlib import Path

from tui.cli import options
from tui.cli.view import view

DEMO = Path(__file__).parents[1] / "generated" / "demo.vkcap"


def demo(threads: options.Threads = None, cpu: options.Cpu = "native", undefined: options.Undefined = "keep") -> int:
    """Browse the capture that comes with vkcapture."""
    return view(DEMO, threads=threads, cpu=cpu, undefined=undefined)
