"""Micro-Manager's image stack files: a summary, an index of the planes, and display settings."""

import glob
import json
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...limits import check_size

DIRECTORY_TAGS = 13
DIRECTORY_BYTES = 2 + 12 * DIRECTORY_TAGS + 4
"""Readers that go by the index expect a plane's pixels this far behind its directory."""

_INDEX, _DISPLAY, _COMMENTS, _SUMMARY = 54773648, 483765892, 99384722, 2355492
_BLOCK_MARKS = {_INDEX: 3453623, _DISPLAY: 347834724, _COMMENTS: 84720485}
_COUNTS = ("Frames", "Slices", "Channels", "Positions")
_HEADER_END = 40


@dataclass(frozen=True)
class Acquisition:
    """The records of one run.

    Attributes
    ----------
    planes
        For each file, rows of time, slice, channel, position and the offset of a directory.
    blocks
        The summary, the display settings and the comments as they are stored, by their marks.
    """

    summary: dict[str, Any]
    planes: dict[Path, np.ndarray]
    blocks: dict[int, bytes]

    @property
    def header_end(self) -> int:
        return _HEADER_END + len(self.blocks[_SUMMARY])

    def positions(self) -> dict[int, tuple[Path, ...]]:
        """Return the files of each stage position."""
        found: dict[int, tuple[Path, ...]] = {}
        for path, rows in self.planes.items():
            for position in np.unique(rows[:, 3]).tolist():
                found[position] = (*found.get(position, ()), path)
        return dict(sorted(found.items()))

    def stack(self, position: int) -> tuple[dict[str, int], list[Path], np.ndarray]:
        """Return a position's axes with their lengths, and the file and row of each plane.

        Planes that make up no grid, as after a run was stopped, lie along one axis I.
        """
        own = {path: rows[rows[:, 3] == position] for path, rows in self.planes.items()}
        rows = np.concatenate(list(own.values()))
        paths = [path for path, each in own.items() for _ in each]
        letters = "TZC" if self.summary.get("SlicesFirst", True) else "TCZ"
        keys = rows[:, ["TZC".index(letter) for letter in letters]]
        _, order = np.unique(keys, axis=0, return_index=True)
        sides = {a: len(np.unique(key)) for a, key in zip(letters, keys.T, strict=True)}
        if np.prod(list(sides.values())) != len(order):
            sides = {"I": len(order)}
        return {a: n for a, n in sides.items() if n > 1}, [paths[k] for k in order], rows[order]

    def header(self, rows: np.ndarray, byteorder: str, append: Callable[[bytes], int]) -> bytes:
        """Append the index of these planes and the other records. Return the bytes from 8 on."""
        index = rows[:, [2, 1, 0, 3, 4]].astype(byteorder + "u4").tobytes()
        numbers = []
        for mark, own in _BLOCK_MARKS.items():
            content = index if mark == _INDEX else self.blocks[mark]
            count = len(rows) if mark == _INDEX else len(content)
            numbers += [mark, append(struct.pack(byteorder + "II", own, count) + content)]
        summary = self.blocks[_SUMMARY]
        return struct.pack(byteorder + "8I", *numbers, _SUMMARY, len(summary)) + summary


def acquisition_of(path: Path, is_result: Callable[[Path], bool]) -> Acquisition | None:
    """Return the run that a file belongs to, with those of its other files that lie beside it."""
    if (own := blocks_and_index(path)) is None:
        return None
    blocks, rows = own
    summary: dict[str, Any] = {}
    with suppress(ValueError, TypeError):  # The index is enough to find the planes.
        summary |= json.loads(blocks[_SUMMARY].rstrip(b"\0").decode(errors="replace"))
    planes = {path: rows}
    expected = np.prod([float(summary.get(key) or 1) for key in _COUNTS])
    if len(rows) < expected and "_MMStack" in path.name:
        pattern = glob.escape(path.name.rpartition("_MMStack")[0]) + "_MMStack*.tif"
        seen = set(map(tuple, rows[:, :4].tolist()))
        for other in sorted(set(path.parent.glob(pattern)) - {path}):
            found = blocks_and_index(other)
            if not found or found[0][_SUMMARY] != blocks[_SUMMARY]:
                continue
            places = set(map(tuple, found[1][:, :4].tolist()))
            if seen.isdisjoint(places) and is_result(other) == is_result(path):
                planes[other] = found[1]
                seen |= places
    return Acquisition(summary, dict(sorted(planes.items())), blocks)


def blocks_and_index(path: Path) -> tuple[dict[int, bytes], np.ndarray] | None:
    """Return a file's `blocks` and `planes`, if it is one of Micro-Manager's."""
    length = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(_HEADER_END).ljust(_HEADER_END)
        byteorder = "<" if start[:2] == b"II" else ">"
        numbers = struct.unpack(byteorder + "8x8I", start)
        offsets = dict(zip(numbers[::2], numbers[1::2], strict=True))
        if list(offsets) != [*_BLOCK_MARKS, _SUMMARY]:
            return None
        blocks = {_SUMMARY: file.read(min(offsets[_SUMMARY], length))}
        for mark, own in _BLOCK_MARKS.items():
            file.seek(min(offsets[mark], length))
            found, count = struct.unpack(byteorder + "II", file.read(8).ljust(8))
            size = count * (20 if mark == _INDEX else 1)
            blocks[mark] = file.read(size) if found == own and size < length else b""
    index = blocks.pop(_INDEX)
    rows = np.frombuffer(index, byteorder + "u4", len(index) // 20 * 5).reshape(-1, 5)
    rows = rows[rows[:, 4] > 0].astype(np.int64)  # Room for more planes is set aside.
    if not len(rows):
        return None
    check_size(rows.shape, len(rows))
    return blocks, rows[:, [2, 1, 0, 3, 4]]
