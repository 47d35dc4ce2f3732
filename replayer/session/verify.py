"""Compares replay with what the driver produced, each reference at the step where it stands."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from replayer.device.device import Device
from replayer.errors import InvalidError, ReplayError, UsageError
from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import Image, surface_of
from replayer.objects.passes import COLOR
from replayer.session.contents import Stretch
from replayer.session.engine import Engine
from replayer.session.layouts import Rows
from replayer.session.matching import FLOAT_PRECISION, Comparison, close_floats, compare_images, differing_pixels
from replayer.session.pictures import picture_of, picture_of_rows
from replayer.session.references import Bytes, Presented, ReadBack, Stored, gathered, stored_references
from replayer.session.targets import name_of
from vkcapture.format import CaptureError

_Verdict = tuple[bool, str]


class Check(NamedTuple):
    frame: int
    kind: str
    """`present` or `readback`."""
    resource: int
    name: str
    matches: bool
    detail: str
    uncertain: bool
    """Before it, the capture has a host write that may have been the device's, so a match proves less."""


def verify(engine: Engine, frames: range) -> Iterator[Check]:
    """Of the references that stand in those frames, so that each belongs to exactly one part of a capture."""
    resources: dict[int, Buffer | Image] = {}
    """Kept from frame to frame, since a read-back may be stored after its resource is destroyed."""
    plan = None
    for stored in stored_references(engine.plans, frames.stop):
        if plan is None or stored.plan.resources is not plan.resources:
            resources.update(stored.plan.resources)
        plan, reference = stored.plan, stored.reference
        if plan.number not in frames:
            continue
        device, id = engine.seek(plan, stored.step), reference[1]
        resource = resources.get(id)
        try:
            if isinstance(reference, Presented):
                matches, detail = _present(device, reference, resource)
            else:
                matches, detail = _read_back(device, reference, stored, resource)
        except ReplayError as error:
            matches, detail = False, str(error)
        except CaptureError as error:
            raise CaptureError(f"what the driver produced in frame {reference.frame} is lost: {error}") from error
        kind, name = "present" if isinstance(reference, Presented) else "readback", f"resource {id}"
        yield Check(
            reference.frame, kind, id, name_of(plan, resource) if resource else name, matches, detail, stored.uncertain
        )
    if plan is None and frames.stop > engine.reader.first_frame + engine.reader.frame_count:
        cause = engine.reader.damage or "the program presented and read back nothing"
        raise UsageError(f"nothing to compare in {engine.reader.path}: {cause}")


def _judged(comparison: Comparison) -> _Verdict:
    return comparison.matches, f"{comparison.differing:.3%} of pixels differ"


def _present(device: Device, reference: Presented, image: Buffer | Image | None) -> _Verdict:
    if not isinstance(image, Image):
        raise InvalidError("replay could not make this image")
    if (image.format, *image.extent[:2]) != (reference.format, reference.width, reference.height):
        raise InvalidError("the driver's image has another size or format")
    ours = picture_of(device, surface_of(image, COLOR, 0), "", True)
    return _judged(compare_images(ours.texels, reference.picture().texels))


def _read_back(device: Device, reference: ReadBack, stored: Stored, resource: Buffer | Image | None) -> _Verdict:
    if resource is None or resource.memory is None:
        raise InvalidError("replay could not make this resource")
    offset = reference.offset
    ours = device.memory.bytes_of(Span(resource.memory, offset, reference.size, resource.id))
    theirs = reference.written_over(ours)
    wrong = ours != theirs
    if not wrong.any():
        return True, "equal"
    verdicts = [_image(rows, parts, ours, theirs, offset) for rows, parts in stored.images.items()]
    for start, end, meaning in stored.stretches:
        part = slice(start - offset, end - offset)
        if isinstance(meaning, Rows):
            wrong[part] = False
        elif wrong[part].any():
            first, *others = (values.float_widths(start, end) for values in meaning)
            for other in others:
                first = np.where(first == other, first, 0)
            wrong[part] &= ~_in_close_floats(ours[part], theirs[part], first)
    if wrong.any():
        at = offset + int(wrong.argmax()) - resource.offset
        return False, f"{int(wrong.sum())} of {len(wrong)} bytes differ, the first at offset {at}"
    return min(verdicts, key=lambda verdict: verdict[0], default=(True, "floats are within precision"))


def _image(rows: Rows, parts: Sequence[Stretch], ours: Bytes, theirs: Bytes, offset: int) -> _Verdict:
    shape = (rows.format, rows.width, rows.height * rows.slices)
    one, other = (
        picture_of_rows(gathered(rows, parts, data, offset).tobytes(), *shape, "", False).texels
        for data in (ours, theirs)
    )
    present = gathered(rows, parts, np.ones_like(theirs), offset).any(axis=-1)
    return _judged(Comparison(float(differing_pixels(one, other).sum() / max(present.sum(), 1))))


def _in_close_floats(ours: Bytes, theirs: Bytes, widths: Bytes) -> np.typing.NDArray[np.bool_]:
    """For each byte, whether it is part of a float that is within precision."""
    close = np.zeros(len(ours), np.bool_)
    for width in FLOAT_PRECISION:
        starts = np.flatnonzero(widths == width)
        places = starts[starts + width <= len(ours), None] + np.arange(width)
        one, other = (data[places].view(f"<f{width}")[:, 0] for data in (ours, theirs))
        close[places[close_floats(one, other)]] = True
    return close
