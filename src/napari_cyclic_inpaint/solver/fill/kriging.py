"""Ordinary kriging of isolated pixels, such as a detector's dead ones.

Ordinary kriging [1] predicts a value as the weighted mean of its neighbours that has the least
expected squared error, given their covariances. We change three things:

- It acts on exp(i phase), after each neighbourhood's own slope is taken out. One set of weights
  then serves fringes of any density.
- Opposite neighbours share a weight, which halves the unknowns.
- The covariances are measured on known pixels nearby, with no model of a variogram.

That takes one small inverse for a cell, where autoregression fits and solves a whole window.

[1] The GSTools documentation, example "Ordinary Kriging".
"""

import itertools

import numpy as np

from ..primitives.grids import expand_cells, reduce_cells
from ..primitives.morphology import dilated, reduce_boxes
from ..problem import Problem, from_phasors, to_phasors, to_radians
from ..runtime import Runtime

REACH_PX = 3
SQUARED_RADIUS_PX = 10
"""The neighbours lie in this disc. More follow finer detail, but are less often all known."""

NEAR_PX = 2
"""The neighbours this near along each axis give the slope, and decide if a pixel is isolated."""

CELL_PX = 24
"""Weights are fitted on a cell of this side and the eight around it. Tiles start on this grid."""

SAMPLES_PER_CELL = 24
"""The whole neighbourhoods that the fit takes from a cell. Most of the time goes with them."""

SAMPLE_STEP_PX = 2
"""They are sought this far apart. A finer grid finds enough in denser loss, but slowly."""

MIN_SAMPLES = 80
"""A fit with fewer whole neighbourhoods would follow noise, so its pixels are left."""

MAX_LOST_NEIGHBOURS = 3
"""A pixel is isolated if no more of its neighbours are lost. More leave too few whole pairs."""

FOURTH_DIFFERENCES = (
    {(0, -1): 4, (0, -2): -1},
    {(-1, 0): 4, (-2, 0): -1},
    {(0, -1): 2, (-1, 0): 2, (-1, -1): -1, (-1, 1): -1},
)
"""Three filters over the pairs at these offsets. They measure what no smooth surface explains."""

MIN_ROUGHNESS_SHARE = 0.01
"""A sample's least roughness over its misfit. Less lets rounded values that fit by chance rule."""

ROUNDING_RAD = 1e-8
"""A misfit below this is rounding."""

RIDGE_SHARE = 1e-9
"""Added to the variances, as a share of their sum. More blunts the fit in clean images."""

BAND_ROWS = 11 * CELL_PX
"""Rows that are filled at once. More need more memory, and fewer repeat more of the fit."""

CELLS_PER_BATCH = 128
"""Cells that are sampled at once. More leave the cache, and fewer pay for the calls."""

_DISC = [
    (y, x)
    for y, x in itertools.product(range(-REACH_PX, REACH_PX + 1), repeat=2)
    if y * y + x * x <= SQUARED_RADIUS_PX
]
_Y, _X = np.array(_DISC, np.int32).T[..., None]
_NEAR = np.flatnonzero(np.maximum(abs(_Y), abs(_X)) <= NEAR_PX)
_NEAR_SHAPE = (2 * NEAR_PX + 1,) * 2

PAIR_COUNT = len(_DISC) // 2
"""In a neighbourhood this is also the index of the centre, and k lies opposite to -1 - k."""

_ROUGHNESS_TAPS = np.array(
    [[taps.get(offset, 0) for offset in _DISC[:PAIR_COUNT]] for taps in FOURTH_DIFFERENCES],
    np.float32,
)

_SPOTS_ACROSS = CELL_PX // SAMPLE_STEP_PX
# In golden-ratio order, any first few samples are spread over the cell.
_SPOTS = np.argsort(np.arange(_SPOTS_ACROSS**2) * (5**0.5 - 1) / 2 % 1)
_SPOT_Y, _SPOT_X = np.divmod(_SPOTS, _SPOTS_ACROSS)


def _padded(array: np.ndarray) -> np.ndarray:
    """Pad to whole cells, and by the neighbours' reach."""
    pad = [(REACH_PX, REACH_PX + -side % CELL_PX) for side in array.shape]
    return np.ascontiguousarray(np.pad(array, pad))


def _whole(known: np.ndarray) -> np.ndarray:
    """Mark the pixels of the samples' grid whose neighbourhoods are all known."""
    padded = _padded(known)
    height, width = np.subtract(padded.shape, 2 * REACH_PX)
    whole = np.ones((height, width), bool)
    for y, x in np.add(_DISC, REACH_PX):
        whole &= padded[y:, x:][:height, :width]
    return whole[::SAMPLE_STEP_PX, ::SAMPLE_STEP_PX].copy()


def _predictable(holes: np.ndarray, known: np.ndarray, whole: np.ndarray) -> np.ndarray:
    lost = np.pad(~known, NEAR_PX, "reflect").view(np.uint8)
    padded = np.pad(known, 1)
    between = padded[:-2, 1:-1] & padded[2:, 1:-1] | padded[1:-1, :-2] & padded[1:-1, 2:]
    isolated = reduce_boxes(lost, _NEAR_SHAPE, np.add) <= MAX_LOST_NEIGHBOURS + 1
    counts = reduce_cells(whole.astype(np.int16), _SPOTS_ACROSS, np.add).clip(0, SAMPLES_PER_CELL)
    enough = reduce_boxes(np.pad(counts, 1), (3, 3), np.add) >= MIN_SAMPLES
    return holes & between & isolated & expand_cells(enough, CELL_PX, holes.shape)


def predictable(holes: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Mark the pixels of a plane's holes that are isolated, with enough around them to fit on."""
    return _predictable(holes, known, _whole(known))


def _neighbourhoods(padded: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Gather the discs whose boxes begin at these flat indices, over (pixel, disc)."""
    return padded.take(corners + ((_Y + REACH_PX) * padded.shape[1] + _X + REACH_PX))


def _levelled(angles: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return neighbourhoods without their mean slopes."""
    phasors = (to_phasors(angles[_NEAR]) * known[_NEAR]).reshape(*_NEAR_SHAPE, angles.shape[1])
    conjugates = phasors.conj()
    down = from_phasors((phasors[1:] * conjugates[:-1]).sum(axis=(0, 1)))
    right = from_phasors((phasors[:, 1:] * conjugates[:, :-1]).sum(axis=(0, 1)))
    return angles - down * _Y - right * _X


def _pairs(values: np.ndarray, operation: np.ufunc = np.add) -> np.ndarray:
    return operation(values[:PAIR_COUNT], values[:PAIR_COUNT:-1])


def _cell_covariances(angles: np.ndarray, corners: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Sum the products of the pairs' misfits over each cell's `whole` samples."""
    # The centre is left out of the slope, as it will be where it is lost.
    rest = _levelled(_neighbourhoods(angles, corners.ravel()), (_Y != 0) | (_X != 0))
    radians = to_radians(rest - rest[PAIR_COUNT])
    misfits = np.stack([_pairs(np.cos(radians)) - 2, _pairs(np.sin(radians))], axis=1)
    rough = np.einsum("tk,kps->tps", _ROUGHNESS_TAPS, misfits)
    rough, size = (np.sqrt(np.einsum("kps,kps->s", each, each)) for each in (rough, misfits))
    # Over their size, squared errors weigh as absolute ones do, and no edge rules the fit.
    misfits *= whole.ravel() / np.sqrt(rough + MIN_ROUGHNESS_SHARE * size + ROUNDING_RAD)
    by_cell = misfits.reshape(PAIR_COUNT, 2, *corners.shape).transpose(2, 0, 1, 3)
    by_cell = by_cell.astype(float, order="C").reshape(len(corners), PAIR_COUNT, -1)
    return by_cell @ by_cell.mT


def _covariances(padded: np.ndarray, whole: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the covariances around each cell. Only those of the `wanted` cells are complete."""
    rows, columns = np.nonzero(dilated(wanted))
    y, x = rows[:, None] * _SPOTS_ACROSS + _SPOT_Y, columns[:, None] * _SPOTS_ACROSS + _SPOT_X
    whole = whole.take(y * whole.shape[1] + x)
    best = np.argsort(~whole, axis=1, kind="stable")[:, :SAMPLES_PER_CELL]
    corners = np.take_along_axis(y * padded.shape[1] + x, best, 1) * SAMPLE_STEP_PX
    whole = np.take_along_axis(whole, best, 1)
    sums = np.zeros((*np.add(wanted.shape, 2), PAIR_COUNT, PAIR_COUNT))
    for low in range(0, len(rows), CELLS_PER_BATCH):
        some = slice(low, low + CELLS_PER_BATCH)
        cells = rows[some] + 1, columns[some] + 1
        sums[cells] = _cell_covariances(padded, corners[some], whole[some])
    # Two sums of 2 x 2 count the cell itself most.
    return reduce_boxes(reduce_boxes(sums, (2, 2), np.add), (2, 2), np.add)


def _weights(covariances: np.ndarray, cells: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Return each pixel's weights for its `usable` pairs, up to a positive factor."""
    used, cells = np.unique(cells, return_inverse=True)
    matrices = covariances[used]
    ridge = RIDGE_SHARE * np.einsum("nii->n", matrices) + ROUNDING_RAD
    inverses = np.linalg.inv(matrices + ridge[:, None, None] * np.eye(PAIR_COUNT))
    weights = inverses.sum(axis=2)[cells]
    # Eliminating each lost pair from its cell's inverse is far cheaper than a solve of its own.
    pixels, lost = np.arange(len(cells)), ~usable
    eliminated: list[tuple[np.ndarray, np.ndarray]] = []
    while len(left := np.flatnonzero(lost.any(axis=1))):
        pixels, lost = pixels[left], lost[left]
        eliminated = [(column[left], scaled[left]) for column, scaled in eliminated]
        pivots = np.arange(len(pixels)), lost.argmax(axis=1)
        column = inverses[cells[pixels], pivots[1]]
        for earlier, scaled in eliminated:
            column -= scaled * earlier[pivots][:, None]
        scaled = column / column[pivots][:, None]
        weights[pixels] -= scaled * weights[pixels, pivots[1]][:, None]
        eliminated.append((column, scaled))
        lost[pivots] = False
    return weights * usable


def _predicted(
    angles: np.ndarray, known: np.ndarray, whole: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """Return the angles of the `wanted` pixels."""
    angles, known = _padded(angles), _padded(known)
    covariances = _covariances(angles, whole, reduce_cells(wanted, CELL_PX))
    y, x = np.divmod(np.flatnonzero(wanted), wanted.shape[1])
    cells, corners = y // CELL_PX * covariances.shape[1] + x // CELL_PX, y * angles.shape[1] + x
    present = _neighbourhoods(known, corners)
    rest = _levelled(_neighbourhoods(angles, corners), present)
    usable = _pairs(present, np.logical_and).T
    weights = _weights(covariances.reshape(-1, PAIR_COUNT, PAIR_COUNT), cells, usable)
    # Measured from a known neighbour, faint differences survive float32.
    origins = rest[present.argmax(axis=0), np.arange(len(corners))]
    return origins + from_phasors((_pairs(to_phasors(rest - origins)).T * weights).sum(axis=1))


def krige(problem: Problem, runtime: Runtime) -> Problem:
    """Return the problem with its isolated pixels filled and known. Only planes have any.

    Angles are int32 with 2**32 to the turn, and keep their shape.
    """
    if problem.rank != 2:
        return problem
    plane = problem.squeeze()
    angles, known, holes = plane.angles, plane.measured, plane.holes
    whole = _whole(known)
    wanted = _predictable(holes, known, whole)
    tops = [top for top in range(0, len(holes), BAND_ROWS) if wanted[top : top + BAND_ROWS].any()]
    if not tops:
        return problem

    def solve(top: int, _: Runtime) -> np.ndarray:
        low = max(top - 2 * CELL_PX, 0)  # The samples of the cell above reach into the next.
        band = slice(low, top + BAND_ROWS + CELL_PX + REACH_PX)
        own = np.zeros_like(wanted[band])
        own[top - low :][:BAND_ROWS] = wanted[top:][:BAND_ROWS]
        return _predicted(angles[band], known[band], whole[low // SAMPLE_STEP_PX :], own)

    return problem.with_filled(np.flatnonzero(wanted), np.concatenate(runtime.map(solve, tops)))
