"""Repairing files in a batch that can be resumed, for the command and the widget."""

from .batch_options import BatchOptions
from .planning import Task, plan
from .results import FileResult
from .running import Listener, run

__all__ = ["BatchOptions", "FileResult", "Listener", "Task", "plan", "run"]
