"""The attributes and dimensions that Zarr, HDF5 and NetCDF share, by the CF conventions."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...axis_roles import UNNAMED, Axis, even_step, goes_round, letter_for, plane_axes
from ..image import Image, bare_image, value_fields
from ..units import unit_name
from ..windows import Mapped

RECORD_KEY = "napari-cyclic-inpaint"
NODATA_KEYS = ("_FillValue", "missing_value")
_UNIT_KEYS = ("units", "unit", "Units", "Unit")
_SCALING = {"scale_factor": 1, "add_offset": 0}
_BOUNDS = ("valid_range", "valid_min", "valid_max")
_UNSIGNED = "_Unsigned"
_COORDINATE_KEYS = ("coordinates", "bounds", "climatology")
_NETCDF_FILL_VALUES = {
    **{"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
}
"""Bytes have none to spare."""
_LONGEST_COORDINATE = 2**20
_COLOUR_NAMES = ("rgb", "rgba", "color", "colour")


@dataclass(frozen=True)
class DatasetOrigin:
    """The HDF5 or NetCDF file that an image lies in, and its shape there."""

    path: Path
    shape: tuple[int, ...]
    is_classic: bool = False


def plain(value: Any) -> Any:
    """Return a single number or text as Python's own, however it was stored."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def stated_unit(attributes: Mapping[str, Any]) -> str | None:
    """Return the unit of the values once they are scaled."""
    stated = (plain(attributes[key]) for key in _UNIT_KEYS if key in attributes)
    return next((text.strip() for text in stated if isinstance(text, str) and text.strip()), None)


def meant_type(stored: np.dtype, attributes: Mapping[str, Any]) -> np.dtype:
    """Return the type of the numbers, whose sign an attribute overrules where a format lacks it."""
    kind = {"true": "u", "false": "i"}.get(str(plain(attributes.get(_UNSIGNED))).lower())
    return np.dtype(f"{kind}{stored.itemsize}") if kind and stored.kind in "iu" else stored


def record_in(attributes: Mapping[str, Any]) -> str | None:
    """Return the settings, which are text in an array, and nested in an OME-Zarr image."""
    record = plain(attributes.get(RECORD_KEY)) or None
    return json.dumps(record) if isinstance(record, dict) else record


def dataset_image(
    data: Any, attributes: Mapping[str, Any], axes: Sequence[Axis], fill: Any, **fields: Any
) -> Image:
    """Describe an array by its attributes, and by its dimensions if they are known."""
    image = bare_image(data, provenance=record_in(attributes), **fields)
    image = described(image, attributes, fill)
    return _with_axes(image, axes) if len(axes) == data.ndim else image


def netcdf_fill(dtype: np.dtype, attributes: Mapping[str, Any]) -> float | None:
    """Return what means no data in NetCDF where no other value is stated."""
    return None if NODATA_KEYS[0] in attributes else _NETCDF_FILL_VALUES.get(dtype.str[1:])


def described(image: Image, attributes: Mapping[str, Any], fill: Any) -> Image:
    """Return an image with the scaling, unit and no-data that its attributes state.

    `fill` is a no-data value that its format states elsewhere, and comes last.
    """
    scale, offset = (plain(attributes.get(key, same)) for key, same in _SCALING.items())
    fields = value_fields([(scale, offset, stated_unit(attributes))])
    image = replace(image, **fields | {"notices": image.notices + fields.get("notices", ())})
    stated = [each for key in NODATA_KEYS for each in np.ravel(attributes.get(key, []))]
    numbers = (_as_number(each, image.data.dtype, attributes) for each in (*stated, fill))
    distinct = list(dict.fromkeys(each for each in numbers if each is not None))
    nodata, further = distinct[0] if distinct else None, distinct[1:]
    valid_range, missing = _valid_range(image, attributes), None
    if valid_range or further:
        missing = Mapped(partial(_is_invalid, valid_range, further), bool, image.data)
    return replace(image, nodata=nodata, valid_range=valid_range, missing=missing)


def as_nodata(value: Any, dtype: np.dtype) -> float | None:
    """Return a stated no-data value as the pixels hold it. NaN needs no stating."""
    value = plain(value)
    if isinstance(value, complex) and not value.imag:
        value = value.real
    if type(value) not in (int, float) or not math.isfinite(value):
        return None
    with np.errstate(over="ignore"):
        return float(dtype.type(value)) if dtype.kind == "f" else value


def stale_keys(source: Image, result: Image) -> list[str]:
    """Return the keys of a source's attributes that do not hold for its result."""
    is_same = result.still_holds(source.data.dtype)
    keys = ["actual_range", *(() if is_same else (*_SCALING, *_BOUNDS, _UNSIGNED))]
    keys += NODATA_KEYS * (not is_same or result.nodata != source.nodata)
    return [*keys, *_UNIT_KEYS * (result.stated_unit != source.stated_unit)]


def added(
    result: Image, kept: Mapping[str, Any], stale: Sequence[str], as_stored: Callable[[Any], Any]
) -> dict[str, Any]:
    """Return the attributes that a result gets in HDF5 and NetCDF, beside those that it `kept`."""
    new: dict[str, Any] = {RECORD_KEY: np.bytes_(result.provenance or "")}
    if result.unit and not stated_unit(kept):
        new["units"] = result.unit
    if NODATA_KEYS[0] in stale and result.nodata is not None:
        new[NODATA_KEYS[0]] = as_stored(np.array(result.nodata))
    return new


def coordinates_in(variables: Iterable[Mapping[str, Any]]) -> set[str]:
    """Return the names that the attributes of a file's variables give as their coordinates."""
    texts = (plain(each.get(key)) for each in variables for key in _COORDINATE_KEYS)
    names = (name for text in texts if isinstance(text, str) for name in text.split())
    return {name.rpartition("/")[2] for name in names}


def axis_along(name: str | None, coordinate: Any, attributes: Mapping[str, Any]) -> Axis:
    """Describe a dimension by its name, and by the array of its positions if it has one."""
    unit = stated_unit(attributes)
    axis = Axis("T" if " since " in (unit or "") else letter_for(name), name or None)
    if coordinate is None or coordinate.ndim != 1 or np.dtype(coordinate.dtype).kind not in "iuf":
        return axis
    if not 1 < coordinate.size < _LONGEST_COORDINATE:
        return axis
    scale, offset = (plain(attributes.get(key, same)) for key, same in _SCALING.items())
    positions = np.asarray(coordinate[:], float) * scale + offset
    axis = replace(axis, is_periodic=goes_round(name, positions, unit))
    if not (step := even_step(positions)):
        return axis
    return replace(axis, scale=step, offset=float(positions[0]), unit=unit_name(unit))


def _with_axes(image: Image, axes: Sequence[Axis]) -> Image:
    """Return an image with its dimensions. One that has a name is colour only if that says so."""
    letters = "".join(axis.letter for axis in axes)
    if "Y" in letters and 0 <= letters.find("X") < letters.index("Y"):
        # Viewers, and so masks, go by the axes' order.
        swapped = {"X": "Y", "Y": "X"}
        axes = [replace(axis, letter=swapped.get(axis.letter, axis.letter)) for axis in axes]
    *others, last = axes
    if image.rgb and (not last.name or last.name.lower() in _COLOUR_NAMES):
        return replace(image, axes=(*others, Axis("S", last.name)), is_rgb_guessed=not last.name)
    if image.rgb and last.letter == UNNAMED and len(others) in plane_axes(axes):
        last = replace(last, letter="C")  # Three or four values are no side of a plane.
    return replace(image, axes=(*others, last), rgb=False, alpha=False, is_rgb_guessed=False)


def _as_number(value: Any, dtype: np.dtype, attributes: Mapping[str, Any]) -> float | None:
    number = as_nodata(value, dtype)
    if type(number) is not int or dtype.kind not in "iu" or _UNSIGNED not in attributes:
        return number
    least = np.iinfo(dtype).min
    return (number - least) % 256**dtype.itemsize + least


def _valid_range(image: Image, attributes: Mapping[str, Any]) -> tuple[float, float] | None:
    """Return the bounds as stored numbers. Floats that bound scaled integers are stated values."""
    dtype, ends = image.data.dtype, list(np.ravel(attributes.get("valid_range", [])))
    if len(ends) != 2:
        ends = [attributes.get(key) for key in ("valid_min", "valid_max")]
    given = [plain(each) for each in ends]
    least, most = (_as_number(each, dtype, attributes) for each in given)
    if dtype.kind not in "iuf" or (least is None and most is None):
        return None
    bounds = [-math.inf if least is None else least, math.inf if most is None else most]
    if dtype.kind != "f":
        if image.scalings and float in map(type, given):
            bounds = sorted(np.round(image.scalings[0].stored(np.array(bounds)), 2))
        bounds = [np.ceil(bounds[0]), np.floor(bounds[1])]
    return (float(bounds[0]), float(bounds[1])) if bounds[0] < bounds[1] else None


def _is_invalid(bounds: Any, further: list[float], numbers: np.ndarray) -> np.ndarray:
    found = np.isin(numbers, further)
    return found | (numbers < bounds[0]) | (numbers > bounds[1]) if bounds else found
