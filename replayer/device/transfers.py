"""Copies, clears, blits and resolves, and compressed texels for viewing."""

from collections.abc import Sequence
from ctypes import addressof, string_at
from dataclasses import replace

import numpy as np

from replayer.device.machine import Machine
from replayer.device.memory import Bytes, address_of
from replayer.device.views import Views
from replayer.errors import InvalidError
from replayer.kernels.compressed.decoding import decoded_format
from replayer.kernels.formats import TexelFormat, texel_format
from replayer.kernels.images.kinds import SamplerKind
from replayer.kernels.images.transfer import Transfer, TransferJob
from replayer.objects import operations as ops
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.objects.operations import Box, Packed
from replayer.objects.samplers import Sampler
from replayer.shader import abi
from replayer.shader.abi import Method
from vkcapture.schema.enums import Format, ResolveModeFlags

_BLIT_SAMPLERS = {linear: Sampler(kind=SamplerKind(linear, linear, unnormalized=True)) for linear in (False, True)}
_TEXELS_WORTH_THREADS = 1 << 15


def _words(format: TexelFormat) -> TexelFormat:
    """The format whose texels are four 32-bit components, as a shader would read them from this one."""
    return texel_format(Format.R32G32B32A32_UINT if format.is_integer else Format.R32G32B32A32_SFLOAT)


class Transfers:
    def __init__(self, machine: Machine, views: Views) -> None:
        self._machine, self._memory, self._views = machine, machine.memory, views

    def _flat(self, source: Span | bytes) -> Bytes:
        return np.frombuffer(source, np.uint8) if isinstance(source, bytes) else self._memory.bytes_of(source)

    def shaped(self, part: Box | Packed, shape: tuple[int, ...]) -> Bytes:
        if isinstance(part, Box):
            return self._memory.blocks(part)
        return np.ndarray(shape, np.uint8, self._flat(part.source), 0, (0, part.slice_pitch, part.row_pitch, 1))

    def copy(self, operation: ops.Copy) -> None:
        for source, target in operation.regions:
            if isinstance(source, Span | bytes) or isinstance(target, Span):
                assert isinstance(source, Span | bytes) and isinstance(target, Span)
                self._flat(target)[:] = self._flat(source)
                continue
            box = source if isinstance(source, Box) else target
            assert isinstance(box, Box)
            shape = self._memory.blocks(box).shape
            destination = self.shaped(target, shape)
            if destination.shape != shape:
                raise InvalidError("the two sides of a copy differ in size")
            destination[...] = self.shaped(source, shape)

    def fill(self, operation: ops.Fill) -> None:
        self._memory.bytes_of(operation.target)[: operation.target.size & -4].view("<u4")[:] = operation.word

    def clear(self, box: Box, components: tuple[int, ...]) -> None:
        self._memory.fill(box, self.texel(box.surface.format, components))

    def texel(self, format: TexelFormat, components: tuple[int, ...]) -> bytes:
        return self._machine.remember((format, components), lambda: self._encoded(format, components))

    def _encoded(self, format: TexelFormat, components: tuple[int, ...]) -> bytes:
        if format.compression:
            raise InvalidError("a compressed image cannot be cleared")
        given = np.array([*components, 0, 0, 0, 0], np.uint32)
        source = self._views.of_texels(address_of(given), _words(format), 1)
        self._run(Transfer(), source, self._views.of_texels(address_of(given) + 16, format, 1), (1, 1, 1, 1))
        return given[4:].tobytes()[: format.block_bytes]

    def _run(
        self,
        kernel: Transfer,
        source: abi.View,
        target: abi.View,
        extent: Sequence[int],
        *,
        sampler: Sampler = _BLIT_SAMPLERS[False],
        parallel: bool = True,
        **fields: object,
    ) -> None:
        if min(extent) <= 0:
            return
        record = self._views.of_sampler(sampler)
        read = self._views.routine(source, *((record, Method.EXPLICIT_LOD) if kernel.scaled else (None, Method.FETCH)))
        write = self._views.routine(target, None, Method.WRITE)
        job = TransferJob(
            addressof(source), read, addressof(record), addressof(target), write, extent=tuple(extent), **fields
        )
        job.samples = source.samples
        threads = self._machine.pool.threads if parallel and extent[0] * extent[1] >= _TEXELS_WORTH_THREADS else 1
        self._machine.run(self._machine.compiler.address(kernel), job, [0] * threads)

    def resolve(self, source: Box, target: Box, mode: ResolveModeFlags) -> None:
        integers = source.surface.format.is_integer
        self._memory.blocks(target)
        self._run(
            Transfer(
                False, ResolveModeFlags.SAMPLE_ZERO if integers and mode == ResolveModeFlags.AVERAGE else mode, integers
            ),
            self._views.of_surface(source.surface),
            self._views.of_surface(target.surface),
            (target.width, target.height, 1, min(source.surface.slices, target.surface.slices)),
            parallel=not _overlap(source.surface, target.surface),
            start=(target.x, target.y),
            source_start=(source.x, source.y),
        )

    def blit(self, region: ops.BlitRegion, linear: bool) -> None:
        start, source_start, extent, scale = [], [], [], []
        limits = (*region.target.extent, region.target.slices)
        for axis, limit in enumerate(limits):
            (low, first), (high, last) = sorted(
                (b[axis], a[axis]) for a, b in zip(region.source_corners, region.target_corners, strict=True)
            )
            if low < 0 or high > limit:
                raise InvalidError(f"a region lies outside image {region.target.image.id}")
            start.append(low)
            source_start.append(first)
            extent.append(high - low)
            scale.append((last - first) / (high - low or 1))
        source, target = (
            self._views.of_surface(each, max(each.image.dimensions, 2)) for each in (region.source, region.target)
        )
        self._run(
            Transfer(scaled=True),
            source,
            target,
            (*extent, target.layer_count),
            sampler=_BLIT_SAMPLERS[linear],
            parallel=not _overlap(region.source, region.target),
            start=tuple(start),
            source_start=tuple(source_start),
            scale=tuple(scale),
        )

    def decompress(self, surface: Surface) -> tuple[bytes, TexelFormat]:
        """The first slice of a compressed surface as tight rows, and their format."""
        decoded, plain = self._views.decoded, decoded_format(surface.format)
        address, layout = decoded.locate(surface)
        # A pass that is still open may have drawn into its blocks.
        decoded.suspect(surface)
        decoded.refresh({(surface.image.id, surface.level)})
        channels = {field.channel for field in surface.format.fields}
        fields = tuple(field for field in plain.fields if field.channel in channels)
        return string_at(address, layout.slice_pitch), replace(plain, fields=fields)


def _overlap(first: Surface, second: Surface) -> bool:
    one, other = (surface.image.span(surface.aspect, surface.level) for surface in (first, second))
    return (
        one.memory == other.memory and one.offset < other.offset + other.size and other.offset < one.offset + one.size
    )
