"""Compares each step between neighbours with those around it, to find the misread ones."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..primitives.grids import blur
from ..primitives.residues import charges, toward
from ..problem import TURN, from_radians, neighbours, to_radians

EXPECTATION_LEVELS_BY_RANK = {1: 4, 2: 2, 3: 2}
"""A step is compared with those within 2**this pixels. More resists noise, and misses bends."""

AGREEMENT_POWER = 4
"""Trust in a step is its neighbours' agreement to this even power. More lengthens detours."""

MISREAD_EXCESS_TURNS = 0.35
"""A signal's step this far from the expected one may have been misread. Lower blurs true edges."""


def residue_share(angles: np.ndarray, jumps: Sequence[np.ndarray]) -> np.ndarray | None:
    """Return the share of residues among the squares that begin at each pixel, if there are any.

    A signal has no squares. There, a step that is far from its neighbours' mean counts as one.
    """
    shape = angles.shape
    found = [charges(jumps, *axes) != 0 for axes in itertools.combinations(range(len(shape)), 2)]
    if len(shape) == 1:
        likely = LikelySteps.along(0, angles, np.ones(shape, np.float32))
        found = [(np.abs(likely.excess) > MISREAD_EXCESS_TURNS) | (likely.jumps != jumps[0])]
    if not any(each.any() for each in found):
        return None
    share = np.zeros(shape, np.float32)
    for each in found:
        share[tuple(map(slice, each.shape))] += each
    return share / np.float32(len(found))


class LikelySteps(NamedTuple):
    """The steps along one axis, each on the turn that is nearest to its neighbours' mean.

    `excess` is how far it then lies above that mean, in turns. `trust` is from 0 to 1.
    """

    jumps: np.ndarray
    excess: np.ndarray
    trust: np.ndarray

    @classmethod
    def along(cls, axis: int, angles: np.ndarray, weights: np.ndarray) -> "LikelySteps":
        here, there = neighbours(axis)
        first, second = angles[here], angles[there]
        levels = range(EXPECTATION_LEVELS_BY_RANK[angles.ndim])
        weights = np.minimum(weights[here], weights[there])
        # Real and imaginary parts one after the other, since a volume's memory peaks here.
        real, imaginary = (
            blur(part(to_radians(second - first)) * weights, levels) for part in (np.cos, np.sin)
        )
        weights *= ((real**2 + imaginary**2) / blur(weights, levels) ** 2) ** (AGREEMENT_POWER // 2)
        expected = first + from_radians(np.arctan2(imaginary, real, out=real))
        del real, imaginary
        return cls(
            toward(first, expected) + toward(expected, second),
            (second - expected).astype(np.float32) / np.float32(TURN),
            weights,
        )
