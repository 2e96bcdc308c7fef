"""Arrays with named dimensions, as xarray's are: their axes, their masks and their results."""

from typing import Any

from ...axis_roles import Axis, even_step, goes_round, letter_for
from ...errors import InputError

_ABOUT_VALUES = (
    *("actual_range", "valid_range", "valid_min", "valid_max", "standard_name"),
    *("_FillValue", "missing_value", "scale_factor", "add_offset"),
)
"""The attributes that no longer hold once values are unwrapped, flattened or made a mask."""


def is_labelled(array: Any) -> bool:
    return hasattr(array, "dims") and hasattr(array, "coords")


def axes_of(image: Any) -> tuple[Axis, ...] | None:
    """Describe each dimension by its name and its coordinates."""
    return tuple(_axis(image, name) for name in image.dims) if is_labelled(image) else None


def _axis(image: Any, name: Any) -> Axis:
    if name not in image.coords:
        return Axis(letter_for(name), str(name))
    values, unit = image[name].values, image[name].attrs.get("units")
    letter = "T" if values.dtype.kind in "mM" else letter_for(name)
    is_periodic = goes_round(name, values, unit)
    return Axis(letter, str(name), even_step(values), unit=unit, is_periodic=is_periodic)


def unit_of(image: Any) -> str | None:
    unit = image.attrs.get("units") if is_labelled(image) else None
    return unit if isinstance(unit, str) else None


def channel_names_of(image: Any) -> tuple[str, ...]:
    """Return the coordinates along the dimension of channels, if there is one."""
    names = [name for name in getattr(image, "dims", ()) if letter_for(name) == "C"]
    return tuple(map(str, image[names[0]].values)) if names and is_labelled(image) else ()


def aligned(role: str, other: Any, image: Any, ndim: int) -> Any:
    """Lay a mask or weights along the image's first `ndim` dimensions by name, if both have names.

    Dimensions with other names, such as those that xarray makes up, go by their order.
    """
    if not (is_labelled(other) and is_labelled(image)):
        return other
    dims = image.dims[:ndim]
    if not set(other.dims) <= set(dims):
        ends = zip(reversed(other.dims), reversed(dims), strict=False)
        if len(other.dims) <= ndim and any(own in dims and own != name for own, name in ends):
            raise InputError(
                f"The {role} has the dimensions {other.dims}, and the image {dims}. "
                "Rename them to match."
            )
        return other
    for name in set(other.dims) & set(other.indexes) & set(image.indexes):
        own, wanted = other.indexes[name], image.indexes[name]
        if own.dtype.kind == wanted.dtype.kind == "f":  # One may have been saved as float32.
            own, wanted = own.astype("f4"), wanted.astype("f4")
        is_shuffled = own.is_unique and len(own) == len(wanted) and wanted.isin(own).all()
        if is_shuffled and not own.equals(wanted):  # As where latitudes run the other way.
            other = other.isel({name: own.get_indexer(wanted)})
    return other.variable.set_dims(dims).data


def like(image: Any, result: Any, *, is_derived: bool = False, **attributes: Any) -> Any:
    """Give a result the coordinates and attributes of its image, if that has any.

    It `is_derived` if its values no longer lie in the image's range. It may lack the colour axis.
    """
    if not is_labelled(image):
        return result
    if result.ndim < image.ndim:
        image = image.isel({image.dims[-1]: 0}, drop=True)
    labelled = image.copy(deep=False, data=result)
    dropped = _ABOUT_VALUES if is_derived else _ABOUT_VALUES[:1]
    labelled.attrs = {k: v for k, v in image.attrs.items() if k not in dropped} | attributes
    if is_derived:  # Saving would pack the new values into the old ones' integers.
        labelled.encoding = {}
    return labelled
