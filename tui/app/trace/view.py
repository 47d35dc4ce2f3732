"""The stepper."""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.containers import Container

from replayer import UsageError
from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.shaders.code import Code, Page, pages_of
from tui.app.trace.choosing import HINT, selected_choice, typed_choice
from tui.app.trace.details import Detail, details_of
from tui.app.view import View
from tui.app.widgets import Note, Table
from tui.app.worker import At
from tui.shader_text import place_text
from tui.text import printable

if TYPE_CHECKING:
    from replayer import ImageRead, Trace
    from replayer.debug.trace_steps import Stride

_SIDE_BY_SIDE_FROM = 110


class _Traced(NamedTuple):
    trace: "Trace"
    which: dict[str, Any]
    pages: list[Page]
    start: int


def _traced(at: At, which: dict[str, Any] | None) -> _Traced:
    chosen = selected_choice(at) if which is None else which
    if chosen.get("fragment") is not None and chosen.keys() <= {"pixel", "layer", "fragment"}:
        # The same invocation, but its neighbours at the pixel fit too, so that the user can go on to them.
        chosen = chosen | {"fragment": None, "occurrence": chosen["fragment"]}
    trace = at.event.trace(**chosen)
    if not trace.steps:
        raise UsageError("; ".join(trace.problems) or "the invocation executes nothing")
    # What the trace works out when first asked must not hold up the UI's thread.
    details_of(trace, 0, 0, by_line=False)
    return _Traced(trace, chosen, pages_of(trace.shader), trace.steps.line_ends[0])


class TraceView(View):
    NAME = "trace"
    ABOUT = "One shader invocation, stepped forwards and backwards"
    FOLLOWS = ("frame", "event", "pixel", "layer", "sample")
    ROOMY = True
    DEFAULT_CSS = """
    TraceView #where { height: 1; text-wrap: nowrap; text-overflow: ellipsis; background: $surface; }
    TraceView #stepper { height: 1fr; }
    TraceView Code { height: 1fr; }
    TraceView #details { height: 1fr; border-top: solid $foreground 25%; }
    TraceView #stepper.-beside { layout: horizontal; }
    TraceView .-beside Code { width: 4fr; }
    TraceView .-beside #details { width: 3fr; border-top: none; border-left: solid $foreground 25%; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("l", "step('over', False)", "Step forwards, over calls", "Step", "h l"),
        key("h", "step('over', True)", "Step backwards, over calls"),
        key("i", "step('line', False)", "Step forwards, into calls", "Into"),
        key("I", "step('line', True)", "Step backwards, into calls"),
        key("u", "step('out', False)", "Run until this call has returned"),
        key("U", "step('out', True)", "Go back to where this call was made"),
        key(".", "step('instruction', False)", "One instruction forwards"),
        key("comma", "step('instruction', True)", "One instruction backwards"),
        key("{", "leap(0)", "To the first step"),
        key("}", "leap(-1)", "To the last step"),
        key("N", "nan", "Run to where a NaN or infinity is made: the first, then the next", "NaN"),
        key("r", "read", "Run to the next read of an image"),
        key("H", "history", "The history of the texel that was read last"),
        key("d", "switch", "Switch between source and disassembly"),
        key("f", "other(1)", "The next invocation that fits, such as the next fragment at the pixel"),
        key("F", "other(-1)", "The previous invocation that fits"),
        key("t", "choose", "Choose the invocation", "Choose"),
    ]

    _traced: _Traced | None = None
    _asked: object = None
    _led_by: tuple[object, object] = (None, None)
    _step, _disassembled = 0, False

    def compose(self) -> ComposeResult:
        yield Note(id="where")
        with Container(id="stepper"):
            yield Code()
            yield Table[Detail](id="details")

    def on_resize(self) -> None:
        self.query_one("#stepper").set_class(self.size.width >= _SIDE_BY_SIDE_FROM, "-beside")

    def show(self, selection: Selection) -> None:
        payload, pixel = self._led_by
        if self.payload is payload and selection.pixel != pixel:
            # The cursor has moved since another view led here.
            self.payload = None
        self._led_by = self.payload, selection.pixel
        which, self._traced = self.payload if isinstance(self.payload, dict) else None, None
        self.ask(lambda at: _traced(at, which), self._fill, failed=self._fail)

    def _fail(self, reason: str) -> None:
        self.entitle("Trace")
        self.say([reason, (". Press t to choose an invocation.", "accent")])

    def _fill(self, traced: _Traced) -> None:
        """Coming back to an invocation keeps its step."""
        trace, self._traced = traced.trace, traced
        asked = (self.selection.frame, trace.event, trace.shader, trace.invocation, trace.occurrence, len(trace.steps))
        if asked != self._asked:
            self._asked, self._step = asked, traced.start
        others = f", {trace.occurrence + 1} of {trace.occurrences:,} (f F)" * (trace.occurrences > 1)
        self.entitle(trace.invocation_text, f"{trace.shader.stage.replace('_', ' ')} shader{others}")
        self._stop_at(self._step, 0)

    def _source_at(self, traced: _Traced, step: int) -> Page | None:
        here = traced.trace.steps[step]
        pages = (page for page in traced.pages if page.file == here.file and here.line)
        return None if self._disassembled else next(pages, None)

    def _stop_at(self, step: int, previous: int | None = None, *, exactly: bool = False) -> None:
        """`exactly` is for a stop that need not be at the end of a line, so that its instruction matters."""
        if not (traced := self._traced):
            return
        previous, self._step = self._step if previous is None else previous, step
        trace, code, source = traced.trace, self.query_one(Code), self._source_at(traced, step)
        here = trace.steps[step]
        code.marked = ((here.line or 1) if source else here.disassembly_line) - 1
        code.turn_to(source or traced.pages[-1], code.marked)
        depth = f", {here.depth} deep" * (here.depth > 0)
        self.query_one("#where", Note).show(
            [
                (f"step {step}", "bold"),
                f"/{len(trace.steps) - 1} in ",
                (here.function, "value"),
                depth,
                (f"  {place_text(here)}", "quiet"),
            ]
        )
        rows = details_of(trace, step, previous, by_line=source is not None and not exactly)
        details = self.query_one("#details", Table)
        changed = next((index for index, row in enumerate(rows) if row.changed), 0)
        details.show(rows, lambda row: [row.cell], cursor=None if details.has_focus else changed)

    def action_step(self, stride: "Stride", backwards: bool) -> None:
        if traced := self._traced:
            by_line = len(traced.pages) > 1 and not self._disassembled
            step = traced.trace.steps.move(self._step, stride, backwards=backwards, by_line=by_line)
            self._stop_at(step, exactly=stride == "instruction")

    def action_leap(self, end: int) -> None:
        if self._traced:
            self._stop_at(range(len(self._traced.trace.steps))[end])

    def _run_to_next(self, steps: list[int], after: int, otherwise: str) -> None:
        """After the last comes the first."""
        if not steps:
            return self.notify(otherwise)
        return self._stop_at(next((step for step in steps if step > after), steps[0]), exactly=True)

    def action_nan(self) -> None:
        if self._traced:
            nans = self._traced.trace.steps.nans
            self._run_to_next(nans, self._step if self._step in nans else -1, "This invocation has no NaN or infinity")

    def action_read(self) -> None:
        if self._traced:
            steps = [read.step for read in self._traced.trace.reads]
            self._run_to_next(steps, self._step, "This invocation reads no image")

    def action_history(self) -> None:
        if self._traced:
            reads, details = self._traced.trace.reads, self.query_one("#details", Table)
            chosen = details.item.read if details.has_focus and details.item else None
            last = next((read for read in reversed(reads) if read.step <= self._step), next(iter(reads), None))
            self._follow(chosen or last)

    def _follow(self, read: "ImageRead | None") -> None:
        if read is None or not read.inside:
            return self.notify("That read is outside the image" if read else "This invocation reads no image")
        pixel = (read.x, read.y)
        return self.go(
            "history", target=read.image, level=read.level, layer=read.layer, sample=read.sample or None, pixel=pixel
        )

    def on_table_opened(self, message: Table.Opened) -> None:
        if not (traced := self._traced):
            return
        if isinstance(code := message.table, Code) and code.page:
            step = traced.trace.steps.reach(self._step, message.item + 1, code.page.file)
            if step is None:
                self.notify(f"This invocation does not execute line {message.item + 1}")
            else:
                self._stop_at(step)
        elif message.item.read:
            self._follow(message.item.read)
        elif message.item.step is not None:
            self._stop_at(message.item.step)

    def action_switch(self) -> None:
        self._disassembled = not self._disassembled
        self._stop_at(self._step)

    def action_other(self, steps: int) -> None:
        if self._traced:
            trace = self._traced.trace
            self.payload = self._traced.which | {"occurrence": (trace.occurrence + steps) % trace.occurrences}
            self.follow()

    def action_choose(self) -> None:
        def choose(text: str) -> None:
            try:
                self.go("trace", typed_choice(text))
            except UsageError as error:
                self.notify(printable(str(error)), severity="error", markup=False)

        self.shell.prompt.open("Trace", choose, hint=HINT)
