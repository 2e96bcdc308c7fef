"""Writing a TIFF of any size, in the style of the file that the image came from."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PLANARCONFIG

from ..image import Image
from ..pyramid import Level, Pyramid, plan_levels
from ..streaming import Stream
from ..windows import RawArray
from . import ome_xml
from .style import NODATA_TAG, RECORD_TAG, Style

_CLASSIC_BYTES = 2**32 - 2**28
"""Past this, the tags might not fit below the 4 GiB that a classic TIFF can address."""
_PAGE_OVERHEAD = 512
_LARGEST_WHOLE_PAGE = 2**26
"""tifffile compresses strips a page at a time, so a page of more bytes gets tiles."""
_TILE = (512, 512)
_BUFFER_BYTES = 2**24


def check_ome(image: Image) -> None:
    """Refuse an image that OME-TIFF cannot describe."""
    if not _is_ome(image) and not ome_xml.can_describe(image):
        raise ValueError(
            f"OME-TIFF cannot hold {image.data.dtype.name} of shape {image.shape}. "
            "Name the result .tif instead."
        )


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write a TIFF like the image's own. For another format, OME keeps what there is to keep."""
    is_calibrated = any(a.unit or a.offset or a.scale not in (None, 1) for a in image.axes)
    if isinstance(image.native, Style):
        _write(draft, image, image.native, stream)
    elif (is_calibrated or image.channel_names) and ome_xml.can_describe(image):
        write_ome(draft, image, stream)
    else:
        _write(draft, image, _plain_style(image), stream)


def write_ome(draft: Path, image: Image, stream: Stream) -> None:
    """Write an OME-TIFF."""
    if _is_ome(image):
        _write(draft, image, image.native, stream)
        return
    letters = image.ome_letters(samples=True) or ""
    order = sorted(range(len(letters)), key=lambda k: "YXS".find(letters[k]))
    image, letters = image.transposed(order), "".join(letters[k] for k in order)
    description = ome_xml.describe(image, letters)
    style = Style(options=_colour_options(image), description=description, is_ome=True)
    if isinstance(image.native, Style):
        style = replace(style, tags=image.native.tags, byteorder=image.native.byteorder)
    _write(draft, image, style, stream)


def _is_ome(image: Image) -> bool:
    return isinstance(image.native, Style) and image.native.is_ome


def _colour_options(image: Image) -> dict[str, Any]:
    if image.letters.endswith("S") and image.rgb:
        return {"photometric": "rgb", "planarconfig": PLANARCONFIG.CONTIG}
    return {"photometric": "minisblack"}


def _plain_style(image: Image) -> Style:
    options = _colour_options(image)
    if image.alpha and not image.rgb:
        options |= {"planarconfig": PLANARCONFIG.CONTIG, "extrasamples": ["unassalpha"]}
    plane = [image.axes[k].letter for k in image.plane_axes]
    metadata: dict[str, Any] = {"axes": image.letters} if plane == ["Y", "X"] else {}
    for key in ("name", "scale", "offset", "unit"):
        if any(values := [getattr(axis, key) for axis in image.axes]):
            metadata[f"axis_{key}s"] = values
    if image.channel_names:
        metadata["channel_names"] = image.channel_names
    return Style(options=options, metadata=metadata)


def _write(draft: Path, image: Image, style: Style, stream: Stream) -> None:
    """Write blocks straight into their places, or through scratch files where order matters."""
    levels = plan_levels(image.shape, image.levels)
    # A TIFF's levels all have the same pages, so those with fewer planes are dropped.
    levels = [level for level in levels if _pages(level, style) == _pages(levels[0], style)]
    dtype = np.dtype(image.data.dtype).newbyteorder(style.byteorder)
    size = sum(math.prod(level.shape) * dtype.itemsize for level in levels)
    size += _PAGE_OVERHEAD * _pages(levels[0], style) * len(levels)
    is_direct = not (style.options.get("compression") or style.options.get("tile"))
    if not is_direct:
        scratch = [_scratch(draft.with_name(str(k)), each, dtype) for k, each in enumerate(levels)]
        stream.into(Pyramid(levels, scratch), image.data)
        size += size // 2  # Noise grows under LZW, and tiles at the edge are padded.
    places = []
    with tifffile.TiffWriter(
        draft, bigtiff=size > _CLASSIC_BYTES, byteorder=style.byteorder, ome=False
    ) as tiff:
        for k, level in enumerate(levels):
            options: dict[str, Any] = dict(
                style.options, shape=level.shape, dtype=dtype, software=False
            )
            if len(level.shape) == 1:
                del options["photometric"]  # tifffile makes a row of a signal only without it.
            if k:
                options |= {"subfiletype": 1, "metadata": None}
            else:
                options |= _first_page_options(image, style, len(levels) - 1)
            if is_direct:
                offset, _ = tiff.write(None, returnoffset=True, **options) or (0, 0)
                places.append(RawArray(draft, offset, level.shape, dtype))
                continue
            page = math.prod(level.shape) // _pages(level, style) * dtype.itemsize
            if page > _LARGEST_WHOLE_PAGE:
                options.setdefault("tile", _TILE)
            pieces = _pieces(scratch[k], style, options.get("tile"))
            tiff.write(pieces, buffersize=_BUFFER_BYTES, **options)
    if is_direct:
        stream.into(Pyramid(levels, [place.reserve() for place in places]), image.data)


def _first_page_options(image: Image, style: Style, coarser: int) -> dict[str, Any]:
    tags = [*style.tags, (RECORD_TAG, "s", 0, image.provenance or "", True)]
    if image.nodata is not None:
        tags.append((NODATA_TAG, "s", 0, str(image.nodata).removesuffix(".0"), True))
    return {
        "description": style.description,
        "metadata": style.metadata,
        "resolution": style.resolution,
        "extratags": tags,
        "subifds": coarser if style.has_subifds else None,
    }


def _page_axes(style: Style) -> int:
    return 3 if "planarconfig" in style.options else 2


def _pages(level: Level, style: Style) -> int:
    return math.prod(level.shape[: -_page_axes(style)])


def _scratch(path: Path, level: Level, dtype: np.dtype) -> RawArray:
    path.touch()
    return RawArray(path, 0, level.shape, dtype).reserve()


def _pieces(array: RawArray, style: Style, tile: tuple[int, int] | None) -> Iterator[np.ndarray]:
    """Yield the pages, or the tiles, in the order in which a TIFF stores them."""
    if tile is None:
        yield from (array[index] for index in np.ndindex(array.shape[: -_page_axes(style)]))
        return
    rows = array.ndim - (3 if style.options.get("planarconfig") == PLANARCONFIG.CONTIG else 2)
    tops, lefts = (range(0, array.shape[rows + k], tile[k]) for k in (0, 1))
    for index in np.ndindex(array.shape[:rows]):
        for top, left in itertools.product(tops, lefts):
            yield array[(*index, slice(top, top + tile[0]), slice(left, left + tile[1]))]
