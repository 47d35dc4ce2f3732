"""Records C programs, and Python functions in a process of their own."""

import json
import marshal
import sys
from functools import cache
from pathlib import Path

import pytest

from fixtures import programs
from tests.layer.recorded import Recorded
from tests.support.system import manifest_of, require
from vkcapture import launch

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def c_program(tmp_path_factory):
    """Compiles one of fixtures/programs, once."""
    folder = tmp_path_factory.mktemp("programs")
    require("cc")
    return cache(lambda name, *flags: str(programs.build(name, folder, *flags)))


@pytest.fixture
def awkward_driver(c_program, tmp_path_factory, lavapipe_env):
    """The variables for a lavapipe with one of the faults of fixtures/programs/awkward_driver.c."""

    def variables(fault):
        real, ours = Path(manifest_of("lavapipe")), tmp_path_factory.mktemp("driver") / "icd.json"
        manifest = json.loads(real.read_text())
        library = manifest["ICD"]["library_path"]
        manifest["ICD"]["library_path"] = c_program("awkward_driver", "-shared", "-fPIC")
        ours.write_text(json.dumps(manifest))
        found = {"REAL_DRIVER": str(real.parent / library) if "/" in library else library, "DRIVER_FAULT": fault}
        return found | {"VK_DRIVER_FILES": str(ours), "VK_ICD_FILENAMES": str(ours)}

    return variables


@pytest.fixture
def record(tmp_path, lavapipe_env):
    """Records a command, on lavapipe unless `env` says otherwise."""

    def run(*command, env=(), **options):
        recording = launch.record(command, tmp_path / "out.vkcap", env=lavapipe_env | dict(env), **options)
        return Recorded(recording)

    return run


@pytest.fixture
def record_function(record, tmp_path):
    """Records `function(gpu, *arguments)`, which may use its module's names but not its test's variables.

    The validation layer runs below ours and must stay silent. What the function returns is the result's `returned`.
    """

    def run(function, *arguments, features=(), extensions=(), validation=True, env=(), **options):
        job = tmp_path / "job"
        device = {"features": features, "extensions": extensions}
        job.write_bytes(marshal.dumps((function.__module__, function.__code__, arguments, device, validation)))
        env = {"PYTHONPATH": str(ROOT), **dict(env)}
        recorded = record(sys.executable, "-m", "tests.layer.child", str(job), env=env, **options)
        assert (recorded.status, recorded.messages, recorded.complete) == (0, (), True)
        recorded.returned, complaints = json.loads(job.read_text())
        assert complaints == []
        return recorded

    return run
