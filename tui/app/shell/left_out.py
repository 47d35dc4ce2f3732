"""A line that names the nearest thing that replay left out. It is looked for after the views have their answers."""

from collections.abc import Callable, Sequence

import replayer
from tui.app.selection import Selection
from tui.app.widgets import Note
from tui.app.worker import Worker
from tui.text import omission_text


class LeftOut(Note):
    omissions: Sequence["replayer.Omission"] = ()
    failure = ""
    _place: tuple[int, int | None] | None = None

    def __init__(self, worker: Worker, mark_events: Callable[[set[int]], None]) -> None:
        super().__init__()
        self._worker, self._mark_events = worker, mark_events

    def follow(self, selection: Selection) -> None:
        def show(omissions: Sequence["replayer.Omission"]) -> None:
            self.omissions, self.failure, self.display = omissions, "", bool(omissions)
            self._mark_events({each.event for each in omissions if each.frame == selection.frame})
            if omissions:
                self.show([("! Left out: ", "bold"), omission_text(omissions[-1])])

        def fail(reason: str) -> None:
            self.failure, self.display = reason, True
            self.show([("! Replay failed: ", "bold"), reason])

        if (place := (selection.frame, selection.event)) != self._place:
            self._place = place
            self._worker.ask(self, selection, lambda at: at.frame.omissions_through(selection.event), show, fail)

    def rest(self) -> None:
        self._place = None
        self._worker.cancel(self)

    async def on_click(self) -> None:
        await self.run_action("app.list_omissions")
