"""What can be looked at after an event, and how it is named."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from replayer.errors import ReplayError, UsageError, attempt
from replayer.objects.accesses import binding_at, shaders_of
from replayer.objects.buffers import Buffer
from replayer.objects.images import Image, ImageView, Surface, surface_of
from replayer.objects.operations import Boundary, Dispatch, Draw, Present, Work
from replayer.objects.passes import COLOR, Subpass, Use
from replayer.timeline.events import FramePlan
from replayer.timeline.results import written_by
from vkcapture.schema.enums import DescriptorType, ImageAspectFlags

Target = str | int
"""An attachment of the event, such as `color0`, a resource's id or name, or a texture of the event, such as `texture0`.
`:depth` or `:stencil` after a resource chooses that aspect."""

_ASPECTS = {"depth": ImageAspectFlags.DEPTH, "stencil": ImageAspectFlags.STENCIL}


@dataclass(frozen=True)
class Attachment:
    target: str
    """`color0`, `depth`, `stencil`, `input0`, `resolve0`, or outside a pass `image0`; for a texture `texture0`."""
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
    level: int = 0
    layer: int = 0
    """The first that its view has."""
    views: tuple[int, ...] = ()
    """With multiview, those that the subpass draws. View 0 is `layer`."""
    binding: str | None = None
    """Where a texture is bound."""


def name_of(plan: FramePlan, resource: Buffer | Image) -> str:
    if resource.id < 0:
        return "multisampled stand-in"
    return plan.names.get(resource.id) or f"{type(resource).__name__.lower()} {resource.id}"


def _described(plan: FramePlan, target: str, surface: Surface, use: Use | None = None) -> Attachment:
    image, (width, height) = surface.image, surface.extent
    layout, load, store = (
        (use.layout.name, use.attachment.load_op.name, use.attachment.store_op.name) if use else (None, None, None)
    )
    facts = (name_of(plan, image), surface.format.format.name, width, height, image.samples)
    return Attachment(target, image.id, *facts, layout, load, store, surface, surface.level, surface.first_slice)


def attachments_of(plan: FramePlan, subpass: Subpass | None, work: Work | None) -> list[Attachment]:
    if subpass:
        # Stand-ins are gone once their subpass has ended, and the attachments have taken over their contents.
        ended = work and isinstance(work.operation, Boundary) and work.operation.ending is subpass
        heirs = {stand_in: attachment for attachment, stand_in in subpass.stand_ins if ended}
        views = subpass.drawn_layers if subpass.view_mask else ()
        return [
            replace(_described(plan, target, heirs.get(use.attachment, use.attachment).surface, use), views=views)
            for target, use in subpass.roles()
        ]
    if work and isinstance(work.operation, Present):
        surfaces = [surface_of(image, COLOR, 0) for image in work.operation.images]
    else:
        surfaces = [each for each in dict.fromkeys(written_by(work) if work else ()) if isinstance(each, Surface)]
    return [_described(plan, f"image{number}", surface) for number, surface in enumerate(surfaces)]


def _bound_surfaces(work: Work) -> Iterator[tuple[Surface, str]]:
    operation = work.operation
    shaders = shaders_of(operation.state) if isinstance(operation, Draw) else []
    shaders += [operation.shader] if isinstance(operation, Dispatch) else []
    for slot in sorted({slot for shader in shaders for slot in shader.program.slots}):
        found = binding_at(work.sets, slot)
        if found is None or found[0].layout.type == DescriptorType.INPUT_ATTACHMENT:
            continue
        for element, descriptor in sorted(found[0].descriptors.items()):
            if isinstance(view := descriptor.view, ImageView):
                surface = view.surface(next((aspect for aspect in view.image.planes if aspect & view.aspects), 0))
                yield surface, f"set {slot.set}, binding {slot.binding}" + f"[{element}]" * (found[0].count > 1)


def textures_of(plan: FramePlan, work: Work | None) -> list[Attachment]:
    """Each once, where it is first bound. Work that cannot be analysed cannot run either, and is reported there."""
    bound = attempt(lambda: list(_bound_surfaces(work))) if work else []
    places: dict[Surface, str] = {}
    for surface, place in () if isinstance(bound, ReplayError) else bound:
        places.setdefault(surface, place)
    return [
        replace(_described(plan, f"texture{number}", surface), binding=place)
        for number, (surface, place) in enumerate(places.items())
    ]


def narrowed(surface: Surface, level: int | None, layer: int | None) -> Surface:
    """Levels and layers count from the image's first, whatever a view leaves out. A 3D image has slices for layers."""
    if level is None and layer is None:
        return surface
    image, level = surface.image, surface.level if level is None else level
    if not 0 <= level < image.levels:
        raise UsageError(f"there is no level {level}: image {image.id} has levels 0 to {image.levels - 1}")
    slices = image.layout(surface.aspect, level).blocks[2]
    layer = min(surface.first_slice, slices - 1) if layer is None else layer
    if not 0 <= layer < slices:
        raise UsageError(f"there is no layer {layer}: image {image.id} has layers 0 to {slices - 1}")
    return surface._replace(level=level, first_slice=layer, slices=1)


def _resource(plan: FramePlan, target: Target) -> Buffer | Image | None:
    ids = [id for id in plan.resources if str(id) == str(target)]
    ids = ids or [id for id, resource in plan.resources.items() if name_of(plan, resource) == target]
    if len(ids) > 1:
        raise UsageError(f"several resources are named {target!r}: choose one by its id, {', '.join(map(str, ids))}")
    return plan.resources[ids[0]] if ids else None


def _named(attachments: Sequence[Attachment], target: Target) -> Surface | None:
    return next((attachment.surface for attachment in attachments if attachment.target == target), None)


def _aspect_of_resource(plan: FramePlan, target: Target) -> Surface | None:
    name, _, suffix = str(target).rpartition(":")
    if suffix not in _ASPECTS or (resource := _resource(plan, name)) is None:
        return None
    if isinstance(resource, Buffer) or _ASPECTS[suffix] not in resource.planes:
        raise UsageError(f"{name_of(plan, resource)} has no {suffix} aspect")
    return surface_of(resource, _ASPECTS[suffix], 0)


def find_target(
    plan: FramePlan,
    attachments: Sequence[Attachment],
    target: Target,
    textures: Callable[[], Sequence[Attachment]] = tuple,
) -> Buffer | Surface:
    """Textures are asked for last: there may be thousands."""
    found = (
        _named(attachments, target)
        or _resource(plan, target)
        or _aspect_of_resource(plan, target)
        or _named(textures(), target)
    )
    if found is None:
        offered = ", ".join(attachment.target for attachment in attachments) or "no attachments"
        raise UsageError(f"frame {plan.number} has no resource {target!r}, and that event has {offered}")
    return surface_of(found, next(iter(found.planes)), 0) if isinstance(found, Image) else found
