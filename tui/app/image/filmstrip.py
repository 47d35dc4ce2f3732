"""What there is to look at, side by side."""

from collections.abc import Callable, Mapping, Sequence

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from tui.app.image.loading import Choice, Target
from tui.app.image.scene import Scene
from tui.app.image.thumbnails import Thumbnail
from tui.app.widgets import Note

_MOST_SLOTS = 12
_WIDEST_SLOT, _NARROWEST_THUMBNAIL = 24, 14
_MARGINS = 2


class _Slot(Vertical):
    def __init__(self) -> None:
        super().__init__()
        self.thumbnail, self.title, self.display = Thumbnail(), Note(), False

    def compose(self) -> ComposeResult:
        yield self.thumbnail
        yield self.title


class Filmstrip(Horizontal):
    """Names, under thumbnails if it is taller than one line. It shows as many as fit, round the chosen one."""

    DEFAULT_CSS = """
    Filmstrip {
        height: 1;
        align-horizontal: center;
        & > Note { width: 1; height: 100%; content-align-vertical: bottom; }
        Thumbnail { margin: 0 1; }
        _Slot Note { height: 1; text-align: center; text-wrap: nowrap; color: $text-muted; }
        _Slot.-chosen Note { background: $primary; color: $background; text-style: bold; }
    }
    """

    def __init__(self, choose: Callable[[Target], object], lacks: Callable[[Sequence[Choice]], object]) -> None:
        """`lacks` is told of the choices in sight that have no thumbnail yet."""
        super().__init__()
        self._choose, self._lacks = choose, lacks
        self._slots, self._earlier, self._later = [_Slot() for _ in range(_MOST_SLOTS)], Note(), Note()
        self._choices: Sequence[Choice] = ()
        self._chosen, self._in_sight = 0, range(0)
        self._scenes: dict[Target, Scene | None] = {}
        self._moment: object = None

    def compose(self) -> ComposeResult:
        yield from (self._earlier, *self._slots, self._later)

    def show(self, choices: Sequence[Choice], chosen: Choice, moment: object) -> None:
        """Thumbnails last as long as `moment` is the same."""
        if moment != self._moment:
            self._scenes, self._moment = {}, moment
        self._choices, self._chosen = choices, choices.index(chosen)
        self._arrange()

    def add_thumbnails(self, scenes: Mapping[Target, Scene | None]) -> None:
        self._scenes.update(scenes)
        self._arrange()

    def on_resize(self) -> None:
        self._arrange()

    def _arrange(self) -> None:
        choices, room, is_tall = self._choices, self.size.width - _MARGINS, self.size.height > 1
        if not choices:
            return
        narrowest = max(_NARROWEST_THUMBNAIL * is_tall, *(len(each.title) + _MARGINS for each in choices))
        width = max(min(room // len(choices), _WIDEST_SLOT), narrowest)
        count = max(min(room // width, len(choices), _MOST_SLOTS), 1)
        first = max(min(self._chosen - count // 2, len(choices) - count), 0)
        self._in_sight = range(first, first + count)
        self._earlier.show("<" * (first > 0))
        self._later.show(">" * (first + count < len(choices)))
        for index, slot in enumerate(self._slots, first):
            slot.display, slot.thumbnail.display, slot.styles.width = index in self._in_sight, is_tall, width
            if slot.display:
                choice, is_chosen = choices[index], index == self._chosen
                slot.set_class(is_chosen, "-chosen")
                slot.title.show(f"[{choice.title}]" if is_chosen else choice.title)
                # The former one stays until then, which flickers less.
                if choice.target in self._scenes:
                    slot.thumbnail.show(self._scenes[choice.target])
        if is_tall and (
            lacking := [each for each in choices[first : first + count] if each.target not in self._scenes]
        ):
            self._lacks(lacking)

    def on_click(self, event: events.Click) -> None:
        sight = self._in_sight
        places = [(self._earlier, sight.start - 1), (self._later, sight.stop), *zip(self._slots, sight, strict=False)]
        for widget, index in places:
            if widget.region.contains_point(event.screen_offset) and 0 <= index < len(self._choices):
                self._choose(self._choices[index].target)
