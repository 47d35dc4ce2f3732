"""Importing this declares every rule."""

from importlib import import_module
from pkgutil import walk_packages

from replayer.checks import usage

for _module in walk_packages(usage.__path__, f"{usage.__name__}."):
    # The rules are in the packages below this one.
    if _module.name.count(".") > __name__.count("."):
        import_module(_module.name)
