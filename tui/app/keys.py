"""Keys are declared once. The footer, the help and the command palette all read that declaration."""

from collections.abc import Iterator

from textual.binding import Binding, BindingType
from textual.dom import DOMNode

Keys = list[BindingType]


def key(keys: str, action: str, meaning: str, footer: str = "", display: str | None = None) -> Binding:
    """`keys` are Textual's names or plain characters, with commas between. It is in the footer if given a word for
    that, beside `display` or its first key."""
    return Binding(keys, action, footer or meaning, show=bool(footer), key_display=display, tooltip=meaning)


def declared(node: DOMNode, without: tuple[type, ...] = ()) -> Iterator[Binding]:
    """Those of a widget's classes, except Textual's own and those named."""
    for kind in type(node).__mro__:
        if not kind.__module__.startswith("textual.") and kind not in without:
            yield from (each for each in vars(kind).get("BINDINGS", ()) if isinstance(each, Binding) and each.tooltip)
