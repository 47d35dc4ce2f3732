"""The software device. It executes one operation at a time; only draws wait, to run as a batch."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from replayer.device import foresight, queries
from replayer.device.dispatches import Dispatches
from replayer.device.graphics import Graphics, Problems
from replayer.device.ledgers import Ledger
from replayer.device.machine import Machine
from replayer.device.memory import Bytes, Checkpoint
from replayer.device.probes import Observation
from replayer.device.resources import ShaderResources
from replayer.device.spoiling import Spoiler
from replayer.device.transfers import Transfers
from replayer.device.views import Views
from replayer.errors import MALFORMED, InvalidError, ReplayError, as_replay_error, attempt
from replayer.jit.target import Cpu
from replayer.kernels.abi import Probing
from replayer.objects import operations as ops
from replayer.objects.accesses import changes_of
from replayer.objects.buffers import Span
from replayer.objects.passes import COLOR, DEPTH, Subpass
from replayer.objects.state import element
from vkcapture.format import CaptureError
from vkcapture.format.limits import DEFAULT, Limits
from vkcapture.schema.enums import AttachmentLoadOp, ResolveModeFlags


class Device:
    def __init__(
        self,
        threads: int | None = None,
        cpu: Cpu = "native",
        limits: Limits = DEFAULT,
        on_poll: Callable[[], None] = lambda: None,
    ) -> None:
        """`on_poll` is called now and then while a kernel runs. It may raise, to cancel; then `restore` must follow."""
        self.problems: Problems = []
        """What was left out, for the caller to take away."""
        self._machine = machine = Machine(threads, cpu, limits, on_poll)
        self.memory = machine.memory
        self._views = Views(machine)
        self.transfers = Transfers(machine, self._views)
        self._spoiler = Spoiler(self.memory, self.transfers, self._views.decoded.suspect)
        self._resources = ShaderResources(machine, self._views)
        self._graphics = Graphics(machine, self._resources, self.problems)
        self._dispatches = Dispatches(machine, self._views, self._resources, self.problems)

    def close(self) -> None:
        self._machine.pool.close()
        self._machine.compiler.close()

    def expect(self, works: Iterable[ops.Work | None]) -> None:
        """What is about to be executed. It is looked at only if a kernel has to be compiled."""
        self._machine.compiler.expect(foresight.kernels_of(self._machine, works))

    def restore(self, checkpoint: Checkpoint, *, nearby: bool) -> None:
        """From `nearby`, as within a frame, allocations are kept for use again."""
        self._graphics.discard()
        self.problems.clear()
        if not nearby:
            self._machine.forget()
            self.memory.release_all_but(checkpoint)
            self._views.decoded.suspect_all()
        try:
            for span in self.memory.restore(checkpoint):
                self._views.decoded.suspect(span)
        except KeyboardInterrupt:
            self.memory.note_unknown_writes()
            self._views.decoded.suspect_all()
            raise

    def witness(self) -> Ledger:
        """From now on shaders note what they touch, and draws how many samples pass. They stay batched."""
        if self._machine.ledger is None:
            self.finish()
            self._machine.forget()
            self._machine.ledger = Ledger()
        return self._machine.ledger

    def observe(
        self,
        work: ops.Work,
        event: int,
        probing: Probing = Probing.NONE,
        watched: Sequence[int] = (),
        marks: NDArray[np.uint32] | None = None,
    ) -> Observation:
        """Executes a draw or dispatch, and gives what its probes report. A shader carries its own probe."""
        return self.observe_all([(event, work)], probing, watched, marks)

    def observe_all(
        self,
        works: Iterable[tuple[int, ops.Work]],
        probing: Probing,
        watched: Sequence[int] = (),
        marks: NDArray[np.uint32] | None = None,
    ) -> Observation:
        """Each comes with its event."""
        self.finish()
        earlier = len(self.problems)
        self._machine.probes.start(probing, watched, marks)
        for event, work in works:
            self.execute(work._replace(context=work.context._replace(probing=probing)), event)
        self.finish()
        return self._machine.probes.stop([problem for _, problem in self.problems[earlier:]])

    def overwrite(self, box: ops.Box, data: Bytes) -> None:
        """With bytes in the shape of `DeviceMemory.blocks`."""
        self.finish()
        self.memory.note_write(box.surface)
        self.memory.blocks(box)[...] = data
        self._views.decoded.suspect(box.surface)

    def put(self, span: Span, data: Bytes | int) -> None:
        self.finish()
        self.memory.note_write(span)
        self.memory.bytes_of(span)[:] = data
        self._views.decoded.suspect(span)

    def finish(self) -> None:
        """Runs the draws that are waiting."""
        self._graphics.flush()
        self._views.raise_failure()
        self._machine.forget_if_full()

    def execute(self, work: ops.Work, event: int) -> None:
        try:
            if work.spoils:
                self.finish()
                with self._spoiler.around(work.spoils):
                    self.execute(work._replace(spoils=()), event)
                    self.finish()
            elif isinstance(work.operation, ops.Draw):
                if not self.is_wanted(work) or self._graphics.draw(work.operation, work, event):
                    return
            else:
                self.finish()
                self._execute(work, event)
        except (ReplayError, CaptureError, *MALFORMED) as error:
            if error is self._machine.watch.cause:
                raise
            self.problems.append((event, str(error if isinstance(error, CaptureError) else as_replay_error(error))))
        except BaseException:
            self.memory.note_unknown_writes()
            raise
        self._note_writes(work)

    def _note_writes(self, work: ops.Work) -> None:
        """A batch notes the attachments of its draws."""
        self._views.decoded.note_writes(work)
        if self.memory.tracks_writes and isinstance(
            attempt(lambda: list(map(self.memory.note_write, changes_of(work)))), ReplayError
        ):
            self.memory.note_unknown_writes()

    def is_wanted(self, work: ops.Work) -> bool:
        """False for what conditional rendering skips."""
        if work.context.predicate is None:
            return True
        word, inverted = work.context.predicate
        return bool(self.memory.bytes_of(word).any()) != inverted

    def _execute(self, work: ops.Work, event: int) -> None:
        operation, subpass = work.operation, work.context.subpass
        match operation:
            case ops.HostWrite(memory, offset, data):
                written = self.memory.bytes_of(Span(memory, offset, len(data), 0))
                written[:] = np.frombuffer(data.read(), np.uint8)
            case ops.Boundary():
                self._cross(operation)
            case ops.Dispatch() if self.is_wanted(work):
                self._dispatches.run(operation, work, event)
            case ops.ClearAttachments() if self.is_wanted(work):
                self._clear_attachments(operation, subpass)
            case ops.Feedback():
                self._graphics.switch_feedback(operation)
            case ops.Copy():
                self.transfers.copy(operation)
            case ops.Fill():
                self.transfers.fill(operation)
            case ops.Clear(boxes):
                for box, value in boxes:
                    self.transfers.clear(box, value)
            case ops.Blit(regions, linear):
                for region in regions:
                    self.transfers.blit(region, linear)
            case ops.ResolveImage(pairs):
                for source, target in pairs:
                    self.transfers.resolve(source, target, ResolveModeFlags.AVERAGE)
            case ops.SetQueries():
                queries.set_queries(
                    self.memory, operation, max(subpass.view_mask.bit_count(), 1) if subpass else 1, event
                )
            case ops.CopyQueries():
                queries.copy_queries(self.memory, operation)
            case ops.Release(id):
                self._release(id)

    def _release(self, id: int) -> None:
        if self.memory.release(id) | self._views.decoded.release(id):
            self._machine.forget()

    def _cross(self, boundary: ops.Boundary) -> None:
        """Contents that become undefined are kept, as a desktop driver would."""
        if ending := boundary.ending:
            for resolve in ending.resolves:
                ends = (
                    ops.boxes_in(each, ending.render_area, ending.drawn_layers)
                    for each in (resolve.source, resolve.target.attachment)
                )
                for source, target in zip(*ends, strict=True):
                    self.transfers.resolve(source, target, resolve.mode)
            for _, stand_in in ending.stand_ins:
                self._release(stand_in.view.image.id)
        if beginning := boundary.beginning:
            for attachment, layers in beginning.loads:
                for box in (
                    ops.boxes_in(attachment, beginning.render_area, layers)
                    if attachment.load_op == AttachmentLoadOp.CLEAR
                    else ()
                ):
                    self._graphics.clears.add(box, self.transfers.texel(box.surface.format, attachment.clear_value))
            for pair in beginning.stand_ins:
                self._graphics.clears.run()
                ends = (ops.boxes_in(each, beginning.render_area, beginning.drawn_layers) for each in pair)
                for source, target in zip(*ends, strict=True):
                    self.memory.blocks(target)[...] = self.memory.blocks(source)

    def _clear_attachments(self, operation: ops.ClearAttachments, subpass: Subpass | None) -> None:
        if subpass is None:
            raise InvalidError("attachments are cleared outside a render pass")
        for aspect, color, value in operation.values:
            use = (
                element(subpass.colors, color, None)
                if aspect == COLOR
                else subpass.depth
                if aspect == DEPTH
                else subpass.stencil
            )
            for area, layers in operation.areas if use else ():
                assert use is not None
                for box in ops.boxes_in(use.attachment, area, subpass.drawn_layers if subpass.view_mask else layers):
                    self.transfers.clear(box, value)
