"""Tells filtered noise from the image in a spectrum.

Noise that optics or resampling have filtered is flat at low frequencies and then falls. An image
falls from the start. A profile here is the power at 0, 1, ... 12 cycles in 24 pixels.
"""

import numpy as np
from scipy import special

SIZE = 24
BINS = np.arange(SIZE // 2 + 1)

EVIDENCE = 0.015
"""How much a plateau must lower the mean squared misfit of a profile's logarithm.

With a third of this, texture under white noise begins to pass for correlated noise.
"""

SHOWN = 0.6
"""The share of the power that filtered noise must have at some frequency near its plateau."""

LEANING = 0.003
"""Among fits with a plateau, the misfit that an e-fold higher one is worth. Too high a plateau
costs texture, and too low a one leaves blotches."""

TAIL = 0.02
"""Below this share of the power in the fifth bin, a profile says nothing of the plateau."""

FILTERED = 0.35
"""Data were filtered if the highest frequencies have under this share of the eighth bin's power."""

SLOW = 3.0
"""A power falls slowly if its exponent is below that of edges."""

_FITTED = BINS[2:].astype(float)
_IMAGES = np.array(
    [_FITTED**-slope for slope in (2.6, 3.2, 4, 6, 9)]
    + [np.exp(-((_FITTED / width) ** 2)) for width in (1.5, 2, 2.5)]
)
"""How an image's power may fall: as textures and edges do, or as a smooth hologram's does."""

_NOISES = np.array(
    [np.zeros_like(_FITTED)]
    + [np.exp(-((_FITTED / width) ** 2)) for width in (3, 3.4, 3.9, 4.5, 5.2, 6, 7, 8.5)]
    + [np.exp(-((_FITTED / width) ** 4)) for width in (4, 4.6, 5.3, 6, 7, 8, 9.5)]
    + [special.ndtr((edge - _FITTED) / 0.65) for edge in np.arange(4, 11.5, 0.25)]
)
"""How filtered noise may: it is absent, blurred by up to 1.3 pixels, or cut off at a sixth of a
cycle a pixel or more. Smoother noise cannot be told from the detail of a clean hologram."""

_SHAPES = np.stack(np.broadcast_arrays(_IMAGES[:, None], _NOISES, 1.0), axis=-1)
"""For each pair of these, the power of the image, the filtered noise and white noise."""


def _heights(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Solve many least squares, and again without the parts that came out negative."""
    norms = np.linalg.norm(design, axis=-2, keepdims=True) + 1e-100
    free = np.ones(norms.shape, bool)
    for _ in range(3):
        used = (design / norms * free).swapaxes(-1, -2)
        normal = used @ used.swapaxes(-1, -2) + 1e-9 * np.eye(design.shape[-1])
        heights = np.linalg.solve(normal, used @ target[:, None]).swapaxes(-1, -2) / norms
        free &= heights > 0
    return heights * free


def fitted_plateau(profile: np.ndarray) -> float:
    """Fit image, filtered and white noise to a profile. Return the noise's power at 0."""
    power = profile[2:] / profile[5]
    weight = np.minimum(_FITTED / 3, 1) ** 4  # Taking out each frame's slope lowers the first bin.
    relative = weight / (power + TAIL)
    heights = _heights(_SHAPES * relative[:, None], power * relative)
    parts = _SHAPES * heights
    misfit = np.square(weight * np.log((parts.sum(axis=-1) + TAIL) / (power + TAIL))).mean(axis=-1)
    plateaus = heights[..., 0, 1:].sum(axis=-1) * profile[5]
    shown = ((_NOISES > 0.3) & (parts[..., 1] > SHOWN * power)).any(axis=-1)
    # The slowest image would take the tail of any plateau for its own.
    filtered = np.where(shown, misfit, np.inf)[1:]
    if 2 * filtered.min() + EVIDENCE > misfit[:, 0].min():
        return float(plateaus[misfit[:, 0].argmin(), 0])
    score = filtered - LEANING * np.log(plateaus[1:] + 1e-30)
    return float(plateaus[1:].flat[score.argmin()])


def sloping_plateau(profile: np.ndarray, highest: float) -> float:
    """Return a plateau for a profile that shows none, but has no white floor either.

    Such data were filtered, noise and all, and what falls only slowly there is taken for noise.
    `highest` is the power at the highest frequencies of the plane.
    """
    if highest > FILTERED * profile[8]:
        return 0.0
    slopes = np.log(profile[3:8] / profile[5:10]) / np.log(BINS[5:10] / BINS[3:8])
    return float((np.sqrt(profile[3:8] * profile[4:9]) * (slopes < SLOW)).max())
