"""What shaders print with `debugPrintfEXT`."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from replayer.debug.invocations import Identity, Which, identity_from, identity_text, records_in, with_probe
from replayer.debug.listing import STAGE_OF, Reading, Stage, reading_of, shaders_of
from replayer.debug.shader_values import bits_from, number_of
from replayer.errors import ReplayError, attempt
from replayer.shader.binary import Instruction
from replayer.shader.module import PRINTF
from replayer.shader.program import Shader
from replayer.shader.records import IDENTITIES, MAX_MESSAGES
from replayer.shader.types import Type
from replayer.timeline.replay import FrameReplay

# Widths and precisions have at most two digits, so that a format cannot ask for a huge string.
_SPECIFIER = re.compile(r"%%|%([-+ #0]{0,5}\d{0,2}(?:\.\d{0,2})?)(?:v[234])?l{0,2}(ul\b|[diuoxXaAeEfFgGp])")
_MAX_CHARACTERS = 4096


class Message(NamedTuple):
    text: str
    stage: Stage
    invocation: Identity
    """The built-in inputs that tell it apart, by the names that `Event.trace` gives them."""
    file: str
    line: int | None
    truncated: bool = False
    """Set on the last one if the event printed more than are kept."""

    @property
    def invocation_text(self) -> str:
        return identity_text(self.invocation)

    @property
    def which(self) -> Which:
        """The arguments with which `Event.trace` follows its invocation."""
        which = {"stage": self.stage, **self.invocation}
        if isinstance(samples := which.pop("samples", None), int):
            which["sample"] = samples.bit_length() - 1
        return cast(Which, which)


def _converted(flags: str, conversion: str, leaf: Type, bits: int) -> str:
    number, is_float = number_of(leaf, bits), leaf.category == "Float"
    if conversion in "aA":
        text = re.sub(r"\.?0*p", "p", float(number).hex())
        return text.upper() if conversion == "A" else text
    if conversion in "eEfFgG":
        return f"%{flags}{conversion}" % number
    width = max(leaf.bits, 32)
    # As in C, an integer conversion shows the bits, whatever their type.
    unsigned = (bits if is_float else int(number)) & (1 << width) - 1
    if conversion in "di":
        return f"%{flags}d" % (unsigned - (unsigned >> width - 1 << width))
    return {"p": "%#x", "ul": f"%{flags}x"}.get(conversion, f"%{flags}{conversion}") % unsigned


def printed_text(reading: Reading, instruction: Instruction, words: Sequence[int]) -> str:
    """A specifier that has no argument stays as it is."""
    scope, (format, *arguments), remaining = reading.scope, instruction.args, iter(words)
    types = (scope.type_of(id) for id in arguments)

    def fill(specifier: re.Match[str]) -> str:
        if specifier[0] == "%%":
            return "%"
        if (type := next(types, None)) is None:
            return specifier[0]
        scalars = zip(type.leaves, bits_from(type.leaves, remaining), strict=False)
        return ", ".join(_converted(specifier[1], specifier[2], leaf, bits) for leaf, bits in scalars)

    declared = scope.module.declarations.get(format)
    template = declared.args[0] if declared and declared.op == "OpString" else ""
    text = _SPECIFIER.sub(fill, template[:_MAX_CHARACTERS]).rstrip("\n")
    return text + "…" * (len(template) > _MAX_CHARACTERS)


def _prints(shader: Shader) -> bool:
    return b"NonSemantic.DebugPrintf" in shader.code and attempt(lambda: PRINTF in shader.program.ops) is True


def messages_of(replay: FrameReplay, event: int) -> list[Message]:
    """In the order in which the device ran the invocations."""
    work = replay.plan.work_of(event)
    printing = {shader.model: shader for shader in shaders_of(work).values() if _prints(shader)}
    if work is None or not printing:
        return []
    with replay.detour(event) as detour:
        seen = detour.device.observe(with_probe(work, list(printing.values()), "print"), event)
    if seen.problems and not len(seen.log):
        raise ReplayError(f"event {event} was left out: {'; '.join(seen.problems)}")
    messages = list(_decoded(printing, seen.log.tolist()))
    if len(messages) > MAX_MESSAGES or seen.truncated:
        return [*messages[:-2], messages[-2]._replace(truncated=True)]
    return messages


def _decoded(shaders: dict[str, Shader], words: list[int]) -> Iterator[Message]:
    models, readings = list(IDENTITIES), {model: reading_of(shader) for model, shader in shaders.items()}
    for record in records_in(words):
        own = iter(words[record.start : record.end])
        model = models[next(own)]
        reading, identity = readings[model], identity_from(model, own)
        text = printed_text(reading, reading.scope.module.instructions[record.instruction], list(own))
        origin = reading.info.origins[record.instruction]
        yield Message(text, STAGE_OF[model], identity, origin.file, origin.line or None)
