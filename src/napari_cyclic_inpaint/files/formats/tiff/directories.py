"""A page's tags as their own bytes. tifffile would interpret some, and refuses to write others."""

import os
import struct
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .internals import TAG_FORMATS, layout_for

BYTE, ASCII, SHORT, LONG, UNDEFINED, LONG8 = 1, 2, 3, 4, 7, 16
STRIPS, TILES = (273, 279), (324, 325)
"""The tags of their offsets, and of their lengths."""
SUBIFDS = 330
MAX_CLASSIC_BYTES = 2**32 - 1
"""What a TIFF can address unless it is a BigTIFF."""
MAX_ESTIMATED_CLASSIC_BYTES = MAX_CLASSIC_BYTES - 2**28
"""For a writer that only estimates its size, this leaves room for tags and frames around tiles."""
PAGE_OVERHEAD_BYTES = 512
_POINTERS = (400, 34665, 34853, 40965)
"""Tags that lead to further directories, such as EXIF's and GPS's."""
_POINTER_TYPES = (13, 18)
_DEEPEST = 3


class Tag(NamedTuple):
    """`value` is bytes, or the tags of a directory. `place` is where a long one was read from."""

    code: int
    kind: int
    length: int
    value: Any
    place: int = 0


def text_tag(code: int, text: str | bytes) -> Tag:
    """Return a tag that holds a string."""
    value = (text.encode() if isinstance(text, str) else text) + b"\0"
    return Tag(code, ASCII, len(value), value)


def number_tag(code: int, kind: int, numbers: Any, byteorder: str) -> Tag:
    """Return a tag that holds one integer or several."""
    values = np.asarray(numbers, byteorder + TAG_FORMATS[kind][1].replace("Q", "u8"))
    return Tag(code, kind, values.size, values.tobytes())


def numbers_in(tag: Tag, byteorder: str) -> tuple[Any, ...]:
    """Return the numbers that a tag holds."""
    return struct.unpack(byteorder + TAG_FORMATS[tag.kind] * tag.length, tag.value)


class DirectoryReader:
    """Reads from an open TIFF."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size
        start = self._bytes(0, 4)
        self._layout = layout_for("<" if start[:2] == b"II" else ">", b"+" in start)

    def chain(self) -> dict[int, int]:
        """Return the offset of each page's directory, with the page's number."""
        layout, found = self._layout, dict[int, int]()
        offset = self._number(layout.offsetsize, layout.offsetformat)
        while offset and offset not in found:
            found[offset] = len(found)
            length = layout.tagnosize + self.count(offset) * layout.tagsize
            offset = self._number(offset + length, layout.offsetformat)
        return found

    def count(self, offset: int) -> int:
        """Return the number of tags that a directory claims."""
        return self._number(offset, self._layout.tagnoformat)

    def tags(self, offset: int, byteorder: str, depth: int = 0) -> list[Tag]:
        """Return a directory's tags in the given byte order, without those that are damaged."""
        layout, tags = self._layout, []
        for code, kind, length, value, place in self._entries(offset):
            if code == SUBIFDS:
                continue
            if code in _POINTERS or kind in _POINTER_TYPES:
                if kind in (LONG, LONG8, *_POINTER_TYPES) and length == 1 and depth < _DEEPEST:
                    (place,) = numbers_in(Tag(code, kind, 1, value), layout.byteorder)
                    if 0 < place < self._size:
                        tags.append(Tag(code, kind, 1, self.tags(place, byteorder, depth + 1)))
                continue
            if byteorder != layout.byteorder:
                width = struct.calcsize("<" + TAG_FORMATS[kind][1])
                value = np.frombuffer(value, f"u{width}").byteswap().tobytes()
            tags.append(Tag(code, kind, length, value, place))
        return tags

    def used(self, offset: int, depth: int = 0) -> Iterator[range]:
        """Yield the bytes that a directory accounts for: itself, its values and its pixels."""
        layout, numbers = self._layout, {}
        end = offset + layout.tagnosize + self.count(offset) * layout.tagsize
        yield range(offset, end + layout.offsetsize)
        for tag in self._entries(offset):
            if tag.place:
                yield range(tag.place, tag.place + len(tag.value))
            if tag.kind in (SHORT, LONG, LONG8, *_POINTER_TYPES):
                numbers[tag.code] = numbers_in(tag, layout.byteorder)
            is_pointer = tag.code in (*_POINTERS, SUBIFDS) or tag.kind in _POINTER_TYPES
            if is_pointer and depth < _DEEPEST:
                for below in numbers.get(tag.code, ()):
                    yield from self.used(below, depth + 1)
        for starts, lengths in (STRIPS, TILES):
            pairs = zip(numbers.get(starts, ()), numbers.get(lengths, ()), strict=False)
            yield from (range(start, start + length) for start, length in pairs)

    def _entries(self, offset: int) -> Iterator[Tag]:
        """Yield each whole tag as it is stored."""
        layout = self._layout
        table = self._bytes(offset + layout.tagnosize, self.count(offset) * layout.tagsize)
        for entry in struct.iter_unpack(layout.tagformat1 + layout.tagformat2[1:], table):
            code, kind, length, field = entry
            if kind in TAG_FORMATS:
                size = length * struct.calcsize("<" + TAG_FORMATS[kind])
                place = struct.unpack(layout.offsetformat, field)[0] if size > len(field) else 0
                value = self._bytes(place, size) if place else field[:size]
                if len(value) == size:
                    yield Tag(code, kind, length, value, place)

    def _bytes(self, offset: int, size: int) -> bytes:
        if offset + size > self._size:
            return b""
        self._file.seek(offset)
        return self._file.read(size)

    def _number(self, offset: int, form: str) -> int:
        found = self._bytes(offset, struct.calcsize(form))
        return int(struct.unpack(form, found)[0]) if found else 0


def chain_of(path: Path | str) -> dict[int, int]:
    """Return the offsets of a file's pages, with their numbers."""
    with open(path, "rb") as file:
        return DirectoryReader(file).chain()


def tags_at(path: str, offset: int, byteorder: str) -> list[Tag]:
    """Return the tags of one of a file's directories."""
    with open(path, "rb") as file:
        return DirectoryReader(file).tags(offset, byteorder)


class DirectoryWriter:
    """Adds directories to a file whose pixels are in place, and whose first bytes are free.

    The values that were read from one of the places `held` lie there in this file too.
    """

    def __init__(
        self, file: BinaryIO, byteorder: str, is_big: bool, held: Container[int] = ()
    ) -> None:
        self._file, self._layout, self._held = file, layout_for(byteorder, is_big), held
        self.offset_kind = LONG8 if is_big else LONG
        version = struct.pack(byteorder + "3H", 43, 8, 0) if is_big else None
        file.seek(0)
        file.write(b"II" if byteorder == "<" else b"MM")
        file.write(version or struct.pack(byteorder + "H", 42))
        self._link = file.tell()

    def append(self, content: bytes) -> int:
        """Write at the end, on an even offset, and return that."""
        end = self._file.seek(0, os.SEEK_END)
        self._file.write(bytes(end % 2) + content)
        return end + end % 2

    def write(self, tags: list[Tag], at: int | None = None, *, is_page: bool = False) -> int:
        """Write a directory and return its offset. A page is linked to the one before it."""
        layout = self._layout
        table = struct.pack(layout.tagnoformat, len(tags))
        for code, kind, length, value, place in sorted(tags, key=lambda tag: tag.code):
            if isinstance(value, list):
                kind = self.offset_kind if code in _POINTERS else _POINTER_TYPES[layout.is_bigtiff]
                value = struct.pack(layout.offsetformat, self.write(value))
            elif len(value) > layout.offsetsize:
                place = place if place in self._held else self.append(value)
                value = struct.pack(layout.offsetformat, place)
            table += struct.pack(layout.tagformat1, code, kind)
            table += struct.pack(layout.tagformat2, length, value)
        if at is None:
            at = self.append(table + bytes(layout.offsetsize))
        else:
            self._file.seek(at)
            self._file.write(table + bytes(layout.offsetsize))
        if is_page:
            self._file.seek(self._link)
            self._file.write(struct.pack(layout.offsetformat, at))
            self._link = at + len(table)
        return at
