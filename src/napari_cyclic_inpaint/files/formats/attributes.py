"""The attributes that Zarr and HDF5 arrays have in common, by the CF conventions."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...axis_roles import letter_for
from ..image import Axis, Image, value_fields
from ..windows import Mapped

RECORD_KEY = "napari-cyclic-inpaint"
NODATA_KEYS = ("_FillValue", "missing_value")
_UNIT_KEYS = ("units", "unit", "Units", "Unit")
_SCALING = {"scale_factor": 1, "add_offset": 0}
_BOUNDS = ("actual_range", "valid_range", "valid_min", "valid_max")
_UNSIGNED = "_Unsigned"
_COORDINATE_KEYS = ("coordinates", "bounds", "climatology")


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
    """Return the type of the numbers. Classic NetCDF had no unsigned ones, but for an attribute."""
    is_unsigned = stored.kind == "i" and str(plain(attributes.get(_UNSIGNED))).lower() == "true"
    return np.dtype(f"u{stored.itemsize}") if is_unsigned else stored


def described(image: Image, attributes: Mapping[str, Any], others: Sequence[Any] = ()) -> Image:
    """Return an image with the scaling, unit and no-data that its attributes state.

    `others` are no-data values that its format states elsewhere, and come last.
    """
    scale, offset = (plain(attributes.get(key, same)) for key, same in _SCALING.items())
    fields = value_fields([(scale, offset, stated_unit(attributes))])
    image = replace(image, **fields | {"notices": image.notices + fields.get("notices", ())})
    stated = [each for key in NODATA_KEYS for each in np.ravel(attributes.get(key, []))]
    numbers = (_as_number(each, image.data.dtype, attributes) for each in (*stated, *others))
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
    keys = [] if is_same else [*_SCALING, *_BOUNDS, _UNSIGNED]
    keys += NODATA_KEYS * (not is_same or result.nodata != source.nodata)
    return [*keys, *_UNIT_KEYS * (result.stated_unit != source.stated_unit)]


def coordinates_in(variables: Iterable[Mapping[str, Any]]) -> set[str]:
    """Return the names that the attributes of a file's variables give as their coordinates."""
    texts = (plain(each.get(key)) for each in variables for key in _COORDINATE_KEYS)
    names = (name for text in texts if isinstance(text, str) for name in text.split())
    return {name.rpartition("/")[2] for name in names}


def named_axes(names: Sequence[str | None]) -> tuple[Axis, ...]:
    """Return the axes that go by these names."""
    return tuple(Axis(letter_for(name), name or None) for name in names)


def _as_number(value: Any, dtype: np.dtype, attributes: Mapping[str, Any]) -> float | None:
    number = as_nodata(value, dtype)
    is_wrapped = type(number) is int and dtype.kind == "u" and _UNSIGNED in attributes
    return number % 256**dtype.itemsize if number and is_wrapped else number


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
