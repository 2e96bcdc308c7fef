"""Keep the window alive while napari computes a plane of a lazy layer.

napari slices on the GUI thread unless its setting "Render Images Asynchronously" is on. The
setting is borrowed for as long as a lazy layer of ours is open, which may outlast the widget.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar

from napari.components import ViewerModel
from napari.layers import Layer

from ...napari_internals import background_slicing, slices_in_background

L = TypeVar("L", bound=Layer)

_borrowers: set[object] = set()
_loan = ExitStack()


def add_lazy_layer(viewer: ViewerModel, layer: L | Callable[[], L]) -> L:
    """Add a layer, or make one and add it: even making one slices it."""
    make_layer = layer if callable(layer) else lambda: layer
    if not slices_in_background():
        _loan.close()
        _loan.enter_context(background_slicing())
    elif not _borrowers:
        return viewer.add_layer(make_layer())  # The user's own choice stays as it is.

    def give_back() -> None:
        _borrowers.discard(give_back)
        if not _borrowers:
            _loan.close()

    def on_removed(event: Any) -> None:
        if event.value is added:
            viewer.layers.events.removed.disconnect(on_removed)
            give_back()

    _borrowers.add(give_back)
    try:
        added = viewer.add_layer(make_layer())
    except Exception:
        give_back()
        raise
    viewer.layers.events.removed.connect(on_removed)
    return added
