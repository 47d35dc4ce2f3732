"""The attachments as they stand after the selected event."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import Static

from tui.app.attachments.pictures import Canvas, Filmstrip
from tui.app.worker import Shot
from tui.text import printable

_ROOM_FOR_THUMBNAILS = 18


class AttachmentPane(Vertical, can_focus=True):
    BORDER_TITLE = "Attachments"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left,h", "turn(-1)", "Previous attachment", show=False),
        Binding("right,l", "turn(1)", "Next attachment", show=False),
    ]

    shots: Sequence[Shot] = ()
    _wanted = ""
    """The target that the user chose last. It is shown again at each event that has it."""

    def compose(self) -> ComposeResult:
        yield Canvas()
        yield Static(id="caption")
        yield Filmstrip()

    @property
    def chosen(self) -> int:
        return next((index for index, shot in enumerate(self.shots) if shot.target == self._wanted), 0)

    def show(self, shots: Sequence[Shot], otherwise: str = "") -> None:
        """`otherwise` is said if there are none."""
        self.shots = shots
        self.query_one(Canvas).show(shots, self.chosen)
        self.query_one(Filmstrip).show(shots, self.chosen)
        self.query_one("#caption", Static).update(Text(printable(shots[self.chosen].caption if shots else otherwise)))
        self.set_class(not shots, "-empty")
        self.on_resize()

    def on_resize(self) -> None:
        height = self.size.height
        with_thumbnails = len(self.shots) > 1 and height >= _ROOM_FOR_THUMBNAILS
        self.query_one(Filmstrip).styles.height = min(height // 5, 8) + 1 if with_thumbnails else 1

    def action_turn(self, direction: int) -> None:
        if self.shots:
            self._choose((self.chosen + direction) % len(self.shots))

    def on_filmstrip_chosen(self, message: Filmstrip.Chosen) -> None:
        self._choose(message.index)

    def _choose(self, index: int) -> None:
        self._wanted = self.shots[index].target
        self.show(self.shots)
