"""Opening a TIFF: finding its one image, checking that it is whole, reading its calibration."""

import contextlib
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from ..image import UNNAMED, Axis, Image, unit_name
from ..limits import BadFileError, check_size, cut_short
from ..windows import RawArray, Windowed
from . import ome_xml
from .segments import Segments
from .style import NODATA_TAG, RECORD_TAG, Style, options_of, tags_of

_RESOLUTION_UNITS = {
    RESUNIT.CENTIMETER: "centimeter",
    RESUNIT.MILLIMETER: "millimeter",
    RESUNIT.MICROMETER: "micrometer",
}
"""Inches are left out: they are what programs write when they know no pixel size."""
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE, PHOTOMETRIC.MASK)


def read(path: Path) -> Image:
    """Open a TIFF without reading its pixels. Several images of one shape become a stack."""
    with tifffile.TiffFile(path.absolute()) as tiff:
        _check_whole(tiff)
        if tiff.ome_metadata:
            ome_xml.check_claims(tiff.ome_metadata)
        images = _main_series(tiff)
        series, page = images[0], images[0].keyframe
        stacked = (len(images),) if len(images) > 1 else ()
        shape = (*stacked, *series.shape)
        check_size(shape, 1)
        letters = UNNAMED * len(stacked) + series.axes
        known, channel_names = _calibration(tiff, page)
        rgb = _is_rgb(page)
        return Image(
            data=_pixels(path, images, shape),
            axes=tuple(known.get(letter, Axis(letter)) for letter in letters),
            rgb=rgb,
            alpha=page.samplesperpixel == 4 if rgb else _has_alpha(page),
            channel_names=channel_names,
            nodata=_nodata(page),
            levels=() if stacked else tuple(level.shape for level in series.levels[1:]),
            native=_style(tiff, images, letters),
            provenance=page.tags.valueof(RECORD_TAG),
            notices=_notices(tiff, images),
        )


def _check_whole(tiff: tifffile.TiffFile) -> None:
    """Notice lost pages, which tifffile logs before it carries on with those that are left."""
    file, layout = tiff.filehandle, tiff.tiff
    pages = len(tiff.pages)
    file.seek(tiff.pages.next_page_offset or 0)
    link = file.read(layout.offsetsize).ljust(layout.offsetsize, b"\xff")
    if (following := struct.unpack(layout.offsetformat, link)[0]) or not pages:
        raise cut_short(file.size, max(following, file.size + 1))
    claimed = (tiff.imagej_metadata or {}).get("images", 1)
    if claimed > pages * tiff.pages.first.samplesperpixel:  # Past 4 GB, ImageJ writes one page.
        end = tiff.pages.first.dataoffsets[0] + claimed * tiff.pages.first.nbytes
        if end > file.size:
            raise cut_short(file.size, end)


def _notices(tiff: tifffile.TiffFile, images: list[Any]) -> tuple[str, ...]:
    notices = []
    if len(images) < len(tiff.series):
        notices.append("Its thumbnail or transparency mask is left out.")
    tiff.filehandle.seek(tiff.pages.first.offset)
    count = tiff.filehandle.read(tiff.tiff.tagnosize)
    if struct.unpack(tiff.tiff.tagnoformat, count)[0] > len(tiff.pages.first.tags):
        notices.append("Some of its tags are damaged and were left out. Check its calibration.")
    return tuple(notices)


def _main_series(tiff: tifffile.TiffFile) -> list[Any]:
    images = [s for s in tiff.series if not (s.keyframe.is_reduced or s.keyframe.is_mask)]
    images = images or tiff.series[:1]
    kinds = list(dict.fromkeys(f"{series.dtype} {series.shape}" for series in images))
    if len(kinds) > 1:
        raise BadFileError(
            f"It holds images of different kinds ({kinds[0]} and {kinds[1]}). "
            "Save each in a file of its own."
        )
    return images


def _pixels(path: Path, images: list[Any], shape: tuple[int, ...]) -> Windowed:
    series = images[0]
    if len(images) == 1 and not series.is_multifile and series.dataoffset is not None:
        dtype = series.dtype.newbyteorder(series.parent.byteorder)
        return RawArray(path, series.dataoffset, shape, dtype).check_whole()
    pages = [page for series in images for page in series]
    if missing := sum(page is None for page in pages):
        raise BadFileError(
            f"{missing} of its {len(pages)} planes are missing. If they lie in other files, "
            "put those beside it."
        )
    return Segments(pages, shape)


def _is_rgb(page: tifffile.TiffPage) -> bool:
    is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    if page.photometric == PHOTOMETRIC.RGB or (page.photometric == PHOTOMETRIC.YCBCR and is_jpeg):
        return page.samplesperpixel in (3, 4)
    if page.photometric not in _GREYS:
        model = getattr(page.photometric, "name", page.photometric)
        raise BadFileError(f"Its colours are {model}, not grey or RGB. Convert it to RGB.")
    return False


def _has_alpha(page: tifffile.TiffPage) -> bool:
    return page.extrasamples in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,))


def _nodata(page: Any) -> float | None:
    if (text := page.tags.valueof(NODATA_TAG)) is None:
        return None
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        raise BadFileError(f"Its no-data tag holds {text!r:.40}, which is not a number.") from None
    if page.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(page.dtype.type(value))  # The tag's digits are often rounded.
    return int(value) if value.is_integer() else value


def _calibration(tiff: tifffile.TiffFile, page: Any) -> tuple[dict[str, Axis], tuple[str, ...]]:
    """Return the calibrated axes by their letters, and the channels' names."""
    if tiff.ome_metadata:
        return ome_xml.calibration(tiff.ome_metadata)
    imagej = tiff.imagej_metadata or {}
    unit = unit_name(imagej.get("unit")) or _RESOLUTION_UNITS.get(page.resolutionunit)
    sizes = {"Z": imagej.get("spacing", 1 if imagej and unit else None)}
    if unit or imagej:
        sizes |= {k: 1 / dots for k, dots in zip("XY", page.resolution, strict=True) if dots}
    axes = {
        letter: Axis(letter, scale=size, unit=unit_name(imagej.get(f"{letter.lower()}unit", unit)))
        for letter, size in sizes.items()
        if isinstance(size, int | float) and 0 < size < math.inf
    }
    if isinstance(interval := imagej.get("finterval"), int | float):
        axes["T"] = Axis("T", scale=interval, unit=unit_name(imagej.get("tunit", "sec")))
    labels = imagej.get("Labels", ())
    if "channels" in imagej and isinstance(labels, list):
        return axes, tuple(labels[: imagej["channels"]])
    return axes, _band_names(page)


def _band_names(page: Any) -> tuple[str, ...]:
    items = []
    with contextlib.suppress(KeyError, SyntaxError, TypeError):
        items = tifffile.xml2dict(page.tags.valueof(42112) or "")["GDALMetadata"]["Item"]
    names = {
        item.get("sample"): str(item.get("value"))
        for item in (items if isinstance(items, list) else [items])
        if item.get("role") == "description"
    }
    return tuple(names.get(k, str(k)) for k in range(page.samplesperpixel)) if names else ()


def _style(tiff: tifffile.TiffFile, images: list[Any], letters: str) -> Style:
    series, page = images[0], images[0].keyframe
    description = page.tags[270].astuple()[3] if page.description else None  # In its own encoding.
    metadata = None
    if series.kind == "ome":
        pages = len(images) * series.size // page.size
        description = ome_xml.for_one_file(tiff.ome_metadata or "", pages)
    elif series.kind == "shaped":
        stale = ("shape", "truncated")
        metadata = {k: v for k, v in (tiff.shaped_metadata or [{}])[0].items() if k not in stale}
        if "axes" in metadata or page.is_volumetric:
            metadata["axes"] = letters
        description = None if page.description == page.shaped_description else description
    elif series.kind != "imagej":
        if page.is_ome or page.is_shaped or page.is_imagej:
            description = None  # It does not match the pages, or tifffile would have used it.
        if letters.replace("S", "") not in ("YX", "IYX"):
            metadata = {"axes": letters}
    resolution = [page.tags.valueof(code) for code in (282, 283)]
    return Style(
        options=options_of(page),
        tags=tags_of(page),
        description=description,
        metadata=metadata,
        resolution=resolution if all(each and each[1] for each in resolution) else None,
        byteorder=tiff.byteorder,
        is_ome=series.kind == "ome",
        has_subifds=bool(page.subifds) or series.size > page.size,
    )
