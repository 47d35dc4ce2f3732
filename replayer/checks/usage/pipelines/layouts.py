"""A pipeline's layout against its shaders. Only what an entry point uses counts."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from replayer.checks.usage.pipelines.model import COMPUTE, GRAPHICS, declare, pipeline_of
from replayer.checks.usage.pipelines.shaders import Stage, stage_name
from replayer.checks.usage.rules import superseded
from replayer.checks.usage.world import Made, Site
from replayer.objects.shaders import STAGES
from replayer.shader.binary import Instruction
from replayer.shader.module import Decorations
from replayer.shader.program import DESCRIPTOR_STORAGE, Program
from replayer.shader.types import Type
from vkcapture.format import Struct
from vkcapture.schema.enums import DescriptorSetLayoutCreateFlags
from vkcapture.schema.enums import DescriptorType as Kind

_Test = Callable[[Stage, Made], Iterator[str]]
_UNIFORM = (Kind.UNIFORM_BUFFER, Kind.UNIFORM_BUFFER_DYNAMIC, Kind.INLINE_UNIFORM_BLOCK)
_STORAGE = (Kind.STORAGE_BUFFER, Kind.STORAGE_BUFFER_DYNAMIC)
_NOT_RESOURCES = (Kind.SAMPLER, Kind.INLINE_UNIFORM_BLOCK, Kind.ACCELERATION_STRUCTURE_KHR)

superseded(f"{GRAPHICS}-layout-07988", f"{GRAPHICS}-layout-00756")
superseded(f"{COMPUTE}-layout-07988", f"{COMPUTE}-layout-00703", f"{COMPUTE}-stage-00702")


def _layout_rule(graphics: str, compute: str = "") -> Callable[[_Test], _Test]:
    def add(test: _Test) -> _Test:
        def applied(info: Struct, site: Site) -> Iterator[str]:
            pipeline = pipeline_of(info, site)
            for stage in pipeline.own_stages:
                if pipeline.layout and stage.info.stage in STAGES and stage.readable:
                    yield from test(stage, pipeline.layout)

        declare(GRAPHICS, graphics, applied)
        declare(COMPUTE, compute or graphics, applied)
        return test

    return add


class _Resource(NamedTuple):
    variable: Instruction
    words: str
    binding: Struct | None


def _resources(stage: Stage, layout: Made) -> Iterator[_Resource]:
    sets = layout.info.pSetLayouts or ()
    for variable in stage.used(*DESCRIPTOR_STORAGE):
        number, place = stage.program.slot_of(variable.id)
        if number < len(sets) and sets[number] not in layout.uses:
            continue
        bindings = layout.uses[sets[number]].info.pBindings if number < len(sets) else None
        binding = next((each for each in bindings or () if each.binding == place and each.descriptorCount), None)
        words = f"{stage} uses {stage.name_of(variable.id)} at set {number}, binding {place}"
        yield _Resource(variable, words, binding)


def element_of(program: Program, variable: Instruction) -> Instruction:
    """The declaration of the type of one descriptor."""
    declarations = program.module.declarations
    type = declarations[declarations[variable.type].args[1]]
    while type.op in ("OpTypeArray", "OpTypeRuntimeArray"):
        type = declarations[type.args[0]]
    return type


def _kinds(program: Program, variable: Instruction) -> tuple[Kind, ...]:
    """The descriptor types that can stand behind a variable; none if we cannot tell."""
    type = element_of(program, variable)
    if type.op == "OpTypeStruct":
        is_storage = variable.args[0] == "StorageBuffer" or "BufferBlock" in program.module.decorations[type.id]
        return _STORAGE if is_storage else _UNIFORM
    if type.op == "OpTypeSampler":
        return Kind.SAMPLER, Kind.COMBINED_IMAGE_SAMPLER
    image = program.module.declarations[type.args[0]] if type.op == "OpTypeSampledImage" else type
    if image.op != "OpTypeImage":
        return ()
    dim, is_storage = image.args[1], image.args[5] == 2
    if dim == "SubpassData":
        return (Kind.INPUT_ATTACHMENT,)
    if dim == "Buffer":
        return (Kind.STORAGE_TEXEL_BUFFER if is_storage else Kind.UNIFORM_TEXEL_BUFFER,)
    if image is not type:
        return (Kind.COMBINED_IMAGE_SAMPLER,)
    return (Kind.STORAGE_IMAGE,) if is_storage else (Kind.SAMPLED_IMAGE, Kind.COMBINED_IMAGE_SAMPLER)


@_layout_rule("layout-07988")
def _visible(stage: Stage, layout: Made) -> Iterator[str]:
    for _, words, binding in _resources(stage, layout):
        if not binding:
            yield f"{words}, where the layout has no descriptor"
        elif not binding.stageFlags & stage.info.stage:
            yield f"{words}, whose stageFlags ({binding.stageFlags:#x}) leave that stage out"


@_layout_rule("layout-07990")
def _descriptor_type(stage: Stage, layout: Made) -> Iterator[str]:
    for variable, words, binding in _resources(stage, layout):
        kinds = _kinds(stage.program, variable)
        if binding and kinds and binding.descriptorType not in (*kinds, Kind.MUTABLE_EXT):
            yield f"{words} as {kinds[0].name}, and the layout has {Kind(binding.descriptorType).name}"


@_layout_rule("layout-07991")
def _descriptor_count(stage: Stage, layout: Made) -> Iterator[str]:
    for variable, words, binding in _resources(stage, layout):
        type = stage.program.scope.pointee(variable.id)
        if binding and type.category == "Array" and type.count > binding.descriptorCount:
            yield f"{words} as an array of {type.count}, and descriptorCount is {binding.descriptorCount}"


def _ranges(stage: Stage, layout: Made) -> list[Struct]:
    return [each for each in layout.info.pPushConstantRanges or () if each.stageFlags & stage.info.stage]


@_layout_rule("layout-07987")
def _push_stage(stage: Stage, layout: Made) -> Iterator[str]:
    if stage.used("PushConstant") and not _ranges(stage, layout):
        yield f"{stage} uses push constants, and the layout has no range for that stage"


def _extent(type: Type, member: Decorations) -> int:
    """From the first byte of a value to its last."""
    if type.category == "Struct":
        pairs = zip(type.members, type.member_decorations, strict=True)
        return max((int(own["Offset"][0]) + _extent(each, own) for each, own in pairs), default=0)
    if type.category == "Array":
        return (type.count - 1) * int(type.decorations["ArrayStride"][0]) + _extent(type.element, member)
    if type.category == "Matrix":
        lines, length = (type.element.count, type.count) if "RowMajor" in member else (type.count, type.element.count)
        return (lines - 1) * int(member["MatrixStride"][0]) + length * type.scalar.bits // 8
    return type.size * type.scalar.bits // 8


def _members_used(program: Program, variable: int) -> set[int]:
    """Several entry points may share a block, so a module that has several is not judged."""
    members: set[int] = set()
    for each in program.module.instructions if len(program.module.entry_points) == 1 else ():
        if each.op.endswith("AccessChain") and each.args[0] == variable and len(each.args) > 1:
            members.add(program.scope.number(each.args[1]))
        elif each.op == "OpLoad" and each.args[0] == variable:
            members.update(range(len(program.scope.pointee(variable).members)))
    return members


@_layout_rule("layout-10069")
def _push_range(stage: Stage, layout: Made) -> Iterator[str]:
    for variable in stage.used("PushConstant"):
        block = stage.program.scope.pointee(variable.id)
        used = [(block.members[n], block.member_decorations[n]) for n in _members_used(stage.program, variable.id)]
        for given in _ranges(stage, layout)[:1] if used else ():
            start = min(own["Offset"][0] for _, own in used)
            end = max(own["Offset"][0] + _extent(type, own) for type, own in used)
            if start < given.offset or end > given.offset + given.size:
                yield (
                    f"{stage} uses bytes {start} to {end - 1} of the push constants, and its range is "
                    f"{given.offset} to {given.offset + given.size - 1}"
                )


@_layout_rule("layout-01688", "layout-01687")
def _resource_count(stage: Stage, layout: Made) -> Iterator[str]:
    sets = (layout.uses[id].info for id in layout.info.pSetLayouts or () if id in layout.uses)
    count = sum(
        binding.descriptorCount
        for each in sets
        if not each.flags & DescriptorSetLayoutCreateFlags.UPDATE_AFTER_BIND_POOL
        for binding in each.pBindings or ()
        if binding.stageFlags & stage.info.stage and binding.descriptorType not in _NOT_RESOURCES
    )
    if count > (most := stage.device.limit("maxPerStageResources")):
        name = stage_name(stage.info.stage)
        yield f"the layout gives the {name} stage {count} resources, and maxPerStageResources is {most}"
