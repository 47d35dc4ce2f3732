"""Runs each scene twice: on lavapipe under validation, and recorded with no driver and then replayed."""

import numpy as np
import pytest

import replayer
from vkcapture.api import Driver, Recorder, kit

FEATURES = ("dynamicRendering", "shaderDemoteToHelperInvocation", "samplerMirrorClampToEdge")


def _each(buffers, read):
    if isinstance(buffers, kit.Buffer):
        return np.frombuffer(read(buffers), np.uint8)
    return [_each(buffer, read) for buffer in buffers]


def _on_driver(scene):
    with Driver(validation=True) as driver, kit.Gpu(driver, features=FEATURES) as gpu:
        results = _each(scene(gpu), kit.Buffer.read)
    assert driver.messages == []
    return results


def _on_replay(scene, path):
    with Recorder(path) as recorder, kit.Gpu(recorder, features=FEATURES) as gpu:
        buffers = scene(gpu)
    with replayer.open(path) as session:
        results = _each(buffers, lambda buffer: session.frames[-1].read(buffer.handle))
        assert [omission for frame in session.frames for omission in frame.omissions] == []
    return results


@pytest.fixture(params=["driver", "replay"])
def run(request, tmp_path):
    """`run(scene, *arguments)` gives each buffer that the scene returns as an array of bytes."""
    if request.param == "driver":
        request.getfixturevalue("lavapipe")

    def run_scene(scene, *arguments, **options):
        def bound(gpu):
            return scene(gpu, *arguments, **options)

        return _on_driver(bound) if request.param == "driver" else _on_replay(bound, tmp_path / "scene.vkcap")

    return run_scene


@pytest.fixture(params=["plain", "optimised"])
def compiled(request):
    """Compiles GLSL as glslang leaves it, with variables, and again through spirv-opt, which makes phis."""

    def compile_shader(source, stage="comp"):
        code = kit.compile_glsl(source, stage)
        return kit.optimize(code) if request.param == "optimised" else code

    return compile_shader
