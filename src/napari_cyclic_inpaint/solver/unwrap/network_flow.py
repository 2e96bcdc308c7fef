"""Chooses the steps that gain a turn, so that no residue is left, at the least cost.

This is the minimum-cost flow of M. Costantini, "A novel phase unwrapping method based on network
programming", IEEE Trans. Geosci. Remote Sens. 36(3), 813-821, 1998, doi:10.1109/36.673674.
The nodes are the squares between four pixels, the border is one more, and a unit that flows
from a square to the next adds a turn to the step between them. LEMON solves it, through pylmcf.

Ours: a first flow between cells of many squares finds the corridors in which the cuts run. The
second has nodes only there, so time and memory follow the residues and not the image's size.
It runs in blocks that are quick to solve, since no call can be interrupted.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..primitives.grids import expand_cells, reduce_axis, reduce_cells
from ..primitives.morphology import dilated
from ..primitives.residues import charges
from ..runtime import Runtime
from . import lemon

CELL_PX = 8
"""Larger cells make the first flow quicker, and the corridors of the second wider."""

MOST_WORK = 2 * 10**6
"""The most nodes times charges in a call: up to 0.2 s. Less makes smaller blocks."""

SMALLEST_BLOCK_PX = 4 * CELL_PX
"""No block of this side takes long, whatever its charges."""

COST_UNITS = 10_000
"""The solver takes whole numbers, and a cost of 1 becomes this. It resolves a filled pixel's."""

PerAxis = Sequence[np.ndarray]
"""An array for the steps down the columns, and one for those along the rows."""


def corrections(charge: np.ndarray, adding: PerAxis, taking: PerAxis, runtime: Runtime) -> PerAxis:
    """Return the turns to add to the steps, given the costs of `adding` one and of `taking` one.

    For a `charge` of shape (m, n), in turns, the steps have the shapes (m, n + 1) and (m + 1, n).
    Costs run from 0 to 1.
    """
    coarse_costs = [(_coarse(down.T).T, _coarse(along)) for down, along in (adding, taking)]
    cells = reduce_cells(charge.astype(np.int32), CELL_PX, np.add)
    is_long = cells.size * np.count_nonzero(cells) > MOST_WORK
    solve = partial(lemon.solve_in_subprocess, runtime=runtime) if is_long else lemon.solve
    coarse = _flow(cells, coarse_costs, np.ones(np.add(cells.shape, 2), bool), solve)
    down, along = (each != 0 for each in coarse)
    crossed = down[:, :-1] | down[:, 1:] | along[:-1] | along[1:]
    charged = reduce_cells((charge != 0).astype(np.int32), CELL_PX, np.add) + crossed
    corridors = dilated(charged > 0)
    used = expand_cells(corridors, CELL_PX, charge.shape)

    side = SMALLEST_BLOCK_PX
    while side < max(charge.shape) and _work(corridors, charged, 2 * side) <= MOST_WORK:
        side *= 2
    added = [np.zeros(each.shape, np.int32) for each in adding]
    _fix_crossings(added[0].T, coarse[0].T, adding[0].T, taking[0].T, side)
    _fix_crossings(added[1], coarse[1], adding[1], taking[1], side)
    # Blocks that straddle the first ones then free the crossings.
    shifts = [0] if side >= max(charge.shape) else [0, -side // 2]
    ranges = ([range(shift, length, side) for length in charge.shape] for shift in shifts)
    corners = [corner for each in ranges for corner in itertools.product(*each)]
    for done, corner in enumerate(corners, 1):
        rows, columns = (slice(max(low, 0), low + side) for low in corner)
        _solve_block(added, charge, (adding, taking), used, rows, columns)
        runtime.report(done / len(corners))
    return added


def _work(corridors: np.ndarray, charged: np.ndarray, side: int) -> int:
    """Return the most nodes times charges in any block of this side, given both for each cell."""
    nodes, count = (
        reduce_cells(each.astype(np.int64), side // CELL_PX, np.add)
        for each in (corridors, charged)
    )
    return int((nodes * count).max()) * CELL_PX**2


def _solve_block(
    added: PerAxis, charge: np.ndarray, costs: Sequence[PerAxis], used: np.ndarray, *box: slice
) -> None:
    """Choose anew the turns `added` in a box, but for those that pass to the neighbouring ones."""
    rows, columns = box
    steps = (
        np.s_[rows, columns.start : columns.stop + 1],
        np.s_[rows.start : rows.stop + 1, columns],
    )
    own = [each[part] for each, part in zip(added, steps, strict=True)]
    is_border = [(side.start == 0, side.stop >= n) for side, n in zip(box, used.shape, strict=True)]
    around = np.pad(used[box], 1, constant_values=is_border)
    own[0][around[1:-1, :-1] & around[1:-1, 1:]] = 0
    own[1][around[:-1, 1:-1] & around[1:, 1:-1]] = 0
    prices = [[each[axis][steps[axis]] for axis in (0, 1)] for each in costs]
    found = _flow(charge[box] + charges(own), prices, around, lemon.solve)
    for turns, more in zip(own, found, strict=True):
        turns += more


def _fix_crossings(
    along: np.ndarray, coarse: np.ndarray, adding: np.ndarray, taking: np.ndarray, side: int
) -> None:
    """Let the coarse flow pass from block to block, at the cheapest step of each cell's side."""
    for row in range(side, len(along) - 1, side):
        flows = coarse[row // CELL_PX]
        for cell in np.flatnonzero(flows):
            costs = (adding if flows[cell] > 0 else taking)[row, cell * CELL_PX :][:CELL_PX]
            along[row, cell * CELL_PX + costs.argmin()] = flows[cell]


def _coarse(along: np.ndarray) -> np.ndarray:
    """Return about the least cost of a cut from the middle of a cell to that of the next below."""
    cheapest = np.pad(reduce_axis(along, 1, CELL_PX, np.minimum), ((CELL_PX // 2, CELL_PX), (0, 0)))
    count = -(-(len(along) - 1) // CELL_PX) + 1
    return reduce_axis(cheapest, 0, CELL_PX, np.add)[:count]


def _flow(
    charge: np.ndarray,
    costs: Sequence[PerAxis],
    is_used: np.ndarray,
    solve: Callable[..., np.ndarray],
) -> PerAxis:
    """Solve the flow among the squares that `is_used` marks. Its rim stands for the border."""
    down, along = (np.zeros(each.shape, np.int32) for each in costs[0])
    if not charge.any():
        return down, along
    # The border is node 0, and -1 marks a square that is left out.
    used, nodes = is_used[1:-1, 1:-1], is_used.astype(np.int32) - 1
    nodes[1:-1, 1:-1][used] = np.arange(1, np.count_nonzero(used) + 1)
    # A turn on a step lowers the charge of the first square, and raises that of the second.
    sides = (nodes[1:-1, :-1], nodes[1:-1, 1:]), (nodes[1:, 1:-1], nodes[:-1, 1:-1])
    is_open = [(first >= 0) & (second >= 0) for first, second in sides]

    def listed(*pairs: PerAxis) -> np.ndarray:
        return np.concatenate([each[k][is_open[k]] for each in pairs for k in (0, 1)])

    firsts, seconds = zip(*sides, strict=True)
    supply = np.r_[-charge.sum(), charge[used]].astype(np.int32)
    prices = (listed(*costs) * np.float32(COST_UNITS)).astype(np.int32) + 1
    unbounded = np.full(len(prices), np.iinfo(np.int32).max, np.int32)
    flows = solve(supply, listed(firsts, seconds), listed(seconds, firsts), unbounded, prices)
    net = np.subtract(*flows.reshape(2, -1))
    down[is_open[0]], along[is_open[1]] = np.split(net, [np.count_nonzero(is_open[0])])
    return down, along
