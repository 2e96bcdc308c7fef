"""The public functions that repair a colour image, whose hue is an angle."""

from typing import Any

from ..options import COLOUR_SPACES, Options
from ..settings import Settings
from ..solver.runtime import BACKENDS, Progress
from ..validation import checked_choice
from .calls import Axes, AxisKey, Result, Spacing, run_repair


def inpaint_rgb(
    image: Any,
    mask: Any = None,
    *,
    space: str = COLOUR_SPACES[0],
    channels: str = Options.channels,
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
    """Fill the holes of a colour image, with hue as an angle. Known pixels stay.

    Hue and the other two channels are each filled as by `inpaint`. A transparent pixel is
    no-data, and becomes opaque if it is filled.

    Parameters
    ----------
    image : array
        RGB or RGBA on the last axis, which `axes` does not count: uint8, uint16, or floats in 0..1.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    space : {"hsv", "lch"}
        The colour space in which hue is taken.
    channels : {"all", "hue"}
        With "hue", pixels keep their other two channels, under the mask too.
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
        Of the image's shape and dtype: NumPy, lazy dask or a DataArray, as the image is.

    References
    ----------
    [1] R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
    Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998

    Examples
    --------
    >>> import numpy as np
    >>> reds = np.array([[(200, 0, 40), (0, 255, 255), (200, 40, 0)]], np.uint8)
    >>> inpaint_rgb(reds, [[0, 1, 0]])[0, 1]
    array([200,   0,   0], dtype=uint8)
    """
    checked_choice("space", space, COLOUR_SPACES)
    options = Options(
        stored="rgb",
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        space=space,
        channels=channels,
        method=method,
        settings=settings,
    )
    return run_repair(image, mask, None, options, backend, progress)


def denoise_rgb(
    image: Any,
    mask: Any = None,
    *,
    space: str = COLOUR_SPACES[0],
    channels: str = Options.channels,
    weights: Any = None,
    strength: float = Options.strength,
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
    """Remove noise from a colour image, with hue as an angle, and fill its holes.

    Each channel is denoised as by `denoise`. A pixel's hue is trusted in proportion to its
    chroma, so that of a grey pixel counts for nothing.

    Parameters
    ----------
    image : array
        RGB or RGBA on the last axis, which `axes` does not count: uint8, uint16, or floats in 0..1.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    space : {"hsv", "lch"}
        The colour space in which hue is taken.
    channels : {"all", "hue"}
        With "hue", pixels keep their other two channels, under the mask too.
    weights : array, optional
        Trust in each pixel, such as coherence or magnitude. A pixel of weight 0, NaN or inf is
        filled as a hole.
    strength : float
        Scales the smoothing: above 1 for more, and 0 for none.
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
        Of the image's shape and dtype: NumPy, lazy dask or a DataArray, as the image is.

    References
    ----------
    [1] R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
    Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal((0.8, 0.2, 0.2), 0.04, (64, 64, 3))
    >>> bool(denoise_rgb(noisy).std(axis=(0, 1)).max() < 0.02)
    True
    """
    checked_choice("space", space, COLOUR_SPACES)
    options = Options(
        stored="rgb",
        noisy=True,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        space=space,
        channels=channels,
        strength=strength,
        method=method,
        settings=settings,
    )
    return run_repair(image, mask, weights, options, backend, progress)
