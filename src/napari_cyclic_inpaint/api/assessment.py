"""The public functions that tell something of an image or its repair, and change nothing."""

import math
from dataclasses import dataclass
from typing import Any

from ..options import COLOUR_SPACES, Options, ValueRange
from ..progress import MonotonicProgress
from ..settings import Settings
from ..solver.runtime import BACKENDS, Progress
from ..stacks.sampling.channels import options_for_planes, with_colour_axis
from ..stacks.sampling.codec_choice import sampled_range
from ..stacks.source import labelled
from ..stacks.source.planes import Source
from ..validation import checked_choice
from .calls import Axes, AxisKey, Result, Spacing, prepare_job


@dataclass(frozen=True)
class Tuning:
    """What `tune` found.

    Attributes
    ----------
    settings : Settings
        Passing these gives the very result that ``settings=None`` gives.
    expected_error : float
        The mean distance from the truth to expect, in the image's unit: over the holes for
        inpainting, and over the known pixels for denoising. NaN if too little is known to tell.
    expected_fill_error : float
        The same over the holes, which in denoising can be far more. NaN if denoising saw none.
    stages : tuple of str
        The names of the stages that these settings run on this image, for a methods section.
    """

    settings: Settings
    expected_error: float
    expected_fill_error: float = math.nan
    stages: tuple[str, ...] = ()


def tune(
    image: Any,
    mask: Any = None,
    *,
    noisy: bool = False,
    weights: Any = None,
    space: str | None = None,
    channels: str = Options.channels,
    value_range: ValueRange | None = None,
    nodata: float | None = None,
    axes: Axes = None,
    spacing: Spacing = None,
    time_axis: AxisKey | None = None,
    periodic: Axes = None,
    method: str = Options.method,
    backend: str = BACKENDS[0],
    progress: Progress | None = None,
) -> Tuning:
    """Choose settings on a bounded sample of an image, and estimate their error.

    For inpainting it hides known pixels and keeps what restores them best. For denoising it
    measures the noise and keeps what has the least estimated risk. It is deterministic.

    Parameters
    ----------
    image : array
        Angles, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    noisy : bool
        Tune for `denoise`, which alone takes `weights`, and not for `inpaint`.
    weights : array, optional
        Trust in each pixel, such as coherence or magnitude. A pixel of weight 0, NaN or inf is
        filled as a hole.
    space : {"hsv", "lch"}, optional
        Tune for a colour image, whose hue is taken in this space.
    channels : {"all", "hue"}
        With "hue", pixels keep their other two channels, under the mask too.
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
        Whose settings to choose. "cppa" gives the weights and cycles of the paper's algorithm.
    backend : {"auto", "numpy", "numba"}
        The results are identical, bit for bit.
    progress : callable, optional
        Called with the fraction done, possibly from other threads. An exception raised in it
        cancels the work. For a lazy result it covers the tuning only.

    Returns
    -------
    Tuning
        The settings, the errors to expect, and the names of the stages.

    Examples
    --------
    >>> import numpy as np
    >>> phase = np.add.outer(np.arange(64) * 20.0, np.arange(64) * 7.0) % 360
    >>> phase[20:30, 20:30] = np.nan
    >>> tune(phase).expected_error < 0.5
    True
    """
    checked_choice("space", space, (*COLOUR_SPACES, None))
    options = Options(
        value_range=value_range,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        time_axis=time_axis,
        periodic=periodic,
        space=space,
        channels=channels,
        method=method,
        noisy=noisy,
    )
    monotonic = MonotonicProgress(progress)
    job = prepare_job(image, mask, weights, options, backend, monotonic.span(0, 1))
    monotonic.finish()
    error, fill_error = (
        math.nan if each is None else each for each in (job.expected_error, job.expected_fill_error)
    )
    return Tuning(job.settings, error, fill_error, job.stages())


def error_map(
    image: Any,
    mask: Any = None,
    *,
    space: str | None = None,
    channels: str = Options.channels,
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
    """Estimate how far from the truth `inpaint` puts each pixel, given the same arguments.

    It judges by the hole's surroundings, and cannot know of what lay wholly inside it.

    Parameters
    ----------
    image : array
        Angles, complex numbers, or RGB(A) on the last axis.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    space : {"hsv", "lch"}, optional
        The colour space in which the hue of a colour image is taken.
    channels : {"all", "hue"}
        With "hue", pixels keep their other two channels, under the mask too.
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
    array of float32
        The mean distance to expect, in the image's unit, and 0 outside the holes. For colour it
        is the mean over red, green and blue. Far beyond all known pixels it is that of a guess,
        or NaN for values that do not wrap. NumPy, lazy dask or a DataArray, as the image is.

    Examples
    --------
    >>> import numpy as np
    >>> degrees = np.random.default_rng(0).normal(0, 10, (64, 64)) % 360
    >>> degrees[20:30, 20:30] = np.nan
    >>> errors = error_map(degrees)
    >>> float(errors[0, 0]), bool(5 < errors[20, 25] < 20)
    (0.0, True)
    """
    checked_choice("space", space, (*COLOUR_SPACES, None))
    options = Options(
        value_range=value_range,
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
    options = with_colour_axis(options, image, mask, COLOUR_SPACES[0])
    monotonic = MonotonicProgress(progress)
    job = prepare_job(image, mask, None, options, backend, monotonic.span(0, 0.5))
    errors = job.error_map(monotonic.span(0.5, 1))
    monotonic.finish()
    return labelled.like(image, errors, is_derived=True)


def guess_range(
    image: Any, mask: Any = None, *, nodata: float | None = None, axes: Axes = None
) -> tuple[float, float]:
    """Recognise the familiar range at which an image wraps, from a bounded sample.

    Parameters
    ----------
    image : array
        Angles, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a pixel that is ignored.
    nodata : number, optional
        The value that marks a missing pixel.
    axes : tuple of int or str, optional
        The one, two or three spatial axes; by default the last two, or a DataArray's z, y and x.

    Returns
    -------
    (low, high)
        One period. For complex input, that of the phase.

    Raises
    ------
    ValueError
        If the data never wrap; or, naming the candidates, if they do not settle which it is.

    Examples
    --------
    >>> guess_range([340.0, 350.0, 359.0, 8.0, 20.0])
    (0.0, 360.0)
    """
    options = options_for_planes(Options(nodata=nodata, axes=axes), image, mask)
    return sampled_range(Source.of(image, mask, None, options), labelled.unit_of(image))


def energy(
    result: Any,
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
) -> float:
    """Evaluate the functional of [1] at `result`, in radians, summed over all planes.

    Model 1 sums the weighted differences that touch a hole. Model 2 (`noisy`) sums them all,
    and half the squared distance to the known pixels. The functional is not convex, and a
    lower energy is not always a better image. Each plane is read whole.

    Parameters
    ----------
    result : array
        The repaired image, of the image's shape and unit.
    image : array
        Angles, or complex numbers whose phase is the angle. It is never written.
    mask : array, optional
        Nonzero marks a hole. It has the shape of the image or of one plane. Without a mask, NaN,
        inf and `nodata` are the holes, unless they lie all around the specimen. With a mask, those
        outside it stay and are not used.
    settings : Settings
        Their `alpha`, `beta` and `gamma` are the weights of the differences.
    noisy : bool
        Evaluate model 2, and not model 1.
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

    References
    ----------
    [1] R. Bergmann and A. Weinmann, "Inpainting of Cyclic Data using First and Second Order
    Differences", EMMCVPR 2015, pp. 155-168. doi:10.1007/978-3-319-14612-6_12, arXiv:1410.1998

    Examples
    --------
    >>> first_order = Settings(alpha=1, beta=0, gamma=0)
    >>> line = [350.0, 0.0, 10.0]
    >>> round(energy(line, line, [0, 1, 0], settings=first_order, value_range=(0, 360)), 3)
    0.349
    """
    if settings is None:
        raise ValueError("energy needs settings, whose weights define the functional.")
    options = Options(
        value_range=value_range,
        nodata=nodata,
        axes=axes,
        spacing=spacing,
        settings=settings,
        noisy=noisy,
    )
    return prepare_job(image, mask, weights, options).energy(result)
