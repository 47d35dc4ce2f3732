import pytest
from textual.app import App

from tests.app.driving import piloted
from tui.app.image.controls import Control, Controls
from tui.app.widgets import Note, Table

WIDTH = 20


@pytest.mark.parametrize(
    ("make", "fill"),
    [
        (Note, lambda note, lines: note.show(*["text"] * lines)),
        (Table, lambda table, lines: table.show(range(lines), lambda _: ["text"])),
        (lambda: Controls(print), lambda controls, lines: controls.show([Control("x" * WIDTH, "")] * lines)),
    ],
    ids=["Note", "Table", "Controls"],
)
@piloted
async def test_a_widget_fits_content_that_changed_just_after_a_layout(make, fill):
    async with App().run_test(size=(WIDTH, 10)) as pilot:
        screen, widget = pilot.app.screen, make()
        widget.styles.height = "auto"
        await screen.mount(widget)
        await pilot.pause()
        fill(widget, 2)
        screen._clear_arrangement_cache()
        screen._refresh_layout()
        assert widget.size.height == 2
        fill(widget, 5)
        await pilot.pause()
        await screen.wait_for_refresh()
        assert widget.size.height == 5
