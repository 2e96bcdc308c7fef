"""Writing a TIFF page for page like its source, so that each page keeps its own tags."""

import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import SAMPLEFORMAT

from ...image import Image
from ...streaming import Extremes, Stream, as_dask
from ..pairs import as_pairs
from ..pyramid import Pyramid, plan_levels
from . import cog, ome_xml, tags
from .directories import (
    MAX_CLASSIC_BYTES,
    PAGE_OVERHEAD_BYTES,
    SUBIFDS,
    DirectoryWriter,
    Tag,
    chain_of,
    number_tag,
    tags_at,
    text_tag,
)
from .internals import Spot
from .micro_manager import DIRECTORY_BYTES, DIRECTORY_TAGS
from .origin import TiffOrigin, TiffPart
from .pages import ALIGNMENT_BYTES, MaskPages, PageStack
from .records import Records

_OF_THE_SHAPE = (tags.DESCRIPTION, 282, 283)
_OF_A_RUNS_FILE = (tags.DESCRIPTION, *tags.IMAGEJ_TAGS)
"""Each file of a Micro-Manager run begins with these."""


def rewriter(draft: Path, images: list[Image], *, as_ome: bool = False) -> "Replica | None":
    """Return a writer for images that came from a TIFF, unless OME cannot describe its pages."""
    image, origin = images[0], images[0].native
    if not isinstance(origin, TiffOrigin) or origin.part(image.name).image.shape != image.shape:
        return None
    if as_ome and not origin.xml:
        # OME has no words for a scaling, and its XML would take the place of ImageJ's.
        loses_scaling = len(origin.parts) == 1 and origin.parts[0].image.scalings
        if loses_scaling or not all(ome_xml.page_letters(p.image, p.page) for p in origin.parts):
            return None
    return Replica(draft, origin, as_ome=as_ome)


@dataclass(frozen=True)
class _Written:
    """An image whose pixels are in the file, with the source's spots for each level's pages."""

    part: TiffPart
    image: Image
    stacks: list[PageStack]
    spots: list[list[Spot | None]]
    extremes: tuple[float, float]
    masks: MaskPages


class Replica:
    """Takes the pixels of one image after another, and writes all the directories last."""

    def __init__(self, draft: Path, origin: TiffOrigin, *, as_ome: bool) -> None:
        self._draft, self._origin, self._as_ome = draft, origin, as_ome
        self._written: dict[str, _Written] = {}
        self._records, self._stale_tags = Records(), set[int]()

    def add(self, image: Image, stream: Stream) -> Path:
        origin, part = self._origin, self._origin.part(image.name)
        data, dtype = image.data, np.dtype("u1" if image.data.dtype == bool else image.data.dtype)
        is_pairs = part.key.sampleformat == SAMPLEFORMAT.COMPLEXINT
        if is_pairs and image.still_holds(part.image.data.dtype):
            dtype = np.dtype([(k, f"i{part.key.bitspersample // 16}") for k in ("real", "imag")])
            data = data.map_blocks(as_pairs, dtype, dtype=dtype)
        if not self._written:
            self._begin(part, data.nbytes)
        planned = zip(plan_levels(image.shape, part.image.levels), part.spots, strict=True)
        # A TIFF's levels all have the same pages, so those with fewer planes are dropped.
        kept = [(level, spots) for level, spots in planned if len(spots) == len(part.spots[0])]
        gap = DIRECTORY_BYTES if origin.acquisition else 0
        stacks = [PageStack(part, level.shape, dtype, origin.byteorder, gap) for level, _ in kept]
        arrays = [stack.reserve(self._draft, str(k)) for k, stack in enumerate(stacks)]
        levels = [level for level, _ in kept]
        target = Extremes(Pyramid(levels, arrays), image.nodata)
        masks = MaskPages(target, self._draft, part, levels, origin.byteorder)
        stream.into(masks, data)
        for stack in stacks:
            stack.settle(self._draft)
        masks.settle()
        spots = [spots for _, spots in kept]
        self._written[part.image.name] = _Written(part, image, stacks, spots, target.of(0), masks)
        return self._draft

    def _begin(self, part: TiffPart, size: int) -> None:
        """Write what has a fixed place, unless the pixels are sure to fit before it."""
        origin = self._origin
        room = origin.acquisition.header_end if origin.acquisition else 0
        self._draft.write_bytes(start := (bytes(16) + origin.preamble).ljust(room, b"\0"))
        if len(origin.records()) == 1 and not origin.is_cog:
            (self._records,) = origin.records()
        else:  # Those of several files would lie on each other, and a COG has an order of its own.
            self._stale_tags = origin.pointers
        is_bare = part.key.is_final and not part.key.is_tiled and part.image.missing is None
        end = len(start) + ALIGNMENT_BYTES + size
        fits = all(end < span.start for span in self._records.fixed)
        if not (fits and is_bare and len(origin.parts) == len(part.spots) == 1):
            self._records.place(self._draft)

    def close(self) -> None:
        origin = self._origin
        for image in (part.image for part in origin.parts):
            if image.name not in self._written:
                self.add(replace(image, data=as_dask(image.data)), Stream())
        written = [self._written[part.image.name] for part in origin.parts]
        pages, hanging = _in_source_order(written)
        self._records.place(self._draft)
        end = self._draft.stat().st_size
        # The directories' size is known only once they are written, and seldom decides.
        try:
            self._write(written, pages, hanging, is_big=origin.is_big or end > MAX_CLASSIC_BYTES)
        except _TooLargeError:
            os.truncate(self._draft, end)
            self._write(written, pages, hanging, is_big=True)
        self._records.append_trailer(self._draft)
        if origin.is_cog:
            cog.rearrange(self._draft, origin.byteorder, is_big=origin.is_big)

    def _write(
        self, written: list[_Written], pages: list[Any], hanging: dict[Any, Any], *, is_big: bool
    ) -> None:
        origin, byteorder = self._origin, self._origin.byteorder
        is_same = all(w.image.still_holds(w.part.image.data.dtype) for w in written)
        keeps_index = bool(origin.acquisition) and is_same and not is_big
        xml = self._xml(written, pages, needed=bool(origin.acquisition) and not keeps_index)
        files = {spot[0] for each in written for spot in each.spots[0] if spot}
        # Descriptions of how the pages make up images, which no longer hold or never did.
        stale = {"ome", *["shaped"] * bool(xml), *["imagej"] * (len(files) > 1)}
        stale |= {"imagej"} if xml and not origin.xml else set()
        index, held = [], {span.start for span in self._records.fixed}
        with self._draft.open("r+b") as file:
            writer = DirectoryWriter(file, byteorder, is_big, held)

            def tags_for(image: int, level: int, page: int) -> list[Tag]:
                each = written[image]
                stack, own = each.stacks[level], each.part.description
                found = _source_tags(each.spots[level][page], each.spots[0][0], byteorder)
                is_resized = level and stack.shape not in each.part.image.levels
                gone = self._stale_tags.union(_OF_THE_SHAPE if is_resized else ())
                found = [tag for tag in found if tag.code not in gone]
                dropped = stale | ({"shaped"} if own else set())
                found = [tag for tag in found if tags.describes(tag) not in dropped]
                found = tags.kept_tags(found, each.part, each.image, each.extremes, byteorder)
                is_new = each.image.unit != each.part.image.stated_unit or "imagej" in dropped
                if each.image.unit and is_new and not (level or page):
                    found = tags.with_unit(found, each.image.unit, each.part.samples)
                if own and not (xml or level or page):
                    found.append(text_tag(tags.DESCRIPTION, json.dumps(own)))
                added = {tag.code: tag for tag in stack.tags(page, writer.offset_kind)}
                return [tag for tag in found if tag.code not in added] + list(added.values())

            for number, (image, level, page) in enumerate(pages):
                found, at, each = tags_for(image, level, page), None, written[image]
                coarser = hanging.get((image, level, page), [])
                if below := [writer.write(tags_for(*key)) for key in coarser]:
                    found.append(number_tag(SUBIFDS, writer.offset_kind, below, byteorder))
                if not number:
                    found = [text_tag(tags.DESCRIPTION, xml)] * bool(xml) + found
                    found += tags.record_tags([each.image for each in written])
                elif origin.acquisition:
                    found = [tag for tag in found if tag.code not in _OF_A_RUNS_FILE]
                is_tagged = any(tag.code == tags.NODATA_TAG for tag in found)
                if not (level or page or is_tagged or each.image.nodata is None):
                    found.append(tags.nodata_tag(each.image.nodata))
                if keeps_index and len(found) <= DIRECTORY_TAGS:
                    at = each.stacks[0].gap_before(page)
                needed = PAGE_OVERHEAD_BYTES * len(pages) + sum(len(tag.value) for tag in found)
                if not is_big and file.seek(0, os.SEEK_END) + needed > MAX_CLASSIC_BYTES:
                    raise _TooLargeError
                at = writer.write(found, at, is_page=True)
                if keeps_index and each.part.places is not None:
                    index.append([*each.part.places[page], at])
            for mask in written[0].masks.directories(writer.offset_kind) * (len(written) == 1):
                writer.write(mask, is_page=True)
            if keeps_index:
                header = origin.acquisition.header(np.array(index), byteorder, writer.append)
                file.seek(8)
                file.write(header)

    def _xml(self, written: list[_Written], pages: list[Any], *, needed: bool) -> str:
        if not (self._origin.xml or self._as_ome or needed):
            return ""
        numbers = {key: number for number, key in enumerate(pages)}
        images = [
            (w.part, w.image, [numbers[k, 0, page] for page in range(len(w.spots[0]))])
            for k, w in enumerate(written)
        ]
        return ome_xml.for_one_file(self._origin.xml, images)


class _TooLargeError(Exception):
    """The directories would lie past what a classic TIFF can address."""


def _source_tags(spot: Spot | None, first: Spot | None, byteorder: str) -> list[Tag]:
    """Return a page's tags, or for a plane without any, what it needs of the first page's."""
    if (read := spot or first) is None:
        return [number_tag(tags.PHOTOMETRY, 3, 1, byteorder)]
    return [tag for tag in tags_at(*read, byteorder) if spot or tag.code in tags.OF_EVERY_PAGE]


def _in_source_order(written: list[_Written]) -> tuple[list[Any], dict[Any, list[Any]]]:
    """Return the pages as (image, level, page), and the coarser ones that hang from each."""
    spots = {
        (image, level, page): spot
        for image, each in enumerate(written)
        for level, own in enumerate(each.spots)
        for page, spot in enumerate(own)
    }
    paths = dict.fromkeys(spot[0] for spot in spots.values() if spot)
    files = {path: (number, chain_of(path)) for number, path in enumerate(paths)}
    ranked, hanging, rank = [], dict[Any, list[Any]](), (0, 0.0)
    for key, spot in spots.items():
        if spot:
            number, chain = files[spot[0]]
            if key[1] and spot[1] not in chain:
                hanging.setdefault((key[0], 0, key[2]), []).append(key)
                continue
            rank = (number, chain.get(spot[1], math.inf))
        ranked.append((rank, key))
    return [key for _, key in sorted(ranked)], hanging
