"""The modules that have moved. Their old import paths keep working."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_INTO = {
    ("", "_core."): "arrays compiled correlation errors files options storage",
    ("data.", "data.reading."): "grid_axes gridded matching missing roles row_times rows sources "
    "table tabular text wide",
    ("data.", "data.writing."): "writers",
    ("regression.", "regression.formulas."): "expressions formula splines terms",
    ("regression.", "regression.univariate."): "box_step distributional loss_sums newton start",
    ("regression.", "regression.additive."): "blocks boosting chains learners likelihood mcmc "
    "predictors scoring",
    ("methods.", "methods.builtin."): "blending joint_gaussian",
}
_MOVED = {
    f"mvpp.{old}{name}": f"mvpp.{new}{name}"
    for (old, new), names in _INTO.items()
    for name in names.split()
} | {
    "mvpp.experiment": "mvpp.evaluation",
    "mvpp.methods.plugins": "mvpp._core.plugins",
    "mvpp.methods.blending.support_points": "mvpp.methods.support_points",
    "mvpp.regression.distributional_fit": "mvpp.regression.univariate.model",
    "mvpp.regression.distributional_result": "mvpp.regression.univariate.fitted",
}


def current_path(module: str) -> str:
    for old, new in sorted(_MOVED.items(), reverse=True):  # a module before its package
        if module == old or module.startswith(f"{old}."):
            return new + module.removeprefix(old)
    return module


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if not name.startswith("mvpp.") or current_path(name) == name:
            return None
        return ModuleSpec(name, self) if find_spec(current_path(name)) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(current_path(module.__name__))


def install() -> None:
    sys.meta_path.insert(0, _Forwarder())
