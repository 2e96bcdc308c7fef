"""From a file's stored numbers to values that can be repaired and shown, and back.

Every format describes its numbers by the same fields of an `Image`: `scalings`, `nodata`,
`missing` and `valid_range`. Only this module applies them.
"""

import math
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from ..values.scales import avoid_nodata
from .image import Image, Scaling
from .windows import Placed, Window, part_of

_FLOAT32_OFFSET_STEPS = 2**20
"""An offset of more steps would leave float32 too few digits to round new values correctly."""
_END_SLACK_STEPS = 0.01
"""A scale often has only seven digits, so the end of a range may lie a little off its number."""


@dataclass(frozen=True)
class Conversion:
    """Turns blocks of `source` into `dtype`, with `blank` in place of all that is no data.

    `nodata` is the stored number that means no data, whether the file or the user says so.
    """

    source: Image
    is_stated: bool
    dtype: np.dtype
    nodata: float | None
    blank: float

    @property
    def is_widened(self) -> bool:
        """Whether the type is larger only to make room for `blank`."""
        return not self.is_stated and self.dtype != self.source.data.dtype

    def forward(self, numbers: np.ndarray, window: Window) -> np.ndarray:
        values = numbers.astype(self.dtype)
        for part, scaling, _ in self._channels(window) if self.is_stated else ():
            values[part] = scaling.stated(numbers[part].astype(np.promote_types(self.dtype, "f8")))
        if self.nodata is not None:
            values[numbers == self.nodata] = self.blank
        if self.source.missing is not None:
            np.putmask(values, self._hidden(window), self.blank)
        return values

    def backward(self, ends: Any, is_masked: bool, values: np.ndarray, window: Window) -> Any:
        """Return stored numbers. A pixel that was not changed gets its own back, exactly."""
        numbers = np.array(part_of(self.source.data, window))
        is_new = (values != self.forward(numbers, window)) & ~np.isnan(values)
        for part, scaling, nodata in self._channels(window):
            new = values[part][is_new[part]].astype(np.promote_types(self.dtype, "f8"))
            own = ends and tuple(map(scaling.stored, ends))
            numbers[part][is_new[part]] = self._nearest(scaling.stored(new), own, nodata)
        return np.ma.array(numbers, mask=self._hidden(window) & ~is_new) if is_masked else numbers

    def _hidden(self, window: Window) -> np.ndarray:
        return np.broadcast_to(part_of(self.source.missing, window), list(map(len, window)))

    def _channels(self, window: Window) -> Iterator[tuple[Any, Scaling, float | None]]:
        """Yield the index of each part of a block, with its own scaling and no-data value."""
        source, axis = self.source, self.source.channel_axis
        scaling_of = source.scaling_of if self.is_stated else lambda channel: Scaling()
        if axis is None or (len(source.scalings) < 2 and not source.channel_nodata):
            yield ..., scaling_of(None), self.nodata
            return
        for k, channel in enumerate(window[axis]):
            nodata = source.channel_nodata[channel] if source.channel_nodata else self.nodata
            yield (*[slice(None)] * axis, slice(k, k + 1)), scaling_of(channel), nodata

    def _nearest(
        self, exact: np.ndarray, ends: tuple[float, float] | None, nodata: float | None
    ) -> np.ndarray:
        """Round to numbers that the file counts as data, on the circle if there are `ends`."""
        dtype = np.dtype(self.source.data.dtype)
        if dtype.kind == "c":
            return exact
        is_whole = dtype.kind != "f"
        limits: Any = np.iinfo(dtype) if is_whole else np.finfo(dtype)
        least, most = self.source.valid_range or (-math.inf, math.inf)
        least, most = max(least, float(limits.min)), min(most, float(limits.max))
        # The same angle a period away may fit where this one does not.
        turns = exact + np.array([[0], [-1], [1]] if ends else [[0]]) * np.diff(ends or (0, 0))
        numbers = (np.rint(turns) if is_whole else turns).clip(least, most)
        misses = np.abs(numbers - turns)
        if ends and is_whole:  # Stay in the range where that is as near, but off its high end.
            is_high = (numbers[0] - ends[1]) * np.sign(ends[1] - ends[0]) > -_END_SLACK_STEPS
            misses[0] += np.where(is_high, 1, -0.5)
        chosen = misses.argmin(axis=0), np.arange(len(exact))
        nearest = numbers[chosen].astype(dtype)
        if nodata is not None:
            avoid_nodata(nearest, turns[chosen], nodata, *np.array([least, most]))
        return nearest


def converted(
    image: Image, *, is_stated: bool, nodata: float | None, blank: float = math.nan
) -> Image:
    """Return an image in which one value marks all that is no data, for `as_stored` to undo.

    If it `is_stated`, its values are floats in the stated unit, and that value is `blank`.
    Otherwise they are the stored numbers, in a wider type if they have no value to spare.
    """
    dtype = np.dtype(image.data.dtype).newbyteorder("=")
    if is_stated:
        is_fine = any(
            each.is_automatic or abs(each.offset / each.scale) > _FLOAT32_OFFSET_STEPS
            for each in image.scalings
        )
        dtype = np.promote_types(dtype, "f8" if is_fine else "f4")
    elif nodata is not None and can_hold(dtype, nodata):
        blank = nodata
    elif dtype.kind not in "fc":
        dtype = np.dtype(f"i{min(2 * dtype.itemsize, 8)}")
        blank = np.iinfo(dtype).min
    # Only what the blocks need, since it travels with them to a cluster.
    source = replace(image, native=None, conversion=None, indexed=None, sidecars={})
    if isinstance(image.data, da.Array):  # A result's graph must not travel with each block.
        source = replace(source, data=np.empty(np.minimum(image.shape, 2), image.data.dtype))
    conversion = Conversion(source, is_stated, dtype, nodata, blank)
    has_gaps = nodata is not None or image.missing is not None
    return replace(
        image,
        data=_by_block(conversion.forward, dtype, image.data),
        conversion=conversion,
        nodata=blank if has_gaps else None,
        missing=None,
        valid_range=None,
        **({"unit": image.stated_unit, "scalings": ()} if is_stated else dict[str, Any]()),
    )


def in_stated_unit(image: Image) -> Image:
    """Return the values as other programs show them: scaled floats, with NaN for no data."""
    return converted(image, is_stated=True, nodata=image.nodata)


def as_stored(image: Image, value_range: Any, *, is_masked: bool = False) -> Image:
    """Return the repair of a converted image in its file's own numbers.

    If it `is_masked`, the blocks are masked arrays, which hide the `missing` pixels that are left.
    """
    conversion, source = image.conversion, image.conversion.source
    ends = None if value_range in (None, "linear") else tuple(value_range)
    backward = partial(conversion.backward, ends, is_masked and source.missing is not None)
    return replace(
        image,
        data=_by_block(backward, source.data.dtype, image.data),
        conversion=None,
        unit=source.unit,
        scalings=source.scalings,
        nodata=source.nodata,
    )


def as_differences(image: Image) -> Image:
    """Describe differences between an image's values, such as errors, which have no offset."""
    scalings = tuple(replace(each, scale=abs(each.scale), offset=0) for each in image.scalings)
    return replace(image, scalings=scalings, nodata=None, missing=None, is_derived=True)


def can_hold(dtype: np.dtype, number: float) -> bool:
    """Tell whether a pixel of this type can have this value."""
    if dtype.kind not in "iu":
        return True
    return number % 1 == 0 and np.iinfo(dtype).min <= number <= np.iinfo(dtype).max


def _by_block(function: Callable[[np.ndarray, Window], Any], dtype: Any, data: Any) -> Any:
    if not isinstance(data, da.Array):
        return Placed(function, dtype, data)
    # With a name and a type given, dask neither digests the function nor tries it.
    meta, name = np.empty((0,) * data.ndim, dtype), f"convert-{uuid.uuid4().hex}"
    return data.map_blocks(partial(_at_its_place, function), name=name, dtype=dtype, meta=meta)


def _at_its_place(function: Callable[..., Any], block: np.ndarray, block_info: Any) -> Any:
    return function(block, tuple(range(*ends) for ends in block_info[0]["array-location"]))
