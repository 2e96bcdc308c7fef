"""The public functions that repair an array whose channels are hue, saturation and value."""

from typing import Any

from ..options import Options
from ..settings import Settings
from ..solver.runtime import BACKENDS, Progress
from .calls import Axes, AxisKey, Result, Spacing, run_repair


def inpaint_hsv(
    image: Any,
    mask: Any = None,
    *,
    value_range: tuple[float, float] | None = None,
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
    """Fill the holes of an HSV array, as `inpaint_rgb` does those of its colours.

    Parameters
    ----------
    image : array
        Hue, saturation and value on the last axis. The last two may run to 1, 100, 255 or 65535.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    value_range : (low, high), optional
        One period of the hue: (0, 1) for scikit-image, (0, 180) for OpenCV's 8 bits, and (0, 256)
        for Pillow. By default it is told from the image.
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
        Of the image's shape, dtype and scales.

    Examples
    --------
    >>> import numpy as np
    >>> reds = np.array([[(176, 255, 200), (0, 0, 0), (4, 255, 200)]], np.uint8)
    >>> inpaint_hsv(reds, [[0, 1, 0]], value_range=(0, 180))[0, 1].tolist()
    [0, 255, 200]
    """
    options = Options(
        stored="hsv",
        value_range=value_range,
        channels=channels,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        method=method,
        settings=settings,
    )
    return run_repair(image, mask, None, options, backend, progress)


def denoise_hsv(
    image: Any,
    mask: Any = None,
    *,
    value_range: tuple[float, float] | None = None,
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
    """Remove noise from an HSV array and fill its holes. A grey pixel's hue counts for nothing.

    Parameters
    ----------
    image : array
        Hue, saturation and value on the last axis. The last two may run to 1, 100, 255 or 65535.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    value_range : (low, high), optional
        One period of the hue: (0, 1) for scikit-image, (0, 180) for OpenCV's 8 bits, and (0, 256)
        for Pillow. By default it is told from the image.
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
        Of the image's shape, dtype and scales.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal((0.3, 0.7, 0.7), 0.03, (64, 64, 3))
    >>> bool(denoise_hsv(noisy, value_range=(0, 1))[..., 0].std() < 0.01)
    True
    """
    options = Options(
        stored="hsv",
        noisy=True,
        strength=strength,
        value_range=value_range,
        channels=channels,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        method=method,
        settings=settings,
    )
    return run_repair(image, mask, weights, options, backend, progress)
