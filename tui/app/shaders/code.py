"""A shader's source files and disassembly as highlighted pages, and the table that shows one."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rich.syntax import Syntax

from tui.app.widgets import Cell, Column, Table
from tui.app.widgets.cells import Span
from tui.shader_text import code_lines, file_name

if TYPE_CHECKING:
    from replayer import ShaderListing

_LEXERS = {"HLSL": "hlsl", "Slang": "hlsl", "WGSL": "wgsl"}
_TOKEN_TONES = {"Comment": "quiet", "Keyword": "heading", "Literal": "accent", "Builtin": "value"}
_MAX_HIGHLIGHTED_CHARACTERS = 200_000
_DISASSEMBLY = re.compile(
    r'(?P<quiet>;.*)|(?P<plain>%[\w.]+)|(?P<accent>"(?:[^"\\]|\\.)*"|(?<!\w)-?\d[\d.e+-]*)'
    r"|(?P<heading>(?<== )\w+|\bOp\w+)"
)


class Page(NamedTuple):
    file: str | None
    """None for the disassembly."""
    lines: Sequence[str]
    spans: Callable[[int], list[Span]]

    @property
    def title(self) -> str:
        return "disassembly" if self.file is None else file_name(self.file) or "source"


def instruction_spans(line: str) -> list[Span]:
    spans: list[Span] = []
    end = 0
    for token in _DISASSEMBLY.finditer(line):
        if token.lastgroup != "plain":
            spans += [line[end : token.start()], (token[0], token.lastgroup or "")]
            end = token.end()
    return [*spans, line[end:]]


def _tokens(text: str, language: str) -> Iterable[tuple[Sequence[str], str]]:
    lexer = Syntax("", _LEXERS.get(language, "glsl")).lexer
    return lexer.get_tokens(text) if lexer and len(text) <= _MAX_HIGHLIGHTED_CHARACTERS else [((), text)]


def _source_page(name: str, text: str, language: str) -> Page:
    lines = code_lines(text)
    highlighted: list[list[Span]] = [[]]
    for kinds, words in _tokens("\n".join(lines), language):
        tone = next((_TOKEN_TONES[kind] for kind in kinds if kind in _TOKEN_TONES), "")
        first, *rest = words.split("\n")
        highlighted[-1].append((first, tone))
        highlighted += ([(part, tone)] for part in rest)
    return Page(name, lines, highlighted.__getitem__)


def pages_of(listing: "ShaderListing") -> list[Page]:
    """The disassembly is the last. Too slow for the UI's thread."""
    sources, lines = (
        [_source_page(*each, listing.language) for each in listing.sources],
        code_lines(listing.disassembly),
    )
    return [*sources, Page(None, lines, lambda row: instruction_spans(lines[row]))]


class Code(Table[int]):
    """Its items are rows, from 0."""

    GAP = " "
    page: Page | None = None
    marked: int | None = None

    def turn_to(self, page: Page, cursor: int | None = None) -> None:
        """Without a cursor, the page in sight stays as it is, and another starts at its top."""
        if page is self.page:
            return self.place_cursor(self.cursor if cursor is None else cursor)
        self.page = page

        def cells(row: int) -> list[Cell]:
            number = (f"▶{row + 1}", "accent bold") if row == self.marked else (f" {row + 1}", "quiet")
            return [number, page.spans(row)]

        return self.show(range(len(page.lines)), cells, [Column(right=True), Column()], cursor or 0)

    def find(self, words: str) -> bool:
        """Moves to the next line that has them, going round at the end."""
        lines = self.page.lines if self.page else ()
        rows = (*range(self.cursor + 1, len(lines)), *range(min(self.cursor + 1, len(lines))))
        found = next((row for row in rows if words.casefold() in lines[row].casefold()), None)
        if found is not None:
            self.place_cursor(found)
        return found is not None
