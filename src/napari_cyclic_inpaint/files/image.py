"""An image as a file holds it: the pixels, and what is known about them in any format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..axis_roles import Axis, plane_axes
from ..values.colour import looks_like_colour
from .windows import Mapped, View


@dataclass(frozen=True)
class Scaling:
    """How a file turns a stored number into a value in `unit`: times `scale`, plus `offset`.

    It `is_automatic` in a format whose programs never show the stored numbers, as in NIfTI.
    """

    scale: float = 1
    offset: float = 0
    unit: str | None = None
    is_automatic: bool = False

    def stated(self, numbers: Any) -> Any:
        return numbers * self.scale + self.offset

    def stored(self, values: Any) -> Any:
        return (values - self.offset) / self.scale

    def stated_range(self, ends: Sequence[float]) -> tuple[float, float]:
        """Return a range of stored numbers in the stated unit."""
        low, high = sorted(map(self.stated, ends))
        return low, high


def value_fields(statements: Sequence[tuple[Any, Any, str | None]]) -> dict[str, Any]:
    """Return an `Image`'s fields for a file's scale, offset and unit: one, or each channel's."""
    try:
        found = [Scaling(float(scale), float(offset), unit) for scale, offset, unit in statements]
    except (TypeError, ValueError):
        found = []
    if not found or not all(each.scale and math.isfinite(each.stated(1)) for each in found):
        notice = (
            "Its calibration is not one scale and one offset, and was not applied. Unwrapped "
            "results, error maps and other formats hold uncalibrated numbers."
        )
        return {"notices": (notice,)}
    if all((each.scale, each.offset) == (1, 0) for each in found):
        return {"unit": _common_unit(found), "scalings": ()}
    return {"unit": None, "scalings": tuple(found[:1] if len(set(found)) == 1 else found)}


def _common_unit(scalings: Sequence[Scaling]) -> str | None:
    return scalings[0].unit if len({each.unit for each in scalings}) == 1 else None


@dataclass(frozen=True, kw_only=True)
class Image:
    """Pixels with their metadata.

    Attributes
    ----------
    data
        Has `shape` and `dtype`, reads what a tuple of slices asks for, and can be pickled.
    name
        What it goes by among the images of its file. A lone image has none.
    place
        Its number among them, and how many there are.
    aliases
        Further names that lead to it.
    among_others
        Whether its file is one of any arrays, so that the user has to say which is the image.
    is_coordinate
        Whether it says where another's pixels lie, and so is an image only if it is named.
    path
        The file or store that it was opened from.
    files
        The other files that it is read from.
    sidecars
        What small files beside it hold, such as a world file, by the pattern of their names.
    unit
        That of `data` as it stands, in the file's own words. Scaled numbers have none.
    scalings
        What the numbers in `data` stand for, if not for themselves: one, or one for each channel.
    conversion
        How `data` derives from the stored numbers, if `conversion.py` has converted it.
    rgb
        Whether the S axis begins with red, green and blue.
    is_rgb_guessed
        Whether only its shape says so, so that the values may overrule it.
    alpha
        Whether the last sample is opacity.
    missing
        Booleans, where the file marks no-data otherwise than by `nodata` or NaN.
    channel_nodata
        Each channel's own no-data value, if they differ, and `missing` marks only those.
    valid_range
        The least and the greatest stored number that the file counts as data.
    palette, is_inverted
        How the values are shown: a row of RGB or RGBA for each, or 0 as white.
    indexed
        For colours that were looked up in a palette, the image of their numbers.
    is_lossy
        Whether saving changed the pixels.
    orientation
        The EXIF code of the turn that would set `data` upright, if the file asks for one.
    directions
        Where in the body the first three axes point, such as "LAS".
    is_derived
        Whether `data` is another quantity than the file's, such as the error of its values.
    levels
        The shapes of a pyramid's coarser levels.
    native
        Whatever else the file said, which only the writer of its own format understands.
    extras
        That in words, if a result in another format would lack any of it.
    provenance
        The settings that a result carries, as JSON.
    notices
        What the user should know about how the file was read.
    """

    data: Any
    axes: tuple[Axis, ...]
    name: str = ""
    place: tuple[int, int] = (0, 1)
    aliases: tuple[str, ...] = ()
    among_others: bool = False
    is_coordinate: bool = False
    path: Path | None = None
    files: tuple[Path, ...] = ()
    sidecars: dict[str, bytes] = field(default_factory=dict)
    unit: str | None = None
    scalings: tuple[Scaling, ...] = ()
    conversion: Any = None
    rgb: bool = False
    is_rgb_guessed: bool = False
    alpha: bool = False
    channel_names: tuple[str, ...] = ()
    nodata: float | None = None
    missing: Any = None
    channel_nodata: tuple[float | None, ...] = ()
    valid_range: tuple[float, float] | None = None
    palette: np.ndarray | None = None
    is_inverted: bool = False
    indexed: "Image | None" = None
    is_lossy: bool = False
    orientation: int | None = None
    directions: str | None = None
    is_derived: bool = False
    is_georeferenced: bool = False
    levels: tuple[tuple[int, ...], ...] = ()
    native: Any = None
    extras: str = ""
    provenance: str | None = None
    notices: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    @property
    def channel_axis(self) -> int | None:
        """The axis of channels, or else of samples, if there is either."""
        found = [self.letters.index(letter) for letter in "CS" if letter in self.letters]
        return next((axis for axis in found if self.shape[axis] > 1), found[0] if found else None)

    @property
    def plane_axes(self) -> tuple[int, ...]:
        return plane_axes(self.axes)

    @property
    def plane_letters(self) -> str:
        """The letters, with Y and X on a plane that has none, such as latitude and longitude."""
        if {"X", "Y"} & set(self.letters) or len(self.plane_axes) < 2:
            return self.letters
        given = dict(zip(self.plane_axes, "YX", strict=True))
        return "".join(given.get(k, letter) for k, letter in enumerate(self.letters))

    @property
    def stated_unit(self) -> str | None:
        """The unit of the values once any scaling is applied, if all channels share it."""
        return _common_unit(self.scalings) if self.scalings else self.unit

    @property
    def needs_conversion(self) -> bool:
        """Whether the stored numbers and `nodata` alone would give a wrong picture."""
        return bool(self.scalings) or self.missing is not None

    def scaling_of(self, channel: int | None) -> Scaling:
        """Return a channel's scaling, or for `None` the first."""
        if not self.scalings:
            return Scaling(unit=self.unit)
        return self.scalings[min(channel or 0, len(self.scalings) - 1)]

    def hiding(self, valid: Any) -> "Image":
        """Honour a mask of the valid pixels: as no-data where a value can stand for that."""
        dtype = self.data.dtype
        if self.nodata is None and dtype.kind not in "fc":
            hidden = Mapped(np.logical_not, bool, valid)
            if self.missing is not None:
                hidden = Mapped(np.logical_or, bool, hidden, self.missing)
            return replace(self, missing=hidden, channel_nodata=())
        nodata = np.nan if self.nodata is None else self.nodata
        data = Mapped(partial(_blanked, nodata), dtype, self.data, valid)
        return replace(self, data=data, nodata=nodata)

    def along(self, axis: int, position: int) -> View:
        """Return the pixels at one position along an axis, without that axis."""
        return View(self.data, [k for k in range(len(self.shape)) if k != axis], {axis: position})

    def still_holds(self, dtype: np.dtype) -> bool:
        """Tell whether a file's scaling, palette and display window for `dtype` suit `data`."""
        is_other = self.is_derived or (self.conversion and self.conversion.is_stated)
        return not is_other and np.dtype(self.data.dtype).name == dtype.name

    def ome_letters(self, *, samples: bool) -> str | None:
        """Give each axis its own letter of TCZYX, or return `None` if there are too many.

        With `samples`, colours keep their S; without, they become channels.
        """
        letters = (
            self.plane_letters if samples and self.rgb else self.plane_letters.replace("S", "C")
        )
        open_axes = [k for k, a in enumerate(letters) if a not in "TCZYXS" or a in letters[:k]]
        spare = [letter for letter in "XYZTC" if letter not in letters][: len(open_axes)]
        if len(spare) < len(open_axes):
            return None
        given = dict(zip(open_axes, sorted(spare, key="TCZYX".index), strict=True))
        letters = "".join(given.get(k, letter) for k, letter in enumerate(letters))
        return letters if "X" in letters and "Y" in letters else None

    def transposed(self, order: list[int]) -> "Image":
        """Return the image with its axes in another order. `data` must be NumPy or dask."""
        return replace(
            self,
            data=self.data.transpose(order),
            axes=tuple(self.axes[k] for k in order),
            levels=tuple(tuple(shape[k] for k in order) for shape in self.levels),
        )


def _blanked(nodata: float, values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    return np.where(valid, values, nodata)


def bare_image(data: Any, **metadata: Any) -> Image:
    """Describe an array without names. A last axis of 3 or 4 after a plane is colour."""
    shape = data.shape
    rgb = looks_like_colour(shape)
    axes = (Axis(),) * (len(shape) - rgb) + (Axis("S"),) * rgb
    alpha = rgb and shape[-1] == 4
    return Image(data=data, axes=axes, rgb=rgb, is_rgb_guessed=rgb, alpha=alpha, **metadata)
