"""Groups the passes of a plane's full cycle, so that a pixel is stored 10 times and not 19.

A group loads some phases into registers, applies every pass that they allow, and stores them.
Passes that share a phase keep their order, so the result is exactly that of sweep after sweep.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from ...settings import Settings
from ..cppa.stencils import terms
from .polyphase import LANES
from .wavefront import Pass, lags, passes, tabulate

STENCILS = tuple(terms(Settings(), (1, 1)))

MAX_GROUP_PHASES = 12
"""Phases in a group. With more, their addresses spill out of the registers."""

_ROW = 16
"""A stand-in for the cells in a row, by which shifts can be told apart again."""


@dataclass
class Group:
    """`shifts` says which cell of each phase is held, and `passes` are shifted to match."""

    shifts: dict[int, int] = field(default_factory=dict)
    passes: list[Pass] = field(default_factory=list)

    def fit(self, taps: list[tuple[int, int]]) -> list[tuple[int, int]] | None:
        """Return the taps moved onto the cells that are held, if they can be."""
        moves = {self.shifts[phase] - shift for phase, shift in taps if phase in self.shifts}
        move = min(moves, default=0)
        moved = [(phase, shift + move) for phase, shift in taps]
        near = all(shift in (0, 1, _ROW, _ROW + 1) for _, shift in moved)
        room = len(self.shifts | dict(moved)) <= MAX_GROUP_PHASES
        return moved if len(moves) <= 1 and near and room else None


@cache
def groups() -> list[Group]:
    """Fill each group greedily with the ready pass that needs the least share of new phases."""
    todo = passes(STENCILS, (_ROW, 1), False)
    queues: dict[int, deque[int]] = defaultdict(deque)
    for index, (_, taps) in enumerate(todo):
        for phase, _ in taps:
            queues[phase].append(index)
    found, unseen = [Group()], set(queues)
    while heads := {queue[0] for queue in queues.values() if queue}:
        group = found[-1]
        options = [
            (np.mean([phase not in group.shifts for phase, _ in moved]), index, moved)
            for index in heads
            if all(queues[phase][0] == index for phase, _ in todo[index][1])
            and (moved := group.fit(todo[index][1]))
        ]
        if not options:
            found.append(Group())
            continue
        *_, index, taps = min(options)
        group.shifts |= dict(taps)
        # The data term comes first, so it is applied when a phase is first loaded.
        group.passes += [(0, [tap]) for tap in taps if tap[0] in unseen]
        unseen -= group.shifts.keys()
        group.passes.append((todo[index][0], taps))
        for phase, _ in taps:
            queues[phase].popleft()
    return found


@lru_cache(maxsize=32)
def program(row: int, pitch: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the tables of the passes and of the groups, and the lag of one cycle."""

    def placed(taps: list[tuple[int, int]]) -> list[tuple[int, int]]:
        return [(phase, shift // _ROW * row + shift % _ROW) for phase, shift in taps]

    single = [(term, placed(taps)) for group in groups() for term, taps in group.passes]
    held = [(0, placed(list(group.shifts.items()))) for group in groups()]
    trailing = lags(held, unit=LANES)
    cycle_lag = max(trailing) + -(-(row + 1) // LANES) * LANES
    return tabulate(single, [0] * len(single), pitch), tabulate(held, trailing, pitch), cycle_lag
