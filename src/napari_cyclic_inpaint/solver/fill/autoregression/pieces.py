"""Cuts the narrow holes of a plane into pieces that one autoregressive model can fill.

A speck is one piece. Scratches are cut along a grid, with overlaps, and stray pixels share the
piece of their cell. All depends on the mask within 96 pixels alone, and so not on the window.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from ...primitives.grids import hole_groups, reduce_cells
from ...primitives.morphology import reduce_boxes
from ...problem import Box

BLOCK_PX = 3
"""The side of the blocks in which a hole's width is measured."""

GROUP_PX = 6
"""Holes in neighbouring squares of this side are solved together, since one filter spans both."""

CELL_PX = 24
"""The side of the cells along which long holes are cut. Larger pieces are slower to solve."""

BLOCKS_PER_CELL = CELL_PX // BLOCK_PX

MAX_SPECK_SIDE_PX = 72
"""A longer hole is cut, since one model would not suit all of it."""

MAX_SPECK_AREA_PX = 1800
"""A larger hole is cut or left. The time for a round one grows with its area squared."""

MAX_CUT_AREA_PX = 2700
"""The largest cut piece: enough for every scratch that tiles do not solve as a deep hole."""

MAX_STRAY_SIDE_PX = 12
MAX_STRAY_AREA_PX = 12
"""A hole within this side and area shares the model of its cell, which saves fitting its own."""

OVERLAP_BY_WIDTH_PX = {9: 8, 15: 16, 24: 24}
"""How far a cut piece reaches beyond its cell, if no square of that width fits in the hole.

`Settings.overlap` caps it. More costs time, and less shows the cut.
"""

MAX_BORDER_CONTACT_PX = 38
"""A broad piece that touches more of the border is left, since a one-sided fill can run away."""

MAX_GRAZED_AREA_PX = 100
"""A cell with no more of a thin scratch joins a neighbour's piece, which saves a third of the time.

The limit grows with a scratch's width, if `Settings.overlap` keeps its pieces small.
"""

BLEND_PX = 8
"""Cut pieces fade into one another over this distance to each side, or over their overlap."""

DENSE_LOSS_SHARE = 0.3
FRAYED_BLOCK_SHARE = 0.45
"""A cell is left if it has lost this share of its pixels and this share of its blocks is part lost.

That is scattered loss and no scratch: it leaves too few whole neighbourhoods to fit a model on.
"""

MIN_INTACT_BLOCK_SHARE = 0.25
"""The share of blocks around a piece that must be wholly known. Scattered loss of 14% leaves it."""


@dataclass(frozen=True)
class Piece:
    """The pixels `free` of `box` are solved together, and count with `shares` in the result."""

    box: Box
    free: np.ndarray
    shares: np.ndarray | float = 1.0


def _tight(top: int, left: int, free: np.ndarray, shares: np.ndarray | None = None) -> Piece:
    rows, columns = np.flatnonzero(free.any(axis=1)), np.flatnonzero(free.any(axis=0))
    y, bottom, x, right = int(rows[0]), int(rows[-1]) + 1, int(columns[0]), int(columns[-1]) + 1
    box = slice(top + y, top + bottom), slice(left + x, left + right)
    return Piece(box, free[y:bottom, x:right], 1.0 if shares is None else shares[y:bottom, x:right])


def _counts(marked: np.ndarray, side: int) -> np.ndarray:
    """Count the marks in each cell. Its side must be under 16, since the sums are bytes."""
    return reduce_cells(marked.view(np.uint8), side, np.add).astype(int)


def _around(blocks: np.ndarray) -> np.ndarray:
    """Count the marked blocks in each cell and its eight neighbours."""
    return ndimage.correlate(_counts(blocks, BLOCKS_PER_CELL), np.ones((3, 3)), mode="constant")


def _overlaps(holes: np.ndarray, full: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return each cell's overlap, or 0 where the holes are too wide or the loss too dense.

    `full` marks the blocks that are wholly lost.
    """
    frayed = _counts(reduce_cells(holes, BLOCK_PX) ^ full, BLOCKS_PER_CELL)
    left = frayed < FRAYED_BLOCK_SHARE * BLOCKS_PER_CELL**2
    left |= counts < DENSE_LOSS_SHARE * CELL_PX**2
    overlaps, side = np.zeros(counts.shape, int), 1
    for width, overlap in OVERLAP_BY_WIDTH_PX.items():
        # Eroded step by step, `full` marks the first block of each square of this width.
        more, side = width // BLOCK_PX - side, width // BLOCK_PX
        full = reduce_boxes(np.pad(full, (0, more)), (more + 1,) * 2, np.logical_and)
        wider = _around(full) > 0 if full.any() else np.zeros_like(left)
        overlaps[left & ~wider] = overlap
        if not (left := left & wider).any():
            break
    return overlaps


@cache
def _fade(overlap: int) -> np.ndarray:
    distance = np.abs(np.arange(CELL_PX + 2 * overlap) - overlap - (CELL_PX - 1) / 2)
    # The ramps of neighbours add up to 1, and are never quite 0.
    blend = min(overlap, BLEND_PX)
    ramp = np.sin(np.clip((CELL_PX / 2 + blend - distance) / blend, 1e-3, 2) * np.pi / 4) ** 2
    return np.outer(ramp, ramp).astype(np.float32)


def _merged(counts: np.ndarray, limits: np.ndarray) -> list[list[tuple[int, int]]]:
    """Group the marked cells. One whose count is within its limit joins its fullest neighbour."""
    cells = {(y, x): int(counts[y, x]) for y, x in np.argwhere(counts).tolist()}
    hosts = {}
    for (y, x), count in cells.items():
        sides = [side for side in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)) if side in cells]
        host = max(sides, key=cells.__getitem__, default=(y, x))
        if count <= min(limits[y, x], cells[host] - 1) and limits[host]:
            hosts[y, x] = host
    groups = defaultdict(list)
    for cell in cells:
        host = hosts.get(cell, cell)
        groups[cell if host in hosts else host].append(cell)
    return list(groups.values())


def _runs_along_border(piece: Piece, shape: tuple[int, ...]) -> bool:
    """Tell a broad band along the image's border, where a fill from one side can run away."""
    if min(piece.free.shape) <= GROUP_PX:
        return False
    for free, span, length in zip((piece.free, piece.free.T), piece.box, shape, strict=True):
        for rows, touches in (free, span.start == 0), (free[::-1], span.stop == length):
            if touches and np.count_nonzero(rows[0] & rows[GROUP_PX]) > MAX_BORDER_CONTACT_PX:
                return True
    return False


def _piece_of(long: np.ndarray, cells: list[tuple[int, int]], overlap: int) -> Piece:
    rows, columns = zip(*cells, strict=True)
    y, x = min(rows) * CELL_PX - overlap, min(columns) * CELL_PX - overlap
    side = CELL_PX + 2 * overlap
    shares = np.zeros([(max(at) - min(at)) * CELL_PX + side for at in (rows, columns)], np.float32)
    for row, column in cells:
        corner = shares[row * CELL_PX - overlap - y :, column * CELL_PX - overlap - x :]
        corner[:side, :side] += _fade(overlap)
    top, left = max(y, 0), max(x, 0)
    free = long[top : y + shares.shape[0], left : x + shares.shape[1]]
    shares = shares[top - y :, left - x :][: free.shape[0], : free.shape[1]]
    return _tight(top, left, free & (shares > 0), shares)


def _cut(long: np.ndarray, usable: np.ndarray, max_overlap: int) -> list[Piece]:
    """Cut long holes. Pixels in the cells that are given up get no share of any piece."""
    counts = reduce_cells(_counts(long, GROUP_PX), CELL_PX // GROUP_PX, np.add)
    full = reduce_cells(long, BLOCK_PX, np.logical_and)
    by_width = _overlaps(long, full, counts) * usable
    # In scattered loss, the pixels beyond a cut spoil a piece's whole edge, so no cap applies.
    overlaps = np.where(_around(full), np.minimum(by_width, max_overlap), by_width)
    grazed = MAX_GRAZED_AREA_PX * by_width // BLEND_PX * (overlaps <= BLEND_PX)
    wanted, found = counts > 0, []
    for cells in _merged(counts * (overlaps > 0), grazed):
        piece = context = _piece_of(long, cells, int(overlaps[cells[0]]))
        room = (min(s.start, side - s.stop) for s, side in zip(piece.box, long.shape, strict=True))
        if min(room) < CELL_PX:  # A short overlap would hide how far the hole runs along a border.
            context = _piece_of(long, cells, int(by_width[cells[0]]))
        is_small = np.count_nonzero(piece.free) <= MAX_CUT_AREA_PX
        if is_small and not _runs_along_border(context, long.shape):
            found.append(piece)
            wanted[tuple(zip(*cells, strict=True))] = False
    for index, piece in enumerate(found if wanted.any() else []):
        lost = wanted[np.ix_(*(np.arange(s.start, s.stop) // CELL_PX for s in piece.box))]
        found[index] = Piece(piece.box, piece.free, piece.shares * ~lost)
    return found


def pieces(holes: np.ndarray, known: np.ndarray, max_overlap: int) -> list[Piece]:
    """Return pieces for the holes that are narrow and have intact surroundings."""
    intact = reduce_cells(known, BLOCK_PX, np.logical_and)
    usable = _around(intact) >= MIN_INTACT_BLOCK_SHARE * _around(np.ones_like(intact))
    if not usable.any():
        return []
    found, long = [], holes.copy()
    strays: defaultdict[tuple[int, int], np.ndarray] = defaultdict(
        lambda: np.zeros((CELL_PX + MAX_STRAY_SIDE_PX,) * 2, bool)
    )
    for box, own in hole_groups(holes, GROUP_PX, most=MAX_SPECK_SIDE_PX):
        (rows, columns), (height, width) = box, own.shape
        (row, y), (column, x) = divmod(rows.start, CELL_PX), divmod(columns.start, CELL_PX)
        if (size := np.count_nonzero(own)) > MAX_SPECK_AREA_PX or not usable[row, column]:
            continue
        long[box] ^= own
        if max(s.stop - s.start for s in box) <= MAX_STRAY_SIDE_PX and size <= MAX_STRAY_AREA_PX:
            strays[row, column][y : y + height, x : x + width] |= own
        else:
            found.append(_tight(rows.start, columns.start, own))
    found += [_tight(row * CELL_PX, column * CELL_PX, own) for (row, column), own in strays.items()]
    return found + (_cut(long, usable, max_overlap) if long.any() else [])
