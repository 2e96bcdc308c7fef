"""What an axis or a channel is, from its name: one rule for files, layers and xarray.

A front end only describes its axes. `with_roles` turns that into options, for every task alike.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .errors import OptionError
from .options import NO_AXIS, Options

UNNAMED = "Q"
"""The letter of an axis whose meaning is not known."""

_LETTERS = {letter.lower(): letter for letter in "TCZYX"} | {
    "time": "T",
    "channel": "C",
    "band": "C",
}
_LONGITUDES = ("lon", "long", "longitude")
_LATITUDES = ("lat", "latitude")

_ANGLE_WORDS = re.compile(
    r"phase|angle|azimuth|orientation|direction|(slow|fast)[ _-]?axis|[φϕθ°]"
    r"|(?<![a-z])(phi|pha|theta|hue|rad|radians?|deg|degrees?)(?![a-z])"
)
_NOT_ANGLE_WORDS = re.compile(r"contrast|error|noise|quality|variance|weight|degree of")

MAX_STEP_ERROR = 0.05
"""Coordinates step evenly if no step is off by this share. Less would doubt rounded ones."""


def letter_for(name: object) -> str:
    """Return the letter of the axis that goes by this name. ERA5's time is "valid_time"."""
    return _LETTERS.get(re.sub(r".*_time$", "time", str(name).lower()), UNNAMED)


@dataclass(frozen=True)
class Axis:
    """One axis and its calibration.

    The `letter` is T, C, Z, Y or X; S for the samples of a pixel, such as its colours; or
    any other for an axis of unknown meaning. It `is_periodic` if its last pixel lies next to
    its first.
    """

    letter: str = UNNAMED
    name: str | None = None
    scale: float | None = None
    offset: float | None = None
    unit: str | None = None
    is_periodic: bool = False

    @property
    def is_misnamed(self) -> bool:
        """Whether its name is another letter's, as where a dataset's rows are called x."""
        return letter_for(self.name) not in (self.letter, UNNAMED)


def even_step(coordinates: Any) -> float | None:
    """Return the step of numbers that rise or fall evenly."""
    values = np.asarray(coordinates)
    if values.ndim != 1 or values.size < 2 or values.dtype.kind not in "iuf":
        return None
    steps = np.diff(values.astype(float))
    step = float(steps.mean())
    return step if np.abs(steps - step).max() < MAX_STEP_ERROR * abs(step) else None


def goes_round(name: object, coordinates: Any, unit: object = None) -> bool:
    """Tell whether an axis is a longitude whose coordinates step evenly through 360 degrees."""
    is_east = re.fullmatch(r"degrees?_?e(ast)?", str(unit).lower())
    if not (is_east or str(name).lower() in _LONGITUDES):
        return False
    values = np.asarray(coordinates)
    if values.ndim != 1 or values.dtype.kind not in "iuf":
        return False
    step = even_step(np.unwrap(values.astype(float), period=360))
    return step is not None and abs(abs(step) * len(values) - 360) < abs(step) / 2


def names_an_angle(text: str) -> bool:
    """Tell whether a channel's name or unit says that it holds an angle."""
    text = text.lower()
    return bool(_ANGLE_WORDS.search(text)) and not _NOT_ANGLE_WORDS.search(text)


def _letters(axes: Sequence[Axis]) -> str:
    """Return each axis's letter. On a map, longitude is X and latitude Y."""
    on_map = dict.fromkeys(_LONGITUDES, "X") | dict.fromkeys(_LATITUDES, "Y")
    return "".join(
        on_map.get(str(axis.name).lower(), UNNAMED) if axis.letter == UNNAMED else axis.letter
        for axis in axes
    )


def plane_axes(axes: Sequence[Axis]) -> tuple[int, ...]:
    """Return the axes Y and X; or else the last two, passing over channels, time and depth."""
    letters = _letters(axes)
    if "Y" in letters and "X" in letters:
        return tuple(sorted(map(letters.index, "YX")))
    for others in ("CSTZ", "CST", "CS"):
        if len(found := [k for k, letter in enumerate(letters) if letter not in others]) > 1:
            break
    return tuple(found[-2:]) or (len(axes) - 1,)


def _numbered(option: str, given: Sequence[int | str], axes: Sequence[Axis]) -> tuple[int, ...]:
    """Return the numbers of axes that are given by number, by name, or by letters as in "zyx"."""
    names, letters = [str(axis.name or "").casefold() for axis in axes], _letters(axes).lower()
    found: list[int] = []
    for each in given:
        if not isinstance(each, str):
            found.append(each)
        elif (word := each.casefold()) and word in names:
            found.append(names.index(word))
        elif letter_for(word) != UNNAMED and letter_for(word).lower() in letters:
            found.append(letters.index(letter_for(word).lower()))
        elif word and set(word) <= set(letters) - {UNNAMED.lower()}:
            found += map(letters.index, word)
        else:
            listed = [axis.name or axis.letter.lower() for axis in axes if axis != Axis()]
            wanted = f"among this image's axes, {', '.join(listed)}, or " if listed else ""
            raise OptionError(option, f"{wanted}numbers from 0", each)
    return tuple(found)


def _with_numbers(options: Options, axes: Sequence[Axis]) -> Options:
    time: Any = options.time_axis
    if options.along_time:
        time, *others = _numbered("time_axis", [time], axes)
        if others:
            raise OptionError("time_axis", "one axis", options.time_axis)
    return replace(
        options,
        axes=options.axes and _numbered("axes", options.axes, axes),
        time_axis=time,
        periodic=options.periodic and _numbered("periodic", options.periodic, axes),
    )


def _voxel_size(sides: Sequence[Axis]) -> tuple[float, ...] | None:
    """Return a volume's spacing, where all three sides are known in one unit."""
    sizes = tuple(abs(side.scale) for side in sides if side.scale and side.letter in "ZYX")
    is_known = len(sizes) == 3 and len({side.unit for side in sides}) == 1
    return sizes if is_known and len(set(sizes)) > 1 else None


def with_roles(
    options: Options, axes: Sequence[Axis], shape: Sequence[int], *, z_is_depth: bool = True
) -> Options:
    """Return options whose axes are numbers, and in which names decide what was left open.

    T makes a movie, Z a volume, and a longitude that goes round has no ends. Unless `z_is_depth`,
    the slices along Z are repaired one by one, and unwrapping only keeps them on one turn.
    `axes` and `shape` leave out a colour axis.
    """
    options, ndim = _with_numbers(options, axes), len(shape)
    spatial = options.axes or plane_axes(axes)
    if not all(-ndim <= k < ndim for k in spatial):
        return options  # The source says what is wrong.
    taken = {k % ndim for k in (*spatial, options.time_axis) if isinstance(k, int)}
    free = {axis.letter: k for k, axis in enumerate(axes) if k not in taken and shape[k] > 1}
    time, depth = free.get("T"), free.get("Z")
    if depth is not None and options.axes is None:
        # Settings and spacings that were made for planes do not suit a volume.
        is_for_planes = options.settings or len(options.spacing or ()) == len(spatial)
        if z_is_depth and not is_for_planes:
            spatial = tuple(sorted([depth, *spatial]))
        elif time is None and options.unwrap:
            time = depth
    joined = tuple(k for k in spatial if axes[k].is_periodic) or None
    return replace(
        options,
        axes=spatial,
        spacing=options.spacing or _voxel_size([axes[k] for k in spatial]),
        time_axis=time if options.time_axis is None else options.time_axis,
        periodic=joined if options.periodic is None else options.periodic,
    )


def overruling(options: Options) -> dict[str, Any]:
    """Return those options that switch the rule off, which a job's options have to keep."""
    off = {"time_axis": NO_AXIS, "periodic": ()}
    return {name: value for name, value in off.items() if getattr(options, name) == value}
