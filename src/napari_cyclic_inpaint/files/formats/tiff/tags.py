"""Which of a page's tags still hold for a result. Those that are not understood are kept."""

import json
import re
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ...image import Image
from ..thumbnails import blanked, without_thumbnails
from .directories import ASCII, BYTE, SHORT, UNDEFINED, Tag, number_tag, numbers_in, text_tag
from .internals import imagej_records
from .origin import TiffPart

RECORD_TAG, RECORDS_TAG = 65123, 65124
"""From the range that TIFF leaves to private use. The second has a record for each image."""
DESCRIPTION, PHOTOMETRY, COLOUR_MAP, GDAL_TAG, NODATA_TAG = 270, 262, 320, 42112, 42113
SUBFILE_TYPE = 254
FIRST_PRIVATE = 32768
IMAGEJ_TAGS = (50838, 50839)
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 50844)
OF_EVERY_PAGE = (SUBFILE_TYPE, PHOTOMETRY, 274, 282, 283, 296, COLOUR_MAP, 338)
UNMOVABLE = {
    **dict.fromkeys((33628, 33629, 33630, 33631), "MetaMorph"),
    **dict.fromkeys((33471, 33560), "Olympus"),
    34412: "Zeiss LSM",
}
"""These hold offsets into their file, in forms of their own."""

_OF_THE_STORAGE = (
    *(256, 257, 258, 259, 266, 277, 317, 32997, 32998),  # Shape and type.
    *(273, 278, 279, 288, 289, 322, 323, 324, 325),  # Strips and tiles.
    *(292, 293, 347, *range(512, 522), *range(529, 533), 50674),  # Fax, JPEG and LERC.
)
_XMP, _PHOTOSHOP_RESOURCES, _PHOTOSHOP_LAYERS = 700, 34377, 37724
"""The layers hold the pixels as they were, and Photoshop would show them in place of the result."""
_REWRITTEN = {*_OF_THE_STORAGE, *UNMOVABLE, _PHOTOSHOP_LAYERS, RECORD_TAG, RECORDS_TAG}
_LEAST, _MOST = (280, 340), (281, 341)
_OF_THE_VALUES = (*_LEAST, *_MOST, 290, 291, 301, COLOUR_MAP, 339, 34675)
_STATISTICS = rb'name="(?:STATISTICS_|(?:\w*#)?actual_range")'
_SCALING = rb'role="(?:scale|offset)"'
_COPIED_SCALING = rb'name="(?:\w*#)?(?:scale_factor|add_offset)"'
"""GDAL repeats these from NetCDF beside its own, and does not apply them."""
_UNIT = rb'(?i:name="(?:unittype|data_units|units?)")'
_IMAGEJ_VALUES = rb"min|max|cf|c\d|zeroclip"


def kept_tags(
    tags: list[Tag], part: TiffPart, result: Image, extremes: tuple[float, float], byteorder: str
) -> list[Tag]:
    """Return what a result's page repeats of its source's, given the extremes of its values."""
    is_same = result.still_holds(part.image.data.dtype)
    has_same_unit, bits = result.stated_unit == part.image.stated_unit, part.key.bitspersample
    is_widened, kept = bits in range(1, 8 * result.data.dtype.itemsize), []
    for tag in tags:
        code = tag.code
        if code in _REWRITTEN or (code in _OF_THE_VALUES and not is_same):
            continue
        if code in (*_LEAST, *_MOST) and tag.kind != ASCII:
            bounds = numbers_in(tag, byteorder) or (0,)
            if min(bounds) > extremes[0] if code in _LEAST else max(bounds) < extremes[1]:
                continue
        if code == PHOTOMETRY:
            model = _photometry(numbers_in(tag, byteorder)[0], is_same)
            tag = number_tag(code, SHORT, model, byteorder)
        elif code == COLOUR_MAP and is_widened:
            table = np.reshape(numbers_in(tag, byteorder), (3, -1))
            room = max(256 ** min(result.data.dtype.itemsize, 2) - table.shape[1], 0)
            tag = number_tag(code, SHORT, np.pad(table, ((0, 0), (0, room))), byteorder)
        elif code == GDAL_TAG:
            stale = [_STATISTICS, *[_UNIT] * (not has_same_unit)]
            stale += [_SCALING, _COPIED_SCALING] * (bool(part.image.scalings) and not is_same)
            tag = text_tag(code, _without_items(tag.value, stale))
        elif code == NODATA_TAG:
            if result.nodata is None:
                continue
            tag = tag if result.nodata == part.image.nodata else nodata_tag(result.nodata)
        elif code == DESCRIPTION and tag.value.startswith(b"ImageJ=") and not is_same:
            keys = _IMAGEJ_VALUES + b"|vunit" * (not (has_same_unit and result.unit))
            tag = text_tag(code, re.sub(rb"(?m)^(%s)=.*\n?" % keys, b"", tag.value.rstrip(b"\0")))
        kept.append(_without_thumbnails(tag))
    if not is_same:
        return _without_imagej_display(kept, byteorder)
    if is_widened and result.data.dtype.kind in "bu" and extremes[1] < 2**bits <= 2**16:
        white = [2**bits - 1] * part.samples
        if all(tag.code != _MOST[0] for tag in kept):
            kept.append(number_tag(_MOST[0], SHORT, white, byteorder))
    return kept


def _without_thumbnails(tag: Tag) -> Tag:
    if isinstance(tag.value, list):
        return tag._replace(value=list(map(_without_thumbnails, tag.value)))
    if tag.kind not in (BYTE, ASCII, UNDEFINED):
        return tag
    clean = without_thumbnails if tag.code in (_XMP, _PHOTOSHOP_RESOURCES) else blanked
    return tag._replace(value=(value := clean(tag.value)), length=len(value))


def nodata_tag(nodata: float) -> Tag:
    """Return GDAL's tag for this value."""
    return text_tag(NODATA_TAG, str(nodata).removesuffix(".0"))


def with_unit(tags: list[Tag], unit: str, samples: int) -> list[Tag]:
    """Return a page's tags with a unit for each band, stated as GDAL does."""
    old = next((tag.value for tag in tags if tag.code == GDAL_TAG), b"")
    start = _without_items(old, [_UNIT]).partition(b"</GDALMetadata>")[0] or b"<GDALMetadata>"
    item = '<Item name="UNITTYPE" sample="{}" role="unittype">{}</Item>'
    items = "".join(item.format(k, escape(unit)) for k in range(samples)) + "</GDALMetadata>"
    others = [tag for tag in tags if tag.code != GDAL_TAG]
    return [*others, text_tag(GDAL_TAG, start + items.encode())]


def _without_items(xml: bytes, patterns: list[bytes]) -> bytes:
    item = rb"[ \t]*<Item\b[^>]*?(?:%s)[^>]*?(?:/>|>[^<]*</Item>)\n?" % b"|".join(patterns)
    return re.sub(item, b"", xml.rstrip(b"\0"))


def record_tags(results: list[Image]) -> list[Tag]:
    """Return the tags that hold the settings."""
    records = {image.name: image.provenance for image in results if image.provenance}
    tags = [text_tag(RECORD_TAG, next(iter(records.values()), ""))]
    return tags + [text_tag(RECORDS_TAG, json.dumps(records))] * (len(results) > 1)


def describes(tag: Tag) -> str | None:
    """Return the kind of a description that says how the pages make up images."""
    if tag.code != DESCRIPTION:
        return None
    text = tag.value.rstrip(b"\0 \r\n")
    if text.endswith(b"OME>"):
        return "ome"
    if text.startswith(b"ImageJ="):
        return "imagej"
    is_shaped = text.startswith(b"shape=") or (text.startswith(b"{") and b'"shape":' in text)
    return "shaped" if is_shaped else None


def _photometry(found: int, is_same: bool) -> int:
    if found == PHOTOMETRIC.YCBCR:  # Decoding JPEG gives RGB.
        return PHOTOMETRIC.RGB
    return found if is_same or found == PHOTOMETRIC.RGB else PHOTOMETRIC.MINISBLACK


def _without_imagej_display(tags: list[Tag], byteorder: Any) -> list[Tag]:
    found = {tag.code: tag for tag in tags if tag.code in IMAGEJ_TAGS}
    if len(found) < 2:
        return tags
    counts, content = (found[code] for code in IMAGEJ_TAGS)
    metadata = imagej_records(content.value, numbers_in(counts, byteorder), byteorder)
    metadata = {key: value for key, value in metadata.items() if key not in ("Ranges", "LUTs")}
    added = [
        Tag(code, kind, length, value)
        if isinstance(value, bytes)
        else number_tag(code, kind, value, byteorder)
        for code, kind, length, value, _ in tifffile.imagej_metadata_tag(metadata, byteorder)
    ]
    return [tag for tag in tags if tag.code not in IMAGEJ_TAGS] + added
