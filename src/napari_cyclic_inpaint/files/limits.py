"""How large a file may claim to be. Each limit is checked from the header, before any pixel."""

import errno
import importlib
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

MAX_SETTINGS_BYTES = 64 * 1024
MAX_VALUES = 2**40
"""With `MAX_PLANES`, this bounds the task graph, which is held in memory."""
MAX_PLANES = 1_000_000
MAX_PICTURE_PIXELS = 2**27
"""PNG and JPEG cannot be read in parts."""
MAX_CHUNK_BYTES = 2**30
"""A compressed strip, tile or chunk is decoded whole."""
MAX_ROI_BYTES = 2**26
MAX_HEADER_BYTES = 2**28
"""A NIfTI header with its extensions is held whole."""
BEST_DEFLATE_RATIO = 1032


class BadFileError(ValueError):
    """A file cannot be used. The message gives the cause and the cure, and calls the file "it"."""


@contextmanager
def damage_in_words(problem: str) -> Iterator[None]:
    """Given a damaged file, the libraries raise errors of every kind. Turn those into ours."""
    try:
        yield
    except Exception as error:
        is_systems = isinstance(error, OSError) and error.errno not in (None, 0, errno.EINVAL)
        if is_systems or isinstance(error, BadFileError | MemoryError):
            raise
        raise BadFileError(f"{problem} ({error!s:.200}). Copy or export it again.") from error


def library(name: str, needed_by: str, *, is_extra: bool = True) -> Any:
    """Import a library that only some files need, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        extra = ', or pip install "napari-cyclic-inpaint[formats]" for every format' * is_extra
        raise BadFileError(f"{needed_by} needs {name}: pip install {name}{extra}.") from None


def check_size(shape: Sequence[int], planes: int) -> None:
    """Refuse an image with no pixels, or with too many."""
    if not shape or min(shape) < 1:
        raise BadFileError(f"It holds no image: its shape is {tuple(shape)}.")
    if math.prod(shape) > MAX_VALUES or planes > MAX_PLANES:
        raise BadFileError(
            f"It claims the shape {tuple(shape)}; the limit for one file is {MAX_VALUES:,} values "
            f"in {MAX_PLANES:,} planes. If the file is sound, split it."
        )


def check_chunk(shape: Sequence[int], dtype: np.dtype) -> None:
    """Refuse a file whose smallest readable part would not fit in memory."""
    if math.prod(shape) * dtype.itemsize > MAX_CHUNK_BYTES:
        raise BadFileError(
            f"It claims to be stored in pieces of shape {tuple(shape)}; the limit for one piece "
            f"is {MAX_CHUNK_BYTES // 2**30} GiB. If the file is sound, save it in smaller tiles."
        )


def check_picture(height: int, width: int) -> None:
    """Refuse a PNG or JPEG that is too large to be held whole."""
    if height * width > MAX_PICTURE_PIXELS:
        raise BadFileError(
            f"A picture of {height} x {width} pixels is past the limit of "
            f"{MAX_PICTURE_PIXELS:,} for PNG and JPEG. Use TIFF or OME-Zarr."
        )


def without_pixels(shape: Sequence[int]) -> BadFileError:
    """Return the error for an array of which only the metadata is there."""
    return BadFileError(f"It claims the shape {shape} but has no pixels. Copy it again.")


def cut_short(found: int, needed: int) -> BadFileError:
    """Return the error for a file that is smaller than its header says."""
    return BadFileError(
        f"It is cut short or damaged: it has {found:,} bytes, and its header calls for at least "
        f"{needed:,}. Copy or export it again."
    )
