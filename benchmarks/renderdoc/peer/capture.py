"""`python3 -m benchmarks.renderdoc.peer.capture OUT FRAME PROGRAM...` runs a program, and captures one frame."""

import shlex
import sys
from pathlib import Path

import renderdoc as rd


def capture(output: Path, frame: int, command: list[str]) -> None:
    """`frame` counts from 1. The connection is to the program that is started here, on this machine."""
    rd.InitialiseReplay(rd.GlobalEnvironment(), [])
    options = rd.GetDefaultCaptureOptions()
    started = rd.ExecuteAndInject(command[0], "", shlex.join(command[1:]), [], str(output), options, False)
    if not started.result.OK():
        sys.exit(f"RenderDoc cannot start {command[0]}: {started.result.Message()}")
    if (program := rd.CreateTargetControl("", started.ident, "vkcapture", False)) is None:
        sys.exit(f"RenderDoc cannot reach {command[0]}")
    program.QueueCapture(frame - 1, 1)
    files = []
    while program.Connected():
        message = program.ReceiveMessage(None)
        if message.type == rd.TargetControlMessageType.NewCapture and message.newCapture.frameNumber == frame - 1:
            files.append(Path(message.newCapture.path))
    if not files:
        sys.exit(f"RenderDoc did not capture frame {frame}")
    files[0].replace(output)


if __name__ == "__main__":
    capture(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
