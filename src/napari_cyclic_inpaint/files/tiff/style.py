"""The tags and the layout of a TIFF, which its result repeats."""

from dataclasses import dataclass, field
from typing import Any

import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

RECORD_TAG = 65123
"""From the range that TIFF leaves to private use."""
NODATA_TAG = 42113
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 50844)

_KEPT_TAGS = (
    *GEO_TAGS,
    *(269, 271, 272, 285, 306, 315, 316, 33432),  # Names, date and copyright.
    *(274, 286, 287),  # Orientation and position.
    *(700, 34675, 42112),  # XMP, colour profile, GDAL's metadata.
    *(50838, 50839),  # ImageJ's labels, look-up tables and overlays.
)
_LOSSLESS = (
    COMPRESSION.LZW,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
)


@dataclass(frozen=True, kw_only=True)
class Style:
    """How to write a TIFF.

    Attributes
    ----------
    options
        Arguments of tifffile's `write` that hold for every level of a pyramid.
    metadata
        What tifffile makes a description of, if `description` is not to stand alone.
    has_subifds
        Whether coarser levels hang from their page, rather than follow it.
    """

    options: dict[str, Any]
    tags: list[tuple[Any, ...]] = field(default_factory=list)
    description: bytes | None = None
    metadata: dict[str, Any] | None = None
    resolution: Any = None
    byteorder: Any = "<"
    is_ome: bool = False
    has_subifds: bool = True

    @property
    def is_georeferenced(self) -> bool:
        return any(tag[0] in GEO_TAGS for tag in self.tags)


def options_of(page: tifffile.TiffPage) -> dict[str, Any]:
    """Return the arguments that store a page as this one is, but never with loss."""
    was_converted = page.photometric == PHOTOMETRIC.YCBCR  # Decoding JPEG gives RGB.
    options: dict[str, Any] = {
        "photometric": PHOTOMETRIC.RGB if was_converted else page.photometric,
        "resolutionunit": page.resolutionunit,
    }
    if page.samplesperpixel > 1:
        options |= {"planarconfig": page.planarconfig, "extrasamples": page.extrasamples or None}
    if page.photometric == PHOTOMETRIC.PALETTE:
        if page.bitspersample in (8, 16):
            options["colormap"] = page.colormap
        else:
            options["photometric"] = PHOTOMETRIC.MINISBLACK
    if page.compression in _LOSSLESS:
        options |= {"compression": page.compression, "predictor": page.predictor != 1}
    elif page.compression != COMPRESSION.NONE:
        options["compression"] = COMPRESSION.ADOBE_DEFLATE
    if page.is_tiled:
        options["tile"] = tuple(-(-side // 16) * 16 for side in (page.tilelength, page.tilewidth))
    return options


def tags_of(page: tifffile.TiffPage) -> list[tuple[Any, ...]]:
    """Return the tags that still hold for a result, as their own bytes."""
    return [tag.astuple() for tag in page.tags if tag.code in _KEPT_TAGS]
