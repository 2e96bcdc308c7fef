"""Follows the rims of holes from frame to frame, and returns what lay there in each frame."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..problem import neighbours
from .matching import MAX_MATCH_COST, SEARCH_PX, Matcher
from .sites import Sites
from .steps import Steps, at_steps

REACH_FRAMES = 6
"""How far a hole is followed each way. More see behind dust in slower drift, and are all read."""

STILL_PX = 0.5
"""A rim that has moved less stands still. More would give up on dust in slow drift."""


class NearbyFrames(Protocol):
    """One channel of the frames around the one that is being filled."""

    def has(self, distance: int) -> bool:
        """Tell whether the movie goes on so far. Earlier frames have negative distances."""

    def windows(
        self, distance: int, corners: np.ndarray, shape: tuple[int, ...], stride: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return angles and known pixels, `cut` from every `stride`th pixel of a frame."""

    def known(self, distance: int, corners: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Return the known pixels alone, which is cheaper."""


def _shifted(steps: Steps, corners: np.ndarray, shape: tuple[int, ...]) -> Steps:
    """Cut a part from each window, at corners that may lie between pixels."""
    whole = np.floor(corners).astype(int)
    part, axes = np.add(shape, 1), tuple(range(2, 2 + len(shape)))
    index: Any = np.arange(len(whole)), slice(None), *whole.T
    values, valid = (
        sliding_window_view(each, part, axes)[index] for each in (steps.values, steps.valid)
    )
    for axis, shares in enumerate((corners - whole).T.astype(np.float32), 2):
        (here, there), share = neighbours(axis), shares.reshape(-1, *[1] * (values.ndim - 1))
        values = values[here] + share * (values[there] - values[here])
        valid = valid[here] & (valid[there] | (share == 0))
    return Steps(values * valid, valid)


def follow(
    sites: Sites, own: Steps, weights: np.ndarray, frames: NearbyFrames, jumps: Callable[[int], Any]
) -> Iterator[tuple[int, np.ndarray, Steps]]:
    """Yield a distance in frames, some sites, and that frame's steps laid on their windows.

    A site is followed each way until every step at its holes has been seen. `jumps` gives the
    shift of the whole frame at a distance of -1 or 1.
    """
    search, count = SEARCH_PX[own.rank], len(sites.corners)
    matcher = Matcher(own, weights, search)
    for way in -1, 1:
        places, unseen = np.zeros(sites.corners.shape), sites.steps.copy()
        moving = np.ones(count, bool)
        for distance in filter(frames.has, range(way, way * (REACH_FRAMES + 1), way)):
            wanted = unseen.reshape(count, -1).any(axis=1)
            if (wanted & ~moving).any():
                # Where the specimen stands still, only a hole that moves can uncover it.
                known = frames.known(distance, sites.corners, sites.shape)
                shown = (unseen & at_steps(known, np.logical_and)).reshape(count, -1)
                wanted &= moving | shown.any(axis=1)
            if not len(some := np.flatnonzero(wanted)):
                continue
            # Carry on the motion so far. The first step is none, unless the whole frame jumps.
            ahead = jumps(way) if distance == way else places[some] * distance / (distance - way)
            expected = np.rint(ahead).astype(int)
            corners = sites.corners[some] + expected - search
            other = Steps.of(*frames.windows(distance, corners, matcher.shape))
            shifts, costs = matcher.shifts(some, other)
            found = _shifted(other, shifts + search, sites.shape)
            places[some] = expected + shifts
            has_moved = np.abs(places[some]).max(axis=1) >= STILL_PX
            # An infinite cost means that this frame hides the rim, and tells nothing.
            moving[some] = np.isinf(costs) | has_moved & (costs < MAX_MATCH_COST)
            unseen[some] &= ~found.valid
            if (found.valid & sites.steps[some]).any():
                yield distance, some, found
