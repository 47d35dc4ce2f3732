from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, Annotated

import typer

from tui.cli import options
from tui.cli.output import Exit, print_json, styled
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened
from tui.shader_text import Stage, assignment_text, place_text, plain, read_text, remarks
from tui.text import counted

if TYPE_CHECKING:
    from replayer import ShaderValue, Step, Trace


def _number(help: str, metavar: str = "N") -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=help, min=0)
    return option


@options.replays
def trace(
    replaying: options.Replaying,
    file: options.File,
    event: Annotated[int, typer.Option(metavar="N", help="A draw or a dispatch.")],
    frame: options.Frame = None,
    pixel: Annotated[tuple[int, int] | None, typer.Option(metavar="X Y", help="A fragment at this pixel.")] = None,
    layer: Annotated[int | None, _number("The pixel's layer or view.")] = None,
    sample: Annotated[int | None, _number("A fragment that covers this sample.")] = None,
    fragment: Annotated[int | None, _number("Which of those at the pixel, from 0; by default the last.")] = None,
    vertex: Annotated[int | None, _number("The vertex with this VertexIndex.", "I")] = None,
    instance: Annotated[int | None, _number("The InstanceIndex, before rasterization.")] = None,
    invocation: Annotated[
        tuple[int, int, int] | None,
        typer.Option(metavar="X Y Z", help="GlobalInvocationId; for a stage with an InvocationId, that and 0 0."),
    ] = None,
    stage: Annotated[
        Stage | None, typer.Option(metavar="NAME", help="Such as geometry or tessellation_control.")
    ] = None,
    primitive: Annotated[int | None, _number("The PrimitiveId of a patch or primitive.")] = None,
    view: Annotated[int | None, _number("The ViewIndex, before rasterization.")] = None,
    draw: Annotated[int | None, _number("The DrawIndex, in a command of several draws.")] = None,
    occurrence: Annotated[int | None, _number("Which of the invocations that fit, from 0.")] = None,
    instructions: Annotated[bool, typer.Option("--instructions", help="List instructions, not source lines.")] = False,
    start: Annotated[int, _number("The first step to list.")] = 0,
    limit: Annotated[int, _number("How many steps to list.")] = 10_000,
    as_json: options.Json = False,
) -> None:
    """Follow one shader invocation, step by step."""
    with opened(file, replaying) as session:
        with progress_bar(session, frame):
            chosen = session.frame(frame)
            found = chosen.event(event).trace(
                stage=stage, pixel=pixel, layer=layer, sample=sample, fragment=fragment, vertex=vertex,
                instance=instance, invocation=invocation, primitive=primitive, view=view, draw=draw,
                occurrence=occurrence,
            )  # fmt: skip
        listed = range(len(found.steps))[start : start + limit]
        if as_json:
            print_json({"frame": chosen.number, "event": event, **_as_json(found, listed)})
        else:
            print(styled(f"frame {chosen.number}, event {event}: {found.shader.title}", "bold"))
            for line in _report(found, listed, instructions):
                print(line)
    if found.problems:
        raise typer.Exit(Exit.INCOMPLETE)


def _value_json(value: "ShaderValue | None") -> object:
    return value and {name: plain(each) for name, each in value._asdict().items() if each is not None and each != ""}


def _as_json(found: "Trace", listed: range) -> dict[str, object]:
    facts = ("invocation", "occurrence", "occurrences", "discarded", "truncated", "finished", "problems")
    steps = (found.steps[number] for number in listed)
    return {
        "stage": found.shader.stage,
        "shader": found.shader.id,
        **{name: getattr(found, name) for name in facts},
        "inputs": list(map(_value_json, found.inputs)),
        "outputs": list(map(_value_json, found.outputs)),
        "emitted": [list(map(_value_json, outputs)) for outputs in found.emitted],
        "reads": [read._asdict() | {"value": _value_json(read.value)} for read in found.reads if read.step in listed],
        "first_nan": found.first_nan and found.first_nan.number,
        "step_count": len(found.steps),
        "steps": [step._asdict() | {"value": _value_json(step.value)} for step in steps],
    }


def _section(title: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        yield from ("", styled(title, "bold"), *(f"  {line}" for line in lines))


def _declared(values: Sequence["ShaderValue"]) -> list[str]:
    return [f"{styled(value.type, 'dim')} {styled(assignment_text(value))}" for value in values]


def _report(found: "Trace", listed: range, instructions: bool) -> Iterator[str]:
    others = f" (one of {found.occurrences:,} that fit)" * (found.occurrences > 1)
    yield styled(f"{found.invocation_text}{others}: {counted(len(found.steps), 'step')}")
    yield from _section("inputs", _declared(found.inputs))
    by_line = found.steps.has_lines and not instructions
    steps = list(_by_line(found, listed) if by_line else _by_instruction(found, listed))
    if listed.stop < len(found.steps):
        steps.append(styled(f"… and {len(found.steps) - listed.stop:,} more: go on with --start {listed.stop}", "dim"))
    yield from _section("steps", steps)
    reads = (read for read in found.reads if read.step in listed)
    yield from _section(
        "reads", [styled(f"step {read.step}: {read_text(read)} gave {read.value.text}") for read in reads]
    )
    for number, outputs in enumerate(found.emitted):
        yield from _section(f"emitted vertex {number}", _declared(outputs))
    yield from _section("outputs", [] if found.emitted else _declared(found.outputs))
    yield from _section("remarks", [styled(remark, "yellow") for remark in remarks(found)])


def _row(step: "Step", text: str) -> str:
    return (
        f"{styled(f'{step.number:6}  {place_text(step)}'.rstrip(), 'dim')}  {'  ' * step.depth}{styled(text)}".rstrip()
    )


def _by_instruction(found: "Trace", listed: range) -> Iterator[str]:
    for step in (found.steps[number] for number in listed):
        value = step.value and (step.value.text if step.value.name.startswith("%") else assignment_text(step.value))
        result = step.message or value
        yield _row(step, step.instruction) + (styled(f"  → {result}", "cyan") if result else "")


def _by_line(found: "Trace", listed: range) -> Iterator[str]:
    for visit in takewhile(lambda visit: visit.steps[0].number < listed.stop, found.lines(listed.start)):
        last = visit.steps[-1]
        yield _row(last, visit.text.expandtabs(4).strip() or f"in {last.function}")
        printed = [f"prints {step.message}" for step in visit.steps if step.message is not None]
        for result in [*map(assignment_text, visit.written), *printed]:
            yield f"{'':8}{'  ' * last.depth}{styled(f'→ {result}', 'cyan')}"
