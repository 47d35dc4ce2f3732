"""Building and taking apart composites. Only a dynamic index costs an instruction."""

from collections.abc import Sequence

from replayer.jit.maths import choose
from replayer.jit.values import Value
from replayer.shader.binary import Instruction
from replayer.shader.scope import PURE, Scope, elementwise, on_vectors, register
from replayer.shader.types import Leaves, Type

_UNDEFINED_COMPONENT = 0xFFFF_FFFF


def _locate(type: Type, indices: Sequence[int]) -> slice:
    start = 0
    for index in indices:
        offset, type = type.part(index)
        start += offset
    return slice(start, start + type.size)


@register(PURE, "OpCompositeExtract")
def _extract(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    composite, *indices = instruction.args
    return scope.value(composite)[_locate(scope.type_of(composite), indices)]


@register(PURE, "OpCompositeInsert")
def _insert(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    part, composite, *indices = instruction.args
    leaves = list(scope.value(composite))
    leaves[_locate(scope.type_of(composite), indices)] = scope.value(part)
    return leaves


@register(PURE, "OpVectorShuffle")
def _shuffle(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    first, second, *picks = instruction.args
    joined = scope.value(first) + scope.value(second)
    return [joined[0 if pick == _UNDEFINED_COMPONENT else pick] for pick in picks]


def _extract_dynamic(vector: Leaves, index: Leaves) -> Leaves:
    result = vector[0]
    for position, component in enumerate(vector[1:], 1):
        result = choose(index[0].eq(position), component, result)
    return (result,)


def _insert_dynamic(vector: Leaves, component: Leaves, index: Leaves) -> Sequence[Value]:
    return [choose(index[0].eq(position), component[0], old) for position, old in enumerate(vector)]


PURE["OpVectorExtractDynamic"] = on_vectors(_extract_dynamic)
PURE["OpVectorInsertDynamic"] = on_vectors(_insert_dynamic)
PURE["OpSelect"] = elementwise(choose)
PURE["OpCompositeConstruct"] = on_vectors(lambda *parts: [leaf for part in parts for leaf in part])
PURE["OpCopyLogical"] = PURE["OpExpectKHR"] = on_vectors(lambda value, *_: value)
PURE["OpUndef"] = lambda scope, instruction: scope.zero(scope.type(instruction.type))
PURE["OpSampledImage"] = on_vectors(lambda image, sampler: (image[0], sampler[0]))
PURE["OpImage"] = on_vectors(lambda sampled: sampled[:1])
