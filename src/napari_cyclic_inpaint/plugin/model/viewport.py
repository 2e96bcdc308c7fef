"""What the viewer shows and selects, and adding layers to it without disturbing either."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal

from ...layers.geometry import conversion
from ...layers.layer_data import grid
from ..napari_internals import background_slicing, camera_of, canvas_size, slices_in_background
from .worker import Post

_restoring: list[ViewerModel] = []


@contextmanager
def selection_kept(viewer: ViewerModel, wanted: bool = True) -> Iterator[None]:
    """Undo napari's change of selection when layers come or go: it would drop the brush."""
    selected = list(viewer.layers.selection) if wanted else []
    yield
    if kept := {layer for layer in selected if layer in viewer.layers}:
        _restoring.append(viewer)
        try:
            viewer.layers.selection = kept
        finally:
            _restoring.pop()


class UserSelection:
    """napari selects each new layer by itself, and the neighbour of one that is deleted.

    It may do so before it tells of the deletion, so a selection is judged once napari is done.
    """

    selected = Signal(Layer)

    def __init__(self, viewer: ViewerModel, post: Post) -> None:
        self._layers, self._post = viewer.layers, post
        self._pending: Layer | None = None
        self._cause: Any = None
        viewer.layers.events.inserted.connect(self._on_list)
        viewer.layers.events.removed.connect(self._on_list)
        viewer.layers.selection.events.active.connect(self._on_active)

    def _on_list(self, event: Any) -> None:
        self._cause = event
        self._post(self._judge)

    def _on_active(self, event: Any) -> None:
        self._pending = None if _restoring else event.value
        self._post(self._judge)

    def _judge(self) -> None:
        layer, cause, self._pending, self._cause = self._pending, self._cause, None, None
        is_effect = cause is not None and (cause.type == "removed" or cause.value is layer)
        if layer is not None and not is_effect and layer in self._layers:
            self.selected.emit(layer)


_borrowers: set[Layer] = set()
_loan = ExitStack()


def add_layer(viewer: ViewerModel, layer: Layer | Callable[[], Layer], data: Any) -> Any:
    """Add a layer of `data`, or make and add one. Lazy planes do not hold up the window.

    napari slices on the GUI thread, even as it makes a layer, unless its setting "Render Images
    Asynchronously" is on. That is borrowed while a lazy layer of ours is open, which may outlast
    the widget. A user's own choice of it stays as it is.
    """
    make = layer if callable(layer) else lambda: layer
    if isinstance(data, np.ndarray) or (slices_in_background() and not _borrowers):
        return viewer.add_layer(make())
    if not slices_in_background():
        _loan.close()
        _loan.enter_context(background_slicing())
    viewer.layers.events.removed.connect(_give_back)
    try:
        _borrowers.add(added := viewer.add_layer(make()))
    finally:
        _give_back()
    return added


def _give_back(removal: Any = None) -> None:
    _borrowers.difference_update([removal.value] if removal else [])
    if not _borrowers:
        _loan.close()


def _in_pixels(viewer: ViewerModel, layer: Layer, point: Any) -> np.ndarray:
    """Return a point of the world in the layer's pixels. Each has units of its own."""
    point = np.array(point, float)[-layer.ndim :]
    if units := getattr(viewer.dims, "units", None):
        point *= conversion(units[-layer.ndim :], layer.units)
    return np.array(layer.world_to_data(point))


def screen_axes(viewer: ViewerModel, layer: Layer) -> tuple[int, ...]:
    """Return the layer's axes that run down and across the screen, or else its last two."""
    first = viewer.dims.ndim - layer.ndim
    shown = tuple(int(axis) - first for axis in viewer.dims.displayed)
    return shown if len(shown) == 2 and min(shown) >= 0 else (layer.ndim - 2, layer.ndim - 1)


def plane_axes(viewer: ViewerModel, layer: Layer) -> tuple[int, ...]:
    return tuple(sorted(screen_axes(viewer, layer)))


def sliders(viewer: ViewerModel, layer: Layer) -> dict[int, int] | None:
    """Return the sliders' index along each other axis, or None where they miss the layer."""
    if layer.ndim == 2:
        return {}  # Converting the sliders' units takes a millisecond of each previewed stroke.
    axes, shape = plane_axes(viewer, layer), grid(layer)
    point = np.round(_in_pixels(viewer, layer, viewer.dims.point)).astype(int).tolist()
    found = {axis: point[axis] for axis in range(layer.ndim) if axis not in axes}
    return found if all(0 <= at < shape[axis] for axis, at in found.items()) else None


def pixel_at(viewer: ViewerModel, layer: Layer, point: Any) -> tuple[int, ...] | None:
    """Return the index of the layer's pixel at a point of the world, if it has one there."""
    pixel = np.round(_in_pixels(viewer, layer, point)).astype(int)
    return tuple(pixel.tolist()) if ((pixel >= 0) & (pixel < grid(layer))).all() else None


def visible_box(viewer: ViewerModel, layer: Layer, side: int) -> dict[int, slice]:
    """Return the visible pixels along each axis of the plane: the middle `side` at most."""
    axes, shape = plane_axes(viewer, layer), grid(layer)
    # napari's corner_pixels are stale until the next draw, and a pyramid's are of one level.
    camera = camera_of(viewer)
    reach = canvas_size(viewer) / camera.zoom / 2
    corners = []
    for signs in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        point = np.array(viewer.dims.point, float)
        point[list(viewer.dims.displayed)] = camera.center[-2:] + signs * reach
        corners.append(_in_pixels(viewer, layer, point))
    low = np.clip(np.floor(np.min(corners, axis=0)), 0, np.subtract(shape, 1)).astype(int)
    high = np.clip(np.ceil(np.max(corners, axis=0)) + 1, low + 1, shape).astype(int)
    excess = np.maximum(high - low - side, 0)
    low, high = low + excess // 2, high - (excess - excess // 2)
    return {axis: slice(int(low[axis]), int(high[axis])) for axis in axes}


def window(viewer: ViewerModel, layer: Layer, side: int | None) -> tuple[slice, ...] | None:
    """Return an index of the plane on the screen: its `visible_box`, or with no `side` all."""
    if (at := sliders(viewer, layer)) is None:
        return None
    box = visible_box(viewer, layer, side) if side else {}
    box |= {axis: slice(index, index + 1) for axis, index in at.items()}
    return tuple(box.get(axis, slice(0, length)) for axis, length in enumerate(grid(layer)))


def _reach(viewer: ViewerModel, layer: Layer) -> np.ndarray:
    """Return the least and greatest coordinates of the layer's pixels, in the world's units."""
    ends = np.array(layer.extent.world, float)
    units = getattr(viewer.dims, "units", None)
    return ends * conversion(layer.units, units[-layer.ndim :]) if units else ends


def turn_to(viewer: ViewerModel, layer: Layer, last: Layer) -> None:
    """Fit the view to an image, unless it lies where the last did. napari fits only the first."""
    if layer not in viewer.layers or last not in viewer.layers or viewer.dims.ndisplay != 2:
        return
    if not np.allclose(_reach(viewer, layer)[:, -2:], _reach(viewer, last)[:, -2:]):
        fit(viewer, [layer])


def fit(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    """Fill the view with some layers, on one of the first one's planes."""
    layer = layers[0]
    low, high = _reach(viewer, layer)
    for ends in (_reach(viewer, other)[:, -2:] for other in layers[1:]):
        low[-2:], high[-2:] = np.minimum(low[-2:], ends[0]), np.maximum(high[-2:], ends[1])
    first = viewer.dims.ndim - layer.ndim
    if sliders(viewer, layer) is None:
        for axis in set(viewer.dims.not_displayed) - set(range(first)):
            viewer.dims.set_point(axis, low[axis - first])
    shown = [axis - first for axis in viewer.dims.displayed]
    if len(shown) == 2 and min(shown) >= 0 and (sides := (high - low)[shown]).all():
        camera = camera_of(viewer)
        camera.center = tuple((low + high)[shown] / 2)
        camera.zoom = 0.95 * float(np.min(canvas_size(viewer) / sides))


def bring_to_top(viewer: ViewerModel, layer: Layer) -> None:
    viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))


def remove_soon(viewer: ViewerModel, post: Post, layer: Layer | None) -> None:
    """Remove a layer, but not now: napari may be half-way through removing others."""

    def remove() -> None:
        if layer in viewer.layers:
            with selection_kept(viewer):
                viewer.layers.remove(layer)

    if layer is not None:
        post(remove)
