"""Makers' records in a TIFF: EXIF's MakerNote, and those outside the tags, such as TVIPS's.

A private tag, the description or the MakerNote holds offsets, in ways that we cannot all know. So
a result holds the records at the same offsets, where every such number still holds. Whether it
does is seen by looking at it, whatever wrote it.
"""

import bisect
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from operator import eq
from pathlib import Path
from typing import BinaryIO

from ..thumbnails import blanked
from .directories import ASCII, LONG, LONG8, DirectoryReader, Tag, numbers_in
from .micro_manager import blocks_and_index
from .origin import TiffOrigin
from .tags import DESCRIPTION, FIRST_PRIVATE, IMAGEJ_TAGS, describes

_HEADER_BYTES = 8
_LEAST_RECORD_BYTES = 16
"""A shorter gap between a file's parts is padding."""
_COPY_BYTES = 2**24
"""A thumbnail is found within a piece of this size."""
_MAKER_NOTE = 37500
_GDAL_LAYOUT = b"GDAL_STRUCTURAL_METADATA"
"""Begins a note behind the header that holds only for that file's own layout."""


@dataclass(frozen=True)
class Records:
    """A file's MakerNotes, and its bytes that no directory accounts for and that are not all zero.

    Attributes
    ----------
    fixed
        Those into which a number in a tag points. With a MakerNote, that may be any.
    pointers
        The codes of the private tags that hold such numbers.
    trailer
        Those at the file's end, if no tag points there. Their readers count from the end.
    """

    path: Path = Path()
    fixed: tuple[range, ...] = ()
    pointers: frozenset[int] = frozenset()
    trailer: range = range(0)

    def place(self, draft: Path) -> None:
        """Write the fixed records into a result, at their own offsets."""
        for span in self.fixed:
            self._copy(span, draft, span.start)

    def append_trailer(self, draft: Path) -> None:
        if self.trailer:
            self._copy(self.trailer, draft, draft.stat().st_size)

    def are_in(self, result: Path) -> bool:
        """Tell whether a result holds them all where their readers look."""
        if not result.is_file() or (size := result.stat().st_size) < len(self.trailer):
            return not (self.fixed or self.trailer)
        pairs = [(span, span) for span in self.fixed]
        pairs.append((self.trailer, range(size - len(self.trailer), size)))
        with self.path.open("rb") as source, result.open("rb") as target:
            return all(all(map(eq, _pieces(source, a), _pieces(target, b))) for a, b in pairs)

    def _copy(self, span: range, draft: Path, at: int) -> None:
        with self.path.open("rb") as source, draft.open("r+b") as target:
            target.seek(at)
            target.writelines(_pieces(source, span))


def makers_missing_from(result: Path, origin: TiffOrigin) -> list[str]:
    """Say whose records a result lacks."""
    makers = ["maker's"] * (not all(each.are_in(result) for each in origin.records()))
    if origin.acquisition and not (result.is_file() and blocks_and_index(result)):
        makers.append("Micro-Manager")
    return [*origin.unmovable, *makers]


def records_in(path: Path, byteorder: str) -> Records:
    """Look through all the directories of a file."""
    with path.open("rb") as file:
        reader, size = DirectoryReader(file), os.fstat(file.fileno()).st_size
        used, numbers, notes = [range(size, size + 1)], dict[int, int](), list[range]()
        tags: list[Tag] = []
        for page in reader.chain():
            used += reader.used(page)
            for tag in (tags := reader.tags(page, byteorder)):
                numbers |= dict.fromkeys(_possible_offsets(tag, byteorder), tag.code)
                for inner in tag.value if isinstance(tag.value, list) else ():
                    if inner.code == _MAKER_NOTE and inner.place:
                        notes.append(range(inner.place, inner.place + len(inner.value)))
        gaps, end = [], _HEADER_BYTES
        for span in sorted(used, key=lambda span: span.start):
            gap, end = range(end, min(span.start, size)), max(end, span.stop)
            if len(gap) >= _LEAST_RECORD_BYTES and _is_record(_pieces(file, gap), tags):
                gaps.append(gap)
    starts, fixed, pointers = [gap.start for gap in gaps], dict[range, None](), set()
    for number, code in sorted(numbers.items()):
        if gaps and number in (gap := gaps[bisect.bisect_right(starts, number) - 1]):
            fixed[gap] = None
            pointers.add(code)
    is_trailing = gaps and gaps[-1].stop == size and gaps[-1] not in fixed
    spans = tuple([*notes, *gaps] if notes else fixed)
    trailer = gaps[-1] if is_trailing else range(0)
    return Records(path, spans, frozenset(pointers - {DESCRIPTION}), trailer)


def _is_record(pieces: Iterator[bytes], last_tags: list[Tag]) -> bool:
    """Behind a stack's last directory, tifffile leaves a copy of its values that nothing uses."""
    values = sorted((tag.value for tag in last_tags if tag.place), key=len, reverse=True)
    for piece in pieces:
        for value in values:
            piece = piece.replace(value, b"")
        if piece.strip(b"\0") and _GDAL_LAYOUT not in piece:
            return True
    return False


def _possible_offsets(tag: Tag, byteorder: str) -> tuple[int, ...]:
    if tag.code in IMAGEJ_TAGS or not isinstance(tag.value, bytes):
        return ()
    if tag.code >= FIRST_PRIVATE and tag.kind in (LONG, LONG8):
        return numbers_in(tag, byteorder)
    if tag.code == DESCRIPTION and tag.kind == ASCII and not describes(tag):
        return tuple(map(int, re.findall(rb"(?<![\d.])\d{2,19}(?![\d.])", tag.value)))
    return ()


def _pieces(file: BinaryIO, span: range) -> Iterator[bytes]:
    """Yield a file's bytes, with zeros in place of thumbnails."""
    file.seek(span.start)
    return (blanked(file.read(min(_COPY_BYTES, span.stop - at))) for at in span[::_COPY_BYTES])
