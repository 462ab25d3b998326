"""The interface that built-in methods and plugins share. Its public names are in `mvpp`."""

from mvpp.methods.interface import Method
from mvpp.methods.registry import register
from mvpp.methods.reordering import reorder
from mvpp.methods.task import History, Task, Training

__all__ = ["History", "Method", "Task", "Training", "register", "reorder"]
