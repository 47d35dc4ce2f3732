"""Render passes in words, for the command and the view alike. The text is not yet escaped."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tui.text import counted, value_text

if TYPE_CHECKING:
    from replayer import PassAttachment, RenderPass, SubpassDependency, SubpassUse
    from replayer.session.passes import Subpass


def events_text(first: int, last: int) -> str:
    return f"event {first}" if first == last else f"events {first}-{last}"


def pass_title(shown: "RenderPass") -> str:
    area = shown.render_area
    parts = (
        f"render pass {shown.render_pass}" if shown.render_pass else "dynamic rendering",
        shown.name,
        f"{area.width}x{area.height}" + f" at {area.x},{area.y}" * bool(area.x or area.y),
        counted(shown.layers, "layer") * (shown.layers > 1),
        "resumed" * shown.resumes,
        "suspended" * shown.suspends,
    )
    return f"{events_text(shown.first_event, shown.last_event)}: {', '.join(filter(None, parts))}"


def traffic_text(shown: "RenderPass | PassAttachment") -> str:
    return f"loads {counted(shown.loaded_bytes, 'byte')}, stores {counted(shown.stored_bytes, 'byte')}"


def subpass_lines(subpass: "Subpass") -> list[str]:
    views = f", views {subpass.view_mask:#b}" * bool(subpass.view_mask)
    span = events_text(subpass.first_event, subpass.last_event)
    return [f"subpass {subpass.index}{views}", f"{span}, {counted(subpass.draws, 'draw')}"]


def attachment_lines(attachment: "PassAttachment") -> list[str]:
    notes = (
        attachment.format,
        attachment.aspect * (attachment.aspect != "color"),
        f"{attachment.samples} samples" * (attachment.samples > 1),
        f"level {attachment.level}" * bool(attachment.level),
        f"layer {attachment.layer}" * bool(attachment.layer),
        "transient" * attachment.transient,
    )
    lines = [f"{attachment.index}: {attachment.name}", ", ".join(filter(None, notes))]
    if attachment.initial_layout and attachment.final_layout:
        lines.append(f"{_short(attachment.initial_layout)} -> {_short(attachment.final_layout)}")
    return lines


def use_lines(shown: "RenderPass", uses: Sequence["SubpassUse"], room: int = 8) -> list[str]:
    """Of one cell, in which an attachment may have several roles. With too little room for its lines, the
    layout goes first."""
    if not uses:
        return ["-"]
    first, clear = uses[0], shown.attachments[uses[0].attachment].clear_value
    roles, layouts = ", ".join(use.role for use in uses), {_short(use.layout): 0 for use in uses if use.layout}
    load = f"load {first.load_op}" + f" {value_text(clear)}" * (clear is not None)
    operations = [
        *[load] * bool(first.load_op),
        *(f"{use.resolve_mode} of {shown.attachments[use.resolves].index}" for use in uses if use.resolves is not None),
        *[f"store {first.store_op}"] * bool(first.store_op),
    ]
    forms = ([roles, *layouts, *operations], [roles, *operations])
    return next((lines for lines in forms if len(lines) <= room), [roles, ", ".join(operations)])


def dependency_lines(dependency: "SubpassDependency") -> list[str]:
    source, destination = ("external" if each is None else f"subpass {each}" for each in dependency[:2])
    scopes = (
        ("from", dependency.source_stages, dependency.source_access),
        ("to  ", dependency.destination_stages, dependency.destination_access),
    )
    return [
        ", ".join((f"{source} -> {destination}", *dependency.flags)),
        *(f"{side} {'|'.join(stages) or 'NONE'}: {'|'.join(access) or 'NONE'}" for side, stages, access in scopes),
    ]


def _short(layout: str) -> str:
    return layout.removesuffix("_OPTIMAL")
