"""The two lines at the top: the file, the frames and the status, and the tabs."""

from collections.abc import Callable, Sequence

from textual.app import ComposeResult
from textual.containers import Horizontal

import replayer
from tui.app.browsing.frames import FrameStrip
from tui.app.widgets import Note
from tui.app.widgets.bar import Bar

VIEW_KEYS = "1234567890"
_BAR_CELLS = 6


class Header(Horizontal):
    def __init__(self, session: "replayer.Session", frames: FrameStrip) -> None:
        super().__init__()
        self._facts, self._frames = (session.path.name, session.info.application, session.info.device), frames
        self._edits, self._status = Note(id="edit-mark"), Note(id="status")

    def compose(self) -> ComposeResult:
        brand, capture = Note(id="brand"), Note(id="capture")
        brand.show("vkcapture")
        capture.show(" · ".join(filter(None, self._facts)))
        yield from (brand, capture, self._edits, self._frames, self._status)

    def show_edits(self, mark: str) -> None:
        self._edits.show(mark)
        self._edits.display = bool(mark)

    def say(self, text: str, *, warning: bool = False) -> None:
        self._status.show(text)
        self._status.set_class(warning, "-warning")

    def say_busy(self, progress: "replayer.Progress | None", wanted_frame: int) -> None:
        if progress is None:
            return self.say("replaying…")
        first = self._frames.numbers.start
        share = min((progress.frame - first + progress.share) / (wanted_frame - first + 1), 1)
        bar = ("━" * round(share * _BAR_CELLS)).ljust(_BAR_CELLS, "┄")
        return self.say(f"{progress.activity} {progress.frame} {bar}")


class Tabs(Bar):
    def __init__(self, names: Sequence[str], choose: Callable[[str], object]) -> None:
        super().__init__(len(names), lambda index: choose(names[index]))
        self._names = names

    def label(self, index: int) -> str:
        text = f"{VIEW_KEYS[index : index + 1]} {self._names[index].capitalize()}".strip()
        return f"[{text}]" if index == self.chosen else f" {text} "
