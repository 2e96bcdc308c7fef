"""Puts regions on a common turn by the votes along their borders.

Each round, every region joins the neighbour for which it has the most votes, as in Boruvka's
algorithm for spanning trees. Votes add up as regions grow, so a long border outvotes a few wrong
pixels. The regions may be runs of pixels, or the parts of a plane's tiles.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


def run_starts(*rows: np.ndarray) -> np.ndarray:
    """Return the places at which any of these rows differs from its value before, and the first."""
    is_new = np.ones(len(rows[0]), bool)
    is_new[1:] = np.logical_or.reduce([row[1:] != row[:-1] for row in rows])
    return np.flatnonzero(is_new)


class Links(NamedTuple):
    """Each link has `votes` for adding `turns` more to region `second` than to region `first`."""

    first: np.ndarray
    second: np.ndarray
    turns: np.ndarray
    votes: np.ndarray

    @classmethod
    def joined(cls, several: Iterable["Links"]) -> "Links":
        none = np.zeros(0, np.int8)  # It widens no type: a volume of noise has millions of links.
        return cls(*map(np.concatenate, zip(cls(none, none, none, none), *several, strict=True)))

    def where(self, chosen: np.ndarray) -> "Links":
        return Links(*(each[chosen] for each in self))

    def renumbered(self, start: int) -> "Links":
        return self._replace(first=self.first + start, second=self.second + start)

    def between(self, groups: np.ndarray, offsets: np.ndarray) -> "Links":
        """Return the links among groups, once each region has joined one with an offset."""
        turns = self.turns - offsets[self.second] + offsets[self.first]
        return Links(groups[self.first], groups[self.second], turns, self.votes)

    def tallied(self) -> "Links":
        """Sum the votes of equal links, and drop those within one region."""
        first, second, turns, votes = self.where(self.first != self.second)
        low, high = np.minimum(first, second), np.maximum(first, second)
        links = Links(low, high, np.where(first < second, turns, -turns), votes)
        links = links.where(np.lexsort((links.turns, low.astype(np.int64) << 32 | high)))
        starts = run_starts(*links[:3])
        return links.where(starts)._replace(votes=np.add.reduceat(links.votes, starts))


def merge(count: int, links: Links, rounds: float = math.inf) -> tuple[np.ndarray, np.ndarray]:
    """Return each region's group, named after one of its regions, and the turns to add to it."""
    groups, offsets = np.arange(count, dtype=np.int32), np.zeros(count, np.int32)
    while rounds and len((links := links.tallied()).first):
        roots, shifts = _join_best(count, links)
        groups, offsets = roots[groups], offsets + shifts[groups]
        links, rounds = links.between(roots, shifts), rounds - 1
    return groups, offsets


def _join_best(count: int, links: Links) -> tuple[np.ndarray, np.ndarray]:
    """Hang each region on its best link. Return the root of its tree, and its turns from there."""
    # With no two links of equal rank, the only cycles are pairs that chose the same link.
    links = links.where(np.argsort(links.votes, kind="stable"))
    best, rank = np.full(count, -1, np.int32), np.arange(len(links.votes), dtype=np.int32)
    np.maximum.at(best, links.first, rank)
    np.maximum.at(best, links.second, rank)
    parents, shifts = np.arange(count, dtype=np.int32), np.zeros(count, np.int32)
    by_second = best[links.second] == rank
    hanging = links.where(by_second)
    parents[hanging.second], shifts[hanging.second] = hanging.first, hanging.turns
    hanging = links.where((best[links.first] == rank) & ~by_second)
    parents[hanging.first], shifts[hanging.first] = hanging.second, -hanging.turns
    while not np.array_equal(above := parents[parents], parents):
        parents, shifts = above, shifts + shifts[parents]
    return parents, shifts
