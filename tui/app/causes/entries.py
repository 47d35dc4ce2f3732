"""A pixel's history with what is needed to show each entry and to go on from it. It is made on the worker."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import replayer
from replayer.session.swatches import color_of
from tui.app.image.loading import part_at
from tui.app.widgets import Cell, Span, swatch
from tui.app.worker import At
from tui.pixel_text import components_text, fragment_text, pixel_text

_MARKS = {"written": "good", "cleared": "value", "loaded": "value", "resolved": "value", "copied": "value"}
"""The tones of the outcomes that are no stop."""


class Subject(NamedTuple):
    """All that a history depends on."""

    session: "replayer.Session"
    frame: int
    target: str | int | None
    until: int | None
    level: int
    layer: int
    sample: int | None
    pixel: tuple[int, int]


class Entry(NamedTuple):
    change: "replayer.Modification"
    label: str
    """The innermost label around its event."""
    attachment: "replayer.Attachment | None"
    """What its image is to its event."""

    @property
    def identity(self) -> object:
        change = self.change
        return change.event, change.pixel, change.samples, change.fragment and change.fragment[:5]

    @property
    def invocation(self) -> dict[str, Any] | None:
        """The arguments of `Event.trace`, if a fragment shader ran for it."""
        pixel, fragment = self.change.pixel, self.change.fragment
        if fragment is None or (fragment.invocation is None and fragment.output is None):
            return None
        layer = pixel.layer - (self.attachment.layer if self.attachment else 0)
        place = {"pixel": (pixel.x, pixel.y), "layer": layer}
        if fragment.invocation is None:
            return {**place, "primitive": fragment.primitive}
        return {**place, "fragment": fragment.invocation}


class History(NamedTuple):
    subject: Subject
    name: str
    entries: Sequence[Entry]


def target_of(image: int, aspect: str) -> str | int:
    return f"{image}:stencil" if aspect == "stencil" else image


def history_at(at: At, pixel: tuple[int, int], earlier: History | None) -> History:
    """Through the whole frame, so that going to one of its events leaves the list as it is."""
    frame, selection = at.frame, at.selection
    picture = frame.picture(at.target, selection.event, **part_at(at, at.target))
    # The multisampled stand-in for an attachment is no resource, so only its event can name it.
    target, until = at.target, selection.event
    if picture.image and picture.image > 0:
        target, until = target_of(picture.image, "stencil" if picture.channels == "S" else ""), None
    subject = Subject(at.session, frame.number, target, until, picture.level, picture.layer, picture.sample, pixel)
    if earlier and earlier.subject == subject:
        return earlier
    changes = frame.pixel_history(
        *pixel, target, until, level=picture.level, layer=picture.layer, sample=picture.sample
    )
    return History(subject, picture.name, [_entry(frame, each) for each in changes])


def _entry(frame: "replayer.Frame", change: "replayer.Modification") -> Entry:
    holder = event = frame.event(change.event)
    while not holder.label and holder.parent:
        holder = frame.event(holder.parent)
    pixel = change.pixel
    own = (
        each
        for each in event.attachments
        if each.image == pixel.image and (each.target == "stencil") == (pixel.aspect == "stencil")
    )
    return Entry(change, holder.label, next(own, None))


def _color(values: Sequence[float], pixel: "replayer.Pixel", *, stored: bool = True) -> Span:
    return swatch(color_of(values, pixel.format, stored=stored))


def row_of(entry: Entry, event: int | None, image: int | None) -> list[Cell]:
    """Entries after the selected event are faint. `image` is the one that needs no naming."""
    change, tone = entry.change, _MARKS.get(entry.change.outcome, "bad")
    faint = "quiet" if event is not None and change.event > event else ""
    by = entry.label or change.command.removeprefix("vk").removeprefix("Cmd")
    return [
        (f"{'▸' * (change.event == event)}{change.event}", faint),
        (f"{'✓' if change.outcome in _MARKS else '✗'} {change.outcome}", faint or tone),
        [_color(change.before, change.pixel), ("→", "quiet"), _color(change.after, change.pixel)],
        [(by, faint), (f" in {change.pixel.name}" * (change.pixel.image != image), "accent")],
        (components_text(change.after, change.pixel), faint or "value"),
    ]


def details_of(entry: Entry, multisampled: bool) -> Iterator[Cell]:
    change, fragment, pixel = entry.change, entry.change.fragment, entry.change.pixel

    def values(name: str, components: Sequence[float]) -> Cell:
        return [(f"{name:8}", "quiet"), _color(components, pixel), " ", (components_text(components, pixel), "value")]

    samples = f"samples {','.join(map(str, change.samples))}" * multisampled
    yield [(change.command, "bold"), " ", ", ".join(filter(None, [fragment and fragment_text(fragment), samples]))]
    if change.text:
        yield change.text, "" if change.outcome in _MARKS else "bad"
    if change.source:
        yield [("from    ", "quiet"), pixel_text(change.source)]
    if fragment and fragment.output:
        color = _color(fragment.output, pixel, stored=False) if pixel.aspect == "color" else "  "
        yield [("shader  ", "quiet"), color, " ", (components_text(fragment.output), "value")]
    yield values("before", change.before)
    yield values("after", change.after)
    if fragment:
        tested = (("depth", fragment.depth_before, fragment.depth_after), ("stencil", *fragment[-2:]))
        for name, before, after in tested:
            if before is not None and name != pixel.aspect:
                yield [(f"{name:11}", "quiet"), (f"{before:.7g}" + f" → {after:.7g}" * (after != before), "value")]


def read_row(read: "replayer.ImageRead") -> list[Cell]:
    place = (
        f"{read.x}, {read.y}" + f" level {read.level}" * bool(read.level) + f" layer {read.layer}" * bool(read.layer)
    )
    return [(read.name, "accent"), place if read.inside else ("outside", "warn"), (read.value.text, "value")]
