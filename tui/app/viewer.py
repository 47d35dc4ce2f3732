"""The application: it passes the user's choices to the worker, and the worker's answers to the panes."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid, Horizontal
from textual.screen import Screen
from textual.widgets import Footer, Static

import replayer
from tui.app.attachments.pane import AttachmentPane
from tui.app.browsing.events import EventTree
from tui.app.browsing.frames import FrameList, FramePrompt
from tui.app.help import Help
from tui.app.state import StatePane
from tui.app.worker import Answer, Described, Failed, Replayed, Request, Worker, Working
from tui.text import counted, printable

_BAR_CELLS = 10


class Browser(Screen[None]):
    AUTO_FOCUS = "EventTree"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-medium"), (160, "-wide")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "draw(1)", "Draw", key_display="p n", tooltip="The previous or next draw or dispatch"),
        Binding("p", "draw(-1)", "Previous draw", show=False),
        Binding("right_square_bracket", "frame(1)", "Frame", key_display="[ ]", tooltip="The previous or next frame"),
        Binding("left_square_bracket", "frame(-1)", "Previous frame", show=False),
        Binding("g", "go_to_frame", "Go to", tooltip="Go to a frame by its number"),
        Binding("a", "attachment(1)", "Attachment", tooltip="Enlarge the next attachment"),
        Binding("A", "attachment(-1)", "Previous attachment", show=False),
        Binding("z", "zoom", "Zoom", tooltip="Give the picture the whole screen"),
        Binding("escape", "unzoom", "Leave zoom", show=False),
        Binding("s", "all_state", "All state", show=False),
        Binding("question_mark", "help", "Help", tooltip="List the keys"),
        Binding("q", "app.quit", "Quit", tooltip="Leave at once, even during a replay"),
    ]

    def __init__(self, session: "replayer.Session", request: Request) -> None:
        super().__init__()
        self._info, self._file_name = session.info, session.path.name
        self._frames = FrameList(session.frame_numbers, session.unfinished_frame)
        self._tree, self._attachments, self._state = EventTree(), AttachmentPane(), StatePane()
        self._status, self._prompt = Static(id="status"), FramePrompt(self._frames.numbers)
        self._request, self._frame, self._place = request, request.frame, ""
        self.worker = Worker(session, self.post_message)

    def compose(self) -> ComposeResult:
        facts = (self._file_name, self._info.application, self._info.device)
        with Horizontal(id="header"):
            yield Static("vkcapture", id="brand")
            yield Static(Text(printable(" · ".join(filter(None, facts)))), id="capture")
            yield self._status
        yield Grid(self._frames, self._tree, self._attachments, self._state)
        yield self._prompt
        yield Footer(show_command_palette=False)

    def on_mount(self) -> None:
        self._attachments.show((), "Replaying. The first picture takes longest, as its shaders are compiled.")
        self._ask(self._request)
        if reason := self._info.ends_early:
            self.notify(printable(reason), title="The file ends early", severity="warning", markup=False)

    def on_unmount(self) -> None:
        self.worker.stop()

    def _ask(self, request: Request) -> None:
        self._request = request
        self._say("replaying…", "-busy")
        self.worker.ask(request)

    def _say(self, text: str, mood: str = "") -> None:
        self._status.update(Text(text))
        self._status.set_classes(mood)

    def on_frame_list_chosen(self, message: FrameList.Chosen) -> None:
        self._ask(Request(message.frame, None))

    def on_event_tree_chosen(self, message: EventTree.Chosen) -> None:
        self._ask(Request(self._frame, message.event))

    def on_answer(self, answer: Answer) -> None:
        if answer.request is not self._request:
            return
        match answer:
            case Working(_, progress):
                numbers = self._frames.numbers
                last = self._request.frame or numbers[-1]
                share = min((progress.frame - numbers.start + progress.share) / (last - numbers.start + 1), 1)
                bar = ("━" * round(share * _BAR_CELLS)).ljust(_BAR_CELLS, "┄")
                self._say(f"{progress.activity} frame {progress.frame} {bar}", "-busy")
            case Described():
                self._describe(answer)
            case Replayed(_, shots, omissions):
                self._attachments.show(shots, "There is no image at this event.")
                self._attachments.border_title = f"After {self._place}" if self._place else "Attachments"
                self._attachments.border_subtitle = "incomplete" if omissions else ""
                self._attachments.set_class(bool(omissions), "-incomplete")
                self._state.show_omissions(omissions)
                self._tree.mark_incomplete({each.event for each in omissions if each.frame == self._frame})
                if omissions:
                    self._say(f"incomplete: {counted(len(omissions), 'omission')}", "-warning")
                else:
                    self._say(f"frame {self._frame} of {self._frames.numbers[-1]}")
            case Failed(_, reason):
                self._attachments.show((), reason)
                self._attachments.border_title = "Attachments"
                self._say("failed", "-warning")

    def _describe(self, answer: Described) -> None:
        self._frame = answer.frame
        self._place = f"event {answer.event} of frame {answer.frame}" if answer.event else ""
        self._frames.show(answer.frame)
        self._tree.show(answer.outline, answer.event)
        self._tree.border_title = "Events" if answer.whole else "Events · unfinished"
        self._state.show(answer.state)

    def action_draw(self, direction: int) -> None:
        self._tree.go_to_draw(direction)

    def action_frame(self, direction: int) -> None:
        self._frames.action_move(direction)

    def action_go_to_frame(self) -> None:
        self._prompt.open()

    def on_key(self, event: events.Key) -> None:
        """Bindings run later than this, so the prompt is opened here, before the keys that follow arrive."""
        if self._prompt.display:
            if (frame := self._prompt.take(event.key)) is not None:
                self._frames.show(frame)
                self._ask(Request(frame, None))
        elif event.key == "g":
            self._prompt.open()
        else:
            return
        event.stop()

    def action_attachment(self, direction: int) -> None:
        self._attachments.action_turn(direction)

    def action_zoom(self) -> None:
        if self.has_class("-zoomed"):
            return self.action_unzoom()
        self.add_class("-zoomed")
        self._attachments.focus()
        return None

    def action_unzoom(self) -> None:
        if self.has_class("-zoomed"):
            self.remove_class("-zoomed")
            self.call_after_refresh(self._tree.focus)

    def action_all_state(self) -> None:
        self._state.toggle_everything()

    def action_help(self) -> None:
        self.app.push_screen(Help())


class Viewer(App[None]):
    TITLE = "vkcapture"
    CSS_PATH = "viewer.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", "Quit", show=False, priority=True)]

    def __init__(self, session: "replayer.Session", frame: int | None = None, event: int | None = None) -> None:
        super().__init__()
        self.theme = "tokyo-night"
        self._session, self._request = session, Request(frame, event)
        self._browser: Browser | None = None

    @property
    def is_replaying(self) -> bool:
        return self._browser is not None and self._browser.worker.busy

    def get_default_screen(self) -> Browser:
        self._browser = Browser(self._session, self._request)
        return self._browser
