"""The energy of the paper's algorithm from cycle to cycle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import Options, ValueRange
from ..progress import MonotonicProgress
from ..settings import Settings
from ..solver.runtime import BACKENDS, Progress
from .calls import Axes, Spacing, prepare_job


def convergence(
    image: Any,
    mask: Any = None,
    *,
    settings: Settings,
    noisy: bool = False,
    weights: Any = None,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> NDArray[np.float64]:
    """Run the cyclic proximal point algorithm of [1], and return the `energy` after each cycle.

    A curve that has levelled off shows that more cycles would change little. It may rise at
    first, while the steps are large. Each plane is read whole, and the curve takes about ten
    times as long as the repair, so try it on a crop of a large image.

    Parameters
    ----------
    image : array
        Angles, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    settings : Settings
        The weights, steps and cycles: one of `PRESETS`, your own, or those of `tune`.
    noisy : bool
        Follow `denoise`, which is model 2, and not `inpaint`, which is model 1.
    weights : array, optional
        Trust in each pixel, which scales the data term of model 2.
    value_range : (low, high) or "linear", optional
        One period, where `high` is `low` again. By default, `guess_range` tells it, and values that
        never wrap are repaired as linear, with a warning.
    nodata : number, optional
        The value that marks a missing pixel.
    axes : tuple of int or str, optional
        The one, two or three spatial axes; by default the last two, or a DataArray's z, y and x.
    spacing : tuple of float, optional
        The pixel size along `axes`. Differences count less along coarse axes.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done, possibly from other threads. An exception raised in it
        cancels the work.

    Returns
    -------
    array of float
        The energy after 0, 1, ... cycles, in radians and summed over all planes. The first is that
        of the initialisation. With `settings.tol`, it ends where the repair would stop.

    References
    ----------
    [1] R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
    Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998

    Examples
    --------
    >>> degrees = np.random.default_rng(0).normal(0, 10, (32, 32)) % 360
    >>> curve = convergence(degrees, settings=Settings(cycles=50), noisy=True)
    >>> len(curve), bool(curve[-1] < curve[0] / 2)
    (51, True)
    """
    if settings is None:
        raise ValueError("convergence needs settings, whose weights define the energy.")
    options = Options(
        value_range=value_range,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        settings=settings,
        noisy=noisy,
    )
    monotonic = MonotonicProgress(progress)
    job = prepare_job(image, mask, weights, options, backend)
    curve = job.convergence(progress=monotonic.span(0, 1))
    monotonic.finish()
    return curve
