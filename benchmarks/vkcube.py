"""Replays the same vkcube calls with vkcapture and with gfxrecon-replay on lavapipe, and prints what each takes.

Every figure is that of a whole process, the median of several rounds in which the two take turns.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from PIL import Image

import replayer
from benchmarks.corpus.timing import gfxrecon_variables

ROUNDS = 5
SHORT, LONG = 100, 2100
_VKCAPTURE = [sys.executable, "-m", "tui"]


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def _run(command: Sequence[str], variables: Mapping[str, str]) -> Usage:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, env={**os.environ, **variables}, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read().decode(errors='replace')}")
    return Usage(seconds, usage.ru_maxrss / 1024)


@contextmanager
def screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        assert server.stdout is not None
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def _commands(folder: Path) -> dict[str, list[list[str]]]:
    """For each tool: the first picture, the short capture, the long one."""
    screenshot = ["--screenshots", "1", "--screenshot-dir", str(folder)]
    return {
        "vkcapture": [
            [*_VKCAPTURE, "export", f"{folder}/{SHORT}.vkcap", "--frame", "1", "-o", f"{folder}/ours.png"],
            *([*_VKCAPTURE, "replay", f"{folder}/{frames}.vkcap"] for frames in (SHORT, LONG)),
        ],
        "gfxrecon-replay": [
            ["gfxrecon-replay", *screenshot, f"{folder}/1.gfxr"],
            *(["gfxrecon-replay", f"{folder}/{frames}.gfxr"] for frames in (SHORT, LONG)),
        ],
    }


def _round(commands: Sequence[Sequence[str]], variables: Mapping[str, str], cache: Path) -> list[float]:
    shutil.rmtree(cache, ignore_errors=True)
    usages = cold, warm, short, long = [_run(command, variables) for command in (commands[0], *commands)]
    further = 1000 * (long.seconds - short.seconds) / (LONG - SHORT)
    return [further, cold.seconds, warm.seconds, max(usage.megabytes for usage in usages)]


def lavapipe() -> Path:
    driver = next(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json"), None)
    if driver is None:
        sys.exit("lavapipe is missing: run `make system-packages`")
    return driver


def main() -> None:
    driver = lavapipe()
    with tempfile.TemporaryDirectory() as name, screen() as display:
        folder = Path(name)
        cache = folder / "cache"
        variables = {"DISPLAY": display, "VK_ICD_FILENAMES": str(driver), "VK_DRIVER_FILES": str(driver)}
        variables |= dict.fromkeys(("VKCAPTURE_CACHE_DIR", "MESA_SHADER_CACHE_DIR"), str(cache))
        for frames in (1, SHORT, LONG):
            record = [*_VKCAPTURE, "record", "-o", f"{folder}/{frames}.vkcap", "--"]
            vkcube = ["vkcube", "--c", str(frames), "--present_mode", "0"]
            _run([*record, *vkcube], variables | gfxrecon_variables(folder / f"{frames}.gfxr"))
        tools = _commands(folder)
        rounds = [[_round(commands, variables, cache) for commands in tools.values()] for _ in range(ROUNDS)]
        ours, theirs = (np.array(Image.open(next(folder.glob(each))).convert("RGB")) for each in ("ours.png", "*.bmp"))
    if not replayer.compare_images(ours, theirs).matches:
        sys.exit("The two tools drew different pictures.")
    print(f"{'':32}{'vkcapture':>10}{'gfxrecon-replay':>17}{'ratio':>7}")
    labels = (
        "a further frame (ms)",
        "first picture, cold cache (s)",
        "first picture, warm cache (s)",
        "peak memory (MB)",
    )
    for row, label in enumerate(labels):
        own, peer = (median(each[tool][row] for each in rounds) for tool in range(len(tools)))
        print(f"{label:32}{own:10.2f}{peer:17.2f}{own / peer:7.2f}")


if __name__ == "__main__":
    main()
