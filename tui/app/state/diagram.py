"""The pipeline's stages in a row. Choosing one narrows the state to it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from tui.app.widgets import styled
from tui.app.widgets.bar import Bar
from tui.state_text import stage_text

if TYPE_CHECKING:
    from replayer import Stage

_ROOM_FOR_SPACES = 66


class StageDiagram(Bar):
    """The first choice is all stages."""

    def __init__(self, choose: Callable[[int], object]) -> None:
        super().__init__(1, choose)
        self._stages: Sequence[Stage] = ()

    def show(self, stages: Sequence["Stage"], chosen: str | None) -> None:
        self._stages, self.count, self.display = stages, len(stages) + 1, bool(stages)
        self.chosen = next((at for at, stage in enumerate(stages, 1) if stage.name == chosen), 0)
        self.refresh()

    def label(self, index: int) -> str:
        space = " " * (self.size.width >= _ROOM_FOR_SPACES)
        if index == 0:
            return " all "
        return f"{space}{stage_text(self._stages[index - 1])}{space}" + "→" * (index < len(self._stages))

    def render(self) -> Text:
        text = super().render()
        for index, stage in enumerate(self._stages, 1):
            if index != self.chosen and (stage.changed or not stage.active):
                toned = styled(self.app, (stage_text(stage), "warn" if stage.changed else "quiet"))
                text.highlight_words([toned.plain], toned.spans[0].style)
        return text
