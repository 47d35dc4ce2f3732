"""What the picture view asks of the session. All of it runs on the worker's thread."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import replayer
from replayer.debug.overlays import OverlayKind
from replayer.session.frames import Part
from tui.app.image.scene import Scene
from tui.app.worker import At

Target = str | int | None

HISTOGRAM_BINS = 1024


class Look(NamedTuple):
    channels: str | None = None
    range: tuple[float, float] | None = None


class Options(NamedTuple):
    before: bool = False
    overlay: OverlayKind | None = None
    histogram: bool = False


class Choice(NamedTuple):
    """Something to look at."""

    target: Target
    title: str
    attachment: "replayer.Attachment | None" = None


class Loaded(NamedTuple):
    source: object
    """All that `picture` and `overlay` depend on."""
    choices: Sequence[Choice]
    chosen: Choice
    picture: "replayer.Picture | None" = None
    scene: Scene | None = None
    overlay: "replayer.Overlay | None" = None
    histogram: "replayer.Histogram | None" = None
    problem: str = ""
    """Why there is no picture, or no overlay."""


def load(at: At, looks: Mapping[Target, Look], options: Options, earlier: Loaded | None) -> Loaded:
    """If only the look differs from that of `earlier`, nothing is replayed."""
    selection, target = at.selection, at.target
    source = (at.session, selection.frame, selection.event, target, selection.part, options.before, options.overlay)
    loaded = earlier if earlier and earlier.source == source else _read(at, source, options)
    if loaded.picture is None:
        return loaded
    at.check()
    look = looks.get(target, Look())
    picture = loaded.picture.adjusted(look.channels or plain_channels(loaded.picture), look.range)
    overlay = loaded.overlay
    # The edges of a closed mesh's far side are everywhere between those of its near side.
    foremost = overlay.legend[0].color if overlay and overlay.kind == "wireframe" else None
    scene = Scene.of(picture, overlay.pixels if overlay else None, foremost)
    histogram = picture.histogram(HISTOGRAM_BINS) if options.histogram else None
    return loaded._replace(picture=picture, scene=scene, histogram=histogram)


def plain_channels(picture: "replayer.Picture") -> str:
    """Alpha is left out at first: in attachments it is seldom opacity."""
    return picture.channels.removesuffix("A") or "A"


def _read(at: At, source: object, options: Options) -> Loaded:
    event, target = at.selection.event, at.target
    offered = [*at.event.attachments, *at.event.textures] if event else []
    choices = [Choice(each.target, each.target, each) for each in offered]
    if event is None or not at.event.attachments:
        choices.insert(0, Choice(None, "output"))
    if all(choice.target != target for choice in choices):
        choices += _aspects(at, int(str(target).partition(":")[0]))
    loaded = Loaded(source, choices, next((each for each in choices if each.target == target), choices[-1]))
    try:
        part = part_at(at, target)
        if options.before and event:
            loaded = loaded._replace(picture=at.frame.picture_before(target, event, **part))
        else:
            loaded = loaded._replace(picture=at.frame.picture(target, event, **part))
        if options.overlay:
            loaded = loaded._replace(overlay=at.frame.overlay(options.overlay, target, event, **part))
    except (replayer.UsageError, replayer.ReplayError) as error:
        return loaded._replace(problem=str(error))
    return loaded


def _aspects(at: At, image: int) -> list[Choice]:
    choices = [Choice(image, f"#{image}")]
    try:
        for aspect in ("depth", "stencil"):
            at.frame.picture(f"{image}:{aspect}", at.selection.event, layer=0)
    except (replayer.UsageError, replayer.ReplayError):
        return choices
    return [*choices, Choice(f"{image}:stencil", f"#{image} stencil")]


def part_at(at: At, target: Target) -> Part:
    """At another event the same target may be an image without the level, layer or sample that was chosen."""
    part = at.selection.part
    if any(part.values()):
        own = at.frame.picture(target, at.selection.event, layer=0)
        level = part["level"] and min(part["level"], own.levels - 1)
        layers = at.frame.picture(target, at.selection.event, level=level, layer=0).layers if level else own.layers
        layer, sample = part["layer"] and min(part["layer"], layers - 1), part["sample"] if own.samples > 1 else None
        return {"level": level, "layer": layer, "sample": sample and min(sample, own.samples - 1)}
    return part


def last_writer(at: At, image: int | None) -> int | None:
    """The event, before the selected one."""
    uses = (each.last_writer(at.selection.event) for each in at.frame.resources if each.id == image)
    return next((use.event for use in uses if use), None)


def thumbnails(at: At, choices: Sequence[Choice]) -> dict[Target, Scene | None]:
    """None for what cannot be shown; choosing it tells why."""
    scenes: dict[Target, Scene | None] = {}
    for target, _, attachment in choices:
        at.check()
        try:
            picture = at.frame.picture(target, at.selection.event, layer=attachment.layer if attachment else 0)
            scenes[target] = Scene.thumbnail(picture)
        except (replayer.UsageError, replayer.ReplayError):
            scenes[target] = None
    return scenes
