"""Writing a TIFF of any size, for an image whose source's pages cannot be repeated."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PLANARCONFIG

from ...image import Image
from ...streaming import Stream
from ...windows import RawArray
from ..pictures import PictureExtras
from ..pyramid import Pyramid, plan_levels
from . import ome_xml, tags
from .directories import MAX_ESTIMATED_CLASSIC_BYTES, PAGE_OVERHEAD_BYTES, Tag, tags_at
from .origin import TiffOrigin

_TIFFFILES_OWN = (*tags.OF_EVERY_PAGE, 284, 339, tags.DESCRIPTION, tags.NODATA_TAG)


def check_ome(image: Image) -> None:
    """Refuse an image that OME-TIFF cannot describe."""
    if not ome_xml.can_describe(image):
        raise ValueError(
            f"OME-TIFF cannot hold {image.data.dtype.name} of shape {image.shape}. "
            "Name the result .tif instead."
        )


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write a plain TIFF, or OME-TIFF where there is a calibration to keep."""
    is_calibrated = any(a.unit or a.offset or a.scale not in (None, 1) for a in image.axes)
    if (is_calibrated or image.channel_names) and ome_xml.can_describe(image):
        write_ome(draft, image, stream)
        return
    options = _colour_options(image)
    if image.alpha and not image.rgb:
        options |= {"planarconfig": PLANARCONFIG.CONTIG, "extrasamples": ["unassalpha"]}
    plane = [image.axes[k].letter for k in image.plane_axes]
    metadata: dict[str, Any] = {"axes": image.letters} if sorted(plane) == ["X", "Y"] else {}
    for key in ("name", "scale", "offset", "unit"):
        if any(values := [getattr(axis, key) for axis in image.axes]):
            metadata[f"axis_{key}s"] = values
    if image.channel_names:
        metadata["channel_names"] = image.channel_names
    _write(draft, image, options, {"metadata": metadata}, stream)


def write_ome(draft: Path, image: Image, stream: Stream) -> None:
    """Write an OME-TIFF."""
    letters = image.ome_letters(samples=True) or ""
    order = sorted(range(len(letters)), key=lambda k: "YXS".find(letters[k]))
    image, letters = image.transposed(order), "".join(letters[k] for k in order)
    first = {"description": ome_xml.describe(image, letters).encode(), "metadata": None}
    _write(draft, image, _colour_options(image), first, stream)


def _colour_options(image: Image) -> dict[str, Any]:
    if not (image.letters.endswith("S") and image.rgb):
        return {"photometric": "minisblack"}
    extra = [EXTRASAMPLE.UNSPECIFIED] * (image.shape[-1] - 3 - image.alpha)
    extra += [EXTRASAMPLE.UNASSALPHA] * image.alpha
    return {
        "photometric": "rgb",
        "planarconfig": PLANARCONFIG.CONTIG,
        "extrasamples": extra or None,
    }


def _write(
    draft: Path, image: Image, options: dict[str, Any], first: dict[str, Any], stream: Stream
) -> None:
    """Lay the file out, then write the blocks straight into their places."""
    levels, page_axes = plan_levels(image.shape, image.levels), 2 + ("planarconfig" in options)
    # A TIFF's levels all have the same pages, so those with fewer planes are dropped.
    levels = [level for level in levels if level.shape[:-page_axes] == image.shape[:-page_axes]]
    dtype = np.dtype(image.data.dtype).newbyteorder("<")
    size = sum(math.prod(level.shape) * dtype.itemsize for level in levels)
    size += PAGE_OVERHEAD_BYTES * math.prod(image.shape[:-page_axes]) * len(levels)
    own_tags = _tags(image, image.shape[-1] if page_axes > 2 else 1)
    first |= {"extratags": [(*tag[:4], True) for tag in own_tags], "subifds": len(levels) - 1}
    if isinstance(image.native, PictureExtras) and "dpi" in image.native.options:
        first |= {"resolution": image.native.options["dpi"], "resolutionunit": "inch"}
    if len(image.shape) == 1:
        del options["photometric"]  # tifffile makes a row of a signal only without it.
    places = []
    is_big = size > MAX_ESTIMATED_CLASSIC_BYTES
    with tifffile.TiffWriter(draft, bigtiff=is_big, byteorder="<", ome=False) as tiff:
        for k, level in enumerate(levels):
            own = options | ({"subfiletype": 1, "metadata": None} if k else first)
            offset, _ = tiff.write(
                None, shape=level.shape, dtype=dtype, software=False, returnoffset=True, **own
            ) or (0, 0)
            places.append(RawArray(draft, offset, level.shape, dtype))
    stream.into(Pyramid(levels, [place.reserve() for place in places]), image.data)


def _tags(image: Image, samples: int) -> list[Tag]:
    found = tags.record_tags([image])
    if image.nodata is not None:
        found.append(tags.nodata_tag(image.nodata))
    if image.orientation not in (None, 1):
        found.append(Tag(274, 3, 1, image.orientation))
    if isinstance(image.native, TiffOrigin):
        part = image.native.part(image.name)
        if spot := part.spots[0][0]:
            stale = {*_TIFFFILES_OWN, *image.native.pointers}
            own = [t for t in tags_at(*spot, "<") if t.code not in stale and type(t.value) is bytes]
            found += tags.kept_tags(own, part, image, (-math.inf, math.inf), "<")
    return tags.with_unit(found, image.unit, samples) if image.unit else found
