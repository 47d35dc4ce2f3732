"""Derivatives, helper lanes and interpolation."""

from collections.abc import Sequence

from replayer.errors import UnsupportedError
from replayer.jit.lanes import derivative
from replayer.jit.maths import absolute, choose
from replayer.jit.values import Value, total
from replayer.shader.binary import Instruction
from replayer.shader.interface import cell_range
from replayer.shader.lowering import HANDLERS, Lowering
from replayer.shader.module import GLSL
from replayer.shader.scope import register
from replayer.shader.variables import place_of

_AXES = {"OpDPdx": (0,), "OpDPdy": (1,), "OpFwidth": (0, 1)}


@register(HANDLERS, *(op + grain for op in _AXES for grain in ("", "Fine", "Coarse")))
def _derivative(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    axes = _AXES[instruction.op.removesuffix("Fine").removesuffix("Coarse")]
    fine = not instruction.op.endswith("Coarse")
    results = []
    for leaf in lowering.value(instruction.args[0]):
        slopes = [derivative(leaf, axis, fine=fine) for axis in axes]
        results.append(slopes[0] if len(slopes) == 1 else total(map(absolute, slopes)))
    return lowering.rounded(lowering.type(instruction.type), results)


HANDLERS["OpDemoteToHelperInvocation"] = lambda lowering, _: lowering.stage.demote(lowering.mask)
HANDLERS["OpIsHelperInvocationEXT"] = lambda lowering, _: [lowering.stage.helper_lanes()]


@register(HANDLERS, *(f"{GLSL}.InterpolateAt{where}" for where in ("Centroid", "Sample", "Offset")))
def _interpolate(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    pointer, *operand = instruction.args
    offset = lowering.value(operand[0]) if instruction.op.endswith("Offset") else None
    sample = lowering.value(operand[0])[0] if instruction.op.endswith("Sample") else None
    variable, place = lowering.program.root_of(pointer), place_of(lowering, pointer)
    if variable not in lowering.program.inputs or place.choices is None:
        raise UnsupportedError("interpolating through a function's parameter")
    result = lowering.zero(place.type)
    for choice in place.choices:
        cells = lowering.program.inputs[variable][cell_range(lowering.pointee(variable), choice, place.type.size)]
        chosen = lowering.value(pointer)[0].eq(choice)
        values = [lowering.stage.interpolate(cell, offset, sample) for cell in cells]
        result = tuple(choose(chosen, value, old) for value, old in zip(values, result, strict=True))
    return lowering.rounded(place.type, result)
