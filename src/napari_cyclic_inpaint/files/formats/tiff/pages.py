"""The pixels of a result's pages: where they go, how they are compressed, and the tags for that."""

import itertools
import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from dask.system import CPU_COUNT
from tifffile import COMPRESSION, FILETYPE, PHOTOMETRIC

from ...windows import RawArray
from ..pyramid import Level, Pyramid
from .directories import LONG, SHORT, Tag, number_tag
from .internals import compressed, predicted
from .origin import TiffPart
from .tags import PHOTOMETRY, SUBFILE_TYPE

_LOSSLESS = (
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
)
ALIGNMENT_BYTES = 16
_STRIP_BYTES = 2**18
"""Longer strips compress no better, and cost a reader of small windows more."""
_SAMPLE_FORMATS = {"i": 2, "f": 3, "V": 5, "c": 6}
"""Complex integers are records of two fields."""


class PageStack:
    """One level of an image, stored as its source is but without loss; or, as bits, its mask."""

    def __init__(
        self, part: TiffPart, shape: tuple[int, ...], dtype: np.dtype, byteorder: Any, gap: int
    ) -> None:
        self.shape, self._gap = shape, gap
        self._dtype, self._byteorder = dtype.newbyteorder(byteorder), byteorder
        separate, rows, columns, interleaved = part.page
        if dtype.kind == "b":
            separate, rows, columns, interleaved = 1, *shape, 1
        elif shape != part.image.shape:
            rows, columns = (shape[part.image.letters.index(letter)] for letter in "YX")
        self._page = separate, rows, columns, interleaved
        self._count = math.prod(shape) // math.prod(self._page)
        source = part.key
        is_kept = source.compression in _LOSSLESS and dtype.kind != "b"
        self._compression = source.compression if is_kept else COMPRESSION.ADOBE_DEFLATE
        has_predictor = source.predictor != 1 and self._compression != COMPRESSION.NONE
        self._predictor = {"u": 2, "i": 2, "f": 3}.get(dtype.kind, 1) if has_predictor else 1
        self._is_tiled = source.is_tiled
        self._is_direct = self._compression == COMPRESSION.NONE and not self._is_tiled
        self._row_bytes = columns * interleaved * dtype.itemsize
        strip = rows if gap else min(max(_STRIP_BYTES // self._row_bytes, 1), rows)
        tile = [-(-side // 16) * 16 for side in (source.tilelength, source.tilewidth)]
        self._segment = tile if source.is_tiled else [strip, columns]

    def reserve(self, draft: Path, scratch: str) -> RawArray:
        """Return the array to fill: in the draft itself, or beside it until it is compressed."""
        if self._is_direct:
            start = -(-(draft.stat().st_size + self._gap) // ALIGNMENT_BYTES) * ALIGNMENT_BYTES
            page_axes = 2 + (self._page[0] * self._page[3] > 1)
            self._raw = RawArray(
                draft, start, self.shape, self._dtype, gap=self._gap, page_axes=page_axes
            )
        else:
            self._raw = RawArray(draft.with_name(scratch), 0, self.shape, self._dtype)
        return self._raw.reserve()

    def settle(self, draft: Path) -> None:
        """Put the filled array in its final form, and note where each strip or tile lies."""
        separate, rows, _, _ = self._page
        if self._is_direct:
            heights = np.diff([*range(0, rows, self._segment[0]), rows])
            lengths = np.tile(heights * self._row_bytes, (self._count, separate))
            start = self._raw.offset + self._gap * np.arange(self._count)[:, None]
        else:
            with draft.open("ab") as file, ThreadPoolExecutor(CPU_COUNT) as pool:
                start = np.array(file.seek(0, os.SEEK_END))
                sizes, segments = list[int](), self._pieces()
                while batch := list(itertools.islice(segments, 8 * CPU_COUNT)):
                    sizes += map(file.write, pool.map(self._encoded, batch))
            self._raw.path.unlink()
            lengths = np.reshape(sizes, (self._count, -1))
        self._lengths = lengths
        self._offsets = start + lengths.cumsum().reshape(lengths.shape) - lengths

    def gap_before(self, page: int) -> int | None:
        """Return the offset of the room for a directory before a page's pixels, if any."""
        start = int(self._offsets[page, 0]) - self._gap
        return start if self._gap and self._is_direct else None

    def tags(self, page: int, offset_kind: int) -> list[Tag]:
        """Return the tags that say how to read a page."""
        separate, rows, columns, interleaved = self._page
        samples, dtype = separate * interleaved, self._dtype
        sample_format = _SAMPLE_FORMATS.get(dtype.kind, 1)
        tags = [
            (256, LONG, columns),
            (257, LONG, rows),
            (258, SHORT, [1 if dtype.kind == "b" else 8 * dtype.itemsize] * samples),
            (259, SHORT, self._compression),
            (277, SHORT, samples),
            (324 if self._is_tiled else 273, offset_kind, self._offsets[page]),
            (325 if self._is_tiled else 279, offset_kind, self._lengths[page]),
            (323 if self._is_tiled else 278, LONG, self._segment[0]),
            *[(322, LONG, self._segment[1])] * self._is_tiled,
            *[(284, SHORT, 2 if separate > 1 else 1)] * (samples > 1),
            *[(317, SHORT, self._predictor)] * (self._predictor > 1),
            *[(339, SHORT, [sample_format] * samples)] * (sample_format > 1),
        ]
        return [number_tag(*tag, self._byteorder) for tag in tags]

    def _pieces(self) -> Iterator[np.ndarray]:
        """Yield the strips or tiles in the order in which a TIFF stores them."""
        separate, rows, columns, interleaved = self._page
        shape = (self._count * separate, rows, columns, interleaved)
        planes, (height, width) = RawArray(self._raw.path, 0, shape, self._dtype), self._segment
        corners = range(shape[0]), range(0, rows, height), range(0, columns, width)
        for plane, top, left in itertools.product(*corners):
            segment = planes[plane, top : top + height, left : left + width]
            lacking = (0, height - segment.shape[0]), (0, width - segment.shape[1]), (0, 0)
            yield np.pad(segment, lacking) if self._is_tiled else segment

    def _encoded(self, segment: np.ndarray) -> bytes:
        if segment.dtype == bool:  # The hidden pixels, of which a mask page holds the opposite.
            return compressed(np.packbits(~segment[..., 0], axis=1), self._compression)
        if self._predictor > 1:
            segment = predicted(segment, self._predictor)
        if self._predictor < 3:  # The predictor for floats orders the bytes itself.
            segment = segment.astype(self._dtype)
        rows = segment.reshape(len(segment), -1).view(np.uint8)  # PackBits packs each row apart.
        if self._compression == COMPRESSION.NONE:
            return rows.tobytes()
        return compressed(rows, self._compression)


class MaskPages:
    """Passes the blocks of a result on, and notes the pixels that masked arrays hide.

    They become pages that mark the valid pixels, as GDAL writes them: one for each level.
    """

    def __init__(
        self, target: Any, draft: Path, part: TiffPart, levels: list[Level], byteorder: str
    ) -> None:
        self._target, self._draft, self._part, self._levels = target, draft, part, levels
        self._byteorder, self._stacks = byteorder, list[PageStack]()
        self._hidden: Pyramid | None = None

    def __setitem__(self, index: tuple[slice, ...], block: np.ndarray) -> None:
        self._target[index] = np.ma.getdata(block)
        if not np.ma.is_masked(block):
            return
        image, hidden = self._part.image, np.ma.getmaskarray(block)
        if image.alpha:  # Opacity is never filled, and so always hidden.
            axis = image.letters.index("S")
            samples = np.arange(image.shape[axis])[index[axis]]
            hidden = hidden.compress(samples < image.shape[axis] - 1, axis)
        others = tuple(k for k in range(hidden.ndim) if k not in image.plane_axes)
        place, pyramid = tuple(index[k] for k in image.plane_axes), self._hidden or self._begin()
        pyramid[place] = pyramid.arrays[0][place] | hidden.any(others)

    def settle(self) -> None:
        """Compress the pages into the draft. There are none if no pixel is hidden."""
        for stack in self._stacks:
            stack.settle(self._draft)

    def directories(self, offset_kind: int) -> list[list[Tag]]:
        """Return each page's tags."""
        photometry = number_tag(PHOTOMETRY, SHORT, PHOTOMETRIC.MASK, self._byteorder)
        pages = []
        for level, stack in enumerate(self._stacks):
            kind = FILETYPE.MASK | (FILETYPE.REDUCEDIMAGE if level else 0)
            subfile = number_tag(SUBFILE_TYPE, LONG, kind, self._byteorder)
            pages.append([subfile, photometry, *stack.tags(0, offset_kind)])
        return pages

    def _begin(self) -> Pyramid:
        part, axes = self._part, self._part.image.plane_axes
        levels = [
            Level(*(tuple(row[k] for k in axes) for row in (each.shape, each.steps)))
            for each in self._levels
        ]
        self._stacks = [
            PageStack(part, each.shape, np.dtype(bool), self._byteorder, 0) for each in levels
        ]
        arrays = [stack.reserve(self._draft, f"mask {k}") for k, stack in enumerate(self._stacks)]
        self._hidden = Pyramid(levels, arrays)
        return self._hidden
