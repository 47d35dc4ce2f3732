"""Giving each variable its memory, and carrying a stage's inputs and outputs to and from theirs."""

from replayer.errors import UnsupportedError
from replayer.jit.function import current
from replayer.jit.memory import fill_bytes
from replayer.jit.values import INTEGERS, Value, integer
from replayer.shader import byte_spaces, spaces, tracing
from replayer.shader.binary import Instruction
from replayer.shader.interface import Cell, from_cells, to_cells, words_each
from replayer.shader.lowering import Lowering
from replayer.shader.ops.subgroup import subgroup_built_in
from replayer.shader.probes import words_of
from replayer.shader.program import DESCRIPTOR_STORAGE
from replayer.shader.spaces import Place
from replayer.shader.stage import Outputs
from replayer.shader.types import PHYSICAL, Leaves, Type

_START = (integer(0),)


def place_of(lowering: Lowering, id: int) -> Place:
    place = lowering.frame.places.get(id) or lowering.globals.places.get(id)
    if place is not None:
        return place
    if lowering.type_of(id).storage != PHYSICAL:
        raise UnsupportedError("a pointer that does not come from a variable")
    return Place(byte_spaces.DeviceAddress(), lowering.pointee(id), choices=None)


def load(lowering: Lowering, id: int) -> Leaves:
    place = place_of(lowering, id)
    return tuple(place.space.load(lowering, place, lowering.value(id)))


def store(lowering: Lowering, id: int, leaves: Leaves) -> None:
    place = place_of(lowering, id)
    place.space.store(lowering, place, lowering.value(id), leaves)
    tracing.stored(lowering, place, lowering.value(id)[0], leaves)


def declare(lowering: Lowering, variable: Instruction) -> None:
    storage, type = variable.args[0], lowering.pointee(variable.id)
    pointer: Leaves = _START
    if storage in DESCRIPTOR_STORAGE:
        program = lowering.program
        binding = program.slots.index(program.slot_of(variable.id))
        space = byte_spaces.Resource(read_only=not program.has_side_effects or _is_uniform_block(storage, type))
        place = Place(space, type, binding=binding if type.is_array else None)
        pointer += (lowering.handle(binding, integer(0)),)
    elif storage == "PushConstant":
        place = Place(byte_spaces.PushConstants(type), type)
    elif storage == "Workgroup":
        cell = 4 * words_each(type)
        base = lowering.stage.shared_memory(lowering.shared_bytes, type.size * cell)
        lowering.shared_bytes += type.size * cell
        place = Place(byte_spaces.Shared(base, type.size, cell), type)
    elif storage == "TaskPayloadWorkgroupEXT":
        cell = 4 * words_each(type)
        place = Place(byte_spaces.Shared(lowering.stage.payload(type.size * cell), type.size, cell), type)
    elif (first_word := lowering.program.shared_outputs.starts.get(variable.id)) is not None:
        base, start = lowering.stage.shared_outputs()
        place = Place(
            spaces.SharedOutput(base, start + 4 * first_word, type.size, words_each(type)), type, variable=variable.id
        )
    elif storage in ("Function", "Private", "Input", "Output"):
        place = _private(lowering, variable, type)
    else:
        raise UnsupportedError(f"the SPIR-V storage class {storage}")
    lowering.frame.places[variable.id] = place
    lowering.frame.locals[variable.id] = pointer


def _is_uniform_block(storage: str, type: Type) -> bool:
    return storage == "Uniform" and "Block" in (type.element if type.is_array else type).decorations


def _read_input(lowering: Lowering, cell: Cell) -> Value:
    common = subgroup_built_in(*cell.key, lowering.program.shader.subgroup_size)
    return lowering.stage.read(cell) if common is None else common


def _private(lowering: Lowering, variable: Instruction, type: Type) -> Place:
    """A variable without an initial value starts as zeros."""
    initial = None
    if variable.args[0] == "Input":
        cells = [_read_input(lowering, cell) for cell in lowering.program.inputs[variable.id]]
        initial = lowering.rounded(type, list(from_cells(type, cells)))
    elif len(variable.args) > 1:
        initial = lowering.value(variable.args[1])
    # Negative, so that its contents are not taken for the value of the id, which is the pointer.
    name = lowering.name(-variable.id)
    if name not in lowering.facts.in_memory:
        lowering.path.state[name] = initial or lowering.zero(type)
        place = Place(spaces.Registers(name), type, variable=variable.id)
    else:
        cell = 4 * words_each(type)
        size = type.size * cell * current().lanes
        space = spaces.Stack(lowering.reserve_stack(size), type.size, INTEGERS[8 * cell])
        fill_bytes(space.base, 0, integer(size))
        place = Place(space, type, variable=variable.id)
        if initial:
            space.store(lowering, place, _START, initial)
    if initial:
        tracing.stored(lowering, place, _START[0], initial)
    return place


def read_outputs(lowering: Lowering) -> Outputs:
    return {
        cell.key: value
        for id, cells in lowering.program.outputs.items()
        if id not in lowering.program.shared_outputs.starts
        for cell, value in zip(cells, to_cells(lowering.pointee(id), load(lowering, id)), strict=True)
    }


def trace_outputs(lowering: Lowering) -> None:
    if lowering.tracer:
        own = [id for id in lowering.program.outputs if id not in lowering.program.shared_outputs.starts]
        lowering.tracer.end({id: words_of(lowering.pointee(id), load(lowering, id)) for id in own})
