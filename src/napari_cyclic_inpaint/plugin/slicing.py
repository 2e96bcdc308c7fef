"""Keep the window alive while napari computes a plane of a lazy layer.

napari slices on the GUI thread unless its setting "Render Images Asynchronously" is on. The
setting is borrowed for as long as a lazy layer of ours is open, which may outlast the widget.
"""

import atexit
from collections.abc import Callable
from typing import Any, TypeVar

from napari.components import ViewerModel
from napari.layers import Layer
from napari.settings import get_settings

L = TypeVar("L", bound=Layer)

_borrowers: set[object] = set()


def add_lazy_layer(viewer: ViewerModel, make_layer: Callable[[], L]) -> L:
    """Make a layer and add it. Even making one slices it, so that is done in here."""
    if get_settings().experimental.async_ and not _borrowers:
        return viewer.add_layer(make_layer())  # The user's own choice stays as it is.

    def give_back() -> None:
        atexit.unregister(give_back)
        _borrowers.discard(give_back)
        if not _borrowers:
            get_settings().experimental.async_ = False

    def on_removed(event: Any) -> None:
        if event.value is layer:
            viewer.layers.events.removed.disconnect(on_removed)
            give_back()

    _borrowers.add(give_back)
    atexit.register(give_back)
    get_settings().experimental.async_ = True
    try:
        layer = viewer.add_layer(make_layer())
    except Exception:
        give_back()
        raise
    viewer.layers.events.removed.connect(on_removed)
    return layer
