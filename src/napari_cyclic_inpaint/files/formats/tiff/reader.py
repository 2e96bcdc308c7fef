"""Opening a TIFF: finding its images, and checking that they are whole."""

import json
import math
import struct
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ....axis_roles import UNNAMED, Axis
from ...image import Image
from ...limits import BadFileError, check_size, cut_short
from ...paths import absolute
from ...windows import RawArray, View, Windowed
from . import calibration, ome_xml, tags
from .directories import ASCII, DirectoryReader, chain_of
from .internals import Spot, link_after_last_page, page_at, page_of, stored_type
from .origin import TiffOrigin, TiffPart
from .records import records_in
from .segments import Segments
from .sets import FileSet, survey

_SCANIMAGE = 117637889
_SOFTWARE = 305
# tifffile follows no link out of a set's folder.
_IF_ELSEWHERE = "If the rest lie in other files, put those beside it: as files, not as links."


def read(path: Path, *, whole_set: bool = True) -> list[Image]:
    """Open a TIFF without reading its pixels. Series without names, of one shape, are a stack.

    Without `whole_set`, only those images of a set are opened that have planes in this file.
    """
    path = absolute(path)
    file_set = survey(path)
    numbers = list(file_set.images) if whole_set else file_set.with_planes_in(path)
    numbers = [k for k in numbers if file_set.images[k][0] not in file_set.lost]
    xml = file_set.xml and ome_xml.reduced(file_set, numbers)
    with tifffile.TiffFile(path, omexml=xml, is_mmstack=False) as tiff:
        _check_whole(tiff, path)
        elements = ElementTree.fromstring(xml).findall("{*}Image") if xml else []
        if file_set.acquisition:
            parts = [_position(file_set, number, elements) for number in numbers]
        else:
            ome_xml.check_claims(elements)
            parts = _series(tiff, elements)
        names = [part.image.name for part in parts] if len(parts) > 1 else [""]
        if len(parts) > 1 and len(set(names) - {""}) < len(parts):
            names = [str(k) for k in range(len(parts))]
        first = tiff.pages.first.tags
        records = json.loads(first.valueof(tags.RECORDS_TAG, "null"))
        notices = _notices(tiff, path, parts)
        if lost := ", ".join(each.name for each in file_set.lost):
            notices += (
                f"It was read without these files of its set, which are missing: {lost:.200}.",
            )
        for k, (part, name) in enumerate(zip(parts, names, strict=True)):
            used = {Path(spot[0]) for spot in part.spots[0] if spot} | set(file_set.shared)
            image = replace(
                part.image,
                name=name,
                files=tuple(sorted(used - {path, path.resolve()})),
                provenance=records.get(name) if records else first.valueof(tags.RECORD_TAG),
                extras="its own tags" * (_has_extras(tiff) or ome_xml.has_more(xml)),
                notices=part.image.notices + notices,
            )
            parts[k] = replace(part, image=image)
        unmovable = sorted({maker for code, maker in tags.UNMOVABLE.items() if code in first})
        spots = {spot for part in parts for spot in part.spots[0]}
        # Only where the directories account for all that is known is the rest a maker's.
        is_told = not (file_set.acquisition or unmovable or None in spots)
        files = sorted({Path(spot[0]) for spot in spots if spot and is_told})
        origin: TiffOrigin = TiffOrigin(
            parts=parts,
            byteorder=tiff.byteorder,
            is_big=tiff.is_bigtiff,
            xml=xml if all(part.element is not None for part in parts) else None,
            preamble=_preamble(tiff, path),
            acquisition=file_set.acquisition,
            records=cache(lambda: [records_in(file, origin.byteorder) for file in files]),
            unmovable=unmovable,
            is_cog=len(files) == 1 and _is_cog(tiff, path, parts),
        )
    return [replace(part.image, native=origin) for part in parts]


def _check_whole(tiff: tifffile.TiffFile, path: Path) -> None:
    """Notice lost pages, which tifffile logs before it carries on with those that are left."""
    size, pages = path.stat().st_size, len(tiff.pages)
    if (following := link_after_last_page(tiff)) or not pages:
        raise cut_short(size, max(following, size + 1))
    claimed = (tiff.imagej_metadata or {}).get("images", 1)
    if claimed > pages * tiff.pages.first.samplesperpixel and not tiff.is_ome:
        end = page_of(tiff.pages.first).offsets[0] + claimed * tiff.pages.first.nbytes
        if end > size:  # Past 4 GB, ImageJ writes one page.
            raise cut_short(size, end)


def _notices(tiff: tifffile.TiffFile, path: Path, parts: list[TiffPart]) -> tuple[str, ...]:
    notices, first = [], tiff.pages.first
    with path.open("rb") as file:
        if DirectoryReader(file).count(first.offset) > len(first.tags):
            notices.append("Some of its tags are damaged and were left out. Check its calibration.")
    spots = {spot for part in parts for level in part.spots for spot in level if spot}
    own = page_of(first).path
    left = len(tiff.pages) - sum(file == own for file, _ in spots)
    if left > 0 and len(parts) == 1 and _mask_page(tiff, parts[0].image):
        left -= sum(len(level) for s in tiff.series if s.keyframe.is_mask for level in s.levels)
    if left > 0:
        notices.append("Its thumbnails, or other pages that hold no image, are left out.")
    return tuple(notices)


def _has_extras(tiff: tifffile.TiffFile) -> bool:
    """Tell whether the first page has private tags, a palette or any text that we do not read."""
    first = tiff.pages.first
    told = {*tags.GEO_TAGS, tags.NODATA_TAG, tags.RECORD_TAG, tags.RECORDS_TAG, _SOFTWARE}
    shaped = (tiff.shaped_metadata or [{}])[0]
    if first.is_ome or first.is_imagej or (shaped and shaped.keys() <= {"shape", "axes"}):
        told.add(tags.DESCRIPTION)
    own = {tag.code for tag in first.tags if tag.code >= tags.FIRST_PRIVATE or tag.dtype == ASCII}
    return bool(own - told) or first.colormap is not None


def _is_cog(tiff: tifffile.TiffFile, path: Path, parts: list[TiffPart]) -> bool:
    """Go by GDAL's statement, or else by a pyramid whose directories all precede its tiles."""
    part, first = parts[0], tiff.pages.first
    if len(parts) > 1 or len(part.spots[0]) > 1 or not part.key.is_tiled or first.subifds:
        return False
    if stated := tiff.gdal_structural_metadata:
        return stated.get("KNOWN_INCOMPATIBLE_EDITION") == "NO"
    starts = (offset for page in tiff.pages for offset in page_of(page).offsets if offset)
    return bool(part.image.levels) and max(chain_of(path)) < min(starts, default=0)


def _preamble(tiff: tifffile.TiffFile, path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(32)[16:].ljust(16)
        mark, _, *sizes = struct.unpack(tiff.byteorder + "4I", start)
        is_there = tiff.is_bigtiff and mark == _SCANIMAGE and sum(sizes) < path.stat().st_size
        return start + file.read(sum(sizes)) if is_there else b""


def _position(file_set: FileSet, number: int, elements: list[ElementTree.Element]) -> TiffPart:
    """Go by Micro-Manager's index, which holds even where a file was renamed or a run stopped."""
    assert file_set.acquisition
    sides, paths, rows = file_set.acquisition.stack(number)
    pages: list[Any] = [None] * len(paths)
    for path in set(paths):
        with tifffile.TiffFile(path) as tiff:
            _check_whole(tiff, path)
            key = tiff.pages.first
            for k in (k for k, each in enumerate(paths) if each == path):
                pages[k] = page_at(tiff, int(rows[k, 4]))
    element = next((k for k, e in enumerate(elements) if e.get("ID") == f"Image:{number}"), None)
    known, names = calibration.calibration_in_summary(key, file_set.acquisition.summary)
    name = None
    if element is not None:
        stated, channels = ome_xml.calibration(elements[element])
        known, names, name = known | stated, channels or names, elements[element].get("Name")
    notice = f"Its {len(pages)} planes make no full stack, and were taken as a plain series."
    image = Image(
        data=Segments(key, pages, (*sides.values(), *key.shape)),
        axes=tuple(known.get(letter, Axis(letter)) for letter in (*sides, *key.axes)),
        name=name or f"Pos{number}",
        channel_names=tuple(names[c] for c in np.unique(rows[:, 2]) if c < len(names)),
        notices=(notice,) * ("I" in sides),
        **calibration.appearance(key, key.axes),
    )
    spots = [[page.spot for page in pages]]
    return TiffPart(image=image, key=key, spots=spots, element=element, places=rows[:, :4])


def _series(tiff: tifffile.TiffFile, elements: list[ElementTree.Element]) -> list[TiffPart]:
    found = [s for s in tiff.series if not (s.keyframe.is_reduced or s.keyframe.is_mask)]
    found = [s for s in found if not _is_thumbnail(s, found[0])] or tiff.series[:1]
    if found[0].kind != "ome":
        if len(found) > 1 and len({(series.dtype, series.shape) for series in found}) == 1:
            return [_stack(tiff, found, None, [])]
        pyramids = [
            pyramid for series in found for pyramid in _pyramids(tiff, series, len(found) == 1)
        ]
        return [_stack(tiff, [finest], None, coarser) for finest, *coarser in pyramids]
    listed = [k for k, each in enumerate(elements) if each.find(".//{*}TiffData") is not None]
    if len(listed) != len(found):
        raise BadFileError(
            f"It describes {len(listed)} images, and the planes of {len(found)} can be found. "
            + _IF_ELSEWHERE
        )
    return [
        replace(
            _stack(tiff, [each], elements[k], each.levels[1:]),
            element=k,
            places=ome_xml.places(elements[k]),
        )
        for k, each in zip(listed, found, strict=True)
    ]


def _pyramids(tiff: tifffile.TiffFile, series: Any, is_alone: bool) -> list[list[Any]]:
    """Return a series with its coarser levels, and apart from them any that is none.

    tifffile goes by shapes alone. It takes a second image of half the size for a level, and
    misses an overview whose factor is not that of the one before.
    """
    levels = list(series.levels)
    if series.kind == "generic" and len(levels) == 2:
        key = levels[1].keyframe
        if not (key.is_reduced or key.is_subifd):
            return [[series], [levels[1]]]
    for other in (level for each in tiff.series for level in each.levels) if is_alone else ():
        is_reduced = other.keyframe.is_reduced and not other.keyframe.is_mask
        is_level = _is_thumbnail(other, series) or (is_reduced and _is_overview(other, series))
        if is_level and not any(other is each for each in levels):
            levels.append(other)
    return [sorted(levels, key=lambda level: -level.size)]


def _is_thumbnail(small: Any, large: Any) -> bool:
    """A slide's thumbnail is made anew, like a level, since readers expect it in its place."""
    is_alike = (small.axes, small.dtype) == (large.axes, large.dtype) and small.size < large.size
    return is_alike and small.name == "Thumbnail" and small.kind != "ome"


def _is_overview(small: Any, large: Any) -> bool:
    """Tell whether a series has the shape that dividing another's plane by one factor gives."""
    if (small.axes, small.dtype) != (large.axes, large.dtype) or small.size >= large.size:
        return False
    sides = list(zip(small.axes, small.shape, large.shape, strict=True))
    plane = [(few, many) for letter, few, many in sides if letter in "YX"]
    least = max(many / (few + 1) for few, many in plane)
    most = min(many / (few - 1) if few > 1 else math.inf for few, many in plane)
    return math.floor(least) + 1 < most and all(a == b for k, a, b in sides if k not in "YX")


def _stack(
    tiff: tifffile.TiffFile,
    group: list[Any],
    element: ElementTree.Element | None,
    coarser: list[Any],
) -> TiffPart:
    series, key = group[0], group[0].keyframe
    stacked = (len(group),) if len(group) > 1 else ()
    shape, letters = (*stacked, *series.shape), UNNAMED * len(stacked) + series.axes
    check_size(shape, 1)
    imagej = tiff.imagej_metadata or {}
    shaped = (tiff.shaped_metadata or [{}])[0] if series.kind == "shaped" else {}
    known, names = calibration.calibration_of(key, imagej)
    if element is not None:
        known, names = ome_xml.calibration(element)
    data = _pixels(group, shape)
    check_size(shape, math.prod(shape) // key.size)
    image = Image(
        data=data,
        axes=tuple(known.get(letter, Axis(letter)) for letter in letters),
        name="" if element is None else element.get("Name", ""),
        channel_names=names,
        nodata=calibration.nodata_in(key.tags.valueof(tags.NODATA_TAG), data.dtype),
        is_georeferenced=any(code in key.tags for code in tags.GEO_TAGS),
        levels=tuple(level.shape for level in coarser),
        **calibration.appearance(key, letters),
        **calibration.values_of(key, imagej, shaped),
    )
    description = None
    is_plain = letters.replace("S", "") in ("YX", "IYX")
    is_told = is_plain or series.kind in ("ome", "imagej", "shaped")
    if not is_told or key.imagedepth > 1 or (shaped and series.is_truncated):
        description = {k: v for k, v in shaped.items() if k not in ("truncated", "volumetric")}
        description |= {"shape": shape, "axes": letters}
    chain = list(chain_of(page_of(key).path)) if series.kind in ("shaped", "imagej") else []
    spots = [[spot for each in group for spot in _spots(each, chain)]]
    spots += [_spots(level, []) for level in coarser]
    image = _with_mask(tiff, image)
    return TiffPart(image=image, key=key, spots=spots, description=description)


def _spots(series: Any, chain: list[int]) -> list[Spot | None]:
    """Return a spot for each plane. A `chain` spares reading the pages of a contiguous stack."""
    key = series.keyframe
    spots: list[Spot | None]
    if chain and series.dataoffset is not None and not key.is_subifd:
        path = page_of(key).path
        spots = [(path, offset) for offset in chain[key.index : key.index + len(series)]]
    else:
        spots = [page_of(page).spot if page else None for page in series]
    each = series.size // (key.size // key.imagedepth) // len(spots)
    return [filled for spot in spots for filled in [spot] + [None] * (each - 1)]


def _pixels(group: list[Any], shape: tuple[int, ...]) -> Windowed:
    series, key = group[0], group[0].keyframe
    if len(group) == 1 and not series.is_multifile and series.dataoffset is not None:
        path = Path(page_of(key).path)
        return RawArray(path, series.dataoffset, shape, stored_type(key)).check_whole()
    pages = [page for series in group for page in series]
    if missing := sum(page is None for page in pages):
        raise BadFileError(f"{missing} of its {len(pages)} planes are missing. {_IF_ELSEWHERE}")
    return Segments(key, list(map(page_of, pages)), shape)


def _mask_page(tiff: tifffile.TiffFile, image: Image) -> Any:
    """Return the page that marks an image's valid pixels, if there is one."""
    plane = tuple(image.shape[axis] for axis in image.plane_axes)
    masks = [s.keyframe for s in tiff.series if s.keyframe.is_mask and s.shape == plane]
    return masks[0] if masks and not tiff.series[0].keyframe.is_mask else None


def _with_mask(tiff: tifffile.TiffFile, image: Image) -> Image:
    """Honour no-data that is kept apart from the values: in a page of its own, or by LERC."""
    if page := _mask_page(tiff, image):
        valid = Segments(page, [page_of(page)], page.shape)
        return image.hiding(View(valid, [{"Y": 0, "X": 1}.get(letter) for letter in image.letters]))
    by_codec = isinstance(image.data, Segments) and not image.alpha and image.data.validity()
    return image.hiding(by_codec) if by_codec else image
