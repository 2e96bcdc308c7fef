"""Adds whole periods to a repaired image, so that it has no wraps."""

import math
import threading
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..options import COLOUR_SPACES, Options
from ..solver.runtime import Runtime
from ..stacks.source import Source
from ..values.block import Block, missing

LARGEST = {1: 2**25, 2: 2**25, 3: 2**24}
"""Pixels that are unwrapped as one, by their number of axes: about 6 GB of working memory."""

LARGE = 2**22
_large_plane = threading.Lock()
"""Planes above `LARGE` take turns, or each thread would add its gigabytes."""


def check_unwrappable(source: Source, options: Options) -> None:
    if options.space in COLOUR_SPACES:
        raise InputError("A colour image cannot be unwrapped. Pick the channel with the phase.")
    shape = source.tiling.shape
    if math.prod(shape) > (limit := LARGEST[len(shape)]):
        raise InputError(
            f"Unwrapping needs all of {' x '.join(map(str, shape))} pixels in memory at once, and "
            f"its limit is {limit:,}. ",
            f"Crop it, {'take it plane by plane, ' * (len(shape) == 3)}or only fill it.",
        )


def _turns(radians: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """Return the whole turns to add to radians in -pi..pi, which have no axis of length 1."""
    from skimage.restoration import unwrap_phase

    if radians.ndim < 2:
        unwrapped = radians.copy()
        unwrapped[~absent] = np.unwrap(radians[~absent])
    else:
        with _large_plane if radians.size > LARGE else nullcontext():
            unwrapped = np.ma.getdata(unwrap_phase(np.ma.array(radians, mask=absent), rng=0))
    return np.rint((unwrapped - radians) / math.tau)


def _float_type(dtype: np.dtype) -> np.dtype:
    return np.zeros(0, np.promote_types(dtype, np.float32)).real.dtype


def _unwrapped_plane(plane: np.ndarray, period: float | None, nodata: float | None) -> np.ndarray:
    absent, dtype = missing(plane, nodata, False), _float_type(plane.dtype)
    if plane.dtype.kind == "c":
        plane = np.where(absent, np.nan, np.angle(plane))
    result = plane.astype(dtype)
    if period is None or absent.all():
        return result
    exact = np.where(absent, 0, plane).astype(np.float64)
    given = np.rint(exact / period)
    shape = [side for side in plane.shape if side > 1] or [1]
    radians = ((exact / period - given) * math.tau).reshape(shape)
    turns = _turns(radians, absent.reshape(shape)).reshape(plane.shape) - given
    # The unwrapper's own constant is arbitrary, and would jump about in a time series.
    turns -= np.quantile(turns[~absent], 0.5, method="lower")
    np.copyto(result, exact + period * turns, "same_kind", ~absent)
    clash = missing(result, nodata, False) & ~absent
    result[clash] = np.nextafter(result[clash], dtype.type(np.inf))
    return result


def _guarded(plane: np.ndarray, source: Source, block_id: tuple[int, ...]) -> np.ndarray:
    """Refuse a plane that wraps among linear ones, though it had no hole to be looked at for."""
    assert source.guard is not None
    values = plane.reshape(source.tiling.shape)
    absent = missing(values, source.nodata, False)
    source.guard(Block(values, ~absent, absent), tuple(block_id[k] for k in source.batch_axes))
    return plane


def unwrapped(repaired: Any, source: Source, period: float | None, runtime: Runtime) -> Any:
    """Unwrap each plane of a NumPy or dask result. Linear values, with no `period`, stay."""
    repaired = repaired[..., 0] if source.colour else repaired
    function = partial(_unwrapped_plane, period=period, nodata=source.nodata)
    dtype = _float_type(repaired.dtype)
    if not isinstance(repaired, np.ndarray):
        planes = repaired.rechunk(dict.fromkeys(source.axes, -1))
        if source.guard:
            planes = planes.map_blocks(partial(_guarded, source=source), meta=planes._meta)
        return planes.map_blocks(function, meta=np.empty((0,) * planes.ndim, dtype))
    result, whole = np.empty(repaired.shape, dtype), (slice(None),) * len(source.axes)
    for done, plane in enumerate(np.ndindex(source.batch_shape), 1):
        result[source.index(plane, whole)] = function(repaired[source.index(plane, whole)])
        runtime.report(done / source.plane_count)
    return result
