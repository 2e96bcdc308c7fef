"""napari's selection of layers: keeping it, and telling the user's choice from a side effect."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal

from ..worker import Post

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
