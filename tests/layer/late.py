"""Records a scene from the middle, on a driver with the validation layer below ours."""

import os
from typing import NamedTuple

import numpy as np

import replayer
from tests.layer.recorded import Recorded
from tests.support.scenes import _in_child, can_validate, gpu_with
from tests.support.system import driver_variables
from vkcapture import launch, layer, watching
from vkcapture.api import Driver
from vkcapture.layer import environment


def ask(gpu, frames=1):
    gpu.api.vkQueueInsertDebugUtilsLabelEXT(gpu.queue, {"pLabelName": f"vkcapture:trigger={frames}"})


def at_every_submit(scene, *arguments):
    """Each submit then starts a capture, so all that it uses was made and recorded before."""

    def run(gpu):
        submit = gpu.api.vkQueueSubmit

        def ask_and_submit(*given, **named):
            ask(gpu)
            return submit(*given, **named)

        gpu.api.vkQueueSubmit = ask_and_submit
        scene(gpu, *arguments)

    return run


class Late(NamedTuple):
    recording: launch.Recording

    def read(self, file=0):
        return Recorded(self.recording, file)

    def values(self, file=-1, dtype=np.float32):
        """What replay gives for the buffer named "result"."""
        with replayer.open(self.recording.files[file]) as session:
            return np.frombuffer(session.frames[-1].read("result"), dtype).tolist()


def record_late(folder, scene, needed=(), frames=None, driver="lavapipe"):
    def work():
        with Driver(validation=can_validate(needed)) as api, gpu_with(api, needed) as gpu:
            scene(gpu)
            api.vkDeviceWaitIdle(gpu.device)
        return api.messages

    session, output = folder / "session", folder / "out.vkcap"
    variables = environment.prepare(
        {**os.environ, **driver_variables(driver)}, session, layer.LIBRARY, output,
        reference=True, hide=(), filtered=True, frames=frames, triggers=None if frames else folder / "triggers",
    )  # fmt: skip
    complaints = _in_child(work, variables)
    assert complaints == [], complaints
    return Late(launch._outcome(0, watching.read_events(session), output))
