"""An open capture. The modules that need NumPy and LLVM are imported only when a frame is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, Self, overload

from replayer.errors import UsageError
from replayer.session.calls import RecordedCall, calls_of
from replayer.session.info import Info, info_of
from vkcapture.format import CaptureReader
from vkcapture.format.limits import Limits

if TYPE_CHECKING:
    from replayer.checks.findings import Finding
    from replayer.debug.listing import ShaderListing
    from replayer.jit.target import Cpu
    from replayer.session.edits import Edit, ReplaceShader
    from replayer.session.engine import Engine
    from replayer.session.frames import Frame
    from replayer.session.modules import Modules
    from replayer.session.verify import Check
    from replayer.timeline.events import Omission


class Progress(NamedTuple):
    activity: str
    """`reading`, `replaying`, `checking` or `comparing`."""
    frame: int
    share: float
    """How much of that frame is done, from 0 to 1."""


class _Capture:
    """What a session shares with those edited from it. The file stays open until the last of them is closed."""

    def __init__(
        self, path: str | PathLike[str], threads: int | None, cpu: Cpu, browsing: bool, limits: Limits
    ) -> None:
        self.reader = CaptureReader(path, limits)
        self.settings = threads, cpu, browsing
        self.sessions: set[Session] = set()

    @cached_property
    def modules(self) -> Modules:
        from replayer.session.modules import Modules

        return Modules(self.reader)


class Session:
    """Use it, and the sessions edited from it, from one thread at a time."""

    def __init__(self, capture: _Capture, edits: tuple[Edit, ...] = ()) -> None:
        capture.sessions.add(self)
        self._capture = capture
        self._reader = reader = capture.reader
        self._engines: list[Engine] = []
        self.edits = edits
        """Those in force, oldest first."""
        self.path = reader.path
        self.limits: Mapping[str, int] = reader.limits._asdict()
        self.progress: Callable[[Progress], None] | None = None
        """Called during long work. It may raise, which cancels that work and leaves the session usable."""
        self.frame_numbers = range(reader.first_frame, reader.first_frame + reader.frame_count)
        self.frames: Sequence[Frame] = _Frames(self)
        self.unfinished_frame = None if reader.complete else self.frame_numbers.stop
        """The number of the frame that the file ends in, if it ends early."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for engine in self._engines:
            engine.close()
        self._capture.sessions.discard(self)
        if not self._capture.sessions:
            self._reader.close()

    def edited(self, *edits: Edit, keep: bool = True) -> Session:
        """A new session, with these edits on top of this one's, or in their place if not `keep`. Close it too."""
        from replayer.session.edits import added

        if self not in self._capture.sessions:
            raise UsageError(f"the session on {self.path} is closed")
        session = Session(self._capture, added(self, self._capture.modules, self.edits if keep else (), edits))
        session._engine = session._start_engine(references=False, relative=self._engine)
        return session

    def replacement(
        self, shader: ShaderListing, file: str | PathLike[str], first_frame: int | None = None
    ) -> ReplaceShader:
        """The edit that replaces one of an event's `shaders`, be that a recorded one or itself a replacement."""
        from replayer.session.drafts import replacement_of

        return replacement_of(self.edits, shader, file, first_frame)

    def draft(
        self,
        shader: ShaderListing,
        folder: str | PathLike[str],
        first_frame: int | None = None,
        *,
        assembly: bool = False,
    ) -> ReplaceShader:
        """As `replacement`, with a file in that folder that holds the shader as text, ready to be changed."""
        from replayer.session.drafts import draft_file

        return self.replacement(shader, draft_file(self.edits, shader, Path(folder), assembly=assembly), first_frame)

    @property
    def info(self) -> Info:
        return info_of(self._reader)

    @property
    def omissions(self) -> list[Omission]:
        """What was left out of everything that has been replayed so far."""
        return sorted({omission for engine in self._engines for omission in engine.omissions})

    def calls(self, frame: int | None = None) -> Iterator[RecordedCall]:
        return calls_of(self._reader, None if frame is None else self._existing(frame))

    def frame(self, number: int | None = None) -> Frame:
        """By its number; by default the last frame that has an output, else the last."""
        from replayer.session.frames import Frame, default_frame

        if number is not None:
            return Frame(self._engine, self._existing(number))
        if not self.frame_numbers and self.unfinished_frame is None:
            raise UsageError(f"{self.path} has no frames: the program submitted no work")
        return default_frame(self._engine, self.frame_numbers)

    def whole_frames(self, first: int | None = None, last: int | None = None) -> Iterator[Frame]:
        """Those with numbers from `first` to `last`, up to any damage."""
        start = self.frame_numbers.start if first is None else self._existing(first)
        stop = self.frame_numbers.stop if last is None else self._existing(last) + 1
        for number in range(start, min(stop, self.frame_numbers.stop)):
            frame = self.frame(number)
            if not frame.whole:
                return
            yield frame

    def check(
        self,
        first: int | None = None,
        last: int | None = None,
        *,
        rules: Sequence[str] = (),
        ignore: Sequence[str] = (),
        suppressions: str | PathLike[str] | None = None,
    ) -> list[Finding]:
        """What is wrong with those frames, gravest first. docs/checks.md has the patterns and the file's form."""
        from replayer.session.checking import check
        from replayer.session.rule_filter import RuleFilter

        return check(self._engine, self._span(first, last), RuleFilter(rules, ignore, suppressions))

    def trim(self, path: str | PathLike[str], first: int | None = None, last: int | None = None) -> range:
        """Writes those frames as a capture of their own, and gives their numbers."""
        from replayer.session.trimming import trim_frames

        start = self.frame_numbers.start if first is None else self._existing(first)
        frames = range(start, self.frame_numbers.stop if last is None else self._existing(last) + 1)
        if not frames:
            raise UsageError(f"{self.path} has no whole frame from {start}{'' if last is None else f' to {last}'}")
        trim_frames(self._engine, Path(path), frames)
        return frames

    def verify(self, first: int | None = None, last: int | None = None) -> list[Check]:
        """Compares replay with what `record --reference` stored for those frames."""
        from replayer.session.verify import verify

        frames = self._span(first, last)
        if not self.info.reference:
            raise UsageError(f"nothing to compare: {self.path} was recorded without --reference")
        return list(verify(self._start_engine(references=True), frames))

    @cached_property
    def _engine(self) -> Engine:
        return self._start_engine(references=False)

    def _start_engine(self, *, references: bool, relative: Engine | None = None) -> Engine:
        from replayer.session.edits import changes_of
        from replayer.session.engine import Engine, Settings

        def report(activity: str, frame: int, share: float) -> None:
            if self.progress:
                self.progress(Progress(activity, frame, share))

        threads, cpu, browsing = self._capture.settings
        settings = Settings(threads, cpu, browsing and not references, references)
        self._engines.append(Engine(self._reader, settings, report, changes_of(self.edits), relative))
        return self._engines[-1]

    def _span(self, first: int | None, last: int | None) -> range:
        """What a program does after its last frame is that frame's."""
        numbers = self.frame_numbers
        start = numbers.start if first is None else self._existing(first)
        return range(start, numbers.stop + 1 if last is None or last == numbers.stop - 1 else self._existing(last) + 1)

    def _existing(self, number: int) -> int:
        numbers = self.frame_numbers
        if number not in numbers and number != self.unfinished_frame:
            has = f"frames {numbers[0]} to {numbers[-1]}" if numbers else "no whole frame"
            raise UsageError(f"there is no frame {number}: {self.path} has {has}")
        return number


class _Frames(Sequence["Frame"]):
    def __init__(self, session: Session) -> None:
        self._session = session

    def __len__(self) -> int:
        return len(self._session.frame_numbers)

    @overload
    def __getitem__(self, index: int) -> Frame: ...

    @overload
    def __getitem__(self, index: slice) -> list[Frame]: ...

    def __getitem__(self, index: int | slice) -> Frame | list[Frame]:
        numbers = self._session.frame_numbers[index]
        return self._session.frame(numbers) if isinstance(numbers, int) else list(map(self._session.frame, numbers))


def open(
    path: str | PathLike[str],
    *,
    threads: int | None = None,
    cpu: Cpu = "native",
    browsing: bool = False,
    undefined: Literal["keep", "poison"] = "keep",
    limits: Mapping[str, int | str] | None = None,
) -> Session:
    """`browsing` keeps checkpoints from the start, and not only from the first move backwards.

    `limits` changes those that docs/limits.md names, as in `{"work": "1T"}`.
    """
    try:
        allowed = Limits.of(limits or {})
    except ValueError as error:
        raise UsageError(str(error)) from None
    if undefined == "keep":
        return Session(_Capture(path, threads, cpu, browsing, allowed))
    if undefined != "poison":
        raise UsageError(f"undefined contents cannot be {undefined!r}: choose keep or poison")
    from replayer.session.edits import Poison

    return Session(_Capture(path, threads, cpu, browsing, allowed), (Poison(),))
