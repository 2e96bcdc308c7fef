"""Which layers can be chosen or are suggested, and the choices that each image has for itself."""

import re
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Points, Shapes
from psygnal import Signal

from ...errors import spelled
from ...layers.layer_metadata import is_result, recipe, stated
from ...options import COLOUR_SPACES
from . import ownership, stack_axes, viewport
from .form import Form
from .messages import quoted
from .ownership import memory_of
from .state import State, action
from .viewport import UserSelection

FIELDS = (
    *("period", "low", "high", "nodata", "unit", "space", "channels", "stack", "edges"),
    *("weights", "rule", "gauge", "chosen_mask", "mask", "invert_mask", "specimen", "blank"),
    *("find_damage", "keep_outside", "grow", "stays_put", "stored", "doubled", "clockwise"),
)


def _of_form(form: Form) -> dict[str, Any]:
    return {name: getattr(form, name) for name in FIELDS}


def _first(viewer: ViewerModel, image: Image, start: Form) -> dict[str, Any]:
    """Return the choices of `start`, with what the layer tells."""
    choices = _of_form(start)
    nodata, choices["unit"] = stated(image)
    choices["nodata"] = start.nodata or ("" if nodata is None else spelled(nodata)[0])
    choices["mask"] = start.mask or ownership.mask_for(viewer, image)
    return choices | (_inherited(image) if is_result(image) else {})


def _shares_blank(blank: Image | str | None, image: Image) -> bool:
    """Whether the last image's blank goes on to this one, as in a series from one microscope."""
    if is_result(image) or blank is image:
        return False
    return ownership.fits(blank, image) if isinstance(blank, Image) else image.ndim > 2


def _inherited(result: Image) -> dict[str, Any]:
    """Return what a result takes over from its run. Its range and no-data are on record too."""
    options, run = recipe(result), memory_of(result).run
    choices = {
        "keep_outside": options.keep_outside,
        "stack": stack_axes.Stack.of_options(options),
        "edges": stack_axes.edges_of(options, result.ndim),
    }
    if options.space in COLOUR_SPACES:
        choices |= {"space": options.space, "channels": options.channels, "stored": options.stored}
    if run is not None and run.repair.options.axes is None:
        choices["stack"] = stack_axes.Stack.NAMED
    if run is not None and run.repair.plane is None:
        choices["weights"] = run.repair.weights
    return choices


class Suggestion(NamedTuple):
    """A layer that serves once the user agrees. `role` is a field of the form."""

    role: str
    layer: Layer

    @property
    def text(self) -> str:
        return f"Use {quoted(self.layer)} as the {self.role}"


def _could_be_mask(layer: Layer, image: Image, has_none: bool) -> bool:
    is_anothers = ownership.owner(layer) not in (None, image)
    if layer is image or is_anothers or ownership.is_only_shown(layer):
        return False
    if isinstance(layer, Shapes):
        return layer.nshapes > 0
    is_picture = isinstance(layer, Image) and ownership.holds_marks(layer)
    return has_none and (is_picture or isinstance(layer, Labels)) and ownership.fits(layer, image)


def _fitness(image: Image, companion: Layer) -> tuple[int, bool]:
    """Prefer a name that starts with the image's words, and then coherence to magnitude."""
    names = [re.findall("[a-z0-9]+", layer.name.lower()) for layer in (image, companion)]
    shared = takewhile(lambda pair: pair[0] == pair[1], zip(*names, strict=False))
    return len(list(shared)), "coh" in companion.name.lower()


_EDITS = {
    Labels: ("paint", "set_data"),  # Undo and redo send no paint event, but they do redraw.
    Shapes: ("data", "edge_width"),
    Points: ("data", "size"),
    Image: ("data",),
}
_ROLES = ("mask", "chosen_mask", "weights", "gauge", "blank", "specimen")
"""The fields of the form that hold a layer beside the image."""
_MOVES = ("scale", "translate", "rotate", "shear", "affine")


class LayerChoices:
    """Follows the image that is opened or selected, and tells when its inputs change."""

    data_replaced = Signal()
    mask_edited = Signal()
    stroke_ended = Signal()

    def __init__(self, state: State) -> None:
        viewer, form = state.viewer, state.form
        self.state, self._layers, self._form, self._post = state, viewer.layers, form, state.post
        self._watched: list[tuple[Any, Any]] = []
        self._shown: Image | None = None
        self._selection = UserSelection(viewer, state.post)
        self._selection.selected.connect(self._on_selected)
        viewer.layers.events.removed.connect(self._on_removed)
        form.events.mask.connect(self._on_mask, max_args=2)
        for chosen in (form.events.image, form.events.mask, form.events.weights):
            chosen.connect(self._watch)

    def attach(self) -> None:
        """Choose an image, and follow new layers from now on."""
        self._layers.events.inserted.connect(self._on_inserted)
        for layer in self._layers:
            self._listen_to(layer)
        if self._form.image is None:
            self.choose_image()

    def detach(self) -> None:
        """Let go of the layers: a closed widget must not claim masks or move the view."""
        self._layers.events.inserted.disconnect(self._on_inserted)
        self._form.image = None

    def images(self) -> list[Image]:
        """Return the image layers, topmost first, as napari lists them."""
        return [x for x in self._of_kind(Image) if not ownership.is_only_shown(x)]

    def masks(self) -> list[Layer]:
        """Return what is drawn, and the other images: napari opens a mask's file as an image."""
        drawn = self._of_kind(Labels | Shapes | Points)
        pictures = [each for each in self.images() if each is not self._form.image]
        return [*(x for x in drawn if not ownership.is_only_shown(x)), *pictures]

    def weights(self) -> list[Image]:
        return [layer for layer in self.images() if not layer.rgb]

    def choose_image(self) -> None:
        """Choose the selected image layer, or else the topmost, but a mask or coherence last."""

        def rank(layer: Image) -> tuple[bool, ...]:
            is_aid = ownership.is_companion(layer, layer)
            return ownership.holds_marks(layer), is_aid, layer is not self._layers.selection.active

        self._form.image = min(self.images(), key=rank, default=None)

    def suggestion(self) -> Suggestion | None:
        """Return the selected shapes or labels, or else the image's coherence or the like."""
        form, image, active = self._form, self._form.image, self._layers.selection.active
        if image is None:
            return None
        is_free = active not in (None, form.mask, form.specimen)
        if is_free and _could_be_mask(active, image, form.mask is None):
            return Suggestion("mask", active)
        aids = [x for x in self.weights() if x is not image and ownership.is_companion(x, image)]
        if aids and self.state.task.takes_weights and form.weights is None:
            return Suggestion("weights", max(reversed(aids), key=partial(_fitness, image)))
        return None

    @action
    def take_suggestion(self) -> None:
        if (found := self.suggestion()) and found.role == "mask":
            self._form.choose_mask(found.layer)
        elif found:
            self._form.weights = found.layer

    def recall(self) -> None:
        """Leave the last image's choices with it, and bring out those of the one now chosen."""
        form, last, image = self._form, self._shown, self._form.image
        self._shown = image
        if last is not None:
            memory_of(last).choices = _of_form(form)
        start = form if last is None else Form()  # What was chosen for no image is for the first.
        choices = _of_form(start)
        if image is not None:
            start.blank = form.blank if _shares_blank(form.blank, image) else None
            memory = memory_of(image)
            choices, memory.choices = memory.choices or _first(self.state.viewer, image, start), {}
            if last is not None and last not in ownership.lineage(image):
                self._post(partial(self._turn_to, image, last))  # After napari has taken it in.
        for name, value in choices.items():
            is_gone = isinstance(value, Layer) and value not in self._layers
            setattr(form, name, None if is_gone else value)

    def _turn_to(self, image: Image, last: Image) -> None:
        if image is self._form.image:
            viewport.turn_to(self.state.viewer, image, last)

    def _of_kind(self, kind: Any) -> list[Any]:
        return [layer for layer in reversed(self._layers) if isinstance(layer, kind)]

    def _on_mask(self, _new: Layer | None, old: Layer | None) -> None:
        if old is not None:
            self._form.invert_mask = None  # That was said of the old one.
        if self._form.mask is not None and self._form.image is not None:
            ownership.claim(self._form.mask, self._form.image)

    def _on_selected(self, layer: Layer) -> None:
        """Turn to an image, or to the one whose mask the user may be about to paint on."""
        form, owner = self._form, ownership.owner(layer)
        if form.image is None or any(layer is getattr(form, role) for role in _ROLES):
            return
        if owner in self._layers and memory_of(owner).choices.get("mask") is layer:
            form.image = owner
        elif ownership.is_subject(layer, form.image):
            form.image = layer

    def _on_inserted(self, event: Any) -> None:
        form, layer = self._form, event.value
        self._listen_to(layer)
        if ownership.is_passing(layer):
            return
        if form.image is None:
            self.choose_image()
        elif layer.visible and ownership.is_mask_for(layer, form.image):
            if form.mask is None or isinstance(layer, Image):
                form.mask = layer
        elif layer.visible and ownership.is_subject(layer, form.image) and not is_result(layer):
            form.image = layer
        self.state.changed.emit()

    def _on_removed(self, event: Any) -> None:
        for role in _ROLES:
            if getattr(self._form, role) is event.value:
                setattr(self._form, role, None)
        if self._form.image is event.value:
            if sources := [x for x in ownership.lineage(event.value) if x in self._layers]:
                self._form.image = sources[0]
            else:
                self.choose_image()
        self.state.changed.emit()

    def _listen_to(self, layer: Layer) -> None:
        layer.events.name.connect(self._on_changed)
        if isinstance(layer, Shapes):  # The first figure makes it worth suggesting.
            layer.events.data.connect(self._on_changed)

    def _on_changed(self) -> None:
        self.state.changed.emit()

    def _watch(self) -> None:
        for emitter, callback in self._watched:
            emitter.disconnect(callback)
        form = self._form
        inputs = [layer for layer in (form.image, form.weights) if layer is not None]
        self._watched = [(x.events[k], self._on_data) for x in inputs for k in ("data", *_MOVES)]
        if (mask := form.mask) is not None:
            edits = next(names for kind, names in _EDITS.items() if isinstance(mask, kind))
            self._watched += [(mask.events[name], self._on_edit) for name in (*edits, *_MOVES)]
        for emitter, callback in self._watched:
            emitter.connect(callback)

    def _on_data(self) -> None:
        self.data_replaced.emit()

    def _on_edit(self, event: Any) -> None:
        # Outside a drag, napari sends the paint event before it writes the pixels.
        self._post(self.mask_edited.emit)
        if event.type == "paint":
            self._post(self.stroke_ended.emit)
