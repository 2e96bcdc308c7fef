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
    value_range : (low, high), optional
        One period of the hue: (0, 1) for scikit-image, (0, 180) for OpenCV's 8 bits, and (0, 256)
        for Pillow. By default it is told from the image.
    mask, channels, nodata, axes, spacing, time_axis, periodic
        As for `inpaint_rgb`.
    method, settings, backend, progress
        As for `inpaint_rgb`.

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
    value_range : (low, high), optional
        One period of the hue: (0, 1) for scikit-image, (0, 180) for OpenCV's 8 bits, and (0, 256)
        for Pillow. By default it is told from the image.
    mask, channels, weights, strength, nodata, axes, spacing, time_axis, periodic
        As for `denoise_rgb`.
    method, settings, backend, progress
        As for `denoise_rgb`.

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
