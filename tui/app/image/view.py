"""The picture view: an attachment, a texture or any other image, at the selected event."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar, TypeVar, get_args

from textual.app import ComposeResult
from textual.binding import Binding

import replayer
from replayer.debug.overlays import OverlayKind
from tui.app.image.canvas import Canvas
from tui.app.image.controls import Controls, controls_of
from tui.app.image.filmstrip import Filmstrip
from tui.app.image.histogram import HistogramChart
from tui.app.image.loading import Choice, Loaded, Look, Options, Target, last_writer, load, plain_channels, thumbnails
from tui.app.image.readout import legend, number_text, texel_lines
from tui.app.image.saving import ask_to_save
from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Note
from tui.text import printable

if TYPE_CHECKING:
    from tui.app.shell.screen import Shell

T = TypeVar("T")

_TALL = 28
"""From this many lines on there is room for thumbnails, and for the values of each sample."""
_NO_CURSOR = [("Click a texel, or use the arrow keys.", "quiet"), ""]


class PictureView(View):
    NAME = "picture"
    ABOUT = "The attachments and textures at the event, down to single texels"
    FOLLOWS = ("frame", "event", "target", "level", "layer", "sample", "pixel")
    DEFAULT_CSS = "PictureView #readout { min-height: 2; }"
    ANYWHERE: ClassVar[list[Binding]] = [
        key("a", "turn(1)", "The next attachment or texture", "Attachment"),
        key("A", "turn(-1)", "The previous attachment or texture"),
    ]
    BINDINGS: ClassVar[Keys] = [
        key("@", "ask_for_texel", "Go to a texel by its x and y"),
        key("enter,H", "lead_to('history')", "The history of the texel", "History", "H"),
        key("t", "lead_to('trace')", "Trace the fragment shader at the texel"),
        key("w", "last_writer", "Go to the event that last wrote this image"),
        key("c", "channels", "The next channel, or alpha over a checker board"),
        key("r", "ask_for_range", "Give the values that are black and white"),
        key("R", "fit_range", "Spread the range from the least value to the greatest, or undo that"),
        key("m", "level(1)", "The next mip level"),
        key("M", "level(-1)", "The previous mip level"),
        key("l", "layer(1)", "The next layer, view, face or slice"),
        key("L", "layer(-1)", "The previous layer, view, face or slice"),
        key("i", "sample(1)", "The next sample"),
        key("I", "sample(-1)", "The previous sample"),
        key("b", "before", "Before or after the event"),
        key("d", "changed", "Only what the event changed"),
        key("y", "overlay(1)", "The next overlay", "Overlay"),
        key("Y", "overlay(-1)", "The previous overlay"),
        key("h", "histogram", "Show or hide the histogram"),
        key("o", "save", "Save the picture"),
    ]

    def __init__(self, shell: "Shell") -> None:
        super().__init__(shell)
        self._canvas, self._chart, self._controls = Canvas(), HistogramChart(), Controls(self.run_action)
        self._legend, self._readout = Note(id="legend"), Note(id="readout")
        self._filmstrip = Filmstrip(self._choose, self._ask_for_thumbnails)
        self._looks: dict[Target, Look] = {}
        self._options = Options()
        self._loaded: Loaded | None = None
        self._request: object = None
        """What `_loaded` answers."""

    def compose(self) -> ComposeResult:
        yield from (self._canvas, self._chart, self._legend, self._readout, self._controls, self._filmstrip)

    def on_resize(self) -> None:
        height = self.size.height
        self._filmstrip.styles.height = min(height // 6, 7) if height >= _TALL else 1
        self._chart.styles.height = 7 if height >= _TALL else 4
        self.call_after_refresh(self._describe)

    def show(self, selection: Selection) -> None:
        looks, options, moment = dict(self._looks), self._options, (selection.frame, selection.event)
        request = (self.shell.worker.session, moment, selection.target, selection.part, looks, options)
        self._canvas.point_at(selection.pixel)
        if request == self._request and not self.has_class("-notice"):
            return self._describe()
        self._request = None
        self.shell.worker.cancel((self, "thumbnails"))
        job = partial(load, looks=looks, options=options, earlier=self._loaded)
        return self.ask(job, partial(self._fill, request))

    def _fill(self, request: object, loaded: Loaded) -> None:
        self._loaded, self._request = loaded, request
        picture, (frame, event) = loaded.picture, (self.selection.frame, self.selection.event)
        self._canvas.show(loaded.scene)
        self._chart.show(loaded.histogram)
        self._filmstrip.show(loaded.choices, loaded.chosen, (self.shell.worker.session, frame, event))
        title = f"{'Before' if self._options.before else 'After'} event {event} of frame" if event else "Frame"
        binding = loaded.chosen.attachment.binding if loaded.chosen.attachment else None
        facts = (picture.name, f"{picture.width}x{picture.height}", picture.format, binding) if picture else ()
        self.entitle(f"{title} {frame}", " · ".join(filter(None, facts)))
        self._legend.display = bool(loaded.problem or loaded.overlay)
        self._legend.show(legend(loaded.overlay) if loaded.overlay else (loaded.problem, "warn"))
        self._describe()

    def _describe(self) -> None:
        if loaded := self._loaded:
            picture, cursor, is_tall = loaded.picture, self._canvas.cursor, self.size.height >= _TALL
            lines = picture and cursor and texel_lines(picture, cursor, loaded.overlay, each_sample=is_tall)
            self._readout.show(*(lines or _NO_CURSOR) if picture else ())
            self._controls.show(list(controls_of(loaded, self._look, self._options, self._canvas.viewport.scale)))

    def _ask_for_thumbnails(self, choices: Sequence[Choice]) -> None:
        if self.display and self.shell.is_ready:
            self.ask(partial(thumbnails, choices=choices), self._filmstrip.add_thumbnails, lane="thumbnails")

    def on_canvas_moved(self, message: Canvas.Moved) -> None:
        if message.picked:
            self.select(pixel=self._canvas.cursor)
        self._describe()

    @property
    def _picture(self) -> "replayer.Picture | None":
        return self._loaded.picture if self._loaded else None

    @property
    def _look(self) -> Look:
        return self._looks.get(self._loaded.chosen.target, Look()) if self._loaded else Look()

    def _set_look(self, look: Look) -> None:
        if self._loaded:
            self._looks[self._loaded.chosen.target] = look
            self.reload()

    def _set_options(self, options: Options) -> None:
        self._options = options
        self.reload()

    def _choose(self, target: Target) -> None:
        self.select(target=target)

    def action_turn(self, direction: int) -> None:
        if not self.display:
            self.shell.action_view(self.NAME)
        elif self._loaded:
            targets, wanted = [each.target for each in self._loaded.choices], self.selection.target
            self._choose(_turned(targets, wanted if wanted in targets else self._loaded.chosen.target, direction))

    def action_lead_to(self, view: str) -> None:
        if self._picture and view in self.shell.views:
            self.go(view, pixel=self._canvas.focus_texel)

    def action_last_writer(self) -> None:
        def found(picture: "replayer.Picture", event: int | None) -> None:
            if event is None:
                self.notify(f"No earlier event of this frame writes {printable(picture.name)}.", markup=False)
            else:
                target = f"{picture.image}:stencil" if picture.channels == "S" else picture.image
                self.go(event=event, target=target, level=picture.level, layer=picture.layer)

        if picture := self._picture:
            self.ask(partial(last_writer, image=picture.image), partial(found, picture), lane="writer")

    def action_fit(self) -> None:
        self._canvas.action_fit()

    def action_channels(self) -> None:
        if picture := self._picture:
            offered = list(dict.fromkeys([plain_channels(picture), *picture.channels, picture.channels]))
            channels = _turned([None, *offered[1:]], self._look.channels, 1)
            self._set_look(self._look._replace(channels=channels))

    def action_level(self, direction: int) -> None:
        """The cursor stays at the same place in the image."""
        if picture := self._picture:
            level = picture.level if self.selection.level is None else min(self.selection.level, picture.levels - 1)
            wanted, pixel = (level + direction) % picture.levels, self.selection.pixel
            self.select(level=wanted, pixel=pixel and (pixel[0] << level >> wanted, pixel[1] << level >> wanted))

    def action_layer(self, direction: int) -> None:
        if picture := self._picture:
            layer = picture.layer if self.selection.layer is None else min(self.selection.layer, picture.layers - 1)
            self.select(layer=(layer + direction) % picture.layers)

    def action_sample(self, direction: int) -> None:
        if (picture := self._picture) and picture.samples > 1:
            self.select(sample=_turned([None, *range(picture.samples)], self.selection.sample, direction))

    def action_before(self) -> None:
        self._set_options(self._options._replace(before=not self._options.before))

    def action_changed(self) -> None:
        self._set_options(self._options._replace(overlay=None if self._options.overlay == "changed" else "changed"))

    def action_overlay(self, direction: int) -> None:
        kinds = [None, *get_args(OverlayKind)]
        self._set_options(self._options._replace(overlay=_turned(kinds, self._options.overlay, direction)))

    def action_histogram(self) -> None:
        self._set_options(self._options._replace(histogram=not self._options.histogram))

    def action_fit_range(self) -> None:
        def spread(extremes: tuple[float, float]) -> None:
            if extremes[0] == extremes[1]:
                self.notify(f"Every value is {number_text(extremes[0])}.")
            else:
                self._set_look(self._look._replace(range=extremes))

        if self._look.range:
            self._set_look(self._look._replace(range=None))
        elif picture := self._picture:
            self.ask(lambda _: picture.extremes(), spread, lane="range")

    def action_ask_for_range(self) -> None:
        def entered(text: str) -> None:
            pair = _two_numbers(text)
            if not text.strip() or (pair and pair[0] != pair[1]):
                self._set_look(self._look._replace(range=pair))
            else:
                self._refuse(text, "two numbers that differ, such as 0 0.5")

        if picture := self._picture:
            hint = f"now {picture.range[0]:.6g} {picture.range[1]:.6g}; empty is automatic"
            self.shell.prompt.open("Black and white", entered, hint=hint)

    def action_ask_for_texel(self) -> None:
        def entered(text: str) -> None:
            if pair := _two_numbers(text):
                self._canvas.pick((int(pair[0]), int(pair[1])))
            elif text:
                self._refuse(text, "an x and a y, such as 120 80")

        if picture := self._picture:
            self.shell.prompt.open("Go to texel", entered, hint=f"x y, up to {picture.width - 1} {picture.height - 1}")

    def _refuse(self, text: str, expected: str) -> None:
        self.notify(f"{printable(text)} is not {expected}", severity="warning", markup=False)

    def action_save(self) -> None:
        if self._loaded and (picture := self._loaded.picture):
            selection, title = self.selection, re.sub(r"\W+", "-", self._loaded.chosen.title).strip("-")
            ask_to_save(self, picture, f"frame{selection.frame}-event{selection.event or 0}-{title}.png")


def _turned(options: Sequence[T], current: T, direction: int) -> T:
    return options[(options.index(current) + direction) % len(options)] if current in options else options[0]


def _two_numbers(text: str) -> tuple[float, float] | None:
    try:
        first, second = map(float, text.replace(",", " ").replace(" to ", " ").split())
    except ValueError:
        return None
    return (first, second) if math.isfinite(first) and math.isfinite(second) else None
