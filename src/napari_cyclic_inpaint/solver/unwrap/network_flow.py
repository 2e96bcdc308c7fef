"""Chooses the steps that gain a turn, so that no residue is left, at the least cost.

This is the minimum-cost flow of M. Costantini, "A novel phase unwrapping method based on network
programming", IEEE Trans. Geosci. Remote Sens. 36(3), 813-821, 1998, doi:10.1109/36.673674.
The nodes are the squares between four pixels, the border is one more, and a unit that flows
from a square to the next adds a turn to the step between them. LEMON solves it, through pylmcf.

Ours: a first flow between cells of many squares finds the corridors in which the cuts run. The
second has nodes only there, so time and memory follow the residues and not the image's size.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..primitives.grids import expand_cells, reduce_axis, reduce_cells
from ..primitives.morphology import dilated
from ..primitives.residues import charges
from ..runtime import Runtime

CELL_PX = 8
"""Larger cells make the first flow quicker, and the corridors of the second wider."""

MOST_WORK = 10**8
"""The solver's time goes as nodes times residues. Above this, the second flow runs in blocks."""

SMALLEST_BLOCK_PX = 8 * CELL_PX
"""Smaller blocks are quicker, but more cuts cross their sides where the first flow put them."""

COST_UNITS = 10_000
"""The solver takes whole numbers, and a cost of 1 becomes this. It resolves a filled pixel's."""

PerAxis = Sequence[np.ndarray]
"""An array for the steps down the columns, and one for those along the rows."""


def corrections(charge: np.ndarray, adding: PerAxis, taking: PerAxis, runtime: Runtime) -> PerAxis:
    """Return the turns to add to the steps, given the costs of `adding` one and of `taking` one."""
    coarse_costs = [(_coarse(down.T).T, _coarse(along)) for down, along in (adding, taking)]
    cells = reduce_cells(charge.astype(np.int32), CELL_PX, np.add)
    coarse = _flow(cells, coarse_costs, np.pad(np.ones(cells.shape, bool), 1, constant_values=True))
    down, along = (each != 0 for each in coarse)
    crossed = down[:, :-1] | down[:, 1:] | along[:-1] | along[1:]
    corridors = dilated(crossed | reduce_cells(charge != 0, CELL_PX))
    used = expand_cells(corridors, CELL_PX, charge.shape)
    is_border = np.pad(np.zeros_like(used), 1, constant_values=True)

    side, residues = max(charge.shape), int(np.count_nonzero(charge))
    if int(np.count_nonzero(used)) * residues > MOST_WORK:
        side = max(math.isqrt(MOST_WORK // residues) // CELL_PX * CELL_PX, SMALLEST_BLOCK_PX)
    added = [np.zeros(each.shape, np.int32) for each in adding]
    _fix_crossings(added[0].T, coarse[0].T, adding[0].T, taking[0].T, side)
    _fix_crossings(added[1], coarse[1], adding[1], taking[1], side)
    charge = charge + charges(added)
    corners = list(itertools.product(*(range(0, length, side) for length in charge.shape)))
    for done, (top, left) in enumerate(corners, 1):
        rows, columns = slice(top, top + side), slice(left, left + side)
        steps = np.s_[rows, left : left + side + 1], np.s_[top : top + side + 1, columns]
        costs = [[each[axis][steps[axis]] for axis in (0, 1)] for each in (adding, taking)]
        # The image's border is open, but not the neighbouring blocks.
        framed = np.s_[top : top + side + 2, left : left + side + 2]
        around = is_border[framed].copy()
        around[1:-1, 1:-1] = used[rows, columns]
        for axis, turns in enumerate(_flow(charge[rows, columns], costs, around)):
            added[axis][steps[axis]] += turns
        runtime.report(done / len(corners))
    return added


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


def _flow(charge: np.ndarray, costs: Sequence[PerAxis], is_used: np.ndarray) -> PerAxis:
    """Solve the flow among the squares that `is_used` marks. Its rim stands for the border."""
    from pylmcf.pylmcf_cpp import lmcf_capacity_scaling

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
    flows = lmcf_capacity_scaling(
        supply, listed(firsts, seconds), listed(seconds, firsts), unbounded, prices
    )
    net = np.subtract(*flows.reshape(2, -1))
    down[is_open[0]], along[is_open[1]] = np.split(net, [np.count_nonzero(is_open[0])])
    return down, along
