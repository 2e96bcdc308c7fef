"""The candidates that each stage of filling enters, starting from the best of the stage before."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .. import stages
from ..fill import edge_voting, start
from ..fill.spectral_extrapolation import spectral_fills
from ..problem import Problem
from ..runtime import Runtime
from .holdout import Holdout
from .search import DECISIVE_GAIN, MIN_GAIN, UNTUNED, CandidateSearch

CARRIER_LEVELS = (2, 0, 4)
"""The values of `Settings.carrier` to try. The likeliest is first, so that it prunes the rest."""

BENDING_STEPS = (0, 24, 96)
"""The values of `Settings.bending` to try. They cost no more than the largest alone."""

FAR_CARRIER_GAIN = 0.6
"""The gain asked of a carrier in a deep hole without fringes, where a wrong slope adds up."""

SPECTRAL_ROUNDS = (2, 4)
"""The values of `Settings.spectral` to try. More rounds gain little, and each costs the same."""

NOTICEABLE_CHANGE_RATIO = 5
"""Rounds go on only if the first changes the error by this many times the negligible one."""

NOISY_RIM_ERROR_RAD = 0.08
"""An image is noisy above this median error on the rims of its hidden holes.

There the spectral rounds nearly always gain, but by less than a small hold-out can measure.
"""

EDGE_READINESSES = (1.0, 3.0)
"""The values of `Settings.edges` to try. The second suits noisy maps."""

MIN_EDGE_SHARE = 0.02
"""Edge voting is tried if this share of the holes' pixels sees an edge. It saves a trial."""

ALONG_EDGES_SHARE = 0.4
"""Holes follow edges if this share of their pixels sees one. Lower votes on more smooth images."""

EDGE_GAIN = 0.03
"""The gain asked of edge voting, whose wrong guesses are whole jumps. The readier needs twice."""


def try_autoregression(search: CandidateSearch, runtime: Runtime) -> None:
    """Specks that the sample missed need autoregression, so it may cost a little here."""
    settings = replace(search.settings, local=UNTUNED.local)

    def solve(index: int, part: Runtime) -> Iterator[np.ndarray]:
        yield stages.solve(search.holdouts[index].problem, settings, False, part)

    search.evaluate([settings], solve, runtime, -DECISIVE_GAIN)


def try_fringe_starts(search: CandidateSearch, runtime: Runtime) -> None:
    holdouts, first = search.holdouts, search.settings

    def solve(carrier: int, index: int, part: Runtime) -> Iterator[np.ndarray]:
        problem = holdouts[index].problem
        fills = start.fringe_starts(problem, carrier, BENDING_STEPS, first.zoom, part)
        yield min(fills, key=holdouts[index].error)
        yield from fills

    wary = any(holdout.deep and not holdout.wraps for holdout in holdouts)
    carriers = sorted(CARRIER_LEVELS) if wary else CARRIER_LEVELS
    for done, carrier in enumerate(carriers):
        candidates = [replace(first, carrier=carrier, bending=n, local=0) for n in BENDING_STEPS]
        gain = FAR_CARRIER_GAIN if wary and carrier and not search.settings.carrier else MIN_GAIN
        part = runtime.part(done, len(carriers))
        search.evaluate(candidates, partial(solve, carrier), part, gain)


def try_spectral_rounds(search: CandidateSearch, runtime: Runtime, narrow: bool) -> None:
    """Try the short schedule, then the long one. A first round shows if the rest is worth it.

    `narrow` holes try a single round, and only in noise. In a clean image it only costs.
    """
    before, starts, errors = search.settings, search.fills, search.errors
    rims = np.concatenate(list(map(Holdout.rim_errors, search.holdouts, starts)))
    noisy = len(rims) > 0 and bool(np.median(rims) > NOISY_RIM_ERROR_RAD)

    def solve(rounds: int, index: int, part: Runtime) -> Iterator[np.ndarray]:
        problem = search.holdouts[index].problem
        return spectral_fills(starts[index], problem, rounds, before.zoom, part)

    def promising(new: float, _: float) -> bool:
        """Judge against the start, since one round cannot be expected to beat two."""
        hardest = int(search.errors.argmax())
        old = errors[hardest] / search.holdouts[hardest].weight
        noticeable = min(DECISIVE_GAIN * old, NOTICEABLE_CHANGE_RATIO * search.negligible)
        return new < (1 + DECISIVE_GAIN) * old and abs(new - old) > noticeable

    schedules = (1,) * noisy if narrow else SPECTRAL_ROUNDS
    for rounds, part in zip(schedules, runtime.split(*schedules), strict=True):
        gain = -DECISIVE_GAIN if noisy and rounds == schedules[0] else MIN_GAIN
        if search.holdouts[0].problem.rank == 3:
            gain = DECISIVE_GAIN  # Each pixel lies in twice the frames, and minutes are at stake.
        candidates = [replace(before, spectral=rounds)]
        if not search.evaluate(candidates, partial(solve, rounds), part, gain, promising):
            return


def edge_gain(problems: Sequence[Problem]) -> float:
    """Return the gain to ask of edge voting, or 0 if the holes see too few edges to try it.

    Holes that follow edges leave none to hide, so there the hold-outs have only a veto.
    """
    seen = np.concatenate([edge_voting.sees_edges(each) for each in problems])
    if len(seen) and seen.mean() <= MIN_EDGE_SHARE:
        return 0
    return -DECISIVE_GAIN if len(seen) and seen.mean() > ALONG_EDGES_SHARE else EDGE_GAIN


def try_edge_voting(search: CandidateSearch, runtime: Runtime, gain: float) -> None:
    before, fills = search.settings, search.fills

    def solve(readiness: float, index: int, part: Runtime) -> Iterator[np.ndarray]:
        problem = replace(search.holdouts[index].problem, angles=fills[index])
        yield edge_voting.voted(problem, readiness, part)

    for done, readiness in enumerate(EDGE_READINESSES):
        settings = replace(before, edges=readiness)
        part = runtime.part(done, len(EDGE_READINESSES))
        search.evaluate([settings], partial(solve, readiness), part, gain)
        if search.settings != settings:
            return
        gain = 2 * EDGE_GAIN
