"""The records of views and samplers, and the routines that serve them."""

import ctypes
from collections.abc import Sequence

import numpy as np

from replayer.device.decoded import DecodedCopies
from replayer.device.machine import Machine
from replayer.device.memory import address_of, zeroed
from replayer.errors import InvalidError
from replayer.jit.function import LANES
from replayer.kernels.compressed.decoding import decoded_format
from replayer.kernels.formats import TexelFormat, texel_format
from replayer.kernels.images.kinds import IDENTITY, ONE, ZERO, SamplerKind, ViewKind
from replayer.kernels.images.routine import ImageRoutine
from replayer.objects.buffers import BufferView
from replayer.objects.images import ImageView, LevelLayout, Surface
from replayer.objects.samplers import Sampler
from replayer.shader import abi
from replayer.shader.abi import ImageOperation, Method
from vkcapture.schema.enums import ComponentSwizzle, ImageViewType

_MAX_SAMPLER_KINDS = 1024
_CHANNELS = {
    ComponentSwizzle.ZERO: ZERO, ComponentSwizzle.ONE: ONE, ComponentSwizzle.R: 0, ComponentSwizzle.G: 1,
    ComponentSwizzle.B: 2, ComponentSwizzle.A: 3,
}  # fmt: skip
_DIMENSIONS = {ImageViewType.TYPE_1D: 1, ImageViewType.TYPE_1D_ARRAY: 1, ImageViewType.TYPE_3D: 3}
_CUBES = (ImageViewType.CUBE, ImageViewType.CUBE_ARRAY)
_CompileRoutine = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_int32, ctypes.c_int32, ctypes.c_int32)
_Routine = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


def _uncompressed(kind: ViewKind, method: Method) -> ViewKind:
    """What serves for a compressed view: its decoded copy for reading, and a null descriptor for writing."""
    if kind.format is None or not kind.format.compression:
        return kind
    if method in (Method.WRITE, Method.LOCATE):
        return ViewKind(None)
    # A border colour must not give alpha to a format that has none.
    lacks_alpha = len(kind.format.fields) < 4
    swizzle = tuple(ONE if source == 3 and lacks_alpha else source for source in kind.swizzle)
    return kind._replace(format=decoded_format(kind.format), swizzle=swizzle)


class Views:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.decoded = DecodedCopies(machine)
        self._view_kinds: dict[ViewKind, int] = {}
        self._routines: list[np.ndarray] = []
        self._sampler_kinds = {SamplerKind(): 0}
        self._callback = _CompileRoutine(self._compile_for_kernel)
        self._give_up = _Routine(lambda *_: 0)
        self.compile_routine = ctypes.cast(self._callback, ctypes.c_void_p).value
        self.failure: BaseException | None = None
        """What went wrong while a kernel was waiting for a routine. It cannot be raised through the kernel."""
        self.null = self._record(ViewKind(None), [abi.Level(machine.zeros, 0, (1, 1, 1))], 1, 1)
        self.null.present = 0
        self.null_sampler = abi.Sampler.from_buffer_copy(self.of_sampler(Sampler()))

    def routine(self, view: abi.View, sampler: abi.Sampler | None, method: Method) -> int:
        format = list(self._view_kinds)[view.kind].format
        if method == Method.WRITE and format and format.compression:
            raise InvalidError(f"texels cannot be written in the compressed format {format.format.name}")
        operation = ImageOperation(method, False, False, False, LANES)
        return self._compile(view.kind, sampler.kind if sampler else 0, operation.code)

    def _compile(self, view_kind: int, sampler_kind: int, code: int) -> int:
        routines, entry = self._routines[view_kind], sampler_kind * abi.OPERATION_CODES + code
        if not routines[entry]:
            operation = ImageOperation.from_code(code)
            view = _uncompressed(list(self._view_kinds)[view_kind], operation.method)
            if operation.method < Method.FETCH and not view.mipmapped:
                operation = operation._replace(witnessed=False)
            routine = ImageRoutine(view, list(self._sampler_kinds)[sampler_kind], operation)
            routines[entry] = self._machine.compiler.address(routine)
        return int(routines[entry])

    def _compile_for_kernel(self, view_kind: int, sampler_kind: int, code: int) -> int | None:
        try:
            if self.failure is None:
                return self._compile(view_kind, sampler_kind, code)
        except Exception as error:
            self.failure = error
        except BaseException as interruption:
            self._machine.watch.stop(interruption)
        return ctypes.cast(self._give_up, ctypes.c_void_p).value

    def raise_failure(self) -> None:
        failure, self.failure = self.failure, None
        if failure:
            raise failure

    def _record(self, kind: ViewKind, levels: Sequence[abi.Level], layers: int, samples: int) -> abi.View:
        if kind not in self._view_kinds:
            self._routines.append(zeroed(8 * _MAX_SAMPLER_KINDS * abi.OPERATION_CODES).view(np.uint64))
            self._view_kinds[kind] = len(self._view_kinds)
        number = self._view_kinds[kind]
        view = abi.View(address_of(self._routines[number]), number, 1, len(levels), layers, samples, tuple(levels))
        view.texel_bytes = kind.format.block_bytes if kind.format else 0
        return view

    def _locate(self, surface: Surface) -> tuple[int, LevelLayout]:
        if surface.format.compression:
            return self.decoded.locate(surface)
        return self._machine.memory.surface_address(surface), surface.layout

    def of_surfaces(self, levels: Sequence[Surface], kind: ViewKind) -> abi.View:
        first, records = levels[0], []
        start, _ = self._locate(first)
        for surface in levels:
            data, layout = self._locate(surface)
            extent = (*surface.extent, surface.slices if kind.dimensions == 3 else 1)
            records.append(
                abi.Level(data, data - start, extent, layout.row_pitch, layout.slice_pitch, layout.sample_pitch)
            )
        layers = 1 if kind.dimensions == 3 else min(surface.slices for surface in levels)
        if kind.cube and layers < 6:
            raise InvalidError(f"a cube view of image {first.image.id} has fewer than six layers")
        view = self._record(kind, records, layers, first.image.samples)
        view.image, view.aspect = first.image.id, first.aspect
        view.first_level, view.first_layer = first.level, first.first_slice
        return view

    def of_surface(self, surface: Surface, dimensions: int = 2) -> abi.View:
        kind = ViewKind(surface.format, dimensions)
        view = self._machine.remember((surface, dimensions), lambda: self.of_surfaces([surface], kind))
        self.decoded.refresh({(surface.image.id, surface.level)})
        return view

    def of_texels(self, data: int, format: TexelFormat, width: int, height: int = 1, dimensions: int = 2) -> abi.View:
        """Tight rows."""
        level = abi.Level(data, 0, (width, height, 1), width * format.block_bytes if height > 1 else 0)
        return self._record(ViewKind(format, dimensions), [level], 1, 1)

    def of_view(self, view: ImageView | BufferView) -> abi.View:
        """Before each use of a compressed one, its levels must be given to `decoded.refresh`."""

        def make() -> abi.View:
            return self._of_image_view(view) if isinstance(view, ImageView) else self._of_buffer_view(view)

        return self._machine.remember(view, make)

    def _of_image_view(self, view: ImageView) -> abi.View:
        aspect = next((aspect for aspect in view.image.planes if aspect & view.aspects), 0)
        levels = [view.surface(aspect, level) for level in range(view.levels)]
        swizzle = tuple(_CHANNELS.get(source, own) for source, own in zip(view.swizzle, IDENTITY, strict=True))
        kind = ViewKind(levels[0].format, _DIMENSIONS.get(view.type, 2), view.type in _CUBES, view.levels > 1, swizzle)
        return self.of_surfaces(levels, kind)

    def _of_buffer_view(self, view: BufferView) -> abi.View:
        format = texel_format(view.format)
        if format.compression:
            raise InvalidError(f"buffer view {view.id} has a compressed format")
        texels = min(view.span.size, 2**31 - 1) // format.block_bytes
        return (
            self.of_texels(self._machine.memory.address(view.span), format, texels, dimensions=1)
            if texels
            else self.null
        )

    def of_sampler(self, sampler: Sampler) -> abi.Sampler:
        def make() -> abi.Sampler:
            if len(self._sampler_kinds) == _MAX_SAMPLER_KINDS and sampler.kind not in self._sampler_kinds:
                raise InvalidError(f"the capture has more than {_MAX_SAMPLER_KINDS} kinds of sampler")
            kind = self._sampler_kinds.setdefault(sampler.kind, len(self._sampler_kinds))
            return abi.Sampler(
                kind, sampler.lod_bias, sampler.min_lod, sampler.max_lod, sampler.max_anisotropy, sampler.border
            )

        return self._machine.remember(sampler, make)
