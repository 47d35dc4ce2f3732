"""The shaders of the selected event."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from textual.app import ComposeResult

from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.shaders.code import Code, Page, pages_of
from tui.app.view import View
from tui.app.widgets import Cell, Table
from tui.app.widgets.bar import Bar
from tui.app.worker import At
from tui.shader_text import specialization_text
from tui.text import printable

if TYPE_CHECKING:
    from replayer import ShaderListing

_SHORT_NAMES = {"tessellation_control": "control", "tessellation_evaluation": "evaluation"}


class _Shown(NamedTuple):
    stages: list[str]
    listing: "ShaderListing"
    pages: list[Page]
    constants: list[Cell]


class _Stages(Bar):
    names: tuple[str, ...] = ("",)

    def label(self, index: int) -> str:
        name = _SHORT_NAMES.get(self.names[index], self.names[index])
        return f"[{name}]" if index == self.chosen else f" {name} "


class ShadersView(View):
    NAME = "shaders"
    ABOUT = "Each stage's source or disassembly, with its specialization constants"
    DEFAULT_CSS = """
    ShadersView Code { height: 1fr; }
    ShadersView #constants { height: auto; max-height: 30%; border-top: solid $foreground 25%; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("l", "stage(1)", "The next stage", "Stage", "h l"),
        key("h", "stage(-1)", "The previous stage"),
        key("d", "turn", "The next source file, or the disassembly", "Disassembly"),
        key("f", "find", "Find text in the shader"),
        key("t", "trace", "Trace an invocation of this stage", "Trace"),
        key("o", "save", "Save the shader"),
    ]

    _loaded: _Shown | None = None
    _stage, _sought, _disassembled = "", "", False

    def compose(self) -> ComposeResult:
        yield _Stages(1, self._choose)
        yield Code()
        yield Table[Cell](id="constants")

    def show(self, selection: Selection) -> None:
        wanted, earlier, self._loaded = self.payload or self._stage, self._loaded, None

        def load(at: At) -> _Shown | None:
            if not (listings := at.event.shaders):
                return None
            listing = next((each for each in listings if each.stage == wanted), listings[-1])
            pages = earlier.pages if earlier and earlier.listing == listing else pages_of(listing)
            constants: list[Cell] = [
                (specialization_text(each), "value" if each.specialized else "") for each in listing.specialization
            ]
            return _Shown([each.stage for each in listings], listing, pages, constants)

        self.ask(load, self._fill)

    def _fill(self, shown: _Shown | None) -> None:
        self._loaded = shown
        if shown is None:
            self.entitle("Shaders")
            return self.say("This event runs no shader. Choose a draw or a dispatch.")
        self.payload = shown.listing.stage
        stages, constants = self.query_one(_Stages), self.query_one("#constants", Table)
        stages.names, stages.count = tuple(shown.stages), len(shown.stages)
        stages.chosen = shown.stages.index(shown.listing.stage)
        stages.refresh()
        constants.display, constants.styles.height = bool(shown.constants), len(shown.constants) + 1
        constants.show(shown.constants, lambda cell: [cell])
        return self._turn_to(shown, shown.pages[-1 if self._disassembled else 0])

    def _turn_to(self, shown: _Shown, page: Page) -> None:
        self.query_one(Code).turn_to(page)
        self.entitle(shown.listing.title, page.title if len(shown.pages) > 1 else "no source is embedded")

    def _choose(self, index: int) -> None:
        if self._loaded:
            self.payload = self._stage = self._loaded.stages[index]
            self.follow()

    def action_stage(self, steps: int) -> None:
        self.query_one(_Stages).action_move(steps)

    def action_turn(self) -> None:
        if shown := self._loaded:
            place = next(index for index, each in enumerate(shown.pages) if each is self.query_one(Code).page)
            page = shown.pages[(place + 1) % len(shown.pages)]
            self._disassembled = page.file is None and len(shown.pages) > 1
            self._turn_to(shown, page)

    def action_find(self) -> None:
        def find(words: str) -> None:
            self._sought = words
            if not self.query_one(Code).find(words):
                self.notify(f"No line has {printable(words)}", markup=False)

        if self._loaded:
            self.shell.prompt.open("Find", find, text=self._sought)

    def action_trace(self) -> None:
        if self._loaded:
            stage = self._loaded.listing.stage
            self.go("trace", None if stage == "fragment" and self.selection.pixel else {"stage": stage})

    def action_save(self) -> None:
        if not (shown := self._loaded):
            return
        listing, disassembly = shown.listing, self._disassembled

        def save(name: str) -> None:
            self.ask(
                lambda _: listing.save(Path(name).expanduser(), disassembly=disassembly),
                lambda _: self.notify(f"Wrote {printable(name)}", markup=False),
                lane="save",
                failed=lambda reason: self.notify(printable(reason), severity="error", markup=False),
            )

        hint = ".spv for SPIR-V, else text"
        self.shell.prompt.open("Save as", save, text=f"{listing.stage}-{listing.id}.spv", hint=hint)
