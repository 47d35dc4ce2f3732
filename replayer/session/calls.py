"""The recorded calls, for people and scripts to read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from vkcapture import schema
from vkcapture.format import Call, CaptureReader, describe


class RecordedCall(NamedTuple):
    number: int
    """Its place in the file, from 0."""
    thread: int
    name: str
    args: dict[str, Any]
    result: Any
    in_flight: bool
    """It had not returned when the program ended."""


def calls_in_flight(reader: CaptureReader) -> list[Call]:
    return [] if reader.complete else list(reader.in_flight)


def calls_of(reader: CaptureReader, frame: int | None) -> Iterator[RecordedCall]:
    in_flight = {call.index: call for call in calls_in_flight(reader)}
    for call in reader.calls(frame):
        yield described(in_flight.get(call.index, call), call.index in in_flight)
    if frame in (None, reader.first_frame + reader.frame_count):
        yield from (described(call, True) for call in in_flight.values() if call.index >= reader.call_count)


def described(call: Call, in_flight: bool = False) -> RecordedCall:
    result, known = call.result, schema.commands.get(call.name)
    if not isinstance(result, int):
        result = None
    elif known and known.returns == "VkResult":
        result = schema.enumerations["VkResult"].describe(result)
    return RecordedCall(call.index, call.thread, call.name, describe(call), result, in_flight)
