"""An image as a file holds it: the pixels, and what is known about them in any format."""

from dataclasses import dataclass, replace
from typing import Any

from ..values.colour import looks_like_colour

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
    rgb
        Whether the S axis holds red, green, blue and perhaps alpha.
    alpha
        Whether the last sample is opacity.
    levels
        The shapes of a pyramid's coarser levels.
    native
        Whatever else the file said, which only the writer of its own format understands.
    record
        The settings that a result carries, as JSON.
    notices
        What the user should know about how the file was read.
    """

    data: Any
    axes: tuple[Axis, ...]
    rgb: bool = False
    alpha: bool = False
    channel_names: tuple[str, ...] = ()
    nodata: float | None = None
    levels: tuple[tuple[int, ...], ...] = ()
    native: Any = None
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


def bare_image(data: Any, **metadata: Any) -> Image:
    """Describe an array without names. A last axis of 3 or 4 after a plane is colour."""
    shape = data.shape
    rgb = looks_like_colour(shape)
    axes = (Axis(),) * (len(shape) - rgb) + (Axis("S"),) * rgb
    return Image(data=data, axes=axes, rgb=rgb, alpha=rgb and shape[-1] == 4, **metadata)
