"""The guide: the phase itself where it is clean, and a filtered copy where noise tears it.

The filter follows R. M. Goldstein and C. L. Werner, "Radar interferogram filtering for geophysical
applications", Geophys. Res. Lett. 25(21), 4035-4038, 1998, doi:10.1029/1998GL900033: it weights
each frame's spectrum by a function of its own smoothed power.

Ours: that function passes all that stands above the frame's noise. Theirs favours the strongest
fringes, and so erases a small cell from a flat background. And the filter acts only where residues
are dense over a wide area, since it would round off the true cliffs and steep slopes of a clean
image. The guide only chooses turns, and no value comes from it.
"""

import numpy as np

from ..primitives.frames import Batch, Frames
from ..primitives.grids import blur
from ..primitives.morphology import dilated
from ..problem import from_phasors, to_phasors, to_radians
from ..runtime import Runtime

AREA_LEVELS_BY_RANK = {2: 5, 3: 3}
"""Residues are counted within 2**this pixels. Less takes a cluster at a steep spot for noise."""

SPOT_LEVELS_BY_RANK = {2: 3, 3: 2}
"""A cluster is looked for within 2**this pixels."""

MOST_SPOT_SHARE = 0.04
"""No cluster counts for a greater share of residues than this, so that it cannot pass for noise."""

FIRST_RESIDUE_SHARE = 0.008
"""The filter begins to act where this share of the squares are residues."""

FULL_RESIDUE_SHARE = 0.02
"""From this share on it acts alone. Lower helps in mild speckle, and harms rough surfaces."""

SIGNAL_REACH_PX = 128
"""A signal is filtered this far around an unlikely step, where others may have been misread."""

HOP_BY_RANK_PX = {1: 16, 2: 8, 3: 6}
"""Frames lie this far apart. Wider ones remove more noise, and follow tight bends less well."""

OVERLAP_BY_RANK = {1: 3, 2: 2, 3: 2}
"""A frame is this many hops wide. More resist heavier noise, and take longer."""

TAPER_POWER_BY_RANK = {1: 2, 2: 1, 3: 1.4}
"""The power of the sine that tapers a frame. Less removes more noise, and flattens rims."""

POWER_SPREAD = 0.15
"""The share of a frequency's power that is spread to either neighbour, against chance peaks."""

HALF_GAIN_RATIO = 4.5
"""A frequency is halved at this many times the noise's power. More flattens steep rims."""


def guide(
    angles: np.ndarray, weights: np.ndarray, residues: np.ndarray, runtime: Runtime
) -> np.ndarray:
    """Return the angles to unwrap, given each pixel's share of `residues` among measured ones."""
    share = _filtered_share(residues)
    if not (noisy := share > 0).any():
        return angles
    blend = _filtered(to_phasors(angles) * weights, noisy, runtime)
    blend *= share / (np.abs(blend) + np.float32(1e-30))
    for part, wave in (blend.real, np.cos), (blend.imag, np.sin):  # In less memory than phasors.
        part += wave(to_radians(angles)) * (1 - share)
    return np.where(noisy, from_phasors(blend), angles)


def _filtered_share(residues: np.ndarray) -> np.ndarray:
    if residues.ndim == 1:  # One misread step would shift all the rest of a signal.
        return dilated(residues > 0, SIGNAL_REACH_PX).astype(np.float32)
    near, wide = SPOT_LEVELS_BY_RANK[residues.ndim], AREA_LEVELS_BY_RANK[residues.ndim]
    spots = np.minimum(blur(residues, range(near)), np.float32(MOST_SPOT_SHARE))
    excess = blur(spots, range(near, wide)) - FIRST_RESIDUE_SHARE
    return np.clip(excess / (FULL_RESIDUE_SHARE - FIRST_RESIDUE_SHARE), 0, 1)


def _filtered(phasors: np.ndarray, wanted: np.ndarray, runtime: Runtime) -> np.ndarray:
    hop, rank = HOP_BY_RANK_PX[phasors.ndim], phasors.ndim
    frames = Frames(wanted, OVERLAP_BY_RANK[rank] * hop, hop, TAPER_POWER_BY_RANK[rank])
    # A mirror image would run the fringes backwards, so the padding is empty.
    phasors = np.ascontiguousarray(np.pad(phasors, frames.pad))
    result = np.zeros_like(phasors)

    def sharpen(batch: Batch) -> None:
        spectra = frames.spectra(phasors, batch)
        power = frames.power(spectra, POWER_SPREAD)
        power += np.float32(1e-20)
        # The geometric mean is that of the many frequencies that hold only noise.
        power *= np.exp(-np.log(power).mean(frames.axes, keepdims=True)) / HALF_GAIN_RATIO
        power *= power
        power /= power + 1
        spectra *= power
        frames.add_spectra(result, batch, spectra)

    frames.each(sharpen, runtime.report)
    return result[frames.inner]
