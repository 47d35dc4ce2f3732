"""Text with tones, which follow the theme."""

from collections.abc import Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import Any

from rich.style import Style
from rich.text import Text
from textual.app import App
from textual.color import Color

from tui.app.widgets.fitted import Fitted
from tui.text import printable

Span = str | tuple[str, str]
"""Text, or text and its style: tones and Rich's styles, with spaces between."""
Cell = Span | list[Span]

_TONES = {
    "heading": "text-primary",
    "value": "text-secondary",
    "accent": "text-accent",
    "good": "text-success",
    "warn": "text-warning",
    "bad": "text-error",
}
_COLORS_IN = itemgetter("foreground", "background", *_TONES.values())
_BOLD_TONES = ("heading", "bad")
_QUIET_FADING = 0.35


def _spans(cell: Cell) -> list[tuple[str, str]]:
    return [(each, "") if isinstance(each, str) else each for each in (cell if isinstance(cell, list) else [cell])]


def plain(cell: Cell) -> str:
    return "".join(printable(text) for text, _ in _spans(cell))


def styled(app: App[Any], cell: Cell) -> Text:
    text = Text(end="")
    colors = _COLORS_IN(app.theme_variables)
    for words, style in _spans(cell):
        text.append(printable(words), _style(style, colors) if style else None)
    return text


def swatch(color: Sequence[int], cells: int = 2) -> Span:
    """Of 8-bit red, green and blue."""
    return "█" * cells, "#{:02x}{:02x}{:02x}".format(*color)


@cache
def _tones(colors: tuple[str, ...]) -> dict[str, Style]:
    foreground, background, *toned = map(Color.parse, colors)
    tones = {
        name: Style(color=color.rich_color, bold=name in _BOLD_TONES or None)
        for name, color in zip(_TONES, toned, strict=True)
    }
    faded = Style(color=foreground.blend(background, _QUIET_FADING).rich_color)
    return {**tones, "quiet": faded if foreground.ansi is None else Style(dim=True)}


@lru_cache(1024)
def _style(words: str, colors: tuple[str, ...]) -> Style:
    tones = _tones(colors)
    return Style.chain(*(tones.get(word) or Style.parse(word) for word in words.split()))


class Note(Fitted):
    """Paragraphs, wrapped."""

    DEFAULT_CSS = "Note { height: auto; }"

    _paragraphs: Sequence[Cell] = ()

    def show(self, *paragraphs: Cell) -> None:
        if paragraphs != self._paragraphs:
            self._paragraphs = paragraphs
            # A new layout of the screen is slow, and a note of fixed size needs none.
            self.refresh(layout=self.styles.is_auto_height or self.styles.is_auto_width)

    def render(self) -> Text:
        return Text("\n").join(styled(self.app, each) for each in self._paragraphs)
