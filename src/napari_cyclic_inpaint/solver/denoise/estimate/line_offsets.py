"""Measures the offsets of whole rows and columns: random steps that both halves of a line share.

Their spectrum is flat, so the frequency at which the image's rises above it is the cutoff for
removing them. The test is ours.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ....noise_model import NoiseModel
from ...primitives.medians import mad_sigma
from ...problem import Problem, phase
from ..filter.destriping import (
    MIN_CUTOFF_CYCLES_PER_PX,
    MIN_LINES,
    has_lines,
    line_axes,
    line_steps,
)
from ..nominal import ROUNDING_SIGMA_RAD

MIN_SHARED_RATIO = 3
"""The two halves must share this many times as much as they differ by. Less would count texture."""

THIRD_NORM = 20**0.5
"""The sigma of a third difference over that of white noise."""

FREQUENCY_COUNT = 64
"""The spectrum is taken at so many frequencies, which resolves a third of the lowest cutoff."""

FLOOR_FROM_CYCLES_PER_PX = 0.2
"""Above this frequency the spectrum is taken to be the offsets'. Lower, the image would enter."""

MAX_FALL_RATIO = 10
"""Power that falls by this factor from the lowest third of those frequencies to the highest is that
of smooth layers, and no offsets. Chance makes a flat spectrum fall by less."""

MAX_SPECTRAL_RATIO = 1.3
"""The offsets count as at most this many times what the spectrum shows, which allows for chance."""

MIN_SPECTRAL_SHARE = 0.5
"""Shared steps of which the spectrum bears out under this share are fine fringes, and no
offsets."""

SMOOTHED_FREQUENCIES = 5
"""The spectrum is smoothed by a median of so many, or a chance dip would set the cutoff."""

FADED_POWER_RATIO = 2.5
"""The image has faded where the power is under this many times the offsets'. More removes broader
bands, and more of the image."""

CUTOFF_MARGIN_RATIO = 1.3
"""The cutoff lies this many times as high, since the smoother's edge is soft."""

MAX_CUTOFF_CYCLES_PER_PX = 0.3
"""A higher cutoff would leave most of the offsets in."""

_NO_OFFSETS = 0.0, NoiseModel.stripe_cutoffs[0]


def remaining_variance(model: NoiseModel) -> float:
    """Return the variance of the offsets below their cutoffs, which look like the image."""
    return float(2 * np.square(model.stripes) @ model.stripe_cutoffs)


def _profiles(problem: Problem, kind: int) -> np.ndarray:
    """Return the steps between lines, less their mean, in either half of their length."""
    across, along = line_axes(problem, kind)
    halves = line_steps(problem, kind, -(-problem.angles.shape[along] // 2))
    halves = np.moveaxis(halves, -1, 0).reshape(2, -1, problem.angles.shape[across] - 1)
    steps = phase(halves * halves.sum(axis=-1, keepdims=True).conj())
    return np.where(halves != 0, steps, np.nan)


def _periodograms(profile: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return the power of the offsets that have these steps, for each half of the lines."""
    steps = np.nan_to_num(profile.reshape(-1, profile.shape[-1]))
    taper = np.hanning(steps.shape[1] + 2)[1:-1]
    waves = np.exp(-2j * np.pi * np.outer(np.arange(len(taper)), frequencies))
    spectra = np.einsum("ln,nf->lf", steps * taper / np.linalg.norm(taper), waves)
    return np.abs(spectra / (2 * np.sin(np.pi * frequencies))) ** 2


def _offsets(profiles: list[np.ndarray]) -> tuple[float, float]:
    """Return the sigma of offsets that both halves of the lines share, and their cutoff."""
    thirds = np.concatenate([np.diff(each, 2).reshape(2, -1) for each in profiles], axis=1)
    thirds = thirds[:, np.isfinite(thirds).all(axis=0)] / THIRD_NORM
    if thirds.shape[1] < MIN_LINES - 3:
        return _NO_OFFSETS
    shared, apart = (mad_sigma(thirds[0] + sign * thirds[1]) / 2 for sign in (1, -1))
    frequencies = np.linspace(0, 0.5, FREQUENCY_COUNT + 1)[1:]
    power = np.concatenate([_periodograms(each, frequencies) for each in profiles])
    # A few true edges raise the spectrum but not the median, and fine fringes do the opposite.
    floor = power[:, frequencies > FLOOR_FROM_CYCLES_PER_PX]
    low, _, high = map(np.median, np.array_split(floor, 3, axis=1))
    if low > MAX_FALL_RATIO * high:
        return _NO_OFFSETS
    sigma = min(shared, MAX_SPECTRAL_RATIO * float(np.sqrt(np.median(floor) / np.log(2))))
    if sigma < max(MIN_SHARED_RATIO * apart, MIN_SPECTRAL_SHARE * shared, ROUNDING_SIGMA_RAD):
        return _NO_OFFSETS
    smooth = ndimage.median_filter(power.mean(axis=0), SMOOTHED_FREQUENCIES, mode="nearest")
    cutoff = CUTOFF_MARGIN_RATIO * frequencies[np.argmax(smooth < FADED_POWER_RATIO * sigma**2)]
    return sigma, float(cutoff.clip(MIN_CUTOFF_CYCLES_PER_PX[2], MAX_CUTOFF_CYCLES_PER_PX))


def measure_stripes(problems: Sequence[Problem]) -> list[tuple[float, float]]:
    """Return the sigma and the cutoff for rows, and those for columns."""
    wide = list(filter(has_lines, problems))
    return [
        _offsets([_profiles(problem, kind) for problem in wide]) if wide else _NO_OFFSETS
        for kind in (0, 1)
    ]
