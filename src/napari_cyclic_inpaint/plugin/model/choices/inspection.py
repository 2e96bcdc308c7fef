"""What a look at the chosen image tells: colour or angle, and its range."""

import copy
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image
from psygnal import Signal

from ....job import is_grey
from ....layers.layer_data import levels, lined_up
from ....layers.layer_metadata import recorded
from ....options import GREY, Options
from ....stacks.sampling.codec_choice import detect_in_sample
from ....stacks.source.array_like import lazily
from ....stacks.source.planes import Source
from ....values.block import marked
from ....values.wrap_detection import NoWrap
from ..viewer import viewport
from ..worker import Worker
from .form import Form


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
