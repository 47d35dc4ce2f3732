"""What a traced shader logs of each instruction. Without a probe, none of these emits anything."""

from collections.abc import Sequence

from replayer.jit.values import Value
from replayer.shader.binary import Instruction
from replayer.shader.lowering import HANDLERS, Lowering
from replayer.shader.module import PRINTF
from replayer.shader.probes import Words, words_of
from replayer.shader.records import Entry
from replayer.shader.scope import register
from replayer.shader.spaces import Place
from replayer.shader.types import Leaves

_SHOWN_OPERANDS = {
    "OpStore": slice(1, 2), "OpAtomicStore": slice(3, 4), "OpImageWrite": slice(2, 3), "OpReturnValue": slice(0, 1),
    "OpBranchConditional": slice(0, 1), "OpSwitch": slice(0, 1), PRINTF: slice(1, None),
}  # fmt: skip


def shown_ids(instruction: Instruction) -> Sequence[int]:
    """Whose values a step holds: its result's, or where it has none, those that it stores, returns or branches on."""
    if instruction.op in _SHOWN_OPERANDS:
        return instruction.args[_SHOWN_OPERANDS[instruction.op]]
    return [instruction.id] if instruction.type else []


def _shown_words(lowering: Lowering, instruction: Instruction) -> Words:
    return [word for id in shown_ids(instruction) for word in words_of(lowering.type_of(id), lowering.value(id))]


def _note(lowering: Lowering, entry: Entry, instruction: Instruction, words: Words) -> None:
    if lowering.tracer:
        lowering.tracer.note(entry, words, instruction.number, len(lowering.frame.sites) - 1)
        lowering.tracer.flush_if_long(lowering.mask)


def flush(lowering: Lowering) -> None:
    if lowering.tracer:
        lowering.tracer.flush(lowering.mask)
    if lowering.witness:
        lowering.witness.settle(lowering.effect_mask)


def executed(lowering: Lowering, instruction: Instruction, entry: Entry = Entry.STEP) -> None:
    if lowering.tracer:
        _note(lowering, entry, instruction, _shown_words(lowering, instruction))


def calling(lowering: Lowering, call: Instruction) -> None:
    _note(lowering, Entry.STEP, call, ())
    flush(lowering)


def received(lowering: Lowering, parameter: Instruction) -> None:
    if lowering.tracer:
        if (place := lowering.frame.places.get(parameter.id)) and place.variable:
            _note(lowering, Entry.POINTER, parameter, [place.variable, lowering.value(parameter.id)[0]])
        executed(lowering, parameter)


def joined(lowering: Lowering, phis: Sequence[Instruction]) -> None:
    """A phi that nothing uses has no value."""
    for phi in phis if lowering.tracer else ():
        if lowering.name(phi.id) in lowering.path.state:
            executed(lowering, phi)


def stored(lowering: Lowering, place: Place, offset: Value, leaves: Leaves) -> None:
    if lowering.tracer and place.variable:
        lowering.tracer.note(Entry.STORE, [place.variable, offset, *words_of(place.type, leaves)])


@register(HANDLERS, PRINTF)
def _print(lowering: Lowering, instruction: Instruction) -> None:
    if lowering.printer:
        lowering.printer.print(instruction, _shown_words(lowering, instruction), lowering.effect_mask())
