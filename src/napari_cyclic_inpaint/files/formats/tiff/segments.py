"""Reading windows of a TIFF whose pixels lie in separate or compressed strips and tiles."""

import copy
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION

from ...limits import BadFileError, check_chunk, cut_short, damage_in_words
from ...windows import RawArray, Window, Windowed, overlaps
from .internals import Page, decoder, page_of, stored_type


class Segments(Windowed):
    """Pages that are stored like `key`, as an array that decodes only what a window touches.

    tifffile's Zarr store does the same, but holds the file open, cannot be sent to another
    process, and spends far longer on each thin strip than decoding it takes.
    """

    def __init__(self, key: Any, pages: Sequence[Page], shape: tuple[int, ...]) -> None:
        self.shape, self.dtype, self._stored = shape, np.dtype(key.dtype), stored_type(key)
        self._key, self._fill = page_of(key), key.nodata
        tile = (key.tiledepth, key.tilelength, key.tilewidth)
        strip = (1, min(key.rowsperstrip, key.imagelength), key.imagewidth)
        # Both count separate samples, depth, rows, columns and interleaved samples.
        self._page = tuple(key.shaped)
        self._segment = (1, *(tile if key.is_tiled else strip), key.shaped[-1])
        self._is_plain = key.is_final and not key.is_tiled
        self._is_lerc, self._reads_validity = key.compression == COMPRESSION.LERC, False
        self._grid = [-(-n // side) for n, side in zip(self._page, self._segment, strict=True)]
        self._files = [page.path for page in pages]
        self._check(pages)
        self._offsets = np.array([page.offsets for page in pages], np.int64)
        self._lengths = np.array([page.lengths for page in pages], np.int64)

    def validity(self) -> "Segments | None":
        """Return which pixels hold data, where the codec marks that and no NaN can say it."""
        if not self._is_lerc or self.dtype.kind == "f":
            return None
        twin = copy.copy(self)
        twin.dtype, twin._reads_validity, twin._fill = np.dtype(bool), True, True
        return twin

    def read(self, window: Window) -> np.ndarray:
        spans = [(span, n) for span, n in zip(window, self.shape, strict=True) if n > 1]
        inner = [spans.pop()[0] if n > 1 else range(1) for n in reversed(self._page)][::-1]
        numbers = [0]
        for span, side in spans:
            numbers = [number * side + k for number in numbers for k in span]
        block = np.empty([len(numbers), *map(len, inner)], self.dtype)
        for target, number in zip(block, numbers, strict=True):
            self._read_page(number, tuple(inner), target)
        return block

    def _read_page(self, number: int, window: Window, target: np.ndarray) -> None:
        path, offsets, lengths = self._files[number], self._offsets[number], self._lengths[number]
        if self._is_plain and np.array_equal(np.diff(offsets), lengths[:-1]):
            page = RawArray(Path(path), int(offsets[0]), self._page, self._stored)
            target[...] = page.check_whole().read(window)
            return
        decode = self._from_lerc if self._is_lerc else decoder(self._key)
        problem = f"Page {number} of {Path(path).name} cannot be decoded"
        with open(path, "rb") as file, damage_in_words(problem):
            for cell, inside, place in overlaps(window, self._segment):
                index = int(np.ravel_multi_index(cell, self._grid))
                if not (offsets[index] and lengths[index]):  # GDAL leaves empty tiles out.
                    target[place] = self._fill
                    continue
                file.seek(offsets[index])
                target[place] = decode(file.read(lengths[index]), index)[np.newaxis][inside]

    def _from_lerc(self, content: bytes, number: int) -> np.ndarray:
        """Return a segment as depth, rows, columns and samples."""
        # tifffile drops the mask, in which libtiff keeps NaN, and an alpha of just 0 and 255.
        values, valid = imagecodecs.lerc_decode(content, masks=True)
        columns, samples = self._segment[-2:]
        rows = len(values) if values.ndim > 1 and values.shape[1] == columns else -1
        values = values.reshape((1, rows, columns, -1 if rows > 0 else samples))
        valid = np.ones(values.shape[:3], bool) if valid is None else valid
        valid = valid.reshape(*values.shape[:3], 1).astype(bool)
        if self._reads_validity:
            return np.broadcast_to(valid, (*values.shape[:3], samples))
        if values.shape[-1] == samples - 1:
            return np.concatenate([values, valid * np.uint8(255)], axis=-1)
        return np.where(valid, values, np.nan) if self.dtype.kind == "f" else values

    def _check(self, pages: Sequence[Page]) -> None:
        sides = [side for side in self._page if side > 1]
        if (
            [side for side in self.shape if side > 1][::-1][: len(sides)] != sides[::-1]
            or math.prod(self.shape) != len(pages) * math.prod(self._page)
            or any(len(page.offsets) != math.prod(self._grid) for page in pages)
        ):
            raise BadFileError(
                f"It claims the shape {self.shape}, which the data in it do not make up. "
                "Copy or export it again."
            )
        if any(page.digest != self._key.digest for page in pages):
            raise BadFileError(
                "Its pages are stored in different ways. Save it again as one stack."
            )
        sizes = {path: os.path.getsize(path) for path in set(self._files)}
        for page in pages:
            end = max(map(sum, zip(page.offsets, page.lengths, strict=True)))
            if self._is_plain:
                end = max(end, min(page.offsets) + math.prod(self._page) * self.dtype.itemsize)
            if end > sizes[page.path]:
                raise cut_short(sizes[page.path], end)
        if not self._is_plain:
            check_chunk([side for side in self._segment if side > 1], self.dtype)
