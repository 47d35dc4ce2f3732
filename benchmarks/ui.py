"""Presses keys in the terminal UI on frames of 10,000 draws, and prints how long each takes to reach the screen.

A thread sends the keys at a keyboard's repeat rate, as a terminal's driver would. The time of each runs from when it
was due until the screen has been composed with the cursor moved. The kernel cache starts empty.
"""

import asyncio
import os
import tempfile
import time
from collections import deque
from pathlib import Path
from statistics import median

from textual import events

import replayer
from benchmarks.many_draws import record_many_draws
from tui.app import Viewer

FRAMES, LABELS, SIZE = 3, 100, (1280, 720)
KEYS, KEYS_A_SECOND = 150, 30
SCREENS = ((80, 24), (200, 50))


class _Timed(Viewer):
    def __init__(self, session: "replayer.Session") -> None:
        super().__init__(session, frame=1, event=3)
        self._due: deque[float] = deque()
        self._seconds: list[float] = []
        self._cursor, self._step, self._busy = 0, 1, 0

    def post_display_hook(self) -> None:
        super().post_display_hook()
        cursor = self.shell.events.cursor
        for _ in range(min(abs(cursor - self._cursor) // self._step, len(self._due))):
            self._seconds.append(time.perf_counter() - self._due.popleft())
        self._cursor = cursor

    def _send(self, key: str, count: int) -> None:
        start = time.perf_counter()
        for index in range(count):
            due = start + index / KEYS_A_SECOND
            time.sleep(max(due - time.perf_counter(), 0))
            self._due.append(due)
            self._busy += self.is_replaying
            self.post_message(events.Key(key, None))

    async def hold(self, what: str, key: str, rows: int = 1, count: int = KEYS) -> None:
        self._cursor, self._step, self._busy, self._seconds = self.shell.events.cursor, rows, 0, []
        await asyncio.to_thread(self._send, key, count)
        async with asyncio.timeout(60):
            while self._due:
                await asyncio.sleep(0.05)
        times = sorted(1000 * each for each in self._seconds)
        figures = (median(times), times[len(times) * 95 // 100], times[-1])
        columns = " | ".join(f"{each:.0f} ms" for each in figures)
        print(f"| {self.size.width}x{self.size.height} | {what} | {columns} | {self._busy / count:.0%} |", flush=True)

    async def settle(self) -> None:
        while not self.shell.is_settled:
            await asyncio.sleep(0.05)


async def _measure(path: Path, size: tuple[int, int]) -> None:
    with replayer.open(path, browsing=True) as session:
        app = _Timed(session)
        async with app.run_test(size=size) as pilot:
            while not app.shell.is_ready:
                await pilot.pause(0.01)
            await app.hold("down, from the start", "down")
            await app.settle()
            await app.hold("page down", "pagedown", app.shell.events.size.height)
            await app.hold("up, far into the frame", "up")
            await app.settle()
            app.shell.select(frame=FRAMES)
            await app.hold("down, while later frames are read and replayed", "down")
            await app.settle()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draws.vkcap")
        record_many_draws(path, FRAMES, LABELS, SIZE)
        print("| Screen | Key held | Median | 95th percentile | Longest | Keys during work |\n" + "| --- " * 6 + "|")
        for index, size in enumerate(SCREENS):
            os.environ["VKCAPTURE_CACHE_DIR"] = f"{folder}/cache{index}"
            asyncio.run(_measure(path, size))


if __name__ == "__main__":
    main()
