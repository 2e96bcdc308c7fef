"""Reading and writing images and settings. Internal: the command and the widget use it."""

from .saving import save_array

__all__ = ["save_array"]
