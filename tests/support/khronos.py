"""Runs programs that break rules on a driver, under the Khronos layer, which stops each at its first bad call."""

import faulthandler
import multiprocessing
import os
import re
import warnings
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace

from tests.support.scenes import gpu_with
from tests.support.system import driver_variables
from vkcapture.api import Driver, VulkanError
from vkcapture.api.arguments import build
from vkcapture.schema.properties import property_structures

CRASH = "the process crashed"
_SECONDS_TO_HANG = 60
_VUID = r"VUID-\w+-\w+-\d{5}"


def _fork(work, *arguments):
    """Yields what `work` sends, until its process ends."""

    def child():
        faulthandler.disable()
        os.environ.update(variables)
        work(sender.send, *arguments)

    variables = driver_variables("lavapipe")
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=child)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        process.start()
    sender.close()
    try:
        with suppress(EOFError):
            while True:
                assert receiver.poll(_SECONDS_TO_HANG), "the driver hangs"
                yield receiver.recv()
    finally:
        process.kill()
        process.join()
        receiver.close()


def _survey(send):
    gpu = gpu_with(api := Driver(validation=True), ())
    library = re.search(r"/\S+libVkLayer_khronos_validation\.so", Path("/proc/self/maps").read_text())[0]
    send({each.decode() for each in re.findall(_VUID.encode(), Path(library).read_bytes())})
    chain = [build(row.name, {}) for row in property_structures()]
    answer = api.vkGetPhysicalDeviceProperties2(gpu.physical_device, pProperties={"pNext": chain})
    parts = (answer.properties.limits, *answer.pNext)
    members = (pair for part in parts for pair in zip(part.type_fields, part, strict=True))
    send({member.name: value for member, value in members if isinstance(value, int)})


def survey():
    """The VUIDs that the layer's library holds, and the driver's limits and properties."""
    return tuple(_fork(_survey))


def _run(send, cases):
    """Cases with the same needs share a device. Nothing is destroyed, as an aborted program leaves things half done."""
    api = Driver(abort=True)
    # Each message goes out at once, since the layer may crash on what it has just reported.
    api.messages = SimpleNamespace(append=lambda text: send(("message", text)))
    for needs, alike in groupby(cases, key=lambda case: case.needs):
        gpu = gpu_with(api, needs)
        for case in alike:
            gpu.setup.clear()
            try:
                case.program(gpu)
            except Exception as error:
                if not (isinstance(error, VulkanError) and "was aborted" in str(error)):
                    send(("message", f"{type(error).__name__}: {error}"))
            send(("end", ""))


def reports(cases):
    """For each case in order, the VUIDs that the layer names, or else the start of each message."""
    found = []
    while len(found) < len(cases):
        said = []
        for kind, text in _fork(_run, cases[len(found) :]):
            if kind == "end":
                found.append(said)
                said = []
            elif not text.startswith("Validation Warning"):
                said.append(match[1] if (match := re.search(r"\[ (\S+) \]", text)) else text[:200])
        if len(found) < len(cases):
            found.append([*said, CRASH])
    return found
