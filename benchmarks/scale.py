"""What ten times the frames costs: the time of `info`, and the peak memory of recording and of replay."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.processes import lavapipe, screen

_PROGRAMS = {
    "vkcube": (["vkcube", "--present_mode", "0", "--c"], 300),
    "uploads": ([sys.executable, "-m", "fixtures.scenes.uploads"], 50),
}
_INFO_ROUNDS = 3


def _usage(variables: dict[str, str], *arguments: object) -> resource.struct_rusage:
    command = [sys.executable, "-m", "tui", *map(str, arguments)]
    process = subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return usage


def _measure(program: list[str], path: Path, variables: dict[str, str]) -> list[float]:
    # The peak of a process includes those of the children that it waited for.
    recording = _usage(variables, "record", "-o", path, "--", *program)
    info = min(each.ru_utime + each.ru_stime for each in (_usage(variables, "info", path) for _ in range(_INFO_ROUNDS)))
    if not os.path.exists(variables["VKCAPTURE_CACHE_DIR"]):
        _usage(variables, "replay", path, "--frames", 1)
    replay = _usage(variables, "replay", path)
    return [path.stat().st_size / 1e6, info, recording.ru_maxrss / 1024, replay.ru_maxrss / 1024]


def main() -> None:
    print(f"{'':10}{'frames':>8}{'file (MB)':>14}{'info (s)':>14}{'record (MB)':>14}{'replay (MB)':>14}")
    driver = lavapipe(None).variables
    with tempfile.TemporaryDirectory() as folder, screen() as display:
        for name in sys.argv[1:] or _PROGRAMS:
            program, few = _PROGRAMS[name]
            variables = {**driver, "DISPLAY": display, "VKCAPTURE_CACHE_DIR": f"{folder}/{name}"}
            for frames in (few, 10 * few):
                figures = _measure([*program, str(frames)], Path(folder, f"{name}-{frames}.vkcap"), variables)
                print(f"{name:10}{frames:8}{''.join(f'{each:14.2f}' for each in figures)}", flush=True)


if __name__ == "__main__":
    main()
