"""The `cyclic-inpaint` command."""

from .app import main

__all__ = ["main"]
