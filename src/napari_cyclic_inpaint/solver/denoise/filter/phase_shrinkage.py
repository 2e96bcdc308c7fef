"""Shrinks the spectrum of the phase itself in small frames: locally adaptive transform filtering.

As in [1], each frame's threshold follows the noise around it. That filter cuts the cosine transform
of real values. We first unwrap each frame along a pilot from the windowed Fourier filter, use a
soft gain with the noise's own spectrum, and average the result with the pilot. The pilot's wide
frames suit fringes and strong noise, and the small ones peaks, edges and faint noise.

[1] V. V. Lukin et al., "Discrete cosine transform-based local adaptive filtering of images
corrupted by nonstationary noise", J. Electronic Imaging 19(2), 2010. doi:10.1117/1.3421973
"""

import numpy as np
from scipy import fft

from ....noise_model import NoiseModel
from ....settings import Settings
from ...primitives.frames import Batch, Frames, either_side
from ...problem import Problem, from_radians
from ...runtime import Runtime
from ..nominal import nominal_power
from .detrended_frames import detrended_spectra, polynomials, unwrapped
from .phasor_weights import filtered_with_weights

WHITE_HOP_PX = {1: 24, 2: 8, 3: 6}
"""By rank, the distance between frames. Smaller ones keep edges better, and smooth plains less."""

CORRELATED_HOP_PX = {1: 24, 2: 12, 3: 6}
"""The same in correlated noise, whose larger grains need larger frames."""

HOPS_PER_FRAME = {1: 3, 2: 3, 3: 2}
"""By rank, a frame's width in hops. The time grows with this number to the power of the rank."""

WHITE_SHARE = {1: 0.4, 2: 0.5, 3: 0.2}
"""By rank, the small frames' share in the result. More suits edges, and less suits fringes."""

CORRELATED_SHARE = {1: 0.7, 2: 0.7, 3: 0.5}
"""The same in correlated noise, whose spectrum only the small frames know."""

UNRELIABLE_SIGMAS_RAD = (0.7, 0.9)
"""Between these sigmas pixels begin to unwrap by a wrong turn, and the frames give way."""

MIN_PASSED_FREQUENCIES = 2
"""A frame counts as passing the noise of so many more frequencies, for its trend. With fewer, an
empty frame would outweigh all that overlap it."""

THRESHOLD_POWER_RATIO = 2.0
"""A frequency begins to pass at this many times the noise's power. More loses faint texture."""

MIN_PRESENT_SHARE = 0.5
"""A frame counts less as its pixels are absent, and not at all once only this share is left."""


def _smoothed(power: np.ndarray) -> np.ndarray:
    """Average with (1, 2, 1) along each axis of a batch of real transforms' power."""
    for axis in range(1, power.ndim):
        beside = either_side(power, axis)
        if axis == power.ndim - 1:  # The half that is left out mirrors this one.
            beside[..., 0], beside[..., -1] = 2 * power[..., 1], 2 * power[..., -2]
        power = 0.25 * beside + 0.5 * power
    return power


def shrink_phase(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Return the filtered angles of a problem that `preprocess` has made."""
    model, rank = settings.noise_model or NoiseModel(), problem.rank
    correlated = bool(model.spectrum or model.depth_spectrum)
    hop = (CORRELATED_HOP_PX if correlated else WHITE_HOP_PX)[rank]
    share = (CORRELATED_SHARE if correlated else WHITE_SHARE)[rank]
    first, second = runtime.split(4, 3 * (model.lag == 1))
    noise = settings.noise * problem.regularisation_scale / problem.strength
    pilot, residual, variance = filtered_with_weights(problem, noise, model, first)
    if model.lag > 1:  # Grains of smooth noise would fill a small frame.
        return np.where(problem.present, pilot, problem.angles)
    frames = Frames(np.ones(pilot.shape, bool), HOPS_PER_FRAME[rank] * hop, hop, 1)
    taper, trends = frames.taper, polynomials(frames.taper)
    variances = frames.means(frames.mirrored(variance)).clip(1e-20)
    del variance
    reliability = np.interp(np.sqrt(variances), UNRELIABLE_SIGMAS_RAD, (1, 0)).astype(np.float32)
    if not (present := problem.present).all():
        inside = frames.means(frames.mirrored(present))
        reliability *= np.interp(inside, (MIN_PRESENT_SHARE, 1), (0, 1))
    spectrum = nominal_power(model, problem, taper.shape)
    shape = spectrum / spectrum.max()
    spectrum *= min(max(problem.strength, 1e-4), 1e6) ** 2  # Beyond, float32 would not hold it.
    angles, rests = frames.mirrored(pilot), frames.mirrored(residual)
    found, weights = np.zeros(angles.shape, np.float32), np.zeros(frames.grid, np.float32)

    def find_noise(batch: Batch) -> None:
        index, column = frames.index(batch), (-1, *[1] * rank)
        tapered = (unwrapped(frames.cut(angles, batch)) + frames.cut(rests, batch)) * taper
        spectra = detrended_spectra(tapered, trends, spectrum.max() * variances[index])
        power = _smoothed(np.square(np.abs(spectra)))
        floor = THRESHOLD_POWER_RATIO * spectrum * variances[index].reshape(column)
        ratio = floor / np.maximum(power, floor + np.float32(1e-37))
        lost = ratio * np.square(ratio)
        # A frame that passes little noise counts for more.
        passed = (np.square(1 - lost) * shape).sum(frames.axes) + MIN_PASSED_FREQUENCIES
        weights[index] = (reliability[index] + np.float32(1e-6)) / (passed * variances[index])
        spectra *= lost * weights[index].reshape(column)
        frames.add(found, batch, fft.irfftn(spectra, taper.shape, frames.axes) * taper)

    frames.each(find_noise, second.report)
    residual -= found[frames.inner] / frames.coverage(weights)
    residual *= frames.coverage(reliability * np.float32(share * hop**rank))
    return np.where(present, pilot + from_radians(residual), problem.angles)
