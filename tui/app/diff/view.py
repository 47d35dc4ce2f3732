"""The viewer's frame beside another: aligned events, both pictures and their difference, and the causes."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

import replayer
from tui.app.diff.comparing import Baseline, Compared, Detail, compare, detail
from tui.app.image.canvas import Canvas
from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Column, Note, Table
from tui.app.worker import At
from tui.differences import summary
from tui.text import printable, value_text

if TYPE_CHECKING:
    from tui.app.shell.screen import Shell

_ADVICE = "f compares with another frame, c with another capture, u with the frame without edits."
_WIDE = 100


def _event_cell(event: "replayer.Event | None", titles: Mapping[int | None, str]) -> Cell:
    return [(f"{event.number} ", "quiet"), titles[event.number]] if event else ""


class DiffView(View):
    NAME = "diff"
    ABOUT = "This frame beside another frame, another capture, or itself without edits"
    FOLLOWS = ("frame",)
    ROOMY = True
    DEFAULT_CSS = """
    DiffView #pictures { height: 2fr; }
    DiffView #pictures Vertical { width: 1fr; margin-right: 1; }
    DiffView #pictures Note { height: 1; text-align: center; text-wrap: nowrap; text-overflow: ellipsis; }
    DiffView #tables { height: 3fr; }
    DiffView #rows { height: 2fr; }
    DiffView #causes { height: 3fr; border-top: solid $foreground 25%; }
    DiffView.-wide #pictures { height: 3fr; }
    DiffView.-wide #tables { layout: horizontal; border-top: solid $foreground 25%; }
    DiffView.-wide #tables Table { width: 1fr; height: 100%; }
    DiffView.-wide #causes { border-top: none; border-left: solid $foreground 25%; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("f", "with_frame", "Compare with another frame", "Frame"),
        key("c", "with_capture", "Compare with another capture", "Capture"),
        key("u", "with_unedited", "Compare with the same frame without edits", "Unedited"),
        key("d", "first", "Go to the first difference, or from there to the first draw that differs"),
        key("F", "search", "Search all frames of the two captures for the first difference"),
        key("T", "next_target", "Show the next attachment"),
    ]

    def __init__(self, shell: "Shell") -> None:
        super().__init__(shell)
        self.baseline: Baseline | None = None
        """By default the session without edits if there are any, else a neighbouring frame."""
        self._opened: replayer.Session | None = None
        self._compared: Compared | None = None
        self._detail: Detail | None = None
        self._differs: dict[replayer.Row, bool] = {}
        self._target: str | None = None
        self._rows: Table[replayer.Row] = Table(id="rows")
        self._causes: Table[Cell] = Table(id="causes")
        self._canvases, self._captions = [Canvas() for _ in range(3)], [Note() for _ in range(3)]

    def compose(self) -> ComposeResult:
        yield Horizontal(*map(Vertical, self._captions, self._canvases), id="pictures")
        yield Vertical(self._rows, self._causes, id="tables")

    def on_resize(self) -> None:
        self.set_class(self.size.width >= _WIDE, "-wide")
        if self._compared:
            self._list(None)

    def on_unmount(self) -> None:
        if self._opened and not self.shell.worker.is_running:
            self._opened.close()

    def take_focus(self) -> None:
        if not (self.has_focus_within and self.screen.focused is not self) and not self.has_class("-notice"):
            self.screen.set_focus(self._rows, scroll_visible=False)
        super().take_focus()

    def show(self, selection: Selection) -> None:
        session = self.shell.worker.session
        if self.baseline is None and session.edits:
            return self.action_with_unedited()
        if self.baseline is None and len(session.frame_numbers) < 2:
            return self.say(_ADVICE)
        baseline = self.baseline or Baseline(shift=-1 if selection.frame > session.frame_numbers.start else 1)
        self._compared = None
        return self.ask(
            lambda at: compare(at, baseline),
            partial(self._fill, baseline),
            failed=lambda why: self.say(f"{why}. {_ADVICE}"),
        )

    def _fill(self, baseline: Baseline, compared: Compared) -> None:
        found = compared.found
        self._compared, self._differs = compared, {each.row: True for each in (found.first, found.first_draw) if each}
        sides = f"A: {baseline.title} frame {found.aligned.a.number}".replace(":  ", ": ")
        self.entitle(f"Diff · {sides} · B: frame {found.aligned.b.number}", summary(found))
        first = found.first_draw or found.first
        selected = (row for row in compared.rows if row.b and row.b.number == self.selection.event)
        row = first.row if first else next(selected, None)
        self._list(compared.rows.index(row) if row else 0)
        self._look()

    def _list(self, cursor: int | None) -> None:
        assert self._compared is not None
        titles, room = self._compared.titles, self.size.width // (4 if self.has_class("-wide") else 2) - 3

        def cells(row: "replayer.Row") -> list[Cell]:
            mark = ("+", "warn") if row.a is None else ("-", "warn") if row.b is None else " "
            mark = ("≠", "bad") if mark == " " and self._differs.get(row) else mark
            return [mark, *map(_event_cell, row, titles)]

        self._rows.show(self._compared.rows, cells, [" ", Column("A", room), "B"], cursor)

    def _look(self) -> None:
        compared, row, target = self._compared, self._rows.item, self._target
        if compared and row:
            self.ask(lambda at: detail(compared.found, row, target), self._show_detail, failed=self._show_failure)

    def _show_failure(self, reason: str) -> None:
        self._causes.show([(reason, "bad")], lambda line: [line], cursor=0)

    def _show_detail(self, found: Detail) -> None:
        self._detail, self._differs[found.row] = found, found.differs
        self._rows.refresh()
        self._causes.show(found.lines, lambda line: [line], cursor=0)
        for number, canvas in enumerate(self._canvases):
            canvas.show(found.scenes[number] if found.scenes else None)
        self._caption()

    def _caption(self) -> None:
        pictures, cursor = self._detail and self._detail.pictures, self._canvases[0].cursor
        texts = ["", "no picture here", ""]
        if pictures:
            texts = [f"A {pictures.target}", f"B {pictures.target}", f"{pictures.differing:,} differ"]
            for side, picture in enumerate((pictures.a, pictures.b)):
                if cursor and cursor[0] < picture.width and cursor[1] < picture.height:
                    values = picture.texels[cursor[1], cursor[0], : len(picture.channels)]
                    texts[side] = f"{'AB'[side]} {value_text(list(map(str, values)))}"
                    texts[2] = f"at ({cursor[0]}, {cursor[1]})"
        for caption, text in zip(self._captions, texts, strict=True):
            caption.show((text, "quiet"))

    def on_canvas_moved(self, message: Canvas.Moved) -> None:
        for canvas in self._canvases:
            if canvas is not message.canvas:
                canvas.follow(message.canvas)
        self._caption()
        if message.picked and self._detail and self._detail.pictures:
            self.select(pixel=message.canvas.cursor)

    def on_table_highlighted(self, message: Table.Highlighted) -> None:
        if message.table is self._rows:
            self._look()

    def on_table_opened(self, message: Table.Opened) -> None:
        if (row := self._rows.item) and row.b and self._detail:
            target = self._detail.pictures.target if self._detail.pictures else None
            self.go("picture", event=row.b.number, target=target)

    def _warn(self, reason: str) -> None:
        self.notify(printable(reason), severity="warning", markup=False)

    def _compare_with(self, make: Callable[[At], Baseline]) -> None:
        """A session that the baseline brings is this view's to close."""

        def use(baseline: Baseline) -> None:
            former, self._opened, self.baseline = self._opened, baseline.session, baseline
            self.reload()
            if former:
                self.ask(lambda at: former.close(), id, lane=f"close {id(former)}")

        self.ask(make, use, lane="baseline", failed=self._warn)

    def action_with_frame(self) -> None:
        numbers = self.shell.worker.session.frame_numbers

        def entered(text: str) -> None:
            if text.strip().isdecimal():
                self._compare_with(lambda at: Baseline(frame=at.session.frame(int(text.strip()[:18])).number))
            elif text:
                self._warn(f"{text} is not a number")

        self.shell.prompt.open("Compare with frame", entered, hint=f"{numbers.start} to {numbers.stop - 1}")

    def action_with_capture(self) -> None:
        def other(path: str, at: At) -> Baseline:
            session = replayer.open(os.path.expanduser(path), browsing=True, limits=at.session.limits)
            has_it = at.selection.frame in session.frame_numbers
            return Baseline(session, session.path.name, None if has_it else session.frame().number)

        def entered(text: str) -> None:
            if text.strip():
                self._compare_with(partial(other, text.strip()))

        self.shell.prompt.open("Compare with capture", entered, hint="a .vkcap file")

    def action_with_unedited(self) -> None:
        self._compare_with(lambda at: Baseline(at.session.edited(keep=False), "unedited"))

    def action_first(self) -> None:
        if self._compared and (first := self._compared.found.first):
            draw = self._compared.found.first_draw
            self._list(self._compared.rows.index((draw if draw and self._rows.item == first.row else first).row))
            self._look()

    def action_search(self) -> None:
        baseline = self.baseline
        if baseline is None or baseline.session is None:
            return self._warn("Choose another capture first, with c or u.")

        def arrive(found: "replayer.Diff") -> None:
            self.notify(summary(found), markup=False)
            self.baseline = Baseline(
                baseline.session, baseline.title, shift=found.aligned.a.number - found.aligned.b.number
            )
            self.go(frame=found.aligned.b.number)
            self.reload()

        return self.ask(
            lambda at: replayer.diff(baseline.session_at(at), at.session), arrive, lane="baseline", failed=self._warn
        )

    def action_next_target(self) -> None:
        if pictures := self._detail and self._detail.pictures:
            self._target = pictures.targets[(pictures.targets.index(pictures.target) + 1) % len(pictures.targets)]
            self._look()
