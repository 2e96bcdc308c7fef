"""Shrinks the spectrum of the phase itself in small frames: locally adaptive transform filtering.

As in [1], each frame's threshold follows the noise around it. That filter cuts the cosine transform
of real values. We first unwrap each frame along a pilot from the windowed Fourier filter, use a
soft gain with the noise's own spectrum, and average the result with the pilot. The pilot's wide
frames suit fringes and strong noise, and the small ones edges, so their mean beats both.

[1] V. V. Lukin et al., "Discrete cosine transform-based local adaptive filtering of images
corrupted by nonstationary noise", J. Electronic Imaging 19(2), 2010. doi:10.1117/1.3421973
"""

import numpy as np
from scipy import fft

from ....noise_model import NoiseModel
from ....settings import Settings
from ...primitives.frames import Batch, Frames, either_side
from ...primitives.planes import finest_axes
from ...primitives.residues import residues
from ...problem import Problem, from_phasors, from_radians, to_radians
from ...runtime import Runtime
from ..nominal import nominal_power
from .detrended_frames import DetrendedFrames
from .phasor_weights import Neighbourhoods, phasors_and_variance
from .windowed_fourier import HOP_PX, windowed_fourier_filter

WHITE_HOP_PX = {1: 24, 2: 8, 3: 6}
"""By rank, the distance between frames.

Smaller frames keep edges better, and smooth plains less.
"""

CORRELATED_HOP_PX = {1: 24, 2: 12, 3: 6}
"""The same in correlated noise, whose larger grains need larger frames."""

HOPS_PER_FRAME = {1: 3, 2: 3, 3: 2}
"""By rank, a frame's width in hops. The time grows with this number to the power of the rank."""

WHITE_SHARE = {1: 0.4, 2: 0.5, 3: 0.2}
"""By rank, the small frames' share in the result. More suits edges, and less suits fringes."""

CORRELATED_SHARE = {1: 0.7, 2: 0.7, 3: 0.5}
"""The same in correlated noise, whose spectrum only the small frames know."""

THRESHOLD_POWER_RATIO = 2.0
"""A frequency begins to pass at this many times the noise's power. More loses faint texture."""

MIN_PASSED_FREQUENCIES = 2
"""A frame counts as passing the noise of so many more frequencies, for its trend. With fewer, an
empty frame would outweigh all that overlap it."""

RELIABLE_SIGMA_RAD = 0.7
"""Above this sigma, pixels begin to unwrap by a wrong turn, and the frames give way to the
pilot."""

UNRELIABLE_SIGMA_RAD = 0.9
"""From this sigma on, only the pilot counts."""

MIN_PRESENT_SHARE = 0.5
"""A frame counts less as its pixels are absent, and not at all once only this share is left."""

HALVING_RESIDUES_PER_PX = 0.001
"""A frame counts half at this density of the pilot's residues, since it unwraps with a cut."""


def _smoothed(power: np.ndarray) -> np.ndarray:
    """Apply (1, 2, 1) along each axis of a batch of real transforms' power."""
    for axis in range(1, power.ndim):
        total = either_side(power, axis)
        if axis == power.ndim - 1:  # The half that is left out mirrors this one.
            total[..., 0], total[..., -1] = 2 * power[..., 1], 2 * power[..., -2]
        total += power
        total += power
        power = total
    return power


def _means(array: np.ndarray, frames: Frames) -> np.ndarray:
    if array.ndim == 0:
        return np.full(frames.grid, array, np.float32)
    return frames.means(frames.mirrored(array.astype(np.float32, copy=False)))


def _reliability(
    problem: Problem, pilot: np.ndarray, variances: np.ndarray, frames: Frames
) -> np.ndarray:
    """Return for each frame, from 0 to 1, how well it unwraps."""
    low, high = RELIABLE_SIGMA_RAD, UNRELIABLE_SIGMA_RAD
    reliability = ((high - np.sqrt(variances)) / (high - low)).clip(0, 1)
    if not (present := problem.present).all():
        excess = _means(present, frames) - MIN_PRESENT_SHARE
        reliability *= (excess / (1 - MIN_PRESENT_SHARE)).clip(0, 1)
    if problem.rank > 1 and (cuts := residues(pilot, present, finest_axes(problem.spacing))).any():
        reliability /= 1 + np.square(_means(cuts, frames) / HALVING_RESIDUES_PER_PX)
    return reliability


def _found_noise(
    unwrapped: DetrendedFrames,
    spectrum: np.ndarray,
    variances: np.ndarray,
    reliability: np.ndarray,
    runtime: Runtime,
) -> np.ndarray:
    """Return the sum of the frequencies that do not stand out from the noise."""
    frames = unwrapped.frames
    found, weights = np.zeros(unwrapped.shape, np.float32), np.zeros(frames.grid, np.float32)
    floor = spectrum * np.float32(THRESHOLD_POWER_RATIO * 4 ** len(frames.axes))
    peak = spectrum.max()
    spectrum, column = (spectrum / peak).ravel(), (-1, *[1] * len(frames.axes))

    def shrink(batch: Batch) -> None:
        index = frames.index(batch)
        spectra = unwrapped.spectra(batch, peak * variances[index])
        power = np.abs(spectra)
        power = _smoothed(np.square(power, out=power))
        noise = floor * variances[index].reshape(column)
        ratio = np.divide(noise, np.maximum(power, noise, out=power), out=power)
        lost = np.square(ratio, out=noise)
        lost *= ratio
        gain = np.square(np.subtract(1, lost, out=ratio), out=ratio).reshape(len(lost), -1)
        # A frame that passes little noise counts for more.
        passed = (np.einsum("fk,k->f", gain, spectrum) + MIN_PASSED_FREQUENCIES) * variances[index]
        weights[index] = weight = (reliability[index] + np.float32(1e-6)) / passed
        lost *= weight.reshape(column)
        spectra *= lost
        removed = fft.irfftn(spectra, frames.taper.shape, frames.axes, overwrite_x=True)
        removed *= frames.taper
        frames.add(found, batch, removed)

    frames.each(shrink, runtime.report)
    return found[frames.inner] / frames.coverage(weights)


def part_way(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    """Return the angles at this share of the shorter way from the first to the second."""
    return second if share == 1 else first + from_radians(to_radians(second - first) * share)


def shrink_phase(problem: Problem, settings: Settings, runtime: Runtime) -> np.ndarray:
    """Return the filtered angles of a problem that `preprocess` has made."""
    model, rank = settings.noise_model or NoiseModel(), problem.rank
    if not settings.noise * model.filtered:
        return problem.angles
    correlated = bool(model.spectrum or model.depth_spectrum)
    hop = (CORRELATED_HOP_PX if correlated else WHITE_HOP_PX)[rank]
    share = (CORRELATED_SHARE if correlated else WHITE_SHARE)[rank]
    size, (first, second, third) = hop * HOPS_PER_FRAME[rank], runtime.split(1, 3, 3)
    strength = min(max(problem.strength, 1e-4), 1e6)  # Beyond, float32 would over- or underflow.
    spectrum = nominal_power(model, problem, (size,) * rank)
    noise = settings.noise * problem.regularisation_scale / problem.strength
    around = Neighbourhoods.of(problem, noise)
    frames = Frames(np.ones(problem.angles.shape, bool), size, hop, 1)
    boost = around.trust / around.density
    variances = _means(boost * np.square(around.sigma) / around.density, frames).clip(1e-20)
    phasors, variance = phasors_and_variance(
        problem, around, float(spectrum.max()), model.lag, first
    )
    del around
    # In finely correlated noise the pilot has a small share, and the sigma has taken longer.
    quick = correlated and rank == 2 and model.lag == 1
    pilot = from_phasors(
        windowed_fourier_filter(phasors, variance, HOP_PX[rank], second, quick, strength)
    )
    del phasors, variance
    residual = to_radians(problem.angles - pilot) * boost
    reliability = _reliability(problem, pilot, variances, frames)
    unwrapped = DetrendedFrames(frames, frames.mirrored(pilot), frames.mirrored(residual))
    residual -= _found_noise(unwrapped, spectrum * strength**2, variances, reliability, third)
    del unwrapped
    residual *= frames.coverage(reliability * np.float32(share * hop**rank))
    filtered = np.where(problem.present, pilot + from_radians(residual), problem.angles)
    return part_way(problem.angles, filtered, model.filtered)
