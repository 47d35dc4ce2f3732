"""What ten times the frames costs: the time of `info`, and the peak memory of recording and of replay."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.vkcube import VKCAPTURE, lavapipe, run, screen

_PROGRAMS = {
    "vkcube": (["vkcube", "--present_mode", "0", "--c"], 300),
    "uploads": ([sys.executable, "-m", "fixtures.scenes.uploads"], 50),
}
_INFO_ROUNDS = 3


def _measure(program: list[str], path: Path, variables: dict[str, str]) -> list[float]:
    # The peak of a process includes those of the children that it waited for.
    recording = run([*VKCAPTURE, "record", "-o", str(path), "--", *program], variables)
    info = min(run([*VKCAPTURE, "info", str(path)], variables).processor_seconds for _ in range(_INFO_ROUNDS))
    if not os.path.exists(variables["VKCAPTURE_CACHE_DIR"]):
        run([*VKCAPTURE, "replay", str(path), "--frames", "1"], variables)
    replay = run([*VKCAPTURE, "replay", str(path)], variables)
    return [path.stat().st_size / 1e6, info, recording.megabytes, replay.megabytes]


def main() -> None:
    print(f"{'':10}{'frames':>8}{'file (MB)':>14}{'info (s)':>14}{'record (MB)':>14}{'replay (MB)':>14}")
    with tempfile.TemporaryDirectory() as folder, screen() as display:
        for name, (program, few) in _PROGRAMS.items():
            variables = {**lavapipe(), "DISPLAY": display, "VKCAPTURE_CACHE_DIR": f"{folder}/{name}"}
            for frames in (few, 10 * few):
                figures = _measure([*program, str(frames)], Path(folder, f"{name}-{frames}.vkcap"), variables)
                print(f"{name:10}{frames:8}{''.join(f'{each:14.2f}' for each in figures)}", flush=True)


if __name__ == "__main__":
    main()
