"""What a shader calls the things that it reaches for."""

from replayer.shader.interface import LOCATION
from replayer.shader.program import DESCRIPTOR_STORAGE, Program, Slot
from replayer.shader.types import Type


def variable_at(program: Program, slot: Slot) -> int:
    return next(
        each.id for each in program.variables if each.args[0] in DESCRIPTOR_STORAGE and program.slot_of(each.id) == slot
    )


def single_type(program: Program, variable: int) -> Type:
    """Of one descriptor, if the variable is an array of them."""
    type = program.scope.pointee(variable)
    return type.element if type.is_array else type


def name_of(program: Program, variable: int, offset: int | None = None) -> str:
    """With an offset into a block, also the member that is there, or the last before it."""
    module, type_id = program.module, program.scope.type_of(variable).pointee_id
    if program.scope.type(type_id).is_array:
        type_id = module.declarations[type_id].args[0]
    members = single_type(program, variable).member_decorations
    starts = [(each["Offset"][0], index) for index, each in enumerate(members) if "Offset" in each]
    member = None if offset is None else max((each for each in starts if each[0] <= offset), default=None)
    parts = (module.names.get(variable), member and module.member_names.get((type_id, member[1])))
    return ".".join(filter(None, parts)) or module.names.get(type_id) or f"%{variable}"


def push_constant_name(program: Program, offset: int) -> str:
    return name_of(program, next(each.id for each in program.variables if each.args[0] == "PushConstant"), offset)


def input_name(program: Program, location: int) -> str:
    return next(
        name_of(program, id)
        for id, cells in program.inputs.items()
        if any(cell.key.name == LOCATION and cell.key.number // 4 == location for cell in cells)
    )


def indexed_name(program: Program, instruction: int) -> str:
    """Of what an access chain leads into: its variable, and the members on the way."""
    module, (base, *indices) = program.module, program.module.instructions[instruction].args
    parts, type_id = [module.names.get(program.root_of(base))], program.scope.type_of(base).pointee_id
    for index in indices["Ptr" in module.instructions[instruction].op :]:
        declared = module.declarations[type_id]
        member = program.scope.number(index) if declared.op == "OpTypeStruct" else 0
        parts.append(module.member_names.get((type_id, member)))
        type_id = declared.args[member]
    return ".".join(filter(None, parts)) or f"%{base}"
