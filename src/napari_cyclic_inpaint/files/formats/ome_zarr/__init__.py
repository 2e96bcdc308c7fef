"""OME-Zarr 0.4 to 0.6 with its plates and collections, and plain Zarr arrays and groups."""

from .new_store import check, write
from .same_store import rewriter
from .stores import read

__all__ = ["check", "read", "rewriter", "write"]
