"""Repairing files in a batch that can be resumed, for the command and the widget."""

from .planning import plan
from .results import FileResult
from .running import Listener, run
from .tasks import BatchOptions, Task

__all__ = ["BatchOptions", "FileResult", "Listener", "Task", "plan", "run"]
