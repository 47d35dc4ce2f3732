"""Records a program without a driver, and checks the capture."""

import replayer
from tests.support.scenes import gpu_with
from vkcapture.api import Recorder


def recorded(path, program, needs=(), properties=None):
    with Recorder(path, properties=properties) as api, gpu_with(api, needs) as gpu:
        program(gpu)
    return path


def findings_of(path, program, needs=(), properties=None, **options):
    with replayer.open(recorded(path, program, needs, properties)) as session:
        findings = session.check(**options)
        assert not [each.what for each in session.omissions if each.what.startswith("the check of")]
        return findings
