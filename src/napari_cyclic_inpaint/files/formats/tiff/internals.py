"""All that we take from tifffile's internals: its frames, file handles, tables and decoders.

The other modules use only what it documents of files, series, pages and tags. If a release of
tifffile changes any of this, `tests/files/formats/tiff/test_internals.py` fails, and only this
module has to follow.
"""

import os
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import tifffile
from tifffile import TIFF

Spot = tuple[str, int]
"""The file and the offset of a page's directory."""

TAG_FORMATS: dict[int, str] = TIFF.DATA_FORMATS
"""For each type of tag, the count and the `struct` letter of one value, such as "2I"."""


@dataclass(frozen=True)
class Page:
    """Where a page's strips or tiles lie. One that tifffile only infers has no `spot`.

    Pages with equal `digest` are decoded alike.
    """

    path: str
    offset: int
    digest: int
    offsets: Sequence[int]
    lengths: Sequence[int]

    @property
    def spot(self) -> Spot | None:
        return (self.path, self.offset) if self.offset else None


def stored_type(key: Any) -> np.dtype:
    """Return the type of a page that was read in full, in its file's byte order."""
    return np.dtype(key.dtype).newbyteorder(key.parent.byteorder)


def page_of(frame: Any) -> Page:
    """Describe one of the pages that a series lists."""
    path = frame.parent.filehandle.path
    return Page(path, frame.offset, frame.keyframe.hash, frame.dataoffsets, frame.databytecounts)


def page_at(tiff: tifffile.TiffFile, offset: int) -> Page:
    """Describe the page whose directory lies here, and which is stored like the first."""
    return page_of(tifffile.TiffFrame(tiff, 0, offset=offset, keyframe=tiff.pages.first))


def link_after_last_page(tiff: tifffile.TiffFile) -> int:
    """Return where the last page that could be read points to, which is 0 in a whole file."""
    file, layout = tiff.filehandle, tiff.tiff
    file.seek(tiff.pages.next_page_offset or 0)
    link = file.read(layout.offsetsize).ljust(layout.offsetsize, b"\xff")
    return int(struct.unpack(layout.offsetformat, link)[0])


def layout_for(byteorder: str, is_big: bool) -> Any:
    """Return the sizes and the `struct` formats of the offsets and tags in such a file."""
    return getattr(TIFF, f"{'BIG' if is_big else 'CLASSIC'}_{'LE' if byteorder == '<' else 'BE'}")


def decoder(key: Page) -> Callable[[bytes, int], np.ndarray]:
    """Return what turns a segment's bytes and number into depth, rows, columns and samples."""
    status = os.stat(key.path)
    return partial(_decoded, _key_page(key.path, key.offset, status.st_size, status.st_mtime_ns))


def predicted(segment: np.ndarray, predictor: int) -> np.ndarray:
    """Apply one of TIFF's predictors to rows, columns and samples."""
    return np.asarray(TIFF.PREDICTORS[predictor](segment, axis=-2))


def compressed(rows: np.ndarray, compression: int) -> bytes:
    """Encode rows of bytes by one of TIFF's compression schemes."""
    return bytes(TIFF.COMPRESSORS[compression](rows))


def imagej_records(content: bytes, counts: Sequence[int], byteorder: Any) -> dict[str, Any]:
    """Parse ImageJ's two tags of labels, display ranges, LUTs and overlays."""
    return tifffile.tifffile.imagej_metadata(content, counts, byteorder)


def _decoded(key: Any, content: bytes, number: int) -> np.ndarray:
    tables = {"jpegtables": key.jpegtables, "jpegheader": key.jpegheader}
    return np.asarray(key.decode(content, number, **tables)[0])


@lru_cache(maxsize=16)
def _key_page(path: str, offset: int, *stamp: int) -> Any:
    """Return the page whose tags say how to decode. The stamp tells a rewritten file apart."""
    with tifffile.TiffFile(path) as tiff:
        tiff.filehandle.seek(offset)
        page = tifffile.TiffPage(tiff, index=0)
        _ = page.decode  # Built on first use, which may need the open file.
    return page
