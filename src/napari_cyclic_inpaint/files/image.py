"""An image as a file holds it: the pixels, and what is known about them in any format."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..values.colour import looks_like_colour
from .windows import View

UNNAMED = "Q"
TIME_UNITS = {
    "picosecond": "ps",
    "nanosecond": "ns",
    "microsecond": "µs",
    "millisecond": "ms",
    "second": "s",
    "minute": "min",
    "hour": "h",
    "day": "d",
}
UNIT_SYMBOLS = TIME_UNITS | {
    "angstrom": "Å",
    "picometer": "pm",
    "nanometer": "nm",
    "micrometer": "µm",
    "millimeter": "mm",
    "centimeter": "cm",
    "meter": "m",
    "kilometer": "km",
    "inch": "in",
}
"""Units as OME-Zarr names them, and as OME-TIFF does."""
_UNIT_NAMES = (
    {name: name for name in UNIT_SYMBOLS}
    | {symbol: name for name, symbol in UNIT_SYMBOLS.items()}
    | dict.fromkeys(("um", "micron", "microns", "\u03bcm", r"\u00B5m"), "micrometer")
    | {"sec": "second", "msec": "millisecond", "us": "microsecond", "hr": "hour"}
)
_LETTERS = {letter.lower(): letter for letter in "TCZYX"} | {
    "time": "T",
    "channel": "C",
    "band": "C",
}


def unit_name(spelling: object) -> str | None:
    """Return a unit's OME-Zarr name, or `None` for pixels and for units that are not known."""
    return _UNIT_NAMES.get(str(spelling))


def letter_for(name: object) -> str:
    """Return the letter of the axis that goes by this name."""
    return _LETTERS.get(str(name).lower(), UNNAMED)


@dataclass(frozen=True)
class Axis:
    """One axis and its calibration.

    The `letter` is T, C, Z, Y or X; S for the samples of a pixel, such as its colours; or
    any other for an axis of unknown meaning.
    """

    letter: str = UNNAMED
    name: str | None = None
    scale: float | None = None
    offset: float | None = None
    unit: str | None = None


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
    files
        The other files that it is read from.
    unit
        That of the values, in the file's own words.
    rgb
        Whether the S axis begins with red, green and blue.
    alpha
        Whether the last sample is opacity.
    missing
        Booleans, where the file marks no-data apart from the values and no value can stand for it.
    quantum
        The step between the values of scaled integers.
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
    files: tuple[Path, ...] = ()
    unit: str | None = None
    rgb: bool = False
    alpha: bool = False
    channel_names: tuple[str, ...] = ()
    nodata: float | None = None
    missing: Any = None
    quantum: float = 0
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
        """The axes named Y and X, or else the last two that hold no channels."""
        if "Y" in self.letters and "X" in self.letters:
            return tuple(sorted(map(self.letters.index, "YX")))
        return tuple(k for k, letter in enumerate(self.letters) if letter not in "CS")[-2:]

    def along(self, axis: int, position: int) -> View:
        """Return the pixels at one position along an axis, without that axis."""
        return View(self.data, [k for k in range(len(self.shape)) if k != axis], {axis: position})

    def still_holds(self, dtype: np.dtype) -> bool:
        """Tell whether a file's scaling, palette and display window for `dtype` suit `data`."""
        return not self.is_derived and np.dtype(self.data.dtype).name == dtype.name

    def ome_letters(self, *, samples: bool) -> str | None:
        """Give each axis its own letter of TCZYX, or return `None` if there are too many.

        With `samples`, colours keep their S; without, they become channels.
        """
        letters = self.letters if samples and self.rgb else self.letters.replace("S", "C")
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


def distinct_names(names: list[str]) -> list[str]:
    """Return the names of a file's images: none for a lone one, and numbers where they repeat."""
    if len(names) == 1:
        return [""]
    is_usable = all(names) and len(set(names)) == len(names)
    return names if is_usable else [str(k) for k in range(len(names))]


def bare_image(data: Any, **metadata: Any) -> Image:
    """Describe an array without names. A last axis of 3 or 4 after a plane is colour."""
    shape = data.shape
    rgb = looks_like_colour(shape)
    axes = (Axis(),) * (len(shape) - rgb) + (Axis("S"),) * rgb
    return Image(data=data, axes=axes, rgb=rgb, alpha=rgb and shape[-1] == 4, **metadata)
