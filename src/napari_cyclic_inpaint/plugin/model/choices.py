"""Which layers can be chosen, what each image's own choices are, and what a look at it tells."""

import copy
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Points, Shapes
from psygnal import Signal

from ...errors import spelled
from ...job import is_grey
from ...layers.layer_data import levels, lined_up
from ...layers.layer_metadata import is_result, recipe, recorded, stated
from ...options import COLOUR_SPACES, GREY, Options
from ...stacks.sampling.codec_choice import detect_in_sample
from ...stacks.source.array_like import lazily
from ...stacks.source.planes import Source
from ...values.block import marked
from ...values.wrap_detection import NoWrap
from . import ownership, stack_axes, viewport
from .form import Form
from .ownership import memory_of
from .viewport import STAND_INS, UserSelection
from .worker import Post, Worker


@dataclass(frozen=True)
class Inspection:
    """`value_range` is the guess, or "linear"; `refusal` says why there is none."""

    grey: bool = False
    value_range: Any = None
    refusal: ValueError | None = None


class Inspector:
    """Keeps a reading of the form's image, taken in the background from a bounded sample."""

    done = Signal()

    def __init__(self, viewer: ViewerModel, form: Form, worker: Worker) -> None:
        self._viewer, self._form, self.worker = viewer, form, worker
        self.inspection: Inspection | None = None

    def update(self) -> None:
        self.worker.cancel()
        if (image := self._form.image) is not None:
            form, axes = copy.copy(self._form), viewport.plane_axes(self._viewer, image)
            self.worker.start(lambda _: inspect(image, form, axes), self._on_inspection)

    def _on_inspection(self, inspection: Inspection) -> None:
        self.inspection = inspection
        self.done.emit()


def inspect(image: Image, form: Form, axes: tuple[int, ...]) -> Inspection:
    """Read a sample of the image, as Run will."""
    data, mask = levels(image)[0], None
    with suppress(ValueError):  # Run will say that the mask does not fit.
        mask = lined_up("mask", form.mask, image, axes)
    if mask is not None and form.invert_mask:
        mask = ~marked(lazily(mask), len(mask.shape) > image.ndim)
    if image.rgb and not is_grey(data, mask):
        return Inspection()
    if known := recorded(image, "value_range"):
        return Inspection(image.rgb, known)
    try:
        options = Options(nodata=form.nodata_value(), axes=axes, space=GREY if image.rgb else None)
        found = detect_in_sample(Source.of(data, mask, None, options), form.unit)
    except ValueError as refusal:
        return Inspection(image.rgb, refusal=refusal)
    return Inspection(image.rgb, "linear" if isinstance(found, NoWrap) else found)


FIELDS = (
    *("period", "low", "high", "nodata", "unit", "space", "channels", "stack", "edges"),
    *("weights", "rule", "gauge", "chosen_mask", "mask", "invert_mask", "specimen"),
    *("find_damage", "keep_outside", "grow", "stays_put", "stored", "doubled", "clockwise"),
)


def of_form(form: Form) -> dict[str, Any]:
    return {name: getattr(form, name) for name in FIELDS}


def left_with(image: Image | None) -> dict[str, Any]:
    """Return the choices that wait with an image while another is chosen. They may be changed."""
    return (image and memory_of(image).choices) or {}


def recalled(viewer: ViewerModel, image: Image, start: Form) -> dict[str, Any]:
    """Return the image's choices as they were left, or else `start` with what the layer tells."""
    memory = memory_of(image)
    choices, memory.choices = memory.choices or _first(viewer, image, start), None
    return {
        name: None if isinstance(value, Layer) and value not in viewer.layers else value
        for name, value in choices.items()
    }


def _first(viewer: ViewerModel, image: Image, start: Form) -> dict[str, Any]:
    choices = of_form(start)
    nodata, choices["unit"] = stated(image)
    choices["nodata"] = start.nodata or ("" if nodata is None else spelled(nodata)[0])
    choices["mask"] = start.mask or ownership.mask_for(viewer, image)
    return choices | (_inherited(image) if is_result(image) else {})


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

    changed = Signal()
    data_replaced = Signal()
    mask_edited = Signal()
    stroke_ended = Signal()

    def __init__(self, viewer: ViewerModel, form: Form, post: Post) -> None:
        self._viewer, self._layers, self._form, self._post = viewer, viewer.layers, form, post
        self._watched: list[tuple[Any, Any]] = []
        self._shown: Image | None = None
        self._selection = UserSelection(viewer, post)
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

    def recall(self) -> None:
        """Leave the last image's choices with it, and bring out those of the one now chosen."""
        form, last, image = self._form, self._shown, self._form.image
        self._shown = image
        if last is not None:
            memory_of(last).choices = of_form(form)
        start = form if last is None else Form()  # What was chosen for no image is for the first.
        choices = of_form(start) if image is None else recalled(self._viewer, image, start)
        if image is not None and last is not None and last not in ownership.lineage(image):
            self._post(partial(self._turn_to, image, last))  # After napari has taken it in.
        for name, value in choices.items():
            setattr(form, name, value)

    def _turn_to(self, image: Image, last: Image) -> None:
        if image is self._form.image:
            viewport.turn_to(self._viewer, image, last)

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
        if owner in self._layers and left_with(owner).get("mask") is layer:
            form.image = owner
        elif ownership.is_subject(layer, form.image):
            form.image = layer

    def _on_inserted(self, event: Any) -> None:
        form, layer = self._form, event.value
        self._listen_to(layer)
        if layer in STAND_INS:
            return
        if form.image is None:
            self.choose_image()
        elif layer.visible and ownership.is_mask_for(layer, form.image):
            if form.mask is None or isinstance(layer, Image):
                form.mask = layer
        elif layer.visible and ownership.is_subject(layer, form.image) and not is_result(layer):
            form.image = layer
        self.changed.emit()

    def _on_removed(self, event: Any) -> None:
        for role in _ROLES:
            if getattr(self._form, role) is event.value:
                setattr(self._form, role, None)
        if self._form.image is event.value:
            if sources := [x for x in ownership.lineage(event.value) if x in self._layers]:
                self._form.image = sources[0]
            else:
                self.choose_image()
        self.changed.emit()

    def _listen_to(self, layer: Layer) -> None:
        layer.events.name.connect(self._on_changed)
        if isinstance(layer, Shapes):  # The first figure makes it worth suggesting.
            layer.events.data.connect(self._on_changed)

    def _on_changed(self, _event: Any) -> None:
        self.changed.emit()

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

    def _on_data(self, _event: Any) -> None:
        self.data_replaced.emit()

    def _on_edit(self, event: Any) -> None:
        # Outside a drag, napari sends the paint event before it writes the pixels.
        self._post(self.mask_edited.emit)
        if event.type == "paint":
            self._post(self.stroke_ended.emit)
