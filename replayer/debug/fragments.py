"""The fragments that one draw makes at one pixel."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.draws import draw_of, fragment_state_of, subpass_of
from replayer.debug.texels import Components, Texel
from replayer.device.device import Device
from replayer.errors import ReplayError, attempt
from replayer.kernels.abi import Probing
from replayer.kernels.fates import Entry, Fate
from replayer.kernels.fragment.state import ColorTarget, Equation, FragmentState
from replayer.objects.operations import Work
from replayer.objects.passes import COLOR, DEPTH, STENCIL, Attachment, Use
from replayer.objects.state import element
from replayer.shader.interface import LOCATION

Stop = Literal[
    "culled", "scissor", "sample_mask", "discard", "depth_bounds", "stencil_test", "depth_test", "write_mask"
]

STOPS: dict[Fate, Stop] = {
    Fate.CULLED: "culled",
    Fate.CLIP_DISTANCE: "culled",
    Fate.SCISSOR: "scissor",
    Fate.SAMPLE_MASK: "sample_mask",
    Fate.DISCARD: "discard",
    Fate.SHADER_MASK: "sample_mask",
    Fate.DEPTH_BOUNDS: "depth_bounds",
    Fate.STENCIL_TEST: "stencil_test",
    Fate.DEPTH_TEST: "depth_test",
}
_WORDS = {COLOR: Entry.COLOR, DEPTH: Entry.DEPTH, STENCIL: Entry.STENCIL}


class Fragment(NamedTuple):
    primitive: int
    instance: int
    draw_index: int
    front_facing: bool
    invocation: int | None
    """What `Event.trace` takes as `fragment`; None if the shader did not run for it."""
    output: Components | None
    """What the shader put out for the attachment, or would have but for a test; for depth and stencil, location 0."""
    depth: float
    depth_before: float | None
    depth_after: float | None
    """In the depth attachment, if the draw tests it."""
    stencil_before: int | None
    stencil_after: int | None


class Drawn(NamedTuple):
    """Samples of one fragment that all fared alike."""

    outcome: Stop | Literal["written"]
    text: str
    fragment: Fragment
    before: bytes
    after: bytes
    samples: tuple[int, ...]


def fragments_at(device: Device, work: Work, event: int, attachment: Attachment, texel: Texel) -> list[Drawn]:
    """Executes the draw."""
    layer, subpass, state = (
        texel.layer_in(attachment.surface),
        subpass_of(work),
        attempt(lambda: fragment_state_of(work)),
    )
    if state is None or layer is None or isinstance(state, ReplayError):
        device.execute(work, event)
        device.finish()
        return []
    index = next((at for at, use in enumerate(subpass.colors) if use and use.attachment is attachment), -1)
    location = element(draw_of(work).state.color_locations, index, index) if index >= 0 else 0
    pixel = _Pixel(device, work, state, texel, layer, index, location)
    log = device.observe(work, event, Probing.FRAGMENTS, (texel.x, texel.y, layer, index, location)).log
    return list(pixel.follow(log.reshape(-1, Entry.COUNT)))


class _Pixel:
    """Made before the draw runs, and then kept in step with its log."""

    def __init__(
        self, device: Device, work: Work, state: FragmentState, texel: Texel, layer: int, index: int, location: int
    ) -> None:
        def beside(use: Use | None) -> Texel:
            return Texel.at(use.attachment.surface, texel.x, texel.y, layer) if use else texel

        subpass = subpass_of(work)
        self._set, self._state, self._aspect = draw_of(work).state, state, texel.surface.aspect
        self._color = next((target for target in state.colors if target.attachment == index), None)
        self._index, self._location = index, location
        used = {COLOR: self._color, DEPTH: state.depth_format, STENCIL: state.stencil}
        self._texels = {DEPTH: beside(subpass.depth), STENCIL: beside(subpass.stencil), self._aspect: texel}
        self._used = [aspect for aspect, each in self._texels.items() if used[aspect] and each.exists]
        self._held = {aspect: self._texels[aspect].stored(device) for aspect in {*self._used, self._aspect}}

    def follow(self, entries: NDArray[np.uint32]) -> Iterator[Drawn]:
        invocations = 0
        for _, group in groupby(entries, key=lambda entry: entry[Entry.SERIAL]):
            samples = list(group)
            invoked = bool(samples[0][Entry.INVOKED])
            alike: dict[Drawn, list[Drawn]] = {}
            for entry in samples:
                drawn = self._sample(entry, invocations if invoked else None)
                # Depth differs from sample to sample, so the first one stands for the others.
                key = drawn._replace(text="", samples=(), fragment=Fragment._make([None] * len(Fragment._fields)))
                alike.setdefault(key, []).append(drawn)
            yield from (same[0]._replace(samples=tuple(each.samples[0] for each in same)) for same in alike.values())
            invocations += invoked

    def _sample(self, entry: NDArray[np.uint32], invocation: int | None) -> Drawn:
        sample, fate = int(entry[Entry.SAMPLE]), Fate(entry[Entry.FATE])
        before = {aspect: held[sample] for aspect, held in self._held.items()}
        after = before | {aspect: entry[_WORDS[aspect] :].tobytes()[: len(before[aspect])] for aspect in self._used}
        for aspect, stored in after.items():
            self._held[aspect][sample] = stored
        depths, stencils = (
            [self._texels[aspect].components(side[aspect])[0] for side in (before, after)]
            if aspect in self._used
            else [None, None]
            for aspect in (DEPTH, STENCIL)
        )
        numbers = (int(entry[word]) for word in (Entry.PRIMITIVE, Entry.INSTANCE, Entry.DRAW_INDEX))
        depth = float(entry.view(np.float32)[Entry.FRAGMENT_DEPTH])
        output = self._output(entry) if entry[Entry.HAS_OUTPUT] and fate != Fate.DISCARD else None
        fragment = Fragment._make(
            [*numbers, bool(entry[Entry.FRONT_FACING]), invocation, output, depth, *depths, *stencils]
        )
        masked = self._masked() if fate == Fate.PASSED else ""
        outcome = STOPS.get(fate) or ("write_mask" if masked else "written")
        text = masked or self._text(fate, fragment)
        return Drawn(outcome, text, fragment, before[self._aspect], after[self._aspect], (sample,))

    def _output(self, entry: NDArray[np.uint32]) -> Components | None:
        assert self._state.shader is not None
        program, words = self._state.shader.program, entry[Entry.OUTPUT : Entry.OUTPUT + 4]
        cells = {
            cell.key.number % 4: cell
            for cell in program.output_cells
            if cell.key.name == LOCATION and cell.key.number // 4 == self._location
        }
        if not cells:
            return None
        signed = self._texels[self._aspect].surface.format.numeric == "SINT"
        kind = np.float32 if cells[max(cells)].is_float else np.int32 if signed else np.uint32
        return tuple(words.view(kind)[: max(cells) + 1].tolist())

    def _masked(self) -> str:
        """Why a fragment that passes is not written to this aspect, if it is not."""
        state, given = self._state, self._set
        if self._aspect == DEPTH:
            off = "depthWriteEnable" if given.depth_test_enable else "depthTestEnable"
            return "" if state.depth_write else f"{off} is false"
        if self._aspect == STENCIL:
            writes = state.stencil and any(ops.writes for ops in state.stencil) and any(given.stencil_write_mask)
            return "" if writes else "the draw does not write stencil"
        if self._color:
            return ""
        if not element(given.color_write_masks, self._index, 15):
            return "colorWriteMask is 0"
        enabled = element(given.color_write_enables, self._index, True)
        return f"the shader has no output at location {self._location}" if enabled else "colorWriteEnable is false"

    def _text(self, fate: Fate, fragment: Fragment) -> str:
        given, face = self._set, 0 if fragment.front_facing else 1
        match fate:
            case Fate.CULLED:
                return f"a {('front', 'back')[face]} face; frontFace is {given.front_face.name}"
            case Fate.DEPTH_BOUNDS:
                return f"the stored depth {fragment.depth_before:.7g} is outside {bounds_text(given.depth_bounds)}"
            case Fate.STENCIL_TEST:
                return (
                    f"reference {given.stencil_reference[face]} fails {given.stencil_ops[face].compare.name} against "
                    f"{fragment.stencil_before}, with compareMask {given.stencil_compare_mask[face] & 0xFF:#x}"
                )
            case Fate.DEPTH_TEST:
                compare = given.depth_compare_op.name
                return f"depth {fragment.depth:.7g} fails {compare} against {fragment.depth_before:.7g}"
            case Fate.PASSED:
                return writing_text(self._state, self._color) if self._color else ""
        return _REASONS[fate]


_REASONS = {
    Fate.CLIP_DISTANCE: "a clip distance is negative here",
    Fate.SCISSOR: "outside the scissor or the render area",
    Fate.SAMPLE_MASK: "not in pSampleMask",
    Fate.DISCARD: "the shader discarded it",
    Fate.SHADER_MASK: "not in the shader's sample mask, or in the coverage from its alpha",
}


def bounds_text(bounds: Sequence[float]) -> str:
    return f"{bounds[0]:.7g} to {bounds[1]:.7g}"


def mask_text(mask: int) -> str:
    return "".join(name for bit, name in enumerate("RGBA") if mask >> bit & 1) or "0"


def writing_text(state: FragmentState, target: ColorTarget) -> str:
    """How a colour is combined with what the attachment holds; nothing if it simply replaces that."""
    parts = []
    if state.logic_op is not None:
        parts.append(f"logicOp is {state.logic_op.name}")
    elif target.blend and not target.format.is_integer:
        color, alpha = map(_equation_text, target.blend)
        parts.append(f"blended as {color}" + f", alpha as {alpha}" * (alpha != color))
    if any(not target.write_mask >> field.channel & 1 for field in target.format.fields):
        parts.append(f"colorWriteMask is {mask_text(target.write_mask)}")
    return "; ".join(parts)


def _equation_text(equation: Equation) -> str:
    source, destination = f"src*{equation.source.name}", f"dst*{equation.destination.name}"
    forms = {
        "ADD": f"{source} + {destination}",
        "SUBTRACT": f"{source} - {destination}",
        "REVERSE_SUBTRACT": f"{destination} - {source}",
    }
    return forms.get(equation.op.name, f"{equation.op.name.lower()}(src, dst)")
