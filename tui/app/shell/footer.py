"""The last line: the focused pane's keys first, and as many of the others as fit before the way to help."""

from rich.text import Text
from textual import events
from textual.binding import Binding
from textual.widget import Widget

from tui.app.widgets import styled
from tui.app.widgets.bar import part_at

_ALWAYS = (("question_mark", "?", "Help"), ("colon", ":", "Commands"), ("q", "q", "Quit"))


class KeyLine(Widget):
    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.refresh())

    def _parts(self) -> list[tuple[str, Text]]:
        """Each text with the key that a click on it presses."""

        def part(key: str, shown: str, word: str) -> tuple[str, Text]:
            return key, styled(self.app, [(f" {shown}", "accent bold"), f" {word} "])

        last, parts = [part(*each) for each in _ALWAYS], []
        room = self.size.width - sum(text.cell_len for _, text in last)
        by_action: dict[str, Binding] = {}
        for each in self.screen.active_bindings.values():
            if each.binding.show:
                by_action.setdefault(each.binding.action, each.binding)
        for binding in by_action.values():
            key, text = part(binding.key, self.app.get_key_display(binding), binding.description)
            if text.cell_len <= room:
                parts.append((key, text))
                room -= text.cell_len
        return [*parts, ("", Text(" " * room)), *last]

    def render(self) -> Text:
        return Text().join(text for _, text in self._parts())

    def on_click(self, event: events.Click) -> None:
        if key := part_at(event.x, [(text.cell_len, key) for key, text in self._parts()]):
            self.app.simulate_key(key)
