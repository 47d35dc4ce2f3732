"""Makes what is not committed, for wheels and editable installs alike."""

import compileall
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BuildHook(BuildHookInterface):  # type: ignore[type-arg]  # Its parameters differ between releases.
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.path.insert(0, self.root)
        from scripts import spirv_tables, vulkan_tables

        root = Path(self.root)
        vulkan_tables.generate(root)
        spirv_tables.generate(root)
        _record_demo(root / "tui" / "generated" / "demo.vkcap")
        if version == "editable":
            # pip compiles only what it copies, and with PYTHONDONTWRITEBYTECODE every start would compile anew.
            for package in self.build_config.packages:
                compileall.compile_dir(root / package, quiet=1)
        if _build_layer():
            # The layer is no extension module, so the wheel suits every Python on this platform.
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")


def _build_layer() -> bool:
    """Without a compiler the package still replays, and `record` says what is missing."""
    from vkcapture.layer import LIBRARY, compiler

    if compiler.find_compiler() is None:
        return LIBRARY.exists()
    # A newer compiler's new warning must not stop an installation. The tests build with warnings as errors.
    compiler.build(flags=["-Wno-error"])
    return True


def _record_demo(path: Path) -> None:
    # Importing the demo needs the tables, so it waits until they exist.
    from fixtures.demo.renderer import record

    path.parent.mkdir(exist_ok=True)
    record(path)
