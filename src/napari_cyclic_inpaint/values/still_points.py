"""Holes that hide the grey centre of a colour wheel, as where a map of a flow comes to rest.

Saturation has the tip of a cone there, which a smooth fill rounds off into a tint. Hue and
saturation together are a vector that passes smoothly through zero, so that vector is fitted.
"""

import math

import numpy as np
from scipy import ndimage

from ..solver.primitives.residues import charges, shortest_jumps
from ..solver.problem import to_phasors
from .block import Block

RIM_PX = 4
"""The vector is fitted to a rim this wide. A wider one averages out noise, and misses bends."""

MIN_RIM_PX = 48
"""A hole with fewer known pixels around it is too small for a tint to show."""

MAX_MISFIT_SHARE = 0.2
"""The fit may miss the rim by this share of its saturation. More would grey the holes in tissue."""

MAX_UNEXPLAINED_SHARE = 0.7
"""It must explain how saturation varies, but for this share. A fully saturated wheel stays so."""


def _fitted(
    hue: np.ndarray, vivid: np.ndarray, hole: np.ndarray, rim: np.ndarray
) -> np.ndarray | None:
    """Return a quadratic that fits the rim's vectors, if there is one."""
    y, x = np.indices(hole.shape) / max(hole.shape) - 0.5
    terms = np.stack([np.ones_like(y), y, x, y * y, y * x, x * x], axis=-1)
    vectors = vivid[rim] * to_phasors(hue[rim])
    fit = terms @ np.linalg.lstsq(terms[rim], vectors)[0]
    is_close = np.abs(fit[rim] - vectors).mean() < MAX_MISFIT_SHARE * vivid[rim].mean()
    explains = np.std(np.abs(fit[rim]) - vivid[rim]) < MAX_UNEXPLAINED_SHARE * vivid[rim].std()
    return fit if is_close and explains else None


def around_still_points(
    block: Block, vivid: np.ndarray, where: np.ndarray, turns: np.ndarray, saturations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the hues and saturations that were solved for the pixels `where`, corrected.

    `block` holds a plane's hue as the solver's angles, and `vivid` its saturation.
    """
    holes = block.holes
    if min(holes.shape) < 2 or not holes.any():
        return turns, saturations
    # Whatever a hole holds, the charges of the squares that touch it add up to its rim's winding.
    labels, count = ndimage.label(holes, np.ones((3, 3)))
    touched = np.maximum(labels[1:], labels[:-1])
    touched = np.maximum(touched[:, 1:], touched[:, :-1])
    charge = charges(shortest_jumps(block.values))
    windings = np.bincount(touched[charge != 0], charge[charge != 0], count + 1)
    extents, order = ndimage.find_objects(labels), None
    for label in np.flatnonzero(np.abs(windings[1:]) == 1) + 1:
        box = tuple(slice(max(s.start - RIM_PX, 0), s.stop + RIM_PX) for s in extents[label - 1])
        hole = labels[box] == label
        rim = ndimage.maximum_filter(hole, 2 * RIM_PX + 1) & block.known[box]
        if (
            rim.sum() < MIN_RIM_PX
            or (fit := _fitted(block.values[box], vivid[box], hole, rim)) is None
        ):
            continue
        if order is None:
            order = np.cumsum(where).reshape(where.shape) - 1
        at, fit = order[box][hole & where[box]], fit[hole & where[box]]
        share = (2 - 2 * np.abs(fit) / max(vivid[box][rim].min(), 1e-6)).clip(0, 1)
        mixed = share * fit + (1 - share) * saturations[at] * np.exp(1j * math.tau * turns[at])
        turns[at], saturations[at] = np.angle(mixed) / math.tau % 1, np.abs(mixed)
    return turns, saturations
