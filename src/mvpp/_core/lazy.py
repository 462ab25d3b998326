"""Packages whose public names are imported on first use."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def loaded_on_use(package: str, modules: str) -> Callable[[str], Any]:
    """A `__getattr__` for `package`, whose `__all__` is defined in the `modules` that are named."""

    def find(name: str) -> Any:
        own = vars(sys.modules[package])
        if name in modules.split():
            return import_module(f"{package}.{name}")
        for each in modules.split() if name in own["__all__"] else ():
            module = import_module(f"{package}.{each}")
            if getattr(vars(module).get(name), "__module__", None) == module.__name__:
                return own.setdefault(name, vars(module)[name])
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
