"""Where a layer's pixels lie in the world: its transform and its units together."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.components import Dims
from napari.layers import Layer

from ..axis_roles import UNNAMED, Axis, goes_round, letter_for
from .layer_metadata import recorded

DRAWS_IN_UNITS = "units" in Dims.__annotations__
"""Whether this napari converts units when it draws. Older ones take the bare numbers."""


def conversion(units: Sequence[Any], into: Sequence[Any]) -> np.ndarray:
    """Return the factor from each unit into the other. As in napari, one misfit stops them all."""
    pairs = list(zip(units, into, strict=True))
    if all(unit.dimensionality == other.dimensionality for unit, other in pairs):
        return np.array([(1.0 * unit).to(other).magnitude for unit, other in pairs])
    return np.ones(len(pairs))


def to_world(layer: Layer, ndim: int) -> np.ndarray:
    """Return the homogeneous matrix that places the layer's last `ndim` axes, in its own units."""
    origin = np.array(layer.data_to_world(np.zeros(layer.ndim)))
    steps = [layer.data_to_world(step) - origin for step in np.eye(layer.ndim)[-ndim:]]
    matrix = np.eye(ndim + 1)
    matrix[:-1] = np.column_stack([*steps, origin])[-ndim:]
    return matrix


def between(source: Layer, target: Layer) -> np.ndarray:
    """Return the matrix from one layer's coordinates to another's, over the axes of both."""
    ndim = min(source.ndim, target.ndim)
    world = to_world(source, ndim)
    if DRAWS_IN_UNITS:
        world[:-1] *= conversion(source.units[-ndim:], target.units[-ndim:])[:, None]
    return np.linalg.solve(to_world(target, ndim), world)


def moved(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return rows of coordinates under a homogeneous matrix."""
    return points @ matrix[:-1, :-1].T + matrix[:-1, -1]


def corners(shape: Sequence[int]) -> np.ndarray:
    """Return the centres of a grid's corner pixels."""
    return np.array(list(itertools.product(*((0, side - 1) for side in shape))), float)


def lies_on(layer: Layer, image: Layer) -> bool:
    """Whether each of the image's pixels is drawn under the layer's pixel of the same index."""
    matrix = between(image, layer)
    points = corners(image.data.shape[: image.ndim][1 - len(matrix) :])
    return bool(np.abs(moved(matrix, points) - points).max() < 0.49)


def counts_by_index(layer: Layer, image: Layer) -> bool:
    """Whether a layer applies pixel for pixel: it has no transform, or the image's own."""
    unplaced = np.allclose(to_world(layer, layer.ndim), np.eye(layer.ndim + 1))
    return unplaced or lies_on(layer, image)


def spacing(layer: Layer, axes: Sequence[int]) -> tuple[float, ...] | None:
    """Return the distance between pixels along each axis in one unit, or None if all are equal."""
    steps, units = to_world(layer, layer.ndim)[:-1, list(axes)], layer.units
    spanned = np.flatnonzero(np.abs(steps).max(axis=1) > 0)
    factors = conversion([units[k] for k in spanned], [units[spanned[-1]]] * len(spanned))
    sizes = np.linalg.norm(steps[spanned] * factors[:, None], axis=0)
    return None if np.allclose(sizes / sizes[0], 1) else _rounded(sizes)


def _rounded(sizes: np.ndarray) -> tuple[float, ...]:
    """Drop the noise that a rotation or a far origin leaves, which settings would record."""
    return tuple(float(f"{size:.7g}") for size in sizes)


def named_axes(layer: Layer) -> tuple[Axis, ...]:
    """Describe a layer's axes, but colour, for the rule in `axis_roles`.

    An axis that still has the label and length that our reader gave it is what its file said.
    """
    last = layer.units[-1]
    units = [last if unit.dimensionality == last.dimensionality else unit for unit in layer.units]
    steps = to_world(layer, layer.ndim)[:-1, :-1] * conversion(layer.units, units)[:, None]
    sizes, in_file = _rounded(np.linalg.norm(steps, axis=0)), recorded(layer, "file_axes") or {}
    axes = []
    for label, size, unit, side in zip(
        layer.axis_labels, sizes, units, layer.data.shape, strict=False
    ):
        letter, is_periodic = letter_for(label), goes_round(label, size * np.arange(side))
        if letter == UNNAMED and unit.is_compatible_with("second"):
            letter = "T"
        if (own := in_file.get(label)) and own["length"] == side:
            letter, is_periodic = own["letter"], own["is_periodic"]
        axes.append(Axis(letter, label, size, unit=str(unit), is_periodic=is_periodic))
    return tuple(axes)
