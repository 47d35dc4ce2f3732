"""The main screen. It keeps the selection, and tells the views in sight when that changes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Unpack

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.message import Message
from textual.screen import Screen

import replayer
from tui.app.browsing.events import EventTree
from tui.app.browsing.frames import FrameStrip
from tui.app.editing.mark import mark_of
from tui.app.keys import Keys, key
from tui.app.selection import Changes, Place, Selection
from tui.app.shell.footer import KeyLine
from tui.app.shell.header import VIEW_KEYS, Header, Tabs
from tui.app.shell.latency import Pace
from tui.app.shell.left_out import LeftOut
from tui.app.shell.prompt import Prompt
from tui.app.view import View
from tui.app.widgets import Span
from tui.app.worker import At, Worker
from tui.text import counted, printable

_MOST_DIGITS = 18
_WIDE = 160
"""From this many columns on, the picture stays beside the chosen view."""


class _Opened(NamedTuple):
    """All that is known of a frame without replay."""

    number: int
    whole: bool
    outline: Sequence["replayer.Node"]
    events: int
    last_draw: int | None


@dataclass
class HandedOver(Message, bubble=False):
    call: Callable[[], None]


class Shell(Screen[None]):
    AUTO_FOCUS = "EventTree"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-medium"), (_WIDE, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[Keys] = [
        key("n", "draw(1)", "The next draw or dispatch", "Draw", "p n"),
        key("p", "draw(-1)", "The previous draw or dispatch"),
        key("]", "frame(1)", "The next frame", "Frame", "[ ]"),
        key("[", "frame(-1)", "The previous frame"),
        key("g", "ask_for_frame", "Go to a frame by its number"),
        key("G", "ask_for_event", "Go to an event by its number"),
        key("/", "search", "Search the events by label, command, pipeline or target"),
        key("!", "app.list_omissions", "List what replay left out"),
        key("backspace,<,alt+left", "travel(-1)", "Back to before the last jump", "Back", "<"),
        key(">,alt+right", "travel(1)", "Forward again"),
        key("v", "turn(1)", "The next view"),
        key("V", "turn(-1)", "The previous view"),
        key("z", "zoom", "Give the whole screen to the focused view, or else to the picture", "Zoom"),
        key("escape", "leave", "Leave the zoom, or go to the events, or end their search"),
        key("tab", "app.focus_next", "The next pane"),
        key("shift+tab", "app.focus_previous", "The previous pane"),
        key("?", "app.help", "List the keys"),
        key(":,ctrl+p", "app.command_palette", "Find any command by its name"),
        key("ctrl+t", "app.turn_theme", "Switch between the light and the dark theme"),
        key("q", "app.quit", "Quit, even during a replay"),
    ]

    def __init__(
        self, session: "replayer.Session", kinds: Sequence[type[View]], frame: int | None, event: int | None
    ) -> None:
        """The first kind of view is the picture."""
        super().__init__()
        self._ends_early, self._first_frame = session.info.ends_early, frame
        self.worker = Worker(session, lambda call: self.post_message(HandedOver(call)), self._show_status)
        self.views = {kind.NAME: kind(self) for kind in kinds}
        self.picture = self.view = self.views[kinds[0].NAME]
        self.prompt, self._pace = Prompt(), Pace(self, self._follow)
        self.events = EventTree(self.prompt, lambda event: self.select(event=event))
        self._frames = FrameStrip(session.frame_numbers, session.unfinished_frame, lambda to: self.select(frame=to))
        self._header, self._tabs = Header(session, self._frames), Tabs(list(self.views), self.action_view)
        self._left_out = LeftOut(self.worker, self.events.mark_incomplete)
        self.selection = Selection(frame or self._frames.numbers[-1], event)
        self.is_ready = False
        """The selected frame has been read, so the selection names one of its events."""
        self._opened: _Opened | None = None
        self._zoomed: View | None = None
        self._trails: dict[int, list[Place]] = {-1: [], 1: []}
        self._failure = ""
        self._marks: Mapping[tuple[int, int | None], Span] = {}
        for digit, name in zip(VIEW_KEYS, self.views, strict=False):
            self._bindings.bind(digit, f"view({name!r})", show=False)
        for view in self.views.values():
            for each in view.ANYWHERE:
                action = f"in_view({view.NAME!r}, {each.action!r})"
                self._bindings.bind(each.key, action, each.description, each.show, each.key_display)

    def compose(self) -> ComposeResult:
        yield self._header
        yield self._tabs
        yield Horizontal(self.events, *self.views.values(), id="panes")
        yield self._left_out
        yield self.prompt
        yield KeyLine()

    def on_mount(self) -> None:
        if self.app.size.width >= _WIDE:
            self.view = list(self.views.values())[1]
        self.picture.say("Replaying. The first picture takes longest, as its shaders are compiled.")
        self._header.show_edits(mark_of(self.worker.session))
        self._open(self._first_frame, keep_event=True)
        self._arrange()
        if reason := self._ends_early:
            self.notify(printable(reason), title="The file ends early", severity="warning", markup=False)

    def on_unmount(self) -> None:
        self.worker.stop()

    def on_handed_over(self, message: HandedOver) -> None:
        message.call()

    def on_resize(self, _: events.Resize) -> None:
        self._arrange()

    @property
    def omissions(self) -> Sequence["replayer.Omission"]:
        """What replay left out on the way to the selected event."""
        return self._left_out.omissions

    @property
    def is_settled(self) -> bool:
        """The views in sight show the selection."""
        return not (self.worker.is_awaited or self._pace.is_behind)

    def select(self, **changes: Unpack[Changes]) -> None:
        self._move(self.selection.changed(**changes), keep_event="event" in changes)
        self._pace.call()

    def go(self, view: str | None = None, payload: object = None, **changes: Unpack[Changes]) -> None:
        self._trails = {-1: [*self._trails[-1], self._place], 1: []}
        self._visit(Place(self.selection.changed(**changes), view or self.view.NAME, payload))

    def use_session(self, session: "replayer.Session", mark: str = "") -> None:
        """All views show this session from now on. `mark` says in the header how it differs from the capture."""
        self.worker.use(session)
        self._marks = {}
        self._header.show_edits(mark)
        self._open(self.selection.frame, keep_event=True)
        self._arrange()

    def mark_findings(self, marks: Mapping[tuple[int, int | None], Span]) -> None:
        """By frame and event."""
        self._marks = marks
        self.events.mark_findings(
            {event: mark for (frame, event), mark in marks.items() if frame == self.selection.frame}
        )

    @property
    def _place(self) -> Place:
        return Place(self.selection, self.view.NAME, self.view.payload)

    def _visit(self, place: Place) -> None:
        self._move(place.selection, keep_event=True)
        self.views[place.view].payload = place.payload
        self.action_view(place.view)

    def _move(self, selection: Selection, *, keep_event: bool) -> None:
        former, self.selection = self.selection, selection
        if (selection.frame, selection.event) == (former.frame, former.event):
            return
        for view in self.views.values():
            view.payload = None
        if selection.frame != former.frame:
            self._open(selection.frame, keep_event=keep_event)
        elif self.is_ready:
            self.events.show_event(selection.event)

    def _open(self, number: int | None, *, keep_event: bool) -> None:
        """A frame that is like the last one keeps its event too."""

        def read(at: At) -> _Opened:
            frame = self.worker.frame(at.session, number)
            last = (frame.draws or frame.events)[-1].number if frame.events else None
            return _Opened(frame.number, frame.whole, frame.outline, len(frame.events), last)

        def show(opened: _Opened) -> None:
            is_alike = self._opened is not None and len(self._opened.outline) == len(opened.outline)
            event = self.selection.event if keep_event or is_alike else None
            event = opened.last_draw if event is None else min(max(event, 1), opened.events) or None
            self.selection = replace(self.selection, frame=opened.number, event=event)
            self._opened, self.is_ready = opened, True
            self._frames.show(opened.number)
            self.events.show_outline(opened.outline, event)
            self.mark_findings(self._marks)
            self.events.border_title = "Events" if opened.whole else "Events · unfinished"
            self._arrange()

        def fail(reason: str) -> None:
            self._failure = reason
            self.events.show_outline((), None)
            for view in self.views.values():
                view.reload()
                view.say(reason)

        self.is_ready, self._failure = False, ""
        self._frames.show(self.selection.frame)
        self._left_out.rest()
        self.worker.ask("frame", self.selection, read, show, fail)

    def _arrange(self) -> None:
        """Shows the views that there is room for, and brings them up to date."""
        beside = [self.picture] * (self.app.size.width >= _WIDE and not self.view.ROOMY)
        shown = [self._zoomed] if self._zoomed else [*beside, self.view]
        self._tabs.mark(list(self.views).index((self._zoomed or self.view).NAME))
        self.events.display = self._zoomed is None
        for view in self.views.values():
            view.display = view in shown
        self._follow()

    def _follow(self) -> None:
        # The picture comes last, as it always needs a replay.
        for view in reversed(self.views.values()):
            view.follow()
        if self.is_ready:
            self._left_out.follow(self.selection)

    def _show_status(self, progress: "replayer.Progress | None") -> None:
        if self.worker.is_awaited:
            self._header.say_busy(progress, self.selection.frame)
        elif failure := self._failure or self._left_out.failure:
            self._header.say(f"failed: {failure}", warning=True)
        elif self.omissions:
            self._header.say(f"incomplete: {counted(len(self.omissions), 'omission')}", warning=True)
        else:
            self._header.say(f"frame {self.selection.frame} of {self._frames.numbers[-1]}")

    def action_view(self, name: str) -> None:
        self.view = self.views[name]
        self._zoomed = self._zoomed and self.view
        self._arrange()
        self.view.take_focus()

    def action_turn(self, direction: int) -> None:
        names = list(self.views)
        self.action_view(names[(names.index(self.view.NAME) + direction) % len(names)])

    async def action_in_view(self, name: str, action: str) -> None:
        await self.views[name].run_action(action)

    def action_travel(self, direction: int) -> None:
        if self._trails[direction]:
            self._trails[-direction].append(self._place)
            self._visit(self._trails[direction].pop())

    def action_zoom(self) -> None:
        if self._zoomed:
            return self.action_leave()
        self._zoomed = next((view for view in self.views.values() if view.has_focus_within), self.picture)
        self._arrange()
        return self._zoomed.take_focus()

    def action_leave(self) -> None:
        if self.events.has_focus:
            self.events.show_all()
        was_zoomed, self._zoomed = self._zoomed, None
        self._arrange()
        if was_zoomed in (None, self.picture):
            self.set_focus(self.events)

    def action_search(self) -> None:
        self._zoomed = None
        self._arrange()
        self.set_focus(self.events)
        self.events.ask_for_words()

    def action_draw(self, direction: int) -> None:
        self.events.go_to_draw(direction)

    def action_frame(self, direction: int) -> None:
        self._frames.action_move(direction)

    def action_ask_for_frame(self) -> None:
        self._ask_for_number("frame", self._frames.numbers, lambda number: self.select(frame=number))

    def action_ask_for_event(self) -> None:
        if self._opened and self._opened.events:
            self._ask_for_number("event", range(1, self._opened.events + 1), lambda number: self.select(event=number))

    def _ask_for_number(self, noun: str, numbers: range, chosen: Callable[[int], None]) -> None:
        """A number beyond them leads to the nearest."""

        def entered(text: str) -> None:
            if text.strip().isdecimal():
                chosen(max(min(int(text.strip()[:_MOST_DIGITS]), numbers[-1]), numbers[0]))
            elif text:
                self.notify(f"{printable(text)} is not a number", severity="warning", markup=False)

        self.prompt.open(f"Go to {noun}", entered, hint=f"{numbers[0]} to {numbers[-1]}")
