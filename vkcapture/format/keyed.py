"""The types of the keys in notes, facts and snapshots. Any key may be absent, and unknown ones may hold anything."""

from collections.abc import Callable, Mapping
from typing import Any

from vkcapture.format.records import Tag

_Test = Callable[[Any], bool]


def _count(value: Any) -> bool:
    return isinstance(value, int) and value >= 0


def _text(value: Any) -> bool:
    return value is None or isinstance(value, str)


def _list(test: _Test, length: int | None = None) -> _Test:
    return lambda value: isinstance(value, tuple) and length in (None, len(value)) and all(map(test, value))


def _number(value: Any) -> bool:
    return isinstance(value, int | float)


def _numbers_by_name(value: Any) -> bool:
    return isinstance(value, dict) and all(_number(each) or _list(_number)(each) for each in value.values())


def _counts(keys: str) -> dict[str, _Test]:
    return dict.fromkeys(keys.split(), _count)


_KEYS: dict[tuple[Tag, str], dict[str, _Test]] = {
    (Tag.NOTE, "instance"): _counts("instance api_version") | {"extensions": _list(_text)},
    (Tag.NOTE, "device"): {
        **_counts("device instance api_version subgroup_size"),
        **dict.fromkeys(("extensions", "features"), _list(_text)),
        **dict.fromkeys(("limits", "properties"), _numbers_by_name),
        **dict.fromkeys(("memory_types", "queue_flags"), _list(_count)),
        "format_features": _list(_list(_count, 3)),
    },
    (Tag.NOTE, "start"): {"frame": _count, "how": _text, "lacking": _list(_text)},
    (Tag.FACT, "image"): _counts("image size")
    | {"layouts": lambda rows: rows is None or _list(_list(_count, 8))(rows)},
    (Tag.SNAPSHOT, "memory"): _counts("memory offset"),
    (Tag.SNAPSHOT, "image"): _counts("image aspect level sample layer format"),
    (Tag.SNAPSHOT, "layouts"): {"image": _count, "ranges": _list(_list(_count, 6))},
    (Tag.SNAPSHOT, "semaphore"): _counts("semaphore value"),
    (Tag.SNAPSHOT, "event"): _counts("event"),
    (Tag.SNAPSHOT, "queries"): _counts("pool first count"),
}


def check_keys(tag: Tag, kind: str, values: Mapping[str, Any]) -> None:
    for key, test in _KEYS.get((tag, kind), {}).items():
        if key in values and not test(values[key]):
            raise TypeError(f"the key {key} has the wrong type")
