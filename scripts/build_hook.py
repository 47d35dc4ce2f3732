"""Makes what is not committed, for wheels and editable installs alike."""

import sys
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


def _record_demo(path: Path) -> None:
    # Importing the demo needs the tables, so it waits until they exist.
    from fixtures.demo.renderer import record

    path.parent.mkdir(exist_ok=True)
    record(path)
