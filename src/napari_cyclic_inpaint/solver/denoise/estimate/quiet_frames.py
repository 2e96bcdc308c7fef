"""The power that the quieter frames of a sample hold at each frequency.

As in Ponomarenko's method, which [1] extends to noise that depends on the frequency, the frames
with the least power at low frequencies are taken to hold only noise. We first unwrap each frame and
divide it by its local sigma.

[1] M. Colom, M. Lebrun, A. Buades and J.-M. Morel, "A non-parametric approach for the estimation
of intensity-frequency dependent noise".
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...primitives.frames import sine_taper
from ...primitives.medians import to_pixels
from ...primitives.planes import finest_axes
from ...problem import Problem
from ..filter.detrended_frames import detrended_spectra, polynomials, unwrapped
from ..nominal import ROUNDING_SIGMA_RAD
from .local_sigma import TORN_SIGMA_RAD, white_sigmas
from .plateau import FIRST_SOUND_BIN

HOP_PX = 12

SIDE_PX = {1: 2 * HOP_PX, 2: 3 * HOP_PX}
"""By the lag, the side of a frame. Wider ones would find still smoother noise, and take the detail
of clean holograms for it."""

MIN_FRAMES = {1: 60, 2: 12}
"""By their rank. With fewer usable frames the spectrum is chance, and the noise counts as white."""

MIN_SMOOTH_FRAMES = 25
"""With fewer wide frames, as below 84 x 84 pixels, any image looks equally rough everywhere."""

MIN_DATA_SHARE = 0.7
"""The share of a frame that must be data. Filled holes are smoother than the noise around them."""

MAX_TORN_SHARE = 0.05
"""A frame with a greater share of torn phase does not unwrap, and is left out."""

MAX_LOW_POWER_RATIO = 30
"""At low frequencies, correlated noise may have this many times the power that differences show.

A frame's curvature is taken out only well above that, or the plateau would go with it.
"""

LAST_LOUDNESS_BIN = 7
"""A frame's loudness is its power up to this bin, where images have theirs."""

QUIET_SHARE = 0.4
"""The share of the frames that counts. More would be more exact, and take in more of the image."""

MIN_QUIET_FRAMES = 8
"""In a small sample at least so many count, since the mean of fewer is too rough to fit."""

MAX_RISE_RATIO = 2.2
"""By chance, a power can be this many times the least at lower frequencies. More is fringes."""

STATIONARY_QUANTILES = (0.15, 0.65)
"""The frames whose loudness is compared. The loudest third may hold a specimen."""

MAX_STATIONARY_POWER_RATIO = 3.0
"""Frames are equally rough if those differ by less. Noise measures 1.6 to 2, and most images 3 or
more."""


class Floor(NamedTuple):
    """The quiet frames' mean `power`, from 0 to the highest frequency along each axis.

    Each frame's is over the square of its sigma at twice the lag. `sigmas` are the frames' at both
    lags, and `data_share` is how much of them was measured. All frames are about equally loud if it
    `is_stationary`, as they are in noise and in few images.
    """

    power: np.ndarray
    sigmas: np.ndarray
    data_share: float
    is_stationary: bool


def _periodograms(
    problem: Problem, angles: np.ndarray, lag: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the usable frames' power in `angles`, sigmas at both lags, and share of data."""
    axes = sorted(finest_axes(problem.spacing))
    taper, ends = sine_taper(SIDE_PX[lag], len(axes), 2), tuple(range(-len(axes), 0))

    def frames(array: np.ndarray) -> np.ndarray:
        """Cut a signal, a plane or the slices of a volume into frames."""
        array = np.moveaxis(array, axes, ends)
        if min(array.shape[-len(axes) :]) < len(taper):
            return np.empty((0, *taper.shape), array.dtype)
        windows = sliding_window_view(array, taper.shape, ends)
        hops: Any = (..., *[slice(None, None, HOP_PX)] * len(axes), *[slice(None)] * len(axes))
        return windows[hops].reshape(-1, *taper.shape)

    def means(array: np.ndarray) -> np.ndarray:
        return (frames(array) * np.square(taper)).sum(axis=ends)

    maps = [to_pixels(white_sigmas(problem, k), angles.shape) for k in (lag, 2 * lag)]
    sigmas, measured = np.stack([means(each) for each in maps], axis=-1), means(problem.measured)
    usable = (means(~problem.present) < 1e-5) & (measured > MIN_DATA_SHARE)
    usable &= (sigmas > ROUNDING_SIGMA_RAD).all(axis=-1)
    usable &= means(maps[1] > TORN_SIGMA_RAD) < MAX_TORN_SHARE
    loudest = MAX_LOW_POWER_RATIO * np.square(sigmas[usable, 1])
    tapered = unwrapped(frames(angles)[usable]) * taper
    spectra = detrended_spectra(tapered, polynomials(taper), loudest)
    return np.square(np.abs(spectra)), sigmas[usable], measured[usable]


def _without_peaks(floor: np.ndarray) -> np.ndarray:
    """Cut what rises again after the power has fallen: that is fringes, and no noise."""
    lowest = floor.copy()
    lowest[(slice(FIRST_SOUND_BIN),) * floor.ndim] = np.inf
    for axis in range(floor.ndim):
        lowest = np.minimum.accumulate(lowest, axis)
    return np.minimum(floor, MAX_RISE_RATIO * lowest)


def rings(shape: tuple[int, ...]) -> np.ndarray:
    """Return each bin's distance from the frequency 0, in whole bins."""
    return np.rint(np.linalg.norm(np.indices(shape), axis=0)).astype(int)


def quiet_floor(
    problems: Sequence[Problem], angles: Sequence[np.ndarray], lag: int
) -> Floor | None:
    """Measure `angles` in the problems' usable frames, or return None if there are too few."""
    found = (_periodograms(*pair, lag) for pair in zip(problems, angles, strict=True))
    power, sigmas, measured = map(np.concatenate, zip(*found, strict=True))
    rank = power.ndim - 1
    if len(power) < (MIN_FRAMES[rank] if lag == 1 else MIN_SMOOTH_FRAMES):
        return None
    scaled = power / np.square(sigmas[:, 1]).reshape(-1, *[1] * rank) + np.float32(1e-20)
    if rank == 1:
        floor = np.median(scaled, axis=0) / np.log(2)
        floor[-1] = floor[-2]  # This bin is real, so its median is another share of its mean.
        return Floor(_without_peaks(floor), sigmas, measured.mean(), False)
    bins = np.arange(power.shape[-1])
    folded = (scaled[:, bins] + scaled[:, -bins]) / 2
    band = np.isin(rings(folded.shape[1:]), range(FIRST_SOUND_BIN, LAST_LOUDNESS_BIN + 1))
    loudness = (folded[:, band] / np.median(folded[:, band], axis=0)).mean(axis=1)
    count = max(MIN_QUIET_FRAMES, round(QUIET_SHARE * len(power)))
    quiet = np.argsort(loudness, kind="stable")[:count]
    floor = _without_peaks(folded[quiet].mean(axis=0, dtype=float))
    box = slice(FIRST_SOUND_BIN, LAST_LOUDNESS_BIN)  # Off the axes, along which vortices cut.
    low, high = np.quantile(power[:, box, box].mean(axis=(1, 2)), STATIONARY_QUANTILES)
    is_stationary = high < MAX_STATIONARY_POWER_RATIO * low
    return Floor(floor, sigmas[quiet], measured[quiet].mean(), is_stationary)
