"""Finding one invocation of a shader, and running its event with a probe in the shader."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypedDict

from replayer.debug.draws import draw_of, subpass_of, with_state
from replayer.debug.fragments import fragments_at
from replayer.debug.listing import STAGE_OF, Stage, shaders_of
from replayer.debug.texels import Texel
from replayer.device.probes import Observation
from replayer.errors import ReplayError, UsageError
from replayer.objects import operations as ops
from replayer.shader import records
from replayer.shader.program import Shader
from replayer.shader.records import IDENTITIES, Entry
from replayer.timeline.player import Detour
from replayer.timeline.replay import FrameReplay

Identity = Mapping[str, int | tuple[int, ...]]


class Which(TypedDict, total=False):
    """What is left out may be anything. Of several invocations that fit, the last fragment or else the first counts."""

    stage: Stage | None
    """By default the one that the other arguments tell apart."""
    pixel: Sequence[int] | None
    layer: int | None
    sample: int | None
    fragment: int | None
    """Which of the fragment shader's invocations at the pixel and layer, from 0."""
    vertex: int | None
    """The value of VertexIndex."""
    instance: int | None
    invocation: Sequence[int] | int | None
    """GlobalInvocationId; in a geometry or tessellation control shader, InvocationId."""
    primitive: int | None
    view: int | None
    draw: int | None
    occurrence: int | None
    """Which of the invocations that fit, from 0."""


class Found(NamedTuple):
    shader: Shader
    identity: Identity
    occurrence: int
    occurrences: int
    seen: Observation


class Record(NamedTuple):
    entry: int
    instruction: int
    depth: int
    start: int
    end: int


_UNTESTED = dict.fromkeys(("depth_test_enable", "depth_bounds_test_enable", "stencil_test_enable"), False)
_DEFAULT_STAGES: tuple[Stage, ...] = (
    "compute", "vertex", "mesh", "fragment", "geometry", "tessellation_evaluation", "tessellation_control", "task",
)  # fmt: skip
_ENTRY_MASK, _DEPTH_MASK = (1 << records.DEPTH_SHIFT) - 1, (1 << records.WORDS_SHIFT) - 1


def records_in(words: Sequence[int]) -> Iterator[Record]:
    at = 0
    while at < len(words):
        header = words[at + 1]
        end = at + 2 + (header >> records.WORDS_SHIFT)
        yield Record(header & _ENTRY_MASK, words[at], (header & _DEPTH_MASK) >> records.DEPTH_SHIFT, at + 2, end)
        at = end


def identity_from(model: str, words: Iterator[int]) -> Identity:
    parts = {name: tuple(next(words) for _ in keys) for name, keys in IDENTITIES[model].items()}
    return {name: part[0] if len(part) == 1 else part for name, part in parts.items()}


def identity_text(identity: Mapping[str, object]) -> str:
    """Without what is 0 in all but a few programs."""
    usual = {"layer": 0, "view": 0, "draw": 0, "samples": identity.get("samples")}
    return ", ".join(f"{name} {value}" for name, value in identity.items() if usual.get(name) != value)


def with_probe(work: ops.Work, shaders: Sequence[Shader], probe: Literal["trace", "print"]) -> ops.Work:
    if isinstance(work.operation, ops.Dispatch):
        return work._replace(operation=work.operation._replace(shader=replace(shaders[0], probe=probe)))
    return with_state(work, **{f"{STAGE_OF[each.model]}_shader": replace(each, probe=probe) for each in shaders})


def _arguments_of(shader: Shader) -> set[str]:
    own = {*IDENTITIES[shader.model], "occurrence"}
    return own - {"samples"} | {"sample", "fragment"} if shader.model == "Fragment" else own


def _choose_shader(work: ops.Work, event: int, stage: Stage | None, given: Mapping[str, object]) -> Shader:
    shaders = shaders_of(work)
    if stage is not None and stage not in shaders:
        raise UsageError(f"event {event} has no {stage} shader; it has: {', '.join(shaders)}")
    if "pixel" not in given and (stage == "fragment" or {"sample", "fragment", "layer"} & given.keys()):
        raise UsageError("a fragment is traced at a pixel: say which")
    for each in [stage] if stage else _DEFAULT_STAGES:
        if (
            each in shaders
            and given.keys() <= _arguments_of(shaders[each])
            and (each != "fragment" or "pixel" in given)
        ):
            return shaders[each]
    takes = "; ".join(
        f"its {name} shader takes {', '.join(sorted(_arguments_of(shader)))}"
        for name, shader in shaders.items()
        if stage in (None, name)
    )
    raise UsageError(f"no invocation of event {event} is identified by {' and '.join(given)}: {takes}")


def _watched(model: str, given: Mapping[str, tuple[int, ...]]) -> list[int]:
    watched: list[int] = []
    for name, keys in IDENTITIES[model].items():
        numbers = given.get(name, (records.ANY,) * len(keys))
        if len(numbers) > len(keys) and not any(numbers[len(keys) :]) and name == "invocation":
            numbers = numbers[: len(keys)]
        if len(numbers) != len(keys):
            raise UsageError(f"{name} takes {len(keys)} number{'s' * (len(keys) > 1)} here, not {len(numbers)}")
        watched += numbers
    return watched + [0] * (records.WANTED - len(watched))


def _numbers(name: str, value: object) -> tuple[int, ...]:
    numbers = tuple(value) if isinstance(value, Sequence) else (value,)
    if not all(hasattr(each, "__index__") and 0 <= each < 2**31 for each in numbers):
        raise UsageError(f"{name} must be made of whole numbers from 0 to {2**31 - 1}, not {value!r}")
    if len(numbers) != 1 and name not in ("pixel", "invocation"):
        raise UsageError(f"{name} takes 1 number, not {len(numbers)}")
    return tuple(map(int, numbers))


def _run(
    detour: Detour, work: ops.Work, event: int, model: str, watched: list[int]
) -> tuple[Observation, list[Identity]]:
    detour.rewind()
    seen = detour.device.observe(work, event, watched=watched)
    words = seen.log.tolist()
    listed = (record for record in records_in(words) if record.entry == Entry.CANDIDATE)
    return seen, [identity_from(model, iter(words[record.start : record.end])) for record in listed]


def _fitting(candidates: Sequence[Identity], given: Mapping[str, tuple[int, ...]]) -> list[int]:
    """A fragment's number counts those of every primitive and sample, so these are not left to the kernel."""

    def fits(number: int, own: Identity) -> bool:
        samples = own.get("samples")
        covered = [(sample,) for sample in range(32) if isinstance(samples, int) and samples >> sample & 1]
        known: dict[str, Sequence[object]] = {
            "fragment": [(number,)],
            "primitive": [(own.get("primitive"),)],
            "sample": covered,
        }
        return all(given[name] in values for name, values in known.items() if name in given)

    return [number for number, own in enumerate(candidates) if fits(number, own)]


def find(replay: FrameReplay, event: int, which: Which) -> Found:
    """Runs the event once to list the invocations that fit, and again if the wanted one is not the first of them."""
    if unknown := which.keys() - Which.__annotations__.keys():
        raise TypeError(f"trace() got an unexpected keyword argument {min(unknown)!r}")
    if (planned := replay.plan.events[event - 1]).kind not in ("draw", "dispatch"):
        raise UsageError(f"event {event} runs no shader: it is {planned.call.name}, not a draw or a dispatch")
    given = {name: _numbers(name, value) for name, value in which.items() if value is not None and name != "stage"}
    work = replay.work_of(event)
    shader = _choose_shader(work, event, which.get("stage"), given)
    is_fragment, model = shader.model == "Fragment", shader.model
    watched = _watched(model, {"layer": (0,), **given, "primitive": (records.ANY,)} if is_fragment else given)
    probed = with_probe(work, [shader], "trace")
    numbered = is_fragment
    with replay.detour(event) as detour:
        seen, candidates = _run(detour, probed, event, model, [*watched, 0])
        fitting = _fitting(candidates, given)
        if is_fragment and not fitting and "fragment" not in given and "EarlyFragmentTests" not in shader.program.modes:
            # The device tests before it shades where that changes nothing, but by the specification these were shaded.
            probed, numbered = with_state(probed, **_UNTESTED), False
            seen, candidates = _run(detour, probed, event, model, [*watched, 0])
            fitting = _fitting(candidates, given)
        (occurrence,) = given.get("occurrence", (max(len(fitting) - 1, 0) if is_fragment else 0,))
        if occurrence >= len(fitting):
            if seen.problems and not candidates:
                raise ReplayError(f"event {event} was left out: {'; '.join(seen.problems)}")
            detour.rewind()
            if candidates:
                reason = f"it ran {len(candidates)} time{'s' * (len(candidates) > 1)} there, counted from 0"
            elif not detour.device.is_wanted(work):
                reason = "conditional rendering skips the event"
            elif is_fragment:
                reason = _why_no_fragment(detour, work, event, *watched[:3])
            else:
                reason = _what_ran(_run(detour, probed, event, model, _watched(model, {}))[1])
            asked = identity_text({name: each[0] if len(each) == 1 else each for name, each in given.items()})
            raise UsageError(
                f"the {STAGE_OF[model]} shader of event {event} never ran{' for ' * bool(asked)}{asked}: {reason}"
            )
        number = fitting[occurrence]
        if number:
            seen, _ = _run(detour, probed, event, model, [*watched, number])
    identity = {**candidates[number], "fragment": number} if numbered else candidates[number]
    return Found(shader, identity, occurrence, len(fitting), seen)


def _why_no_fragment(detour: Detour, work: ops.Work, event: int, x: int, y: int, layer: int) -> str:
    subpass = subpass_of(work)
    left, top, width, height = subpass.render_area
    if draw_of(work).state.rasterizer_discard_enable:
        return "rasterizerDiscardEnable is true"
    if not (left <= x < left + width and top <= y < top + height):
        return f"the pixel is outside the render area, which is {width}x{height} at ({left}, {top})"
    if layer not in subpass.drawn_layers:
        return "the subpass does not draw to that layer"
    attachment = next(iter(subpass.targets()), None)
    if attachment is None:
        return "no primitive covers the pixel"
    drawn = fragments_at(detour.device, work, event, attachment, Texel.at(attachment.surface, x, y, layer))
    if not drawn:
        return "no primitive covers the pixel"
    last, others = drawn[-1], f", and {len(drawn) - 1} before it did not get there either" * (len(drawn) > 1)
    return f"primitive {last.fragment.primitive} was stopped first ({last.outcome}: {last.text}){others}"


def _what_ran(invocations: Sequence[Identity]) -> str:
    if not invocations:
        return "the event gives it no work"
    ends = {name: sorted({each[name] for each in invocations}) for name in invocations[0]}
    ran = identity_text({name: f"{each[0]} to {each[-1]}" if len(each) > 1 else each[0] for name, each in ends.items()})
    are_all = len(invocations) < records.MAX_CANDIDATES
    return f"it ran for {ran}" if are_all else f"its first {len(invocations):,} invocations are for {ran}"
