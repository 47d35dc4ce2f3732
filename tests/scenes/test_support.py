"""The support table claims only what a scene exercises, and its page in the manual is up to date."""

import inspect
import runpy
from pathlib import Path

import pytest

from scripts import support_page
from tests.support import scenes
from vkcapture.api import Recorder
from vkcapture.format import CaptureReader
from vkcapture.schema import support

CLAIMED = support.DEVICE_EXTENSIONS | support.FEATURES


def marks_of(test):
    for mark in getattr(test, "pytestmark", ()):
        yield mark
        for value in mark.args[1] if mark.name == "parametrize" else ():
            yield from getattr(value, "marks", ())


@pytest.fixture(scope="module")
def needed():
    """What the tests that run a scene need, whichever of them are selected now."""
    modules = (runpy.run_path(str(path)) for path in Path(__file__).parent.glob("test_*.py"))
    tests = [test for module in modules for name, test in module.items() if name.startswith("test_")]
    marks = (mark for test in tests if "run" in inspect.signature(test).parameters for mark in marks_of(test))
    return {name for mark in marks if mark.name == "needs" for name in mark.args} - {scenes.SECOND_QUEUE}


def test_every_extension_and_feature_in_the_table_has_a_scene(needed):
    assert sorted(CLAIMED - needed) == []


def test_no_scene_needs_what_the_table_lacks(needed):
    assert sorted(needed - CLAIMED) == []


def test_a_scenes_device_enables_just_what_it_needs(needed, tmp_path):
    with Recorder(tmp_path / "all.vkcap") as api, scenes.gpu_with(api, sorted(needed)):
        pass
    with CaptureReader(tmp_path / "all.vkcap") as reader:
        (device,) = (note.values for note in reader.notes if note.kind == "device")
    assert {*device["extensions"], *device["features"]} == needed


def test_the_page_was_written_from_the_present_table():
    assert support_page.PAGE.read_text() == support_page.page(), "run `python -m scripts.support_page`"
