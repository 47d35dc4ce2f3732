"""What a capture's header and index say of it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from replayer.session.calls import calls_in_flight
from replayer.session.pipeline_caches import PipelineCache, pipeline_caches
from vkcapture import schema
from vkcapture.format import CaptureReader
from vkcapture.schema import support

_EXTENSIONS = support.INSTANCE_EXTENSIONS | support.DEVICE_EXTENSIONS
_UNKNOWN_END = "the program crashed, was killed or still runs"


class Info(NamedTuple):
    format_version: int
    writer: str
    program: str
    application: str
    engine: str
    api_version: str
    device: str
    driver: str
    first_frame: int
    frames: int
    calls: int
    reference: bool
    complete: bool
    ends_early: str | None
    """Why, as far as the file has been read."""
    in_flight: list[str]
    """The commands that had not returned when the program ended."""
    extensions: list[str]
    features: list[str]
    unsupported: list[str]
    """The extensions and features enabled, and the commands called, that the device does not have."""
    changes: list[str]
    """What the layer hid from the program or added to its calls."""
    pipeline_caches: list[PipelineCache]
    snapshot: str | None = None
    """`mid-run` or `trim`, if it starts from saved contents."""
    lacking: Sequence[str] = ()
    """What those lack."""
    device_lost: Sequence[str] = ()
    """For each device that was lost, when and how the program heard of it."""


def info_of(reader: CaptureReader) -> Info:
    def noted(kind: str, key: str) -> list[str]:
        return list(dict.fromkeys(str(value) for value in _values(reader, kind, key) if value))

    extensions = noted("instance", "extensions") + noted("device", "extensions")
    features, in_flight = noted("device", "features"), calls_in_flight(reader)
    program = str(reader.about.get("program") or "")
    reasons = [*noted("end", "reason"), *filter(None, [reader.damage])] or [_UNKNOWN_END]
    versions = [value for value in _values(reader, "instance", "api_version") if isinstance(value, int)]
    version = max([*versions, 1 << 22])
    return Info(
        format_version=reader.version,
        writer=str(reader.about.get("writer") or ""),
        program=program,
        application=", ".join(noted("instance", "application")) or program,
        engine=", ".join(noted("instance", "engine")),
        api_version=f"{version >> 22 & 0x7F}.{version >> 12 & 0x3FF}",
        device=", ".join(noted("device", "name")),
        driver=", ".join(noted("device", "driver")),
        first_frame=reader.first_frame,
        frames=reader.frame_count,
        calls=reader.call_count + sum(call.index >= reader.call_count for call in in_flight),
        reference=bool(reader.about.get("reference")),
        complete=reader.complete,
        ends_early=None if reader.complete else "; ".join([*noted("lost", "text"), *reasons]),
        in_flight=[call.name for call in in_flight],
        extensions=extensions,
        features=features,
        unsupported=[
            *(name for name in extensions if name not in _EXTENSIONS),
            *(name for name in features if name not in support.FEATURES),
            *filter(_is_foreign, reader.command_counts),
        ],
        changes=noted("change", "text"),
        pipeline_caches=pipeline_caches(reader),
        snapshot=next(iter(noted("start", "how")), None),
        lacking=noted("start", "lacking"),
        device_lost=noted("lost", "text"),
    )


def _values(reader: CaptureReader, kind: str, key: str) -> Iterator[object]:
    for note in reader.notes:
        if note.kind == kind:
            value = note.values.get(key)
            yield from value if isinstance(value, tuple | list) else [value]


def _is_foreign(name: str) -> bool:
    """A question about a physical device asks nothing of replay, whichever extension it is from."""
    command = schema.commands.get(name)
    if command is None:
        return True
    is_core = not command.extensions or command.version or schema.commands[command.canonical].version
    return not is_core and _EXTENSIONS.isdisjoint(command.extensions) and not name.startswith("vkGetPhysicalDevice")
