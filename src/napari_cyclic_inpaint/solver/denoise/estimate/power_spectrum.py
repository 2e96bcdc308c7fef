"""The power spectrum of the noise: what the quiet frames hold, up to the height of its plateau.

Noise is told from the image by the spectrum's shape (`plateau`), or by an amplitude that has the
same spectrum. It is sought in narrow frames, and in wide ones for smoother noise. This is ours.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....noise_model import SPECTRUM_LENGTH
from ...primitives.grids import spread
from ...problem import Problem, from_radians
from ..nominal import resampled
from .edges import without_edges
from .plateau import (
    FIRST_SOUND_BIN,
    FIRST_USED_BIN,
    shared_plateau,
    shoulder_plateau,
)
from .quiet_frames import SIDE_PX, Floor, quiet_floor, rings

QUIET_BIAS_RATIO = 1.27
"""Chance makes some frames quiet, so the noise's power is this many times the quiet frames'."""

MIN_PLATEAU_RATIO = 2.5
"""A plateau must be this many times the lowest power. A fainter one gains little if it is noise,
and loses texture if it is not."""

HIGHEST_BINS = 3
"""That lowest power is the mean of so many bins at the top, since one alone scatters too much."""

HOLE_COLOURING_EXPONENT = 4
"""A fill alone colours the spectrum, so the plateau is discounted by this power of the data's
share."""

MIN_BEND = {1: 1.9, 2: 3.0}
"""By the lag, how much the exponent of the power's fall must grow after a shoulder. Photographs of
grass and gravel reach 1.5 in the narrow frames and 2.2 in the wide, and radar speckle 2.2."""

MIN_DIRECTION_SHARE = 0.05
"""Noise has this share of its plateau in every direction. Layers have their power in just one."""

AMPLITUDE_BINS = slice(4, 10)
"""Where amplitude and angle are compared. In lower bins each has the specimen's own power."""

AMPLITUDE_POWER_RATIOS = (0.2, 2.5)
"""They share their noise if the amplitude's power over the angle's is within these limits in each
of those bins. The angle has more where the noise tears it."""

MAX_SMOOTH_SIGMA_RAD = 0.5
"""Without an amplitude, what is smooth and stronger than this is the image. Noise would tear it."""

MAX_WHITE_VARIANCE_SHARE = 0.01
"""Smooth noise leaves less white noise than this beside it, such as that of rounding."""

MAX_FILTERED_POWER_SHARE = 0.1
"""Finely filtered noise falls to this share of its plateau. What falls less may be the side lobe of
a wide box filter."""

MIN_SMOOTH_PLATEAU_RATIO = 2.0
"""The wide frames count if their plateau is this many times that of the narrow, which is more
exact."""

MIN_SWELLING_RATIO = 2.0
"""Differences that show this many times the noise in the spectrum are corrected by it. A smaller
gap is the spectrum's own error."""

WIDENING_CYCLES_PER_PX = 0.018
"""The spectrum is widened by this much, at some cost in fine detail. Frames round off the edge of a
band, and noise that the filter does not expect there comes through as ripples."""

MIN_POWER_SHARE = 1e-4
"""No frequency is given less than this share of the plateau, as the taper leaks about so much."""

Amplitudes = Sequence[np.ndarray]
"""For each problem, the size of its wave, or weights that may be that size. It may be empty."""


class Spectrum(NamedTuple):
    """The model's `spectrum`, `responses` and `lag`, and the plateau in square radians.

    `is_shared` tells that the amplitudes have the same noise.
    """

    table: Any = ()
    responses: Any = ()
    lag: int = 1
    plateau: float = 0.0
    is_shared: bool = False


def _over_rings(power: np.ndarray) -> np.ndarray:
    """Return the profile over rings, out to a plane's corner."""
    distances = rings(power.shape).ravel()
    return np.bincount(distances, power.ravel()) / np.bincount(distances)


def _plateau(floor: Floor, lag: int, photograph: bool) -> float:
    """Return the noise's power at low frequencies, as far as the spectrum's shape shows it."""
    power = floor.power
    if lag > 1 and not floor.is_stationary:  # Only its evenness tells smooth noise from an image.
        return 0.0
    plateau = shoulder_plateau(_over_rings(power), MIN_BEND[lag], floor.is_stationary, photograph)
    weakest = power[rings(power.shape) == FIRST_SOUND_BIN].min()
    return float(plateau) if weakest > MIN_DIRECTION_SHARE * plateau else 0.0


def _amplitude_plateau(problems: Sequence[Problem], amplitudes: Amplitudes, floor: Floor) -> float:
    """Return the plateau of the noise that the amplitudes share with the angles, or 0.

    Noise that is added to a wave shakes the logarithm of its size as much as its angle.
    """
    logs = [
        from_radians(spread(np.log(np.where(p.measured, each, 1)), p.measured))
        for p, each in zip(problems, amplitudes, strict=True)
    ]
    own = quiet_floor(problems, logs, 2)
    assert own is not None  # It has the angles' frames.
    sizes, angles = _over_rings(own.power), _over_rings(floor.power)
    ratios, (least, most) = (sizes / angles)[AMPLITUDE_BINS], AMPLITUDE_POWER_RATIOS
    is_shared = least < ratios.min() and ratios.max() < most
    return shared_plateau(np.minimum(sizes, angles)) if is_shared else 0.0


def _spectrum(floor: Floor, plateau: float, lag: int) -> Spectrum:
    """Cut the floor off at a plateau, unless that hardly rises above white noise."""
    power, rank = floor.power.copy(), floor.power.ndim
    lags = np.array([np.median(floor.sigmas[:, 0] / floor.sigmas[:, 1]), 1])

    def responses(variance: float) -> np.ndarray:
        return (lags / np.sqrt(QUIET_BIAS_RATIO * variance)).clip(1e-3, 1e3)

    lowest = _over_rings(power)[: len(power)][-HIGHEST_BINS:].mean()
    if plateau * floor.data_share**HOLE_COLOURING_EXPONENT <= MIN_PLATEAU_RATIO * lowest:
        # Fine fringes swell the differences, but only a few frequencies.
        swollen = responses(np.median(power[(slice(FIRST_SOUND_BIN, None),) * rank]))
        return Spectrum(responses=swollen if swollen[0] > MIN_SWELLING_RATIO else ())
    power[(slice(FIRST_USED_BIN),) * rank] = plateau
    power = power.clip(MIN_POWER_SHARE * plateau, plateau)
    frequencies = (np.linspace(0, 0.5, SPECTRUM_LENGTH) - WIDENING_CYCLES_PER_PX).clip(0)
    table = resampled(power, [frequencies] * rank)
    variance = resampled(table, [np.fft.fftfreq(SIDE_PX[lag])] * rank).mean()
    height = plateau * float(np.median(floor.sigmas[:, 1])) ** 2
    return Spectrum(table / variance, responses(variance), lag, height)


def measure_spectrum(
    problems: Sequence[Problem], amplitudes: Amplitudes, photograph: bool
) -> Spectrum:
    """Measure the noise's spectrum in problems whose holes are filled."""

    def by_shape(angles: Sequence[np.ndarray], lag: int) -> Spectrum:
        floor = quiet_floor(problems, angles, lag)
        return _spectrum(floor, _plateau(floor, lag, photograph), lag) if floor else Spectrum()

    angles, is_plane = [problem.angles for problem in problems], problems[0].rank == 2
    if is_plane and amplitudes and (floor := quiet_floor(problems, angles, 2)):
        shared = _spectrum(floor, _amplitude_plateau(problems, amplitudes, floor), 2)
        if shared.plateau:
            return shared._replace(is_shared=True)
    fine, edgeless = by_shape(angles, 1), [without_edges(each) for each in problems]
    # Only a second look, since texture that has lost its edges looks more like noise.
    if fine.plateau and any(each is not own for each, own in zip(edgeless, angles, strict=True)):
        fine = by_shape(edgeless, 1)
    if photograph or not is_plane:
        return fine
    # Noise that was filtered finely leaves the image above it, however like noise that looks.
    if fine.plateau and fine.table[0, -1] < MAX_FILTERED_POWER_SHARE * fine.table[0, 0]:
        return fine
    smooth = by_shape(edgeless, 2)
    if smooth.plateau <= MIN_SMOOTH_PLATEAU_RATIO * fine.plateau:
        return fine
    is_strong = smooth.plateau / smooth.table.max() > MAX_SMOOTH_SIGMA_RAD**2
    # An instrument that leaves white noise has filtered nothing, so what is smooth is the image.
    has_white_noise = not fine.plateau and smooth.table[-1, -1] > MAX_WHITE_VARIANCE_SHARE
    return fine if is_strong or has_white_noise else smooth
