"""The public functions that repair an image of angles."""

from typing import Any

from ..options import Options, ValueRange
from ..settings import Settings
from ..solver.runtime import BACKENDS, Progress
from .calls import Axes, AxisKey, Result, Spacing, run_repair


def inpaint(
    image: Any,
    mask: Any = None,
    *,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    time_axis: AxisKey | None = None,
    periodic: Axes = None,
    method: str = Options.method,
    settings: Settings | None = None,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Result:
    """Fill the holes of an image of angles, and leave its known pixels as they are.

    By default this runs stages of our own, and not the algorithm of [1]: see `method`.
    `tune` names the stages that it chooses for an image.

    Parameters
    ----------
    image : array
        Angles, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    value_range : (low, high) or "linear", optional
        One period, where `high` is `low` again. By default, `guess_range` tells it, and values that
        never wrap are repaired as linear, with a warning.
    nodata : number, optional
        The value that marks a missing pixel.
    axes : tuple of int or str, optional
        The one, two or three spatial axes; by default the last two, or a DataArray's z, y and x.
    spacing : tuple of float, optional
        The pixel size along `axes`. Differences count less along coarse axes.
    time_axis : int or str, optional
        Holes are filled with the help of nearby frames along it. By default a DataArray's time.
    periodic : int, str or tuple of these, optional
        Those of `axes` whose last pixel lies next to their first, such as longitude.
    method : {"auto", "fast", "cppa", "paper"}
        "auto" tunes our stages on the image, and runs no cycle of the algorithm of [1].
        "fast" is untuned: autoregression for a plane's narrow holes, and else a harmonic fill.
        "cppa" runs [1] alone, with weights chosen for the image, and "paper" with fixed ones.
    settings : Settings, optional
        The solver's parameters, in place of a `method`. By default, `tune` chooses them.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done, possibly from other threads. An exception raised in it
        cancels the work. For a lazy result it covers the tuning only.

    Returns
    -------
    array
        Of the image's shape, dtype and unit: NumPy, lazy dask or a DataArray, as the image is.

    Raises
    ------
    ValueError
        If an argument does not fit, the range is unclear, or nothing is known.

    References
    ----------
    [1] R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
    Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998

    Examples
    --------
    >>> import numpy as np
    >>> inpaint(np.array([330, 340, 350, np.nan, 10, 20, 30]), value_range=(0, 360)).round() % 360
    array([330., 340., 350.,   0.,  10.,  20.,  30.])
    """
    options = Options(
        value_range=value_range,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        method=method,
        settings=settings,
    )
    return run_repair(image, mask, None, options, backend, progress)


def denoise(
    image: Any,
    mask: Any = None,
    *,
    weights: Any = None,
    strength: float = Options.strength,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    time_axis: AxisKey | None = None,
    periodic: Axes = None,
    method: str = Options.method,
    settings: Settings | None = None,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Result:
    """Remove noise from an image of angles, and fill its holes.

    By default our own filters do most of the work, and model 2 of [1] follows them.

    Parameters
    ----------
    image : array
        Angles, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    weights : array, optional
        Trust in each pixel, such as coherence or magnitude. A pixel of weight 0, NaN or inf is
        filled as a hole.
    strength : float
        Scales the smoothing: above 1 for more, and 0 for none.
    value_range : (low, high) or "linear", optional
        One period, where `high` is `low` again. By default, `guess_range` tells it, and values that
        never wrap are repaired as linear, with a warning.
    nodata : number, optional
        The value that marks a missing pixel.
    axes : tuple of int or str, optional
        The one, two or three spatial axes; by default the last two, or a DataArray's z, y and x.
    spacing : tuple of float, optional
        The pixel size along `axes`. Differences count less along coarse axes.
    time_axis : int or str, optional
        Holes are filled with the help of nearby frames along it. By default a DataArray's time.
    periodic : int, str or tuple of these, optional
        Those of `axes` whose last pixel lies next to their first, such as longitude.
    method : {"auto", "fast", "cppa", "paper"}
        "auto" measures the noise, filters it out of local spectra, and ends with some cycles of the
        algorithm of [1]. "fast" does so without comparing candidates.
        "cppa" runs [1] alone, with weights chosen for the image, and "paper" with fixed ones.
    settings : Settings, optional
        The solver's parameters, in place of a `method`. By default, `tune` chooses them.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done, possibly from other threads. An exception raised in it
        cancels the work. For a lazy result it covers the tuning only.

    Returns
    -------
    array
        Of the image's shape, dtype and unit: NumPy, lazy dask or a DataArray, as the image is.

    References
    ----------
    [1] R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
    Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal(0, 10, (64, 64)) % 360
    >>> error = (denoise(noisy) + 180) % 360 - 180
    >>> bool(np.abs(error).mean() < 3)
    True
    """
    options = Options(
        noisy=True,
        value_range=value_range,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        strength=strength,
        method=method,
        settings=settings,
    )
    return run_repair(image, mask, weights, options, backend, progress)


def unwrap(
    image: Any,
    mask: Any = None,
    *,
    weights: Any = None,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    time_axis: AxisKey | None = None,
    periodic: Axes = None,
    method: str = Options.method,
    settings: Settings | None = None,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Result:
    """Fill the holes as `inpaint` does, then add whole periods so that no wrap is left.

    Measured pixels change by whole periods only, and the middle turn of each plane stays as it is.
    Where the phase has residues, minimum-cost flow [1] chooses the cuts, in heavy noise on a
    filtered copy [2]. Filled pixels have almost no say.

    Parameters
    ----------
    image : array
        Angles, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    weights : array, optional
        Trust in each pixel, such as coherence or magnitude. Cuts run where it is low.
    value_range : (low, high) or "linear", optional
        One period, where `high` is `low` again. By default, `guess_range` tells it, and values that
        never wrap are repaired as linear, with a warning.
    nodata : number, optional
        The value that marks a missing pixel.
    axes : tuple of int or str, optional
        The one, two or three spatial axes; by default the last two, or a DataArray's z, y and x.
    spacing : tuple of float, optional
        The pixel size along `axes`. Differences count less along coarse axes.
    time_axis : int or str, optional
        The batch axis along which planes or volumes stay on one turn. Where a frame is too steep to
        be unwrapped alone, as a late MRI echo is, it follows the one before.
    periodic : int, str or tuple of these, optional
        Those of `axes` whose last pixel lies next to their first, such as longitude.
    method : {"auto", "fast", "cppa", "paper"}
        How the holes are filled: by our tuned stages, by one untuned pass, or by Bergmann and
        Weinmann's algorithm.
    settings : Settings, optional
        The solver's parameters, in place of a `method`. By default, `tune` chooses them.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done, possibly from other threads. An exception raised in it
        cancels the work. For a lazy result it covers the tuning only.

    Returns
    -------
    array of float
        In the image's unit, or radians for a complex image: float32 where that holds the
        image's values, and otherwise float64. Three equal channels come back as one.

    Warns
    -----
    UserWarning
        Where turns are a guess, with their share of the image.

    References
    ----------
    [1] M. Costantini, "A novel phase unwrapping method based on network programming", IEEE
    Trans. Geosci. Remote Sens. 36(3), 813-821, 1998. doi:10.1109/36.673674

    [2] R. M. Goldstein and C. L. Werner, "Radar interferogram filtering for geophysical
    applications", Geophys. Res. Lett. 25(21), 4035-4038, 1998. doi:10.1029/1998GL900033

    Examples
    --------
    >>> import numpy as np
    >>> unwrap(np.array([310, 330, 350, np.nan, 30, 50, 70]), value_range=(0, 360)).round()
    array([-50., -30., -10.,  10.,  30.,  50.,  70.])
    """
    options = Options(
        unwrap=True,
        value_range=value_range,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        method=method,
        settings=settings,
    )
    return run_repair(image, mask, weights, options, backend, progress)
