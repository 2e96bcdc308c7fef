"""Which layers can be chosen, and keeping the form's choices valid as layers come and go."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from .form import Form
from .masking import fits
from .preview import Preview
from .worker import Post


class LayerChoices:
    """Fills in the obvious choices, and tells when the chosen layers' pixels change."""

    changed = Signal()
    data_replaced = Signal()
    mask_edited = Signal()

    def __init__(self, viewer: ViewerModel, form: Form, preview: Preview, post: Post) -> None:
        self._layers, self._form, self._preview = viewer.layers, form, preview
        self._post = post
        self._watched: list[tuple[Any, Any]] = []
        events = viewer.layers.events
        events.inserted.connect(self._on_inserted)
        events.removed.connect(self._on_removed)
        events.renamed.connect(self._on_renamed)
        form.events.image.connect(self._on_image)
        for chosen in (form.events.image, form.events.mask, form.events.weights):
            chosen.connect(self._watch)

    def images(self) -> list[Image]:
        """Return the image layers, topmost first, as napari lists them."""
        found = [layer for layer in reversed(self._layers) if isinstance(layer, Image)]
        return [layer for layer in found if layer not in self._preview.made]

    def labels(self) -> list[Labels]:
        return [layer for layer in reversed(self._layers) if isinstance(layer, Labels)]

    def masks(self) -> list[Layer]:
        """Return the labels, and the other images: napari opens a mask's file as an image."""
        return [*self.labels(), *(each for each in self.images() if each is not self._form.image)]

    def weights(self) -> list[Image]:
        return [layer for layer in self.images() if not layer.rgb]

    def choose_image(self) -> None:
        """Choose the selected image layer, or else the topmost."""
        images, active = self.images(), self._layers.selection.active
        self._form.image = active if active in images else next(iter(images), None)

    def _on_image(self) -> None:
        image, mask = self._form.image, self._form.mask
        if image is None or mask is None or mask is image or not fits(mask, image):
            fitting = (each for each in self.labels() if image is not None and fits(each, image))
            self._form.mask = next(fitting, None)

    def _on_inserted(self, event: Any) -> None:
        form, layer = self._form, event.value
        if form.image is None:
            self.choose_image()
        elif form.mask is None and isinstance(layer, Labels) and fits(layer, form.image):
            form.mask = layer
        self.changed.emit()

    def _on_removed(self, event: Any) -> None:
        for role in ("mask", "weights", "gauge"):
            if getattr(self._form, role) is event.value:
                setattr(self._form, role, None)
        if self._form.image is event.value:
            self.choose_image()
        self.changed.emit()

    def _on_renamed(self, _event: Any) -> None:
        self.changed.emit()

    def _watch(self) -> None:
        for emitter, callback in self._watched:
            emitter.disconnect(callback)
        form = self._form
        sources = [layer for layer in (form.image, form.weights) if layer is not None]
        self._watched = [(layer.events.data, self._on_data) for layer in sources]
        if form.mask is not None:
            # Undo and redo send no paint event, but they do redraw the layer.
            names = ("paint", "set_data") if isinstance(form.mask, Labels) else ("data",)
            self._watched += [(form.mask.events[name], self._on_edit) for name in names]
        for emitter, callback in self._watched:
            emitter.connect(callback)

    def _on_data(self, _event: Any) -> None:
        self.data_replaced.emit()

    def _on_edit(self, _event: Any) -> None:
        # Outside a drag, napari sends the paint event before it writes the pixels.
        self._post(self.mask_edited.emit)
