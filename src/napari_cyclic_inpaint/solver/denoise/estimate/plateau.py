"""Tells filtered noise from the image by the shape of a spectrum. This is ours.

Noise that optics or resampling have filtered is flat at low frequencies and then falls. An image
falls from the start. Under an image, all that shows of the plateau is a shoulder: a gentle fall
before a steep one. A profile here is the power in each bin: at 0, 1, 2, ... cycles in a frame.
"""

import math

import numpy as np

FIRST_USED_BIN = 2
"""Lower bins have lost their power with the frames' trends."""

FIRST_SOUND_BIN = 3
"""The bin below this one has lost a part of it."""

SHOULDER_BINS = 5
"""A shoulder is sought in so many bins. One further up would be the floor of white noise."""

EDGE_EXPONENT = 3.2
"""The power of edges and textures falls with about this exponent, and a shoulder more gently.

A higher one would take the smooth detail of clean holograms for noise.
"""

PHOTOGRAPH_EXPONENT = 1.2
"""A photograph's texture was filtered too, so there a shoulder must be nearly flat."""

LOW_SHOULDER_RATIO = 1.1
"""The plateau over a shoulder in the lowest bins, where the noise has begun to fall. A shoulder
further up holds as much of the image as the noise has lost."""

UNEVEN_EXPONENT = 2.1
"""Where the frames are unequally loud, as an image's are, a shoulder must be this gentle. Otherwise
the edges of an enlarged photograph would make one."""

MIN_SHARED_EXPONENT = 3.5
"""Power that an amplitude shares is noise if it falls this steeply somewhere. That of a structure
tensor reaches 4.3, and a texture under white noise seldom 3."""


def _exponents(profile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the exponents with which a profile falls from each used bin.

    They are taken to the next bin, and to one half as high again.
    """
    bins = np.arange(FIRST_USED_BIN, 2 * (len(profile) - 1) // 3 + 1)
    near, far = (
        np.log(profile[bins] / profile[further]) / np.log(further / bins)
        for further in (bins + 1, np.maximum(3 * bins // 2, bins + 2))
    )
    return near, far


def shoulder_plateau(
    profile: np.ndarray, min_bend: float, is_stationary: bool, photograph: bool
) -> float:
    """Return the plateau that a profile's shoulder shows, or 0 if it has none.

    The exponent of the fall must grow by `min_bend` after it.
    """
    near, far = _exponents(profile)
    near = near[: min(far.argmax() + 1, SHOULDER_BINS)]
    if len(near) < 2:  # The first bin has lost power with the trend, so alone it is no evidence.
        return 0.0
    index = 1 + near[1:].argmin()
    most = min(PHOTOGRAPH_EXPONENT if photograph else EDGE_EXPONENT, far.max() - min_bend)
    if not is_stationary:
        most = min(most, UNEVEN_EXPONENT)
    if near[index] > most:
        return 0.0
    low = FIRST_USED_BIN + (near[:2].argmin() if index == 1 else index)
    return math.sqrt(profile[low] * profile[low + 1]) * (LOW_SHOULDER_RATIO if index == 1 else 1)


def shared_plateau(profile: np.ndarray) -> float:
    """Return the plateau of a profile that angle and amplitude share, or 0 if it is not filtered.

    It is noise down to the first bin, and may rise once more below that.
    """
    near, far = _exponents(profile)
    if far.max() < MIN_SHARED_EXPONENT or near[0] > EDGE_EXPONENT:
        return 0.0
    first, second = profile[FIRST_USED_BIN : FIRST_SOUND_BIN + 1]
    return float(max(first**2 / second, second))
