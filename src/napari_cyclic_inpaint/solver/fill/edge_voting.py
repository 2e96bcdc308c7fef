"""Edge voting: gives a filled pixel to one of the flat regions that meet near it.

In a map of grains or domains, a value between two regions belongs to neither. As in GDAL's
FillNodata [1], a search in several directions finds the nearest known pixels, which count by
inverse distance. GDAL averages them. We let them vote, where they differ by far more than the
roughness behind them explains, and average only the winning region's. The smooth fill votes too,
for the region that it is most like.

[1] GDAL, documentation of `GDALFillNodata`.
"""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np

from ...settings import Settings
from ..problem import Problem, from_units
from ..runtime import Runtime

RAY_LENGTH_BY_RANK_PX = {1: 96, 2: 36, 3: 12}
"""How far a ray looks. Longer rays serve wider holes, but must fit in a tile's halo."""

ROUGHNESS_SPAN_PX = 3
"""Roughness is the median change over this distance behind the rays' ends. Longer meets edges."""

MIN_ROUGHNESS_RAYS = 3
"""With fewer rays the roughness is unknown, and the pixel keeps its smooth fill."""

MIN_ROUGHNESS_UNITS = 64
"""Added to the roughness, in int32 units, so that rounding in a flat region is no edge."""

EDGE_JUMP_RATIO = 4.0
"""A ray crosses an edge if it changes by this many roughnesses. Less takes noise for edges."""

EDGE_SLOPE_RATIO_PER_PX = 2.0
"""It must change by this many more for each pixel of its length. Less takes slopes for edges."""

CLEAR_EDGE_RATIO = 2.0
"""Tuning counts an edge as seen if its jump is this many times the least that voting acts on."""

SAME_REGION_RATIO = 3.0
"""Values within this many roughnesses belong to one region. More merges grains that are alike."""

SMOOTH_FILL_VOTE = 1.0
"""The smooth fill's vote over that of all rays. More follows its boundaries, less the nearest."""

SAMPLED_PIXELS = 100
"""The pixels of a patch's holes from which tuning looks for edges."""

BATCH_PIXELS = 2048
"""Pixels that vote at once. More leave the cache, and fewer pay for the calls."""

PAD_PX = ROUGHNESS_SPAN_PX + 4
"""Absent pixels around the image, in which a ray's last step and its look behind both end."""


@cache
def _directions(ndim: int) -> np.ndarray:
    """Return the steps of the rays, such that the last is opposite to the first."""
    most = 2 if ndim == 2 else 1
    steps = itertools.product(range(-most, most + 1), repeat=ndim)
    return np.array([step for step in steps if math.gcd(*step) == 1])


def _apart(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs((a - b).astype(np.float32))


def _vote(
    values: np.ndarray, nearness: np.ndarray, fill: np.ndarray, tolerance: np.ndarray
) -> np.ndarray:
    """Return the mean of the winning region's rays. The first axis counts the rays."""
    alike = _apart(values[:, None], values) <= tolerance
    off, total = _apart(values, fill), nearness.sum(axis=0)
    typical = (off * nearness).sum(axis=0) / total + tolerance
    votes = (alike * nearness).sum(axis=1) + SMOOTH_FILL_VOTE * total * np.exp(-off / typical)
    winner, pixels = (votes * (nearness > 0)).argmax(axis=0), np.arange(len(fill))
    chosen, weights = values[winner, pixels], alike[winner, :, pixels].T * nearness**2
    return chosen + from_units(((values - chosen) * weights).sum(axis=0) / weights.sum(axis=0))


class _Rays:
    """Casts rays in a padded and flattened copy of a problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem, directions = problem, _directions(problem.rank)
        self._padded, known, holes = (
            np.ascontiguousarray(np.pad(each.reshape(problem.squeezed), PAD_PX))
            for each in (problem.angles, problem.known, problem.holes)
        )
        self.angles, self._known, self._holes = self._padded.ravel(), known.ravel(), holes.ravel()
        self._strides, self._lengths = (
            directions @ holes.strides,
            np.linalg.norm(directions, axis=1),
        )
        self.places = np.flatnonzero(holes)

    def cast(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each ray's value and one over its length, or 0, and each place's roughness."""
        most = (RAY_LENGTH_BY_RANK_PX[self._problem.rank] / self._lengths).astype(int)
        strides, steps = self._strides[:, None], np.ones((len(most), len(places)), np.int32)
        ends, going = places + strides, np.ones(steps.shape, bool)
        for step in range(1, most.max()):
            going &= self._holes.take(ends) & (step < most[:, None])
            if not going.any():
                break
            steps += going
            ends += going * strides
        behind = ends + strides * np.rint(ROUGHNESS_SPAN_PX / self._lengths[:, None]).astype(int)
        values, found = self.angles[ends], self._known[ends]
        measured = found & self._known[behind]
        changes = np.where(measured, _apart(values, self.angles[behind]), np.inf).T.copy()
        changes.sort()
        count = measured.sum(axis=0)
        roughness = changes[np.arange(len(places)), np.maximum(count - 1, 0) // 2]
        roughness += MIN_ROUGHNESS_UNITS
        roughness[count < min(MIN_ROUGHNESS_RAYS, len(steps))] = np.inf
        return values, found / (steps * self._lengths[:, None]).astype(np.float32), roughness

    def unpadded(self) -> np.ndarray:
        inner = self._padded[(slice(PAD_PX, -PAD_PX),) * self._padded.ndim]
        return inner.reshape(self._problem.angles.shape).copy()


def _jumps(values: np.ndarray, nearness: np.ndarray, fill: np.ndarray) -> np.ndarray:
    """Return the roughness below which some ray crosses an edge."""
    least = EDGE_JUMP_RATIO * nearness + EDGE_SLOPE_RATIO_PER_PX
    return (_apart(values, fill) * nearness / least).max(axis=0)


def voted(problem: Problem, readiness: float, runtime: Runtime) -> np.ndarray:
    """Return the angles, with the holes near edges given to a region."""
    rays = _Rays(problem)

    def vote(start: int, _: Runtime) -> None:
        places = rays.places[start:][:BATCH_PIXELS]
        (values, nearness, roughness), fill = rays.cast(places), rays.angles[places]
        edge = _jumps(values, nearness, fill) * readiness > roughness
        rays.angles[places[edge]] = _vote(
            values[:, edge], nearness[:, edge], fill[edge], SAME_REGION_RATIO * roughness[edge]
        )

    runtime.map(vote, range(0, len(rays.places), BATCH_PIXELS))
    return rays.unpadded()


def sees_edges(problem: Problem) -> np.ndarray:
    """Tell for some pixels of the holes whether a clear edge runs past them."""
    rays = _Rays(problem)
    values, nearness, roughness = rays.cast(rays.places[:: len(rays.places) // SAMPLED_PIXELS + 1])
    nearest = values[nearness.argmax(axis=0), np.arange(len(roughness))]
    return _jumps(values, nearness, nearest) > CLEAR_EDGE_RATIO * roughness


def run(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    """Vote on the int32 angles that earlier stages left in the holes, of any rank."""
    return replace(problem, angles=voted(problem, settings.edges, runtime))
