"""What the viewer shows: which axes, plane and pixels of a layer, and which layer on top."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from ..layers.layer_data import grid


def plane_axes(viewer: ViewerModel, layer: Layer) -> tuple[int, ...]:
    """Return the layer's two axes that are on the screen, or else its last two."""
    first = viewer.dims.ndim - layer.ndim
    shown = tuple(sorted(int(axis) - first for axis in viewer.dims.displayed))
    return shown if len(shown) == 2 and shown[0] >= 0 else (layer.ndim - 2, layer.ndim - 1)


def volume_axes(viewer: ViewerModel, layer: Layer) -> tuple[int, ...]:
    """Return the plane's axes with the one labelled z, or else with the last other one."""
    plane = plane_axes(viewer, layer)
    others = [axis for axis in range(layer.ndim) if axis not in plane]
    depth = [axis for axis in others if layer.axis_labels[axis].lower() == "z"] or others
    return tuple(sorted((*depth[-1:], *plane)))


def current_plane(viewer: ViewerModel, layer: Layer) -> tuple[int, ...] | None:
    """Return the sliders' index along each other axis, or None where they miss the layer."""
    axes, shape = plane_axes(viewer, layer), grid(layer)
    point = np.round(layer.world_to_data(viewer.dims.point)).astype(int).tolist()
    others = [axis for axis in range(layer.ndim) if axis not in axes]
    inside = all(0 <= point[axis] < shape[axis] for axis in others)
    return tuple(point[axis] for axis in others) if inside else None


def visible_box(viewer: ViewerModel, layer: Layer, side: int) -> dict[int, slice]:
    """Return the visible pixels along each axis of the plane: the middle `side` at most."""
    axes, shape = plane_axes(viewer, layer), grid(layer)
    # napari's corner_pixels are stale until the next draw, and a pyramid's are of one level.
    camera = viewer.scene.camera
    reach = np.array(viewer.canvas.size) / camera.zoom / 2
    corners = []
    for signs in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        point = np.array(viewer.dims.point, float)
        point[list(viewer.dims.displayed)] = camera.center[-2:] + signs * reach
        corners.append(layer.world_to_data(point))
    low = np.clip(np.floor(np.min(corners, axis=0)), 0, np.subtract(shape, 1)).astype(int)
    high = np.clip(np.ceil(np.max(corners, axis=0)) + 1, low + 1, shape).astype(int)
    excess = np.maximum(high - low - side, 0)
    low, high = low + excess // 2, high - (excess - excess // 2)
    return {axis: slice(int(low[axis]), int(high[axis])) for axis in axes}


def bring_to_top(viewer: ViewerModel, layer: Layer) -> None:
    viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))


@contextmanager
def selection_kept(viewer: ViewerModel) -> Iterator[None]:
    """Undo napari's change of selection when layers come or go: it would drop the brush."""
    selected = list(viewer.layers.selection)
    yield
    if kept := {layer for layer in selected if layer in viewer.layers}:
        viewer.layers.selection = kept
