"""Runs each scene three ways: recorded with no driver and replayed, on a driver under validation, and recorded on
that driver by the layer and replayed. The last two are deselected where no driver can; `-v` lists the reasons."""

from itertools import count

import pytest

from tests.support import scenes
from vkcapture.api import kit

_DRIVER = pytest.StashKey[str]()
_LEFT_OUT = pytest.StashKey[list[str]]()


def pytest_collection_modifyitems(config, items):
    left_out = {}
    for item in items:
        way = item.callspec.params.get("run") if hasattr(item, "callspec") else None
        if way in ("driver", "layer"):
            objections = []
            for driver in scenes.DRIVERS:
                objections.append(scenes.objection(driver, item, way))
                if objections[-1] is None:
                    item.stash[_DRIVER] = driver
                    break
            else:
                left_out[item] = "; ".join(objections)
    items[:] = [item for item in items if item not in left_out]
    config.hook.pytest_deselected(items=list(left_out))
    config.stash[_LEFT_OUT] = [f"left out {item.name}: {reason}" for item, reason in left_out.items()]


def pytest_report_collectionfinish(config):
    return config.stash.get(_LEFT_OUT, []) if config.get_verbosity() > 0 else []


@pytest.fixture(params=["replay", "driver", "layer"])
def run(request, tmp_path):
    """`run(scene, *arguments)` gives each buffer that the scene returns as an array of bytes.

    Replay must leave nothing out, unless a list is given as `omissions`.
    """
    test, numbers = request.node, count()
    needed, driver = scenes.needs_of(test), test.stash.get(_DRIVER, None)

    def run_scene(scene, *arguments, omissions=None, **options):
        def bound(gpu):
            return scene(gpu, *arguments, **options)

        if request.param == "driver":
            return scenes.on_driver(bound, needed, driver)
        path, omitted = tmp_path / f"scene{next(numbers)}.vkcap", [] if omissions is None else omissions
        if request.param == "replay":
            results = scenes.on_replay(bound, needed, path, omitted)
        else:
            results = scenes.through_layer(bound, needed, driver, path, omitted)
        assert omissions is not None or not omitted, omitted
        return results

    return run_scene


@pytest.fixture(params=["plain", "optimised"])
def compiled(request):
    """Compiles GLSL as glslang leaves it, with variables, and again through spirv-opt, which makes phis."""

    def compile_shader(source, stage="comp"):
        code = kit.compile_glsl(source, stage)
        return kit.optimize(code) if request.param == "optimised" else code

    return compile_shader
