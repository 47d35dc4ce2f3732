"""Image instructions. They call a routine that is compiled apart, for the view and sampler that are bound."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from replayer.errors import UnsupportedError
from replayer.jit.control import is_null, when
from replayer.jit.function import current
from replayer.jit.lanes import pack_mask
from replayer.jit.maths import as_computed, bits_of, canonical, clamp, round_to_even, unsigned_minimum
from replayer.jit.memory import Record, Variable, advance, call, load, store
from replayer.jit.values import F32, I32, POINTER, Value, integer, real, select
from replayer.shader import abi, byte_spaces, spaces, variables
from replayer.shader.abi import ImageOperation, Method, Row
from replayer.shader.binary import Instruction
from replayer.shader.lowering import HANDLERS, Lowering, for_each_distinct
from replayer.shader.scope import register
from replayer.shader.types import ImageShape, Leaves, Type

_DIMENSIONS = {"1D": 1, "Buffer": 1, "2D": 2, "Rect": 2, "SubpassData": 2, "3D": 3, "Cube": 3}
_VIEWED = ("image", "aspect", "first_layer", "first_level")
_Operands = Mapping[str, Sequence[int]]
_Rows = dict[int, Value]


def _call_routine(
    lowering: Lowering, handle: Leaves, method: Method, rows: _Rows, mask: Value, *, traces: bool = False
) -> Sequence[Value]:
    """Passes the rows to the routine, and returns the bits of the four components."""
    given = (row in rows for row in (Row.REFERENCE, Row.OFFSET, Row.MIN_LOD))
    exchange, witness, marker = lowering.exchange, lowering.witness, lowering.marker
    is_marked = marker and (method == Method.WRITE or marker.may_be_written(handle[0]))
    operation = ImageOperation._make((method, *given, current().lanes, traces, witness is not None))

    def with_descriptors(lanes: Value, keys: Leaves) -> Sequence[Value]:
        view = _view(lowering, keys[0])
        sampler = lowering.descriptor_at(keys[-1]).follow("sampler", abi.Sampler)
        sampler_kind = sampler.get("kind") if method < Method.FETCH else integer(0)
        entry = advance(view.get("routines"), (sampler_kind * abi.OPERATION_CODES + operation.code) * 8)
        routine = Variable(load(entry, POINTER))
        with when(is_null(routine.get())):
            lowering.tally.poll()  # A signal that is waiting would be lost on entering the other callback.
            compile_routine = lowering.services.get("compile_routine")
            routine.set(call(compile_routine, POINTER, view.get("kind"), sampler_kind, integer(operation.code)))
        store(exchange.address(Row.MASK), pack_mask(lanes))
        for row, value in (rows | {Row.LEVELS: integer(1)} if witness else rows).items():
            exchange.set(row, value)
        with marker.texels(view, method, lanes, exchange) if marker and is_marked else nullcontext():
            call(routine.get(), I32, view.pointer, sampler.pointer, exchange.pointer)
        if witness:
            live = lanes & lowering.effect_mask()
            witness.image(keys[0], view, method, rows, exchange.get(Row.LEVELS, I32), live)
            if method < Method.FETCH:
                witness.sampler(keys[-1], sampler, live)
        return [exchange.get(Row.TEXEL + component, I32) for component in range(4)]

    return for_each_distinct(mask, handle, with_descriptors)


def _trace_read(lowering: Lowering, handle: Leaves, method: Method, rows: _Rows) -> None:
    def locate() -> Sequence[Value]:
        x, y, layer, level = _call_routine(lowering, handle, method, rows, lowering.mask, traces=True)
        image, aspect, first_layer, first_level = for_each_distinct(
            lowering.mask, handle[:1], lambda _, keys: [_view(lowering, keys[0]).get(name) for name in _VIEWED]
        )
        inside, sample = level >= 0, rows.get(Row.SAMPLE, integer(0))
        level = select(inside, level, ~level)
        return [image, aspect, x, y, layer + first_layer, level + first_level, sample, inside.resize(I32)]

    if lowering.tracer and method != Method.QUERY_LOD:
        lowering.tracer.read(lowering.mask, locate)


def _read(lowering: Lowering, handle: Leaves, method: Method, rows: _Rows) -> Sequence[Value]:
    _trace_read(lowering, handle, method, rows)
    return _call_routine(lowering, handle, method, rows, lowering.mask)


def _padded(first_row: int, values: Sequence[Value]) -> _Rows:
    """All three rows are always written, so that a view of another dimensionality reads zeros."""
    return {first_row + axis: value for axis, value in enumerate([*values, integer(0), integer(0)][:3])}


def _words(leaves: Sequence[Value]) -> list[Value]:
    return [leaf if leaf.kind.is_float else leaf.resize(I32, signed=True) for leaf in leaves]


def _texel(lowering: Lowering, type: Type, bits: Sequence[Value]) -> Leaves:
    leaf = type.scalar
    if leaf.category == "Float":
        values = [word.reinterpret(F32) for word in bits[: type.size]]
        return lowering.rounded(type, [as_computed(value) for value in values] if leaf.is_half else values)
    return tuple(word.resize(leaf.kind, signed=leaf.signed) for word in bits[: type.size])


def _offset_rows(lowering: Lowering, operands: _Operands) -> _Rows:
    offset = operands.get("ConstOffset") or operands.get("Offset")
    return _padded(Row.OFFSET, _words(lowering.value(offset[0]))) if offset else {}


def _sampling_rows(lowering: Lowering, instruction: Instruction, operands: _Operands) -> _Rows:
    image, coordinate, *rest = instruction.args
    shape, position = lowering.type_of(image).image, lowering.value(coordinate)
    dimensions = _DIMENSIONS[shape.dim]
    projected = [*position[:dimensions], *(lowering.value(rest[0]) if "Dref" in instruction.op else ())]
    if "Proj" in instruction.op:
        projected = [value / position[dimensions] for value in projected]
    rows = _padded(Row.COORDINATES, projected[:dimensions]) | _offset_rows(lowering, operands)
    has_layer = shape.arrayed and len(position) > dimensions
    rows[Row.LAYER] = round_to_even(clamp(position[dimensions], 0.0, 65536.0)).truncate() if has_layer else integer(0)
    lod = operands.get("Lod") or operands.get("Bias")
    rows[Row.LOD] = lowering.value(lod[0])[0] if lod else real(0)
    if "Dref" in instruction.op:
        rows[Row.REFERENCE] = projected[-1]
    if "MinLod" in operands:
        rows[Row.MIN_LOD] = lowering.value(operands["MinLod"][0])[0]
    for axis, gradient in enumerate(operands.get("Grad", ())):
        rows |= _padded(Row.GRADIENTS + 3 * axis, lowering.value(gradient))
    return rows


def _operands(instruction: Instruction) -> _Operands:
    last = instruction.args[-1]
    return last if isinstance(last, dict) else {}


@register(
    HANDLERS,
    "OpImageQueryLod",
    *(f"OpImageSample{a}{b}{c}Lod" for a in ("", "Proj") for b in ("", "Dref") for c in ("Implicit", "Explicit")),
)
def _sample(lowering: Lowering, instruction: Instruction) -> Leaves:
    operands = _operands(instruction)
    if instruction.op == "OpImageQueryLod":
        method = Method.QUERY_LOD
    else:
        method = (
            Method.GRADIENT if "Grad" in operands else Method.EXPLICIT_LOD if "Lod" in operands else Method.IMPLICIT_LOD
        )
    rows = _sampling_rows(lowering, instruction, operands)
    bits = _read(lowering, lowering.value(instruction.args[0]), method, rows)
    return _texel(lowering, lowering.type(instruction.type), bits)


@register(HANDLERS, "OpImageGather", "OpImageDrefGather")
def _gather(lowering: Lowering, instruction: Instruction) -> Leaves:
    operands, handle = _operands(instruction), lowering.value(instruction.args[0])
    component = 0 if "Dref" in instruction.op else lowering.number(instruction.args[2]) & 3
    method, rows = Method(Method.GATHER_R + component), _sampling_rows(lowering, instruction, operands)
    if "ConstOffsets" in operands:
        offsets = _words(lowering.value(operands["ConstOffsets"][0]))
        # Each offset names one texel: the top left of its own footprint, which is the last component.
        bits: Sequence[Value] = [
            _read(lowering, handle, method, rows | _padded(Row.OFFSET, offsets[at : at + 2]))[3]
            for at in range(0, 8, 2)
        ]
    else:
        bits = _read(lowering, handle, method, rows)
    return _texel(lowering, lowering.type(instruction.type), bits)


def _texel_rows(lowering: Lowering, shape: ImageShape, coordinate: int, operands: _Operands) -> _Rows:
    position = _words(lowering.value(coordinate))
    # Without a sampler, a cube's faces are layers.
    dimensions = 2 if shape.dim == "Cube" else _DIMENSIONS[shape.dim]
    layer = position[dimensions] if shape.arrayed or shape.dim == "Cube" else integer(0)
    shift = list(_offset_rows(lowering, operands).values()) or [integer(0)] * 3
    if shape.dim == "SubpassData":
        *shift, layer = lowering.stage.subpass_position()
    rows = _padded(Row.COORDINATES, [position[axis] + shift[axis] for axis in range(dimensions)])
    for name, row in (("Lod", Row.LOD), ("Sample", Row.SAMPLE)):
        rows[row] = _words(lowering.value(operands[name][0]))[0] if name in operands else integer(0)
    return rows | {Row.LAYER: layer}


@register(HANDLERS, "OpImageFetch", "OpImageRead")
def _fetch(lowering: Lowering, instruction: Instruction) -> Leaves:
    image, coordinate = instruction.args[:2]
    rows = _texel_rows(lowering, lowering.type_of(image).image, coordinate, _operands(instruction))
    program, held = lowering.program, None
    if lowering.type_of(image).image.dim == "SubpassData":
        held = lowering.stage.read_attachment(program.slot_of(program.root_of(image)), rows[Row.SAMPLE])
    _trace_read(lowering, lowering.value(image)[:1], Method.FETCH, rows)
    if held is None or lowering.witness:
        bits = _call_routine(lowering, lowering.value(image)[:1], Method.FETCH, rows, lowering.mask)
    if held is not None:
        bits = list(map(bits_of, held))
    return _texel(lowering, lowering.type(instruction.type), bits)


@register(HANDLERS, "OpImageWrite")
def _write(lowering: Lowering, instruction: Instruction) -> None:
    image, coordinate, texel = instruction.args[:3]
    rows = _texel_rows(lowering, lowering.type_of(image).image, coordinate, _operands(instruction))
    components = [*map(canonical, _words(lowering.value(texel))), *[integer(0)] * 3]
    rows |= {Row.TEXEL + index: components[index] for index in range(4)}
    _call_routine(lowering, lowering.value(image)[:1], Method.WRITE, rows, lowering.effect_mask())


def _view(lowering: Lowering, handle: Value) -> Record:
    return lowering.descriptor_at(handle).follow("view", abi.View)


@dataclass(frozen=True)
class _Texel(byte_spaces.Bytes):
    """A 32-bit texel of a view's first level. The offset is one that a routine has checked, or negative."""

    def access(self, lowering: Lowering, pointer: Leaves, mask: Value, action: byte_spaces.Access) -> Sequence[Value]:
        def in_view(lanes: Value, keys: Leaves) -> Sequence[Value]:
            data = _view(lowering, keys[0]).part("levels").get("data")
            return action(byte_spaces.Region(data, integer(2**31 - 1), pointer[0]), lanes)

        return for_each_distinct(mask, pointer[1:2], in_view)


@register(HANDLERS, "OpImageTexelPointer")
def _texel_pointer(lowering: Lowering, instruction: Instruction) -> Leaves:
    image, coordinate, sample = instruction.args
    texel = lowering.pointee(instruction.id)
    if texel.bits != 32 or texel.size != 1:
        raise UnsupportedError("an atomic operation on texels that are not 32 bits")
    if lowering.marker:
        lowering.marker.refuse()
    handle = variables.load(lowering, image)[:1]
    rows = _texel_rows(lowering, lowering.pointee(image).image, coordinate, {"Sample": [sample]})
    lowering.frame.places[instruction.id] = spaces.Place(_Texel(), texel, choices=None)
    return (_call_routine(lowering, handle, Method.LOCATE, rows, lowering.mask)[0], *handle)


@register(HANDLERS, "OpImageQuerySizeLod", "OpImageQuerySize", "OpImageQueryLevels", "OpImageQuerySamples")
def _query(lowering: Lowering, instruction: Instruction) -> Sequence[Value]:
    image, *lod = instruction.args
    shape, type = lowering.type_of(image).image, lowering.type(instruction.type)

    def of_view(lanes: Value, keys: Leaves) -> Sequence[Value]:
        view = _view(lowering, keys[0])
        if lowering.witness:
            lowering.witness.query(keys[0], view.get("present").ne(0), lanes & lowering.effect_mask())
        if "Size" not in instruction.op:
            answers = [view.get("level_count" if instruction.op.endswith("Levels") else "samples")]
        else:
            wanted = _words(lowering.value(lod[0]))[0] if lod else integer(0)
            level = view.part("levels", unsigned_minimum(wanted, view.get("level_count") - 1))
            answers = [level.get("extent", axis) for axis in range(min(type.size - shape.arrayed, 3))]
            answers += [view.get("layer_count") // (6 if shape.dim == "Cube" else 1)] * shape.arrayed
        return [select(view.get("present").ne(0), answer, 0).resize(type.scalar.kind) for answer in answers]

    return for_each_distinct(lowering.mask, lowering.value(image)[:1], of_view)
