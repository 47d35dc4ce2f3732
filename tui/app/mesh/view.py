"""A stage chooser, the table of that stage's vertices, and their wireframe."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, cast

from textual.app import ComposeResult
from textual.containers import Container

from replayer import Camera, Mesh, MeshPart, VertexTable
from tui.app.keys import Keys, key
from tui.app.mesh.canvas import DOTS, WireframeCanvas, braille
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Column, Span, Table
from tui.app.widgets.bar import Bar
from tui.mesh_text import components_text, table_summary, telling_ids
from tui.text import counted, printable

if TYPE_CHECKING:
    from tui.app.shell.screen import Shell

_SHORT_NAMES = {"tessellation_control": "control", "tessellation_evaluation": "evaluation"}
_ID_TITLES = {"vertex": "#", "instance": "inst", "index": "idx", "vertex_index": "vtx", "primitive": "prim"}
_PART = re.compile(r"(instance|draw|view|limit)\s*=?\s*(\d{1,10})[\s,]*")
_COMPONENT_WIDTH, _WIDEST = 10, 200
_LAYOUTS = ("-both", "-wireframe", "-table")


class _Stages(Bar):
    def __init__(self, choose: Callable[[int], object]) -> None:
        super().__init__(1, choose)
        self._names: Sequence[str] = [""]

    def show(self, names: Sequence[str], chosen: str) -> None:
        self._names, self.count, self.chosen = names, len(names), names.index(chosen)
        self.refresh()

    def label(self, index: int) -> str:
        name = _SHORT_NAMES.get(self._names[index], self._names[index])
        return f"[{name}]" if index == self.chosen else f" {name} "


def _component(text: str) -> Span:
    """Rounded to fit; the command prints every digit."""
    text = text if text.startswith("-") else f" {text}"
    if "." in text and len(text) >= _COMPONENT_WIDTH:
        rounded = (f"{float(text): .{digits}g}" for digits in range(7, 0, -1))
        text = next(each for each in rounded if len(each) < _COMPONENT_WIDTH)
    return f"{text} ".ljust(_COMPONENT_WIDTH), "bad" if text.endswith(("NaN", "inf")) else ""


class MeshView(View):
    NAME = "mesh"
    ABOUT = "Vertices into and out of each stage, and their wireframe"
    ROOMY = True
    DEFAULT_CSS = """
    MeshView _Stages { height: 1; }
    MeshView Table { height: 2fr; }
    MeshView WireframeCanvas { height: 3fr; text-wrap: nowrap; text-overflow: clip; }
    MeshView WireframeCanvas:focus { background: $boost; }
    MeshView .-table WireframeCanvas, MeshView .-wireframe Table { display: none; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("full_stop", "stage(1)", "The next stage", "Stage", ", ."),
        key("comma", "stage(-1)", "The stage before"),
        key("h", "turn(-1, 0)", "Turn the wireframe to the left", "Turn", "h l u d"),
        key("l", "turn(1, 0)", "Turn the wireframe to the right"),
        key("u", "turn(0, -1)", "Tilt the wireframe up"),
        key("d", "turn(0, 1)", "Tilt the wireframe down"),
        key("plus,equals_sign", "zoom(1)", "Zoom in on the wireframe"),
        key("minus", "zoom(-1)", "Zoom out of the wireframe"),
        key("r", "reset", "Put the wireframe's camera back"),
        key("m", "arrange", "Show the wireframe alone, the table alone, or both"),
        key("i", "choose_part", "Choose an instance, draw or view"),
        key("t", "trace", "Trace the invocation of this vertex", "Trace"),
        key("o", "export", "Save this stage as OBJ, or its wireframe as PNG", "Save"),
    ]

    def __init__(self, shell: "Shell") -> None:
        super().__init__(shell)
        self._stages, self._rows = _Stages(self._choose_stage), Table[int]()
        self._canvas, self._panes = WireframeCanvas(self._redraw), Container(classes=_LAYOUTS[0])
        self._mesh: Mesh | None = None
        self._stage = ""
        """The user's choice, which holds for every draw that has it."""
        self._layout_index = 0

    def compose(self) -> ComposeResult:
        yield self._stages
        with self._panes:
            yield self._canvas
            yield self._rows

    @property
    def _table(self) -> VertexTable | None:
        return self._mesh.tables.get(self._stage, self._mesh.table()) if self._mesh else None

    @property
    def _part(self) -> MeshPart:
        return cast(MeshPart, self.payload or {})

    def show(self, selection: Selection) -> None:
        self._mesh, part = None, self._part
        self.entitle("Mesh")
        self.ask(lambda at: at.event.mesh(**part), self._fill)

    def take_focus(self) -> None:
        """The table comes first, since the wireframe has keys that work from there."""
        was_chosen = self._canvas.has_focus
        super().take_focus()
        if self.screen.focused is self._canvas and self._rows.display and not was_chosen:
            self.screen.set_focus(self._rows, scroll_visible=False)

    def _fill(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._show_stage()

    def _choose_stage(self, index: int) -> None:
        if self._mesh:
            self._stage = list(self._mesh.tables)[index]
            self._show_stage()

    def _show_stage(self) -> None:
        mesh, table = self._mesh, self._table
        assert mesh is not None and table is not None
        ids = telling_ids(table)

        def cells(row: int) -> list[Cell]:
            values: list[Cell] = [list(map(_component, components_text(each, row))) for each in table.columns]
            return [*((str(table.ids[name][row]), "quiet") for name in ids), *values]

        columns = [Column(_ID_TITLES.get(name, name), right=True) for name in ids]
        columns += [Column(f" {each.name} ({each.type})", _WIDEST) for each in table.columns]
        self._rows.show(range(len(table)), cells, columns)
        self._stages.show(list(mesh.tables), table.stage)
        self.entitle(f"Mesh · {table_summary(table)}", self._choices(mesh))
        self._redraw()

    def _choices(self, mesh: Mesh) -> str:
        if self._part:
            return f"only {self._part_text()}"
        counts = {"draw": len(mesh.draws), "instance": sum(map(len, mesh.draws.values())), "view": len(mesh.views)}
        several = [counted(count, name) for name, count in counts.items() if count > 1]
        return f"{', '.join(several)}: i chooses" if several else ""

    def _part_text(self) -> str:
        return " ".join(f"{name} {number}" for name, number in self._part.items())

    def _redraw(self) -> None:
        table, camera, row = self._table, self._canvas.camera, self._rows.item
        width, height = (cells * dots for cells, dots in zip(self._canvas.size, DOTS, strict=True))
        if table is not None and width and height:
            self.ask(
                lambda _: braille(table.wireframe(width, height, camera, row)),
                self._canvas.show,
                lane="wireframe",
                failed=lambda reason: self._canvas.show([(reason, "quiet")]),
            )

    def on_table_highlighted(self) -> None:
        self._redraw()

    def on_table_opened(self) -> None:
        self.action_trace()

    def action_stage(self, steps: int) -> None:
        self._stages.action_move(steps)

    def action_turn(self, right: int, down: int) -> None:
        self._canvas.action_turn(right, down)

    def action_zoom(self, steps: int) -> None:
        self._canvas.action_zoom(steps)

    def action_reset(self) -> None:
        self._canvas.look(Camera())

    def action_arrange(self) -> None:
        self._layout_index = (self._layout_index + 1) % len(_LAYOUTS)
        self._panes.set_classes(_LAYOUTS[self._layout_index])
        self.take_focus()

    def action_choose_part(self) -> None:
        def entered(text: str) -> None:
            if _PART.sub("", text).strip():
                self.notify("Write it like: instance 3 draw 0 view 1 limit 1000000", severity="error")
            else:
                self.payload = {name: int(number) for name, number in _PART.findall(text)}
                self.follow()

        self.shell.prompt.open("Only", entered, text=self._part_text(), hint="instance N draw N view N limit N")

    def action_trace(self) -> None:
        if self._table is not None and self._rows.item is not None:
            self.go("trace", self._table.invocation(self._rows.item))

    def action_export(self) -> None:
        if (table := self._table) is None:
            return
        camera = self._canvas.camera

        def entered(name: str) -> None:
            self.ask(
                lambda _: table.export(Path(name).expanduser(), camera),
                lambda _: self.notify(printable(f"Wrote {name}"), markup=False),
                lane="save",
                failed=lambda reason: self.notify(printable(reason), severity="error", markup=False),
            )

        name = f"event{self.selection.event}-{table.stage}.obj"
        self.shell.prompt.open("Save as", entered, text=name, hint=".obj or .png")
