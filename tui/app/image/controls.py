"""How the picture is being shown, as words that can be clicked."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from typing import NamedTuple

from rich.style import Style
from rich.text import Text
from textual import events
from textual.geometry import Size

from tui.app.image.loading import Loaded, Look, Options, plain_channels
from tui.app.widgets import Fitted, styled


class Control(NamedTuple):
    text: str
    action: str
    is_set: bool = False
    """It is not as it was at first."""


class Controls(Fitted):
    DEFAULT_CSS = "Controls { height: auto; }"
    ALLOW_SELECT = False

    def __init__(self, run: Callable[[str], Awaitable[object]]) -> None:
        super().__init__()
        self._run = run
        self._controls: Sequence[Control] = ()

    def show(self, controls: Sequence[Control]) -> None:
        if controls != self._controls:
            self._controls = controls
            self.refresh(layout=True)

    def _lines(self, width: int) -> list[Text]:
        """Broken only between controls."""
        lines, gap = list[Text](), styled(self.app, (" · ", "quiet"))
        for text, action, is_set in self._controls:
            word = styled(self.app, (text, "accent bold" if is_set else ""))
            word.stylize(Style(meta={"control": action}))
            if lines and len(lines[-1]) + len(gap) + len(word) <= width:
                lines[-1] += gap + word
            else:
                lines.append(word)
        return lines

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self._lines(width))

    def render(self) -> Text:
        return Text("\n").join(self._lines(self.size.width))

    async def on_click(self, event: events.Click) -> None:
        if action := event.style.meta.get("control"):
            await self._run(action)


def controls_of(loaded: Loaded, look: Look, options: Options, scale: float) -> Iterator[Control]:
    if (picture := loaded.picture) is None:
        return
    yield Control(f"{scale:.0%}" if scale >= 0.1 else f"{scale:.1%}", "fit")
    yield Control(look.channels or plain_channels(picture), "channels", look.channels is not None)
    yield Control(picture.mapping or "0 to 1", "ask_for_range", look.range is not None)
    if picture.levels > 1:
        yield Control(f"level {picture.level} of {picture.levels}", "level(1)", picture.level > 0)
    if picture.layers > 1:
        attachment = loaded.chosen.attachment
        view = picture.layer - attachment.layer if attachment else None
        name = f"view {view}, " * bool(attachment and view in attachment.views) + picture.layer_name
        yield Control(f"{name} of {picture.layers}", "layer(1)", picture.layer > 0)
    if picture.samples > 1:
        which = "resolved from" if picture.sample is None else f"sample {picture.sample} of"
        yield Control(f"{which} {picture.samples}", "sample(1)", picture.sample is not None)
    yield Control("before" if options.before else "after", "before", options.before)
    yield Control((options.overlay or "plain").replace("_", " "), "overlay(1)", options.overlay is not None)
