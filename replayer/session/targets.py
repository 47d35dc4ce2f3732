"""What can be looked at after an event, and how it is named."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from replayer.errors import UsageError
from replayer.objects.buffers import Buffer
from replayer.objects.images import Image, Surface, surface_of
from replayer.objects.operations import Present, Work
from replayer.objects.passes import COLOR, Subpass, Use
from replayer.timeline.events import FramePlan
from replayer.timeline.results import written_by

Target = str | int
"""An attachment of the event, such as `color0`, or a resource's id or name."""


@dataclass(frozen=True)
class Attachment:
    target: str
    """`color0`, `depth`, `stencil`, `input0`, `resolve0`, or outside a pass `image0`."""
    image: int
    name: str
    format: str
    width: int
    height: int
    samples: int
    layout: str | None
    load_op: str | None
    store_op: str | None
    surface: Surface = field(repr=False, compare=False)


def name_of(plan: FramePlan, resource: Buffer | Image) -> str:
    return plan.names.get(resource.id) or f"{type(resource).__name__.lower()} {resource.id}"


def _uses(subpass: Subpass) -> Iterator[tuple[str, Use | None]]:
    yield from ((f"color{number}", use) for number, use in enumerate(subpass.colors))
    yield from (("depth", subpass.depth), ("stencil", subpass.stencil))
    yield from ((f"input{number}", use) for number, use in enumerate(subpass.inputs))
    for resolve in subpass.resolves:
        aspect = (resolve.source.aspect.name or "").lower()
        yield f"resolve_{aspect}" if resolve.color is None else f"resolve{resolve.color}", resolve.target


def attachments_of(plan: FramePlan, subpass: Subpass | None, work: Work | None) -> list[Attachment]:
    def described(target: str, surface: Surface, use: Use | None = None) -> Attachment:
        image, (width, height) = surface.image, surface.extent
        layout, load, store = (
            (use.layout.name, use.attachment.load_op.name, use.attachment.store_op.name) if use else (None, None, None)
        )
        name, format = name_of(plan, image), surface.format.format.name
        return Attachment(target, image.id, name, format, width, height, image.samples, layout, load, store, surface)

    if subpass:
        return [described(target, use.attachment.surface, use) for target, use in _uses(subpass) if use]
    if work and isinstance(work.operation, Present):
        surfaces = [surface_of(image, COLOR, 0) for image in work.operation.images]
    else:
        surfaces = [each for each in dict.fromkeys(written_by(work) if work else ()) if isinstance(each, Surface)]
    return [described(f"image{number}", surface) for number, surface in enumerate(surfaces)]


def find_target(plan: FramePlan, attachments: Sequence[Attachment], target: Target) -> Buffer | Surface:
    for attachment in attachments:
        if attachment.target == target:
            return attachment.surface
    ids = [id for id in plan.resources if str(id) == str(target)]
    ids = ids or [id for id, resource in plan.resources.items() if name_of(plan, resource) == target]
    if len(ids) > 1:
        raise UsageError(f"several resources are named {target!r}: choose one by its id, {', '.join(map(str, ids))}")
    if not ids:
        offered = ", ".join(attachment.target for attachment in attachments) or "no attachments"
        raise UsageError(f"frame {plan.number} has no resource {target!r}, and that event has {offered}")
    resource = plan.resources[ids[0]]
    return resource if isinstance(resource, Buffer) else surface_of(resource, next(iter(resource.planes)), 0)
