"""The numbers in which an image is repaired: those that its file stores, or the stated values."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import RangeError
from ..files.conversion import converted, in_stated_unit
from ..files.given_numbers import is_stated_range, stored_nodata
from ..files.image import Image, Scaling
from ..files.settings_file import Provenance
from ..options import COLOUR_SPACES
from ..values.ranges import holds, periods_in
from .arrangement import Arrangement


@dataclass(frozen=True)
class Reading:
    """An image and its options, both in the same numbers.

    Attributes
    ----------
    image
        Its `nodata` is the one that holds for the result, which `--nodata` may have changed.
    source, asked
        The image as its file holds it, and the options as they were given.
    """

    image: Image
    provenance: Provenance
    source: Image
    asked: Provenance
    channel: int | None

    @classmethod
    def of(cls, source: Image, provenance: Provenance, is_stated: bool | None = None) -> "Reading":
        """Go by the range, which may be in either numbers. A guess is made in the stated unit."""
        arrangement, given = Arrangement.of(source, provenance), provenance.options.nodata
        asked = provenance
        image, nodata, blank = source, source.nodata if given is None else given, math.nan
        if given is not None and source.scalings:
            nodata = stored_nodata(source, arrangement.channel, given)
            if source.scalings[0].is_automatic:  # No other mark of no-data is known there.
                blank = given if nodata != given else source.scalings[0].stated(given)
        tag = nodata
        if provenance.ignore_nodata_tag:
            nodata = None if given is None else nodata
            tag = np.nan if source.data.dtype.kind in "fc" else None
            image = replace(image, missing=None, valid_range=None)
        image = replace(image, nodata=None if source.nodata is None else tag)
        if is_stated is None:
            is_stated = bool(source.scalings) and _is_stated(arrangement, provenance)
        if provenance.options.flatten and source.scalings and source.data.dtype.kind != "c":
            # Its 0 must be that of the stated values, in which a blank comes too.
            if isinstance(ends := provenance.options.value_range, tuple) and not is_stated:
                ends = source.scaling_of(arrangement.channel).stated_range(ends)
                provenance = replace(provenance, options=replace(asked.options, value_range=ends))
            is_stated = True
        if is_stated or image.missing is not None or (image.scalings and given is not None):
            image = converted(image, is_stated=is_stated, nodata=nodata, blank=blank)
            nodata = image.nodata
        if image.conversion:
            provenance = replace(provenance, options=replace(provenance.options, nodata=nodata))
        return cls(image, provenance, source, asked, arrangement.channel)

    def of_frame(self, source: Image) -> "Reading":
        """Read any frame of the same movie in the same numbers."""
        if source is self.source:
            return self
        conversion = self.image.conversion
        return Reading.of(source, self.asked, bool(conversion and conversion.is_stated))

    @property
    def unit(self) -> str | None:
        """The unit of the numbers that are repaired."""
        return None if self.image.scalings else self.source.scaling_of(self.channel).unit

    @property
    def step(self) -> float | None:
        """The size of one of those numbers in the stated unit, if all channels agree."""
        if self.channel is None and len({abs(each.scale) for each in self.image.scalings}) > 1:
            return None
        return abs(self.image.scaling_of(self.channel).scale)

    def second_try(self, error: RangeError) -> "Reading | None":
        """Return another reading if the range is unclear in this one, but the stored type may tell.

        A height may wrap where its 16-bit codes end. An angle in a stated unit has its own periods.
        """
        conversion, asked, dtype = self.image.conversion, self.asked, self.source.data.dtype
        if not conversion or error.nodata is not None or asked.options.flatten:
            return None
        if conversion.is_stated:
            is_open = not (periods_in(self.unit) or error.candidates)
            return Reading.of(self.source, asked, is_stated=False) if is_open else None
        fitting = [ends for ends in error.candidates if holds(dtype, ends)]
        if conversion.is_widened and dtype.itemsize == len(fitting) == 1:
            options = replace(asked.options, value_range=fitting[0])
            return Reading.of(self.source, replace(asked, options=options), is_stated=False)
        return None

    def like(self, result: Image) -> Image:
        """Return this image's saved result in the same numbers."""
        scalings = self.source.scalings
        is_phase = self.source.data.dtype.kind == "c" and result.data.dtype.kind != "c"
        if is_phase or self.provenance.options.space in COLOUR_SPACES:
            return result
        if not scalings:
            return result if result.missing is None else in_stated_unit(result)
        is_stored = bool(result.scalings) or result.data.dtype.kind in "iu"
        if is_stored == bool(self.image.scalings):
            return result
        if not is_stored:
            scalings = tuple(Scaling(1 / each.scale, each.stored(0)) for each in scalings)
        return in_stated_unit(replace(result, scalings=scalings))


def _is_stated(arrangement: Arrangement, provenance: Provenance) -> bool:
    image, ends = arrangement.image, provenance.options.value_range
    scaling = image.scaling_of(arrangement.channel)
    if image.data.dtype.kind == "c":  # A positive factor changes no phase.
        return scaling.is_automatic or scaling.scale < 0 or scaling.offset != 0
    if isinstance(ends, tuple):
        return is_stated_range(image, arrangement.channel, ends)
    return scaling.is_automatic or (ends is None and arrangement.colour is None)
