"""The verdict on a draw whose fragments passed every test, with its words."""

from collections.abc import Sequence

from replayer.debug.draws import fragment_state_of
from replayer.debug.fragments import mask_text, writing_text
from replayer.debug.inquiry import Inquiry, counted, listed
from replayer.debug.survival import Survival, Use, rest_of_pass
from replayer.kernels.fates import Fate
from replayer.kernels.fragment.state import FragmentState
from replayer.objects.passes import COLOR, Attachment
from replayer.objects.state import element
from vkcapture.schema.enums import ColorComponentFlags

_USED = {
    "stored": "{what} is stored at {where}",
    "resolved": "{what} is resolved at {where}",
    "read": "{where} reads {what}",
    "tested": "{what} decides a later test, from {where} on",
}
_EVERY_CHANNEL = ColorComponentFlags(15)


def outcome_of(inquiry: Inquiry) -> tuple[str, str]:
    seen, state = inquiry.seen, fragment_state_of(inquiry.work)
    assert state is not None
    uses: Sequence[Use] = []
    if seen.changed:
        with inquiry.replay.detour(inquiry.event) as detour:
            survival = Survival(inquiry.replay.plan, detour, inquiry.event, seen)
            uses = survival.uses()
            if uses and uses[-1].how != "dropped":
                return "visible", _visible(inquiry, uses[-1], survival.presented_pixels())
    # Where the draw is meant to have a colour, the fate of that is the answer.
    colored = bool(state.shader and any(inquiry.subpass.colors))
    changed = [each for each in seen.changed if not colored or each.aspect == COLOR]
    if not changed:
        inquiry.example(inquiry.met(Fate.PASSED))
        return _colorless(inquiry, state) if colored else _without_effect(inquiry, state)
    if dropped := [use for use in uses if use.attachment in changed]:
        return "not_stored", _not_stored(inquiry, dropped[0])
    return "overdrawn", _overdrawn(inquiry, changed[0])


def _changes(inquiry: Inquiry) -> str:
    return f"It changed {counted(inquiry.funnel.changed, 'pixel')}"


def _visible(inquiry: Inquiry, use: Use, presented: int | None) -> str:
    inquiry.example(inquiry.seen.changed[use.attachment] if use.pixels is None else use.pixels, use.attachment)
    inquiry.other_event = use.event
    used = _USED[use.how].format(what=inquiry.name_of(use.attachment), where=inquiry.event_text(use.event))
    text = f"{_changes(inquiry)}, and {used}."
    if presented is None:
        return text
    if presented:
        return f"{text} Without it, {counted(presented, 'pixel')} of the presented image would differ."
    return f"{text} Yet the presented image would be the same without it."


def _passed(inquiry: Inquiry) -> str:
    return counted(inquiry.seen.tallies[Fate.PASSED], "fragment") + " passed"


def _colorless(inquiry: Inquiry, state: FragmentState) -> tuple[str, str]:
    given, count = inquiry.state, len(inquiry.subpass.colors)
    masks = [int(element(given.color_write_masks, index, _EVERY_CHANNEL)) for index in range(count)]
    opened = {"color_write_masks": (_EVERY_CHANNEL,) * count, "color_write_enables": ()}
    no_depth = {"depth_write_enable": False, "stencil_write_mask": (0, 0)}
    is_masked = any(mask != _EVERY_CHANNEL for mask in masks) or not all(given.color_write_enables)
    would_change = inquiry.tried(**opened, **no_depth).changed if is_masked else 0
    if is_masked and (would_change or not state.colors):
        clause = (
            inquiry.blame("color_write_masks", "colorWriteMask", ", ".join(map(mask_text, masks)))
            if all(given.color_write_enables)
            else inquiry.blame("color_write_enables", "colorWriteEnable", False)
        )
        return "write_mask", (
            f"{_passed(inquiry)}, but no colour changed. {clause}; with every channel written, "
            f"{counted(would_change, 'pixel')} would change."
        )
    if not state.colors:
        return "write_mask", f"{_passed(inquiry)}, but the fragment shader has no output for any colour attachment."
    text = f"{_passed(inquiry)}, but each left the colour that was already there"
    if state.logic_op is not None:
        text += f": {inquiry.blame('logic_op', 'logicOp', state.logic_op)}"
    elif blended := next((target for target in state.colors if target.blend), None):
        equation = writing_text(state, blended._replace(write_mask=15)).removeprefix("blended as ")
        text += f": {inquiry.blame('color_blend_equations', 'the blend equation', equation)}"
    use = inquiry.subpass.colors[state.colors[0].attachment]
    if texel := inquiry.example(inquiry.met(Fate.PASSED), use and use.attachment):
        own = (
            each.fragment
            for each in inquiry.history(texel)
            if each.event == inquiry.event and each.outcome == "written"
        )
        if (fragment := next(own, None)) and fragment.output:
            values = ", ".join(f"{value:.4g}" for value in fragment.output)
            text += f". At {texel.x}, {texel.y} the shader put out ({values})"
    return "blended_away", f"{text}."


def _without_effect(inquiry: Inquiry, state: FragmentState) -> tuple[str, str]:
    if not inquiry.funnel.write_mask:
        return "blended_away", f"{_passed(inquiry)}, but each wrote the depth or stencil that was already there."
    causes = ["the subpass has no colour attachment" if state.shader else "there is no fragment shader"]
    if inquiry.subpass.depth:
        tested = inquiry.state.depth_test_enable
        field, name = ("depth_write_enable", "depthWriteEnable") if tested else ("depth_test_enable", "depthTestEnable")
        causes.append(inquiry.blame(field, name, False))
    return "write_mask", f"{_passed(inquiry)}, but nothing was written: {listed(causes)}."


def _not_stored(inquiry: Inquiry, use: Use) -> str:
    assert use.pixels is not None
    plan, attachment = inquiry.replay.plan, use.attachment
    inquiry.example(use.pixels, attachment)
    inquiry.other_event = use.event
    last = plan.events[use.event - 1].render_pass
    begin = next(each for each in plan.events if each.render_pass is last)
    own = (each for each in (last.attachments if last else ()) if each.surface == attachment.surface)
    name = plan.names.get(last.render_pass, "") if last else ""
    set_by = (
        f"render pass '{name}', begun by call {begin.call.index}"
        if name
        else f"{begin.call.name}, call {begin.call.index}"
    )
    clause = inquiry.blame_call("storeOp", next(own, attachment).store_op, set_by, begin.call.index)
    return f"{_changes(inquiry)}, but nothing reads or resolves {inquiry.name_of(attachment)}, and its {clause}."


def _overdrawn(inquiry: Inquiry, attachment: Attachment) -> str:
    text = f"{_changes(inquiry)}, but all were written again before anything used them."
    texel = inquiry.example(inquiry.seen.changed[attachment], attachment)
    end = max(later for later, _ in rest_of_pass(inquiry.replay.plan, inquiry.event))
    later = [each for each in inquiry.history(texel, end) if each.event > inquiry.event] if texel else []
    writes = [each for each in later if each.outcome in ("written", "cleared", "resolved")]
    if not (texel and writes):
        return text
    culprit = next((each for each in writes if "blended" not in each.text), writes[-1])
    inquiry.other_event = culprit.event
    return (
        f"{text} At {texel.x}, {texel.y} of {inquiry.name_of(attachment)} that was {inquiry.event_text(culprit.event)}."
    )
