"""A benchmark and verification suite for multivariate ensemble post-processing.

The names here are what a plugin needs, and `load_plugin` loads one. `mvpp.stages` compares methods
on your forecasts. It loads on first use, as do the other subpackages, such as `mvpp.scores`.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from mvpp._core import moved
from mvpp._core.errors import InputError, NotApplicableError

if TYPE_CHECKING:
    from mvpp._core.plugins import load_plugin
    from mvpp.data.catalogue import Recipe, register_dataset
    from mvpp.margins import MarginModel, Predictors, register_margins
    from mvpp.methods import History, Method, Task, Training, register, reorder
    from mvpp.scores.registry import register_score
    from mvpp.settings.base import Setting, register_setting

__version__ = "0.2.0"

__all__ = [
    "History",
    "InputError",
    "MarginModel",
    "Method",
    "NotApplicableError",
    "Predictors",
    "Recipe",
    "Setting",
    "Task",
    "Training",
    "load_plugin",
    "register",
    "register_dataset",
    "register_margins",
    "register_score",
    "register_setting",
    "reorder",
]

_HOMES = {
    "load_plugin": "_core.plugins",
    "MarginModel": "margins",
    "Predictors": "margins",
    "register_margins": "margins",
    "register_score": "scores.registry",
    "Setting": "settings.base",
    "register_setting": "settings.base",
    "Recipe": "data.catalogue",
    "register_dataset": "data.catalogue",
}

moved.install()


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(f"mvpp.{_HOMES.get(name, 'methods')}"), name)
    if not name.startswith("_") and find_spec(f"mvpp.{name}"):
        return import_module(f"mvpp.{name}")
    raise AttributeError(f"module 'mvpp' has no attribute {name!r}")
