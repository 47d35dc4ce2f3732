"""The jump to a resource's last writer, which several views offer."""

from typing import TYPE_CHECKING

from tui.app.view import View
from tui.app.worker import At
from tui.text import printable

if TYPE_CHECKING:
    from replayer import ResourceUse


def go_to_last_writer(view: View, resource: int | None) -> None:
    """An image is then the target. A write by the host is no event, so the list of uses shows it."""

    def tell(text: str) -> None:
        view.notify(printable(text), markup=False)

    def find(at: At) -> tuple["ResourceUse | None", str, bool, int | None]:
        assert resource is not None
        found, write = at.frame.resource(resource), at.frame.last_write(resource, at.selection.event)
        events = len(at.session.frame(write.frame).events) if write else 0
        return write, found.name, found.kind == "image", min(write.event, events) if write and events else None

    def jump(answer: tuple["ResourceUse | None", str, bool, int | None]) -> None:
        write, name, is_image, event = answer
        if write is None:
            return tell(f"Nothing wrote {name} before this event.")
        if not write.command:
            tell(f"The host wrote {name} before event {write.event} of frame {write.frame}.")
        shown_by = "resources" if view.NAME == "resources" or not write.command else None
        target = resource if is_image else view.selection.target
        return view.go(shown_by, resource if shown_by else None, frame=write.frame, event=event, target=target)

    if resource is None:
        tell("This row names no buffer or image.")
    else:
        view.ask(find, jump, lane="writer", failed=tell)
