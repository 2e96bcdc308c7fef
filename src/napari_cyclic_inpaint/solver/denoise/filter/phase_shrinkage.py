"""Shrinks the spectrum of the phase itself in small frames: locally adaptive transform filtering.

As in [1], each frame's threshold follows the noise around it. That filter cuts the cosine transform
of real values. We first unwrap each frame along a pilot from the windowed Fourier filter, use a
soft gain with the noise's own spectrum, and average the result with the pilot. The pilot's wide
frames suit fringes and strong noise, and the small ones peaks, edges and faint noise.

[1] V. V. Lukin et al., "Discrete cosine transform-based local adaptive filtering of images
corrupted by nonstationary noise", J. Electronic Imaging 19(2), 2010. doi:10.1117/1.3421973
"""

import numpy as np
from scipy import fft, ndimage

from ....noise_model import NoiseModel
from ....settings import Settings
from ...primitives.frames import Batch, Frames
from ...problem import Problem, from_radians
from ...runtime import Runtime
from ..nominal import nominal_power
from .detrended_frames import detrended_spectra, polynomials, unwrapped
from .phasor_weights import filtered_with_weights

HOP_PX = {1: 24, 2: 12, 3: 6}
"""By rank, half a frame's width. Smaller frames keep edges better, and smooth plains less. More
overlap would gain under 1%, and double the time."""

MAX_SHARE = {1: 0.4, 2: 0.7, 3: 0.3}
"""By rank, the small frames' share in faint noise. More suits edges, and less suits fringes."""

UNRELIABLE_SIGMA_RAD = 0.9
"""Their share falls in proportion, to none at this sigma, where pixels unwrap by a wrong turn."""

THRESHOLD_POWER_RATIO = 2.0
"""A frequency begins to pass at this many times the noise's power. More loses faint texture."""

MIN_PRESENT_SHARE = 0.5
"""A frame counts less as its pixels are absent, and not at all once only this share is left."""


def shrink_phase(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Return the filtered angles of a problem that `preprocess` has made."""
    model, rank = settings.noise_model or NoiseModel(), problem.rank
    hop, (first, second) = HOP_PX[rank], runtime.split(3, model.lag == 1)
    noise = settings.noise * problem.regularisation_scale / problem.strength
    pilot, residual, variance = filtered_with_weights(problem, noise, model, first)
    if model.lag > 1:  # Grains of smooth noise would fill a small frame.
        return np.where(problem.present, pilot, problem.angles)
    frames = Frames(np.ones(pilot.shape, bool), 2 * hop, hop, 1)
    taper, trends = frames.taper, polynomials(frames.taper)
    variances = frames.means(frames.mirrored(variance)).clip(1e-20)
    shares = np.interp(np.sqrt(variances), (0, UNRELIABLE_SIGMA_RAD), (MAX_SHARE[rank], 0))
    if not (present := problem.present).all():
        shares *= np.interp(frames.means(frames.mirrored(present)), (MIN_PRESENT_SHARE, 1), (0, 1))
    shares = (shares * hop**rank).astype(np.float32)  # The squared tapers overlap to 1 over that.
    variances *= min(max(problem.strength, 1e-4), 1e6) ** 2  # Beyond, float32 would not hold it.
    spectrum = nominal_power(model, problem, taper.shape)
    angles, residual = frames.mirrored(pilot), frames.mirrored(residual)
    change, column = np.zeros(angles.shape, np.float32), (-1, *[1] * rank)

    def shrink(batch: Batch) -> None:
        index, own = frames.index(batch), frames.cut(residual, batch) * taper
        tapered = unwrapped(frames.cut(angles, batch)) * taper + own
        spectra = detrended_spectra(tapered, trends, spectrum.max() * variances[index])
        power = np.square(np.abs(spectra))
        for axis in frames.axes:  # A real transform leaves out the last axis's mirror image.
            mode = "mirror" if axis == rank else "wrap"
            power = ndimage.correlate1d(power, [0.25, 0.5, 0.25], axis, mode=mode)
        floor = THRESHOLD_POWER_RATIO * spectrum * variances[index].reshape(column)
        ratio = floor / np.maximum(power, floor + np.float32(1e-37))
        own -= fft.irfftn(spectra * (ratio * np.square(ratio)), taper.shape, frames.axes)
        frames.add(change, batch, own * taper * shares[index].reshape(column))

    frames.each(shrink, second.report)
    return np.where(present, pilot + from_radians(change[frames.inner]), problem.angles)
