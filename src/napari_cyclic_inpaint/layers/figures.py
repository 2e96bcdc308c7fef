"""The pixels that a Shapes or Points layer covers, rim included."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from napari.layers import Image, Points, Shapes
from PIL import Image as Picture
from PIL import ImageDraw

from ..solver.problem import Box
from .geometry import between, moved
from .regridding import CHUNK_SIDE, OnGrid

_TURN = np.linspace(0, 2 * np.pi, 128, endpoint=False)[:, None]
"""With so many corners, a circle of 1,000 pixels' radius is true to a third of a pixel."""


class Figures(OnGrid):
    """The layer's figures as they are now, over the last axes of the image's grid.

    `plane` holds the image's two axes in which a point, or a line along an axis, spreads.
    """

    def __init__(self, layer: Shapes | Points, image: Image, plane: Sequence[int]) -> None:
        ndim = min(layer.ndim, image.ndim)
        super().__init__(tuple(image.data.shape[: image.ndim][-ndim:]), bool)
        own = [axis - image.ndim + ndim for axis in plane]
        own = own if len(own) == 2 and min(own) >= 0 else [ndim - 2, ndim - 1]
        self.chunks = tuple(CHUNK_SIDE if axis in own else 1 for axis in range(ndim))
        polygons = (_discs if isinstance(layer, Points) else _areas)(layer, ndim, own)
        matrix = between(layer, image)
        self._polygons = [np.floor(moved(matrix, each) + 0.5).astype(int) for each in polygons]
        self._low = np.reshape([each.min(axis=0) for each in self._polygons], (-1, ndim))
        self._high = np.reshape([each.max(axis=0) + 1 for each in self._polygons], (-1, ndim))

    def render(self, box: Box) -> np.ndarray:
        start, stop = np.array([(part.start, part.stop) for part in box]).T
        marks = np.zeros(stop - start, bool)
        lows, highs = np.maximum(self._low, start), np.minimum(self._high, stop)
        for k in np.flatnonzero((lows < highs).all(axis=1)):
            polygon, low, sides = self._polygons[k], lows[k], highs[k] - lows[k]
            rows, columns = _widest(polygon, [self.ndim - 2, self.ndim - 1])
            # Pillow rounds by the sign of x, so the picture's left edge must not follow the box.
            top, left = low[rows] - 1, max(self._low[k, columns], 0)
            skipped = low[columns] - left
            picture = Picture.new("1", (int(skipped + sides[columns]), int(sides[rows] + 2)))
            outline = polygon[:, [columns, rows]] - (left, top)
            ImageDraw.Draw(picture).polygon(outline.ravel().tolist(), fill=1)
            shape = [side if axis in (rows, columns) else 1 for axis, side in enumerate(sides)]
            place = tuple(map(slice, low - start, low - start + sides))
            marks[place] |= np.asarray(picture)[1:-1, skipped:].reshape(shape)
        return marks


def _widest(points: np.ndarray, plane: list[int]) -> list[int]:
    """Return the two axes along which points spread, or else those of the plane."""
    extents = np.ptp(points, axis=0)
    order = sorted(range(len(extents)), key=lambda axis: (extents[axis], axis in plane))
    return sorted(order[-2:])


def _ellipse(centre: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return centre + np.cos(_TURN) * first + np.sin(_TURN) * second


def _discs(layer: Points, ndim: int, plane: list[int]) -> Iterator[np.ndarray]:
    # napari draws a point round, and scales it by the last axis alone.
    scale = np.abs(layer.scale[-ndim:])
    radii = np.diag(scale[-1] / scale / 2)[plane]
    for centre, size in zip(layer.data[layer.shown], layer.size[layer.shown], strict=True):
        yield _ellipse(centre[-ndim:], *(radii * max(size - 1, 0)))  # The rim adds the rest.


def _areas(layer: Shapes, ndim: int, plane: list[int]) -> Iterator[np.ndarray]:
    for points, kind, width in zip(layer.data, layer.shape_type, layer.edge_width, strict=False):
        points = np.array(points, float)[:, -ndim:]
        if kind == "ellipse":  # It is stored as the corners of its box.
            yield _ellipse(points.mean(axis=0), *np.diff(points[:3], axis=0) / 2)
        elif kind in ("line", "path"):
            yield from _band(points, np.eye(ndim)[_widest(points, plane)] * max(width - 1, 0) / 2)
        else:
            yield points


def _band(points: np.ndarray, radii: np.ndarray) -> Iterator[np.ndarray]:
    """Yield a strip along each stretch of a line, and a disc at each of its points."""
    for start, end in itertools.pairwise(points):
        along = radii @ (end - start)
        across = (-along[1], along[0]) @ radii / (np.hypot(*along) or 1)
        yield np.array([start + across, end + across, end - across, start - across])
    if radii.any():
        yield from (_ellipse(point, *radii) for point in points)
