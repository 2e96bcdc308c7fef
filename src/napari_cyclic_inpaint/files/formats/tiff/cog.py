"""Laying a finished TIFF out as a cloud-optimised GeoTIFF, by the manual of GDAL's COG driver.

All directories come first, and then the tiles from the coarsest level on. Each tile has its
length before it and its last four bytes again after it, as a note behind the header says.
"""

import os
from pathlib import Path

import numpy as np
from tifffile import FILETYPE

from .directories import (
    MAX_ESTIMATED_CLASSIC_BYTES,
    TILES,
    DirectoryReader,
    DirectoryWriter,
    Tag,
    number_tag,
    numbers_in,
)
from .internals import layout_for
from .tags import SUBFILE_TYPE

_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_NOTE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT
_FRAME_BYTES = 4
_WIDTH = 256


def rearrange(draft: Path, byteorder: str, *, is_big: bool) -> None:
    """Rewrite a file of tiled pages in this order, without decoding a tile."""
    loose = draft.replace(draft.with_name("loose"))
    is_big |= loose.stat().st_size > MAX_ESTIMATED_CLASSIC_BYTES
    layout = layout_for(byteorder, is_big)

    def numbers(page: list[Tag], code: int) -> tuple[int, ...]:
        return next((numbers_in(tag, byteorder) for tag in page if tag.code == code), (0,))

    def rank(page: list[Tag]) -> tuple[int, ...]:
        kind = numbers(page, SUBFILE_TYPE)[0]
        return kind & FILETYPE.REDUCEDIMAGE, kind & FILETYPE.MASK, -numbers(page, _WIDTH)[0]

    with loose.open("rb") as source, draft.open("w+b") as file:
        reader = DirectoryReader(source)
        pages = sorted((reader.tags(at, byteorder) for at in reader.chain()), key=rank)
        in_data_order = sorted(range(len(pages)), key=lambda k: numbers(pages[k], _WIDTH))

        def write_directories(start: int) -> int:
            """Write them for tiles that begin at `start`, and return where they end."""
            file.truncate(0)
            writer, offsets = DirectoryWriter(file, byteorder, is_big), {}
            file.write(bytes(layout.offsetsize) + _NOTE)
            for k in in_data_order:
                framed = np.array(numbers(pages[k], TILES[1])) + 2 * _FRAME_BYTES
                offsets[k] = start + framed.cumsum() - framed + _FRAME_BYTES
                start += framed.sum()
            fixed = layout.tagnosize + layout.offsetsize
            places = [writer.append(bytes(fixed + len(page) * layout.tagsize)) for page in pages]
            for k, page in enumerate(pages):
                own = number_tag(TILES[0], writer.offset_kind, offsets[k], byteorder)
                tags = [own if tag.code == own.code else tag for tag in page]
                writer.write(tags, places[k], is_page=True)
            return file.seek(0, os.SEEK_END)

        write_directories(write_directories(0))
        for k in in_data_order:
            for offset, length in zip(*(numbers(pages[k], code) for code in TILES), strict=True):
                source.seek(offset)
                tile = source.read(length)
                file.write(length.to_bytes(_FRAME_BYTES, "little") + tile + tile[-_FRAME_BYTES:])
    loose.unlink()
