"""The public function that removes the background of the optics."""

from typing import Any

from ..options import Options, ValueRange
from ..settings import Settings
from ..solver.runtime import BACKENDS, Progress
from ..stacks.source import labelled
from .calls import Axes, AxisKey, Result, run_repair


def flatten(
    image: Any,
    mask: Any = None,
    *,
    blank: Any = None,
    specimen: Any = None,
    degree: int | None = None,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    axes: Axes = None,
    time_axis: AxisKey | None = None,
    method: str = Options.method,
    settings: Settings | None = None,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Result:
    """Remove each plane's tilt and curvature, so that its background lies at 0.

    A polynomial is fitted to the empty parts of the field, as in [1], but without unwrapping.
    The holes are then filled as `inpaint` does. For heights, `unwrap` the result.

    Parameters
    ----------
    image : array
        Angles, linear values, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a hole. Without a mask, NaN, inf and `nodata` are the holes.
    blank : array or "frames", optional
        An empty field in the image's unit, which is subtracted before the fit, and removes dust
        rings too. "frames" takes it from a movie, as the median where no specimen stands out.
    specimen : array, optional
        Nonzero marks what is no background. A crowded field needs it. Like `mask` and `blank`,
        it has the shape of the image or of one plane.
    degree : int, optional
        The polynomial's: 1 for a tilt, 2 for a curvature, at most 8. By default it is chosen.
    value_range : (low, high) or "linear", optional
        One period, where `high` is `low` again. By default, `guess_range` tells it, and values that
        never wrap are repaired as linear, with a warning.
    nodata : number, optional
        The value that marks a missing pixel.
    axes : tuple of int or str, optional
        The axes of a plane; by default the last two, or a DataArray's y and x.
    time_axis : int or str, optional
        The axis along which a movie's frames follow one another. By default a DataArray's time.
    method : {"auto", "fast", "cppa", "paper"}
        How the holes are filled, as for `inpaint`.
    settings : Settings, optional
        The solver's parameters, in place of a `method`. By default, `tune` chooses them.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done, possibly from other threads. An exception raised in it
        cancels the work. For a lazy result it covers the tuning only.

    Returns
    -------
    array of float or complex
        In the image's unit, and within half a period of 0. Complex values keep their magnitude.
        Three equal channels come back as one.

    Raises
    ------
    ValueError
        If a plane shows too little background, and no `specimen` is given.

    References
    ----------
    [1] T. Colomb et al., "Automatic procedure for aberration compensation in digital holographic
    microscopy and applications to specimen shape compensation", Appl. Opt. 45(5), 851-863, 2006.
    doi:10.1364/AO.45.000851

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.indices((64, 64))
    >>> cell = 90 * (np.hypot(y - 30, x - 30) < 10)
    >>> flat = flatten((cell + 25 * x + y**2 / 5) % 360, value_range=(0, 360))
    >>> round(flat[30, 30]), round(flat[5, 60])
    (90, 0)
    """
    is_named = isinstance(blank, str)
    options = Options(
        flatten=True,
        blank=blank if is_named else None,
        degree=degree,
        value_range=value_range,
        nodata=nodata,
        axes=axes,
        time_axis=time_axis,
        method=method,
        settings=settings,
    )
    given = {"blank": None if is_named else blank, "specimen": specimen}
    ndim = len(getattr(image, "dims", ()))
    arrays = {name: labelled.aligned(name, each, image, ndim) for name, each in given.items()}
    return run_repair(image, mask, None, options, backend, progress, **arrays)
