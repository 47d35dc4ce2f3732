"""What every view has: the selection, the worker, a place for errors, and ways to lead elsewhere."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, TypeVar, Unpack

from textual.binding import Binding
from textual.containers import Vertical
from textual.widget import Widget

from tui.app.selection import Changes, Selection
from tui.app.widgets import Cell, Note, styled
from tui.app.worker import At

if TYPE_CHECKING:
    from tui.app.shell.screen import Shell

T = TypeVar("T")


class View(Vertical):
    NAME: ClassVar[str]
    """For `go`. Capitalised, it is the tab's title."""
    ABOUT: ClassVar[str]
    """One line for the help and the palette."""
    FOLLOWS: ClassVar[tuple[str, ...]] = ("frame", "event")
    """The fields of the selection that it depends on."""
    ROOMY: ClassVar[bool] = False
    """On a wide screen it takes the picture's room too."""
    ANYWHERE: ClassVar[list[Binding]] = []
    """Keys that work wherever the focus is, even while the view is hidden."""

    payload: object = None
    """What `go` brought. It lasts until the frame or event changes, and going back restores it."""

    def __init__(self, shell: "Shell") -> None:
        super().__init__(id=self.NAME)
        self.shell = shell
        self._notice = Note(classes="notice")
        self._shown: object = None
        self.border_title = self.NAME.capitalize()

    def show(self, selection: Selection) -> None:
        """Called while it is in sight, whenever what it follows, its payload or the session has changed."""
        raise NotImplementedError

    @property
    def selection(self) -> Selection:
        return self.shell.selection

    def ask(
        self,
        job: Callable[[At], T],
        done: Callable[[T], object],
        *,
        lane: str = "",
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Runs `job` on the worker, and then `done` here. It cancels the job before it in that lane. By default the
        reason for a failure takes the content's place. The unnamed lane is for `show`: it is also cancelled when the
        view is hidden, and its answer brings the content back."""

        def answered(result: T) -> None:
            if not lane:
                self.say("")
            done(result)

        self.shell.worker.ask((self, lane), self.selection, job, answered, failed or self.say)

    def say(self, notice: Cell) -> None:
        """Shows a notice in place of the content, or with an empty one the content again."""
        had_focus = self.has_focus_within
        self._notice.show(notice)
        self.set_class(bool(notice), "-notice")
        if had_focus:
            self.take_focus()

    def entitle(self, title: Cell, subtitle: Cell = "") -> None:
        """Sets the text in the upper and lower border."""
        self.border_title, self.border_subtitle = styled(self.app, title), styled(self.app, subtitle)

    def go(self, view: str | None = None, payload: object = None, **changes: Unpack[Changes]) -> None:
        """A jump, which the user can go back from."""
        self.shell.go(view, payload, **changes)

    def select(self, **changes: Unpack[Changes]) -> None:
        """A small move, such as the cursor's, which going back skips."""
        self.shell.select(**changes)

    def reload(self) -> None:
        """Has `show` called again: now, or when the view is next in sight."""
        self._shown = None
        self.follow()

    def follow(self) -> None:
        if not (self.display and self.shell.is_ready):
            return self.rest()
        wanted = (self.shell.worker.session, self.payload, [getattr(self.selection, name) for name in self.FOLLOWS])
        if wanted != self._shown:
            self._shown = wanted
            self.shell.worker.cancel((self, ""))
            self.show(self.selection)
        return None

    def rest(self) -> None:
        if self.shell.worker.cancel((self, "")):
            self._shown = None

    def take_focus(self) -> None:
        """Gives it to the first part that takes it, unless another has it. With none, the view itself takes it."""
        inside = [each for each in self.walk_children(Widget) if each.focusable and _is_shown(each)]
        if self.has_class("-notice"):
            inside = []
        self.can_focus = not inside
        if self.screen.focused not in inside:
            self.screen.set_focus(inside[0] if inside else self, scroll_visible=False)

    async def on_mount(self) -> None:
        await self.mount(self._notice)


def _is_shown(widget: Widget) -> bool:
    return all(each.display for each in widget.ancestors_with_self)
