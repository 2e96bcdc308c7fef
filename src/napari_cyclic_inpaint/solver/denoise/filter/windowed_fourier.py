"""Windowed Fourier filtering [1]: keeps the frequencies of exp(i phase) that stand out from noise.

Fringes hold a few frequencies in each frame and noise holds all. Nothing is unwrapped, so this
works in any noise and around vortices.

The original has a Gaussian window at every pixel and one hard threshold. We use sine-tapered frames
on a grid, a soft gain on the smoothed power, a threshold that follows the local variance, and more
weight for the frames that pass few frequencies.

[1] Q. Kemao, "Two-dimensional windowed Fourier transform for fringe pattern analysis: principles,
applications and implementations", Optics and Lasers in Engineering 45(2), 2007.
doi:10.1016/j.optlaseng.2005.10.012
"""

import numpy as np

from ...primitives.frames import Batch, Frames
from ...runtime import Runtime

HOP_PX = {1: 24, 2: 24, 3: 6}
"""By rank, the distance between frames. Wider frames remove more noise, and follow bends less."""

HOPS_PER_FRAME = 3
"""A frame's width in hops. Fewer take less time, and let the grid of frames show."""

QUICK_HOPS_PER_FRAME = 2
"""The same where the result is only a pilot. It takes half the time."""

TAPER_EXPONENT = {HOPS_PER_FRAME: 2, QUICK_HOPS_PER_FRAME: 1.4}
"""The power of the sine that tapers a frame. A higher one leaks less, and needs more overlap."""

THRESHOLD_POWER_RATIO = 2.3
"""A frequency passes where its power is this many times the noise's. More loses faint fringes."""

MAX_PEAK_SHARE = 0.7
"""`strength` raises a threshold to at most this share of the frame's highest power. If nothing
passed, the data would stay, and more strength would smooth less."""

SPREAD_POWER_SHARE = 0.12
"""Each frequency lends this share of its power to either neighbour before it is judged. More
passes fewer chance peaks, and more of the noise beside a true one."""


def windowed_fourier_filter(
    phasors: np.ndarray,
    variance: np.ndarray | float,
    hop: int,
    runtime: Runtime,
    quick: bool = False,
    strength: float = 1,
) -> np.ndarray:
    """Keep the frequencies that stand out from noise of this variance; return unit phasors.

    The phasors are complex64 of any rank, and the variance is one number or has their shape. `hop`
    is in pixels, and `strength` is a factor on the noise's sigma.
    """
    hops = QUICK_HOPS_PER_FRAME if quick else HOPS_PER_FRAME
    strength = min(strength, 1e6)  # Beyond, float32 would overflow.
    frames = Frames(np.ones(phasors.shape, bool), hops * hop, hop, TAPER_EXPONENT[hops])
    noisy = frames.mirrored(phasors)
    variances = frames.mirrored(variance) if isinstance(variance, np.ndarray) else None
    result = np.zeros(noisy.shape, np.complex64)

    def shrink(batch: Batch) -> None:
        noise = variance
        if variances is not None:
            noise = (frames.cut(variances, batch) * frames.taper**2).sum(frames.axes, keepdims=True)
        spectra = frames.spectra(noisy, batch)
        power = frames.power(spectra, SPREAD_POWER_SHARE) + np.float32(1e-20)
        plain = THRESHOLD_POWER_RATIO * noise
        threshold = plain * strength**2
        if strength > 1:
            most = MAX_PEAK_SHARE * power.max(frames.axes, keepdims=True)
            threshold = np.minimum(threshold, np.maximum(plain, most))
        gain = 1 - np.square(np.minimum(threshold, power) / power)
        # A frame that passes few frequencies passes little noise, and counts for more.
        gain /= np.sqrt(np.maximum(np.square(gain).sum(frames.axes, keepdims=True), 1))
        spectra *= gain
        frames.add_spectra(result, batch, spectra)

    frames.each(shrink, runtime.report)
    # Where no frequency stands out at all, the data stay.
    filtered = result[frames.inner] + np.float32(1e-12) * phasors
    filtered /= np.abs(filtered) + np.float32(1e-30)
    return filtered
