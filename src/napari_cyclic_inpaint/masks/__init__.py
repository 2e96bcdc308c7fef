"""Masks without painting. Each is boolean, true in the holes, and joins others with ``|``.

NumPy in gives NumPy out. Dask, Zarr and other lazy arrays give a lazy dask array, and a
DataArray a DataArray.
"""

from .by_colour import from_colour
from .by_damage import find_damage, from_residues
from .by_shape import enclosed, grow
from .by_value import from_nodata, from_threshold, saturation

__all__ = [
    "enclosed",
    "find_damage",
    "from_colour",
    "from_nodata",
    "from_residues",
    "from_threshold",
    "grow",
    "saturation",
]
