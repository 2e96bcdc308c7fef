"""What a TIFF's reader tells its writers: where each page's tags lie, and how it is stored."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...image import Image
from .internals import Spot


@dataclass(frozen=True, kw_only=True)
class TiffPart:
    """One image of a TIFF.

    Attributes
    ----------
    spots
        For each level, those of its pages in the array's order. `None` stands for a plane without
        a directory, as in an ImageJ file past 4 GB.
    key
        tifffile's first page, which says how all are stored.
    description
        What has to be added for a reader to find the axes again.
    element
        Its number among the images of the OME-XML.
    places
        Each page's time, slice and channel, and for Micro-Manager its position.
    """

    image: Image
    spots: list[list[Spot | None]]
    key: Any
    description: dict[str, Any] | None = None
    element: int | None = None
    places: np.ndarray | None = None

    @property
    def page(self) -> tuple[int, int, int, int]:
        """The numbers of separate samples, rows, columns and interleaved samples in a result."""
        separate, depth, rows, columns, interleaved = self.key.shaped
        return 1 if depth > 1 else separate, rows, columns, interleaved

    @property
    def samples(self) -> int:
        return self.page[0] * self.page[3]


@dataclass(frozen=True, kw_only=True)
class TiffOrigin:
    """All the images of a TIFF or of a set of them.

    Attributes
    ----------
    preamble
        ScanImage's records, which follow the header.
    acquisition
        Micro-Manager's records.
    records
        Returns the makers' `Records` of each file, which takes a pass over all its directories.
    unmovable
        The makers whose records point into their file in ways that no result can follow.
    is_cog
        Whether it is laid out as a cloud-optimised GeoTIFF.
    """

    parts: list[TiffPart]
    byteorder: Any
    is_big: bool
    xml: str | None
    preamble: bytes
    acquisition: Any
    records: Callable[[], list[Any]]
    unmovable: list[str]
    is_cog: bool

    @property
    def pointers(self) -> set[int]:
        """The codes of the tags that would lead astray in a result without the records."""
        return {code for each in self.records() for code in each.pointers}

    def part(self, name: str) -> TiffPart:
        return next((part for part in self.parts if part.image.name == name), self.parts[0])
