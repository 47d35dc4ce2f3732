"""Runs a scene on replay, on a driver, or on a driver through the layer, and says which drivers can run it."""

import multiprocessing
import os
import re
import traceback
import warnings
from functools import cache
from itertools import count

import numpy as np
import pytest

import replayer
from tests.support.system import driver_variables, fill_new_memory, manifest_of
from vkcapture import layer, schema
from vkcapture.api import Driver, Recorder, kit
from vkcapture.api.arguments import build
from vkcapture.format import CaptureReader
from vkcapture.layer import environment, hiding

DRIVERS = ("lavapipe", "swiftshader")
SECOND_QUEUE = "secondQueue"
"""Not a name in Vulkan, but a need like the others."""

_SECONDS_TO_HANG = 120
# A scene that reads what it never wrote then fails every time, and not only when the heap is dirty.
_LITTER = 0x41
# Debian 12's validation layer is older than these, and breaks the calls that it does not know.
_NOT_VALIDATED = re.compile(
    "shader_object|local_read|host_image_copy|maintenance[56]|map_memory2|nested_command|unused_attachments|"
    "feedback_loop_dynamic|subgroup_rotate|expect_assume|float_controls2|pushDescriptor|frame_boundary|"
    "VK_KHR_(robustness2|line_rasterization|index_type_uint8|load_store_op_none|vertex_attribute_divisor)"
)


def needs(names):
    """Marks a test with the extensions and features that its scene uses. The device has these and no others."""
    return pytest.mark.needs(*names.split())


def wrong_on(driver, reason, *, before=None, runs=True):
    """The driver, or its versions before that one, gives wrong values. Unless it `runs`, it cannot be recorded."""
    return pytest.mark.wrong_on(driver, reason, before, runs)


def on_no_driver(reason):
    """For what the drivers lack, but not as a feature or an extension."""
    return [wrong_on(driver, reason, runs=False) for driver in DRIVERS]


def can_validate(needed):
    return not any(map(_NOT_VALIDATED.search, needed))


def needs_of(test):
    return sorted({name for mark in test.iter_markers("needs") for name in mark.args})


def _in_child(work, variables):
    """What `work` returns in a fork. That is cheap, outlives a driver's crash, and gives the layer a process."""

    def child():
        os.environ.update(variables)
        fill_new_memory(_LITTER)
        try:
            sender.send((work(), None))
        except Exception:
            sender.send((None, traceback.format_exc()))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=child)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        process.start()
    sender.close()
    try:
        assert receiver.poll(_SECONDS_TO_HANG), "the driver hangs"
        result, error = receiver.recv()
        process.join(_SECONDS_TO_HANG)
    except EOFError:
        process.join()
        pytest.fail(f"the driver's process ended with status {process.exitcode}")
    finally:
        process.kill()
        receiver.close()
    if error:
        pytest.fail(error, pytrace=False)
    return result


def _ask_driver():
    with Driver() as api, kit.Gpu(api) as gpu:
        device = gpu.physical_device
        names = {each.extensionName for each in api.vkEnumerateDeviceExtensionProperties(device)}
        chain = [build(row.name, {}) for row in hiding.feature_structures()[1:]]
        features = api.vkGetPhysicalDeviceFeatures2(device, pFeatures={"pNext": chain})
        for part in (features.features, *features.pNext):
            names |= {name for name in hiding.features_in(schema.structs[part.type_name]) if getattr(part, name)}
        if api.vkGetPhysicalDeviceQueueFamilyProperties(device)[gpu.queue_family].queueCount > 1:
            names.add(SECOND_QUEUE)
        asked = {"pNext": build("VkPhysicalDeviceDriverProperties", {})}
        version = re.search(r"\d+", api.vkGetPhysicalDeviceProperties2(device, pProperties=asked).pNext[0].driverInfo)
        return names, int(version[0]) if version else 0


@cache
def _offer_of(driver):
    return _in_child(_ask_driver, driver_variables(driver))


def objection(driver, test, way):
    """Why the test cannot be run that way on that driver, if it cannot."""
    if not manifest_of(driver):
        # Lavapipe is required, so its absence is left to show as a skip.
        return None if driver == "lavapipe" else f"{driver} is not installed"
    offered, version = _offer_of(driver)
    if lacking := [name for name in needs_of(test) if name not in offered]:
        return f"{driver} lacks {lacking[0]}"
    for name, reason, before, runs in (mark.args for mark in test.iter_markers("wrong_on")):
        if name == driver and version < (before or version + 1) and (way == "driver" or not runs):
            return f"{driver} {reason}"
    return None


def gpu_with(api, needed):
    extensions = [name for name in needed if name.startswith("VK_")]
    features = [name for name in needed if name not in (*extensions, SECOND_QUEUE)]
    return kit.Gpu(api, features=features, extensions=extensions, queues=1 + (SECOND_QUEUE in needed))


def _each(results, convert):
    return [_each(part, convert) for part in results] if isinstance(results, list | tuple) else convert(results)


def _arrays(results):
    return _each(results, lambda data: np.frombuffer(data, np.uint8))


def _labelled(api, scene, needed):
    """Runs the scene. Handles are not a capture's ids, so its results are given names."""
    numbers = count()

    def label(buffer):
        name = f"result {next(numbers)}"
        buffer.gpu.name("Buffer", buffer.handle, name)
        return name

    with api, gpu_with(api, needed) as gpu:
        results = scene(gpu)
        # A last frame, which comes after whatever the scene did or waited for since its own last submit.
        with kit.Commands(gpu):
            return _each(results, label)


def _replayed(path, names, omissions):
    with CaptureReader(path) as reader:
        infos = [call.args.pNameInfo for call in reader.calls() if call.name == "vkSetDebugUtilsObjectNameEXT"]
    ids = {info.pObjectName: info.objectHandle for info in infos}
    with replayer.open(path) as session:
        omissions += [omission for frame in session.frames for omission in frame.omissions]
        return _arrays(_each(names, lambda name: bytes(session.frames[-1].read(ids[name]))))


def on_replay(scene, needed, path, omissions):
    return _replayed(path, _labelled(Recorder(path), scene, needed), omissions)


def on_driver(scene, needed, driver, validation=True):
    def work():
        validated = validation and can_validate(needed)
        with Driver(validation=validated) as api, gpu_with(api, needed) as gpu:
            results = _each(scene(gpu), kit.Buffer.read)
        return results, api.messages

    results, messages = _in_child(work, driver_variables(driver))
    assert not messages, "\n".join(messages[:3])
    return _arrays(results)


def record_on_driver(scene, needed, driver, path):
    """Gives the names of the scene's results."""
    session = path.with_suffix(".session")
    session.mkdir()
    base = {**os.environ, **driver_variables(driver)}
    variables = environment.prepare(base, session, layer.LIBRARY, path, reference=True, hide=(), filtered=True)
    return _in_child(lambda: _labelled(Driver(), scene, needed), variables)


def through_layer(scene, needed, driver, path, omissions):
    return _replayed(path, record_on_driver(scene, needed, driver, path), omissions)
