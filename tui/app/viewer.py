"""The application: the shell with its views, the themes, the help and the palette."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

from textual import events
from textual.app import App, SystemCommand
from textual.binding import Binding
from textual.screen import Screen

import replayer
from tui.app.image.graphics import GraphicsApp
from tui.app.keys import Keys
from tui.app.shell.commands import Commands
from tui.app.shell.latency import Latency
from tui.app.shell.screen import Shell
from tui.app.shell.sheets import Sheet, help_rows, omission_rows
from tui.app.view import View
from tui.app.views import VIEWS

_DARK, _LIGHT = "tokyo-night", "textual-light"


class Viewer(GraphicsApp):
    TITLE = "vkcapture"
    CSS_PATH = Path(__file__).with_suffix(".tcss")
    COMMANDS = App.COMMANDS | {Commands}
    BINDINGS: ClassVar[Keys] = [Binding("ctrl+c", "quit", "Quit", show=False, priority=True)]

    shell: Shell

    def __init__(
        self,
        session: "replayer.Session",
        frame: int | None = None,
        event: int | None = None,
        views: Sequence[type[View]] = VIEWS,
    ) -> None:
        super().__init__()
        self.theme = _DARK
        self._start = session, views, frame, event
        self._latency = Latency()

    @property
    def is_replaying(self) -> bool:
        return hasattr(self, "shell") and self.shell.worker.is_running

    def get_default_screen(self) -> Shell:
        self.shell = Shell(*self._start)
        return self.shell

    def on_mount(self) -> None:
        self._latency.start()
        self.set_interval(1, self._tidy)

    def on_unmount(self) -> None:
        self._latency.stop()

    def _tidy(self) -> None:
        if self.is_replaying:
            self._latency.note_activity()
        self._latency.collect_if_paused()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.InputEvent):
            self._latency.note_activity()
        if isinstance(event, events.Key):
            self.shell.worker.give_way(True)
        await super().on_event(event)

    def post_display_hook(self) -> None:
        super().post_display_hook()
        self.shell.worker.give_way(False)

    def on_key(self, event: events.Key) -> None:
        """Keys arrive here in order, each after the action of the one before, which may have opened the prompt."""
        if self.shell.prompt.is_open and self.screen is self.shell:
            event.prevent_default()
            self.shell.prompt.take(event)

    def on_paste(self, event: events.Paste) -> None:
        self.shell.prompt.insert(event.text.strip())

    def action_help(self) -> None:
        self.push_screen(Sheet("Keys", help_rows(self.shell), key_cells=15))

    def action_list_omissions(self) -> None:
        self.push_screen(Sheet("Left out of replay", omission_rows(self.shell.omissions)))

    def get_system_commands(self, screen: Screen[Any]) -> Iterator[SystemCommand]:
        yield SystemCommand("Theme", "Choose among all themes", self.action_change_theme)

    def action_turn_theme(self) -> None:
        self.theme = _LIGHT if self.current_theme.dark else _DARK
