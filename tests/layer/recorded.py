"""A recording, read whole."""

import numpy as np

import replayer
from vkcapture.format import Call, CaptureReader, Fact, FrameEnd, MemoryWrite, Note, Reference


class Recorded:
    def __init__(self, recording, file=0):
        self.recording = recording
        self.status, self.files, self.messages = recording.status, recording.files, recording.messages
        if not self.files:
            return
        self.path = self.files[file]
        with CaptureReader(self.path) as capture:
            self.records = [
                record._replace(data=record.data.read()) if isinstance(record, MemoryWrite | Reference) else record
                for record in capture.records(references=True)
            ]
            self.complete, self.damage, self.in_flight = capture.complete, capture.damage, capture.in_flight
            self.counted = (capture.call_count, capture.frame_count)

    def _all(self, kind):
        return [record for record in self.records if isinstance(record, kind)]

    def calls(self, command=None):
        return [call for call in self._all(Call) if command in (None, call.command)]

    def notes(self, kind):
        return [note.values for note in self._all(Note) if note.kind == kind]

    def facts(self):
        return [fact.values for fact in self._all(Fact)]

    def references(self, kind):
        return [reference for reference in self._all(Reference) if reference.kind == kind]

    def readbacks(self):
        return [(reference.values["offset"], reference.data) for reference in self.references("readback")]

    def frame_ends(self):
        return self._all(FrameEnd)

    def memory_writes(self):
        return self._all(MemoryWrite)

    def writes(self):
        """The host's writes, which must all be certain, as offsets and bytes."""
        assert not any(write.uncertain for write in self.memory_writes())
        return [(write.offset, write.data) for write in self.memory_writes()]

    def replayed(self, buffer=0, frames=None):
        """For each frame, the words of the buffer that was made in that place. Replay must leave nothing out."""
        id = self.calls("vkCreateBuffer")[buffer].args.pBuffer
        with replayer.open(self.path) as session:
            found = [bytes(session.frame(number).read(id)) for number in frames or session.frame_numbers]
            assert not session.omissions, session.omissions
        return [np.frombuffer(data, np.uint32).tolist() for data in found]

    def verified(self):
        """How many of the driver's results there are. Replay must give them all."""
        with replayer.open(self.path) as session:
            checks = list(session.verify())
        assert [check for check in checks if not check.matches or check.uncertain] == []
        return len(checks)

    @property
    def info(self):
        with replayer.open(self.path) as session:
            return session.info

    def neighbour(self, record, step):
        """The command of the nearest call after (1) or before (-1) a record."""
        start = next(n for n, other in enumerate(self.records) if other is record)
        return next(other.command for other in self.records[start::step] if isinstance(other, Call))
