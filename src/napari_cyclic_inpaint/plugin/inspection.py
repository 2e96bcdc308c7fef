"""What a look at the chosen image tells: colour or angle, its range, and its no-data value."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image

from .. import guess_range
from ..errors import RangeError
from ..files.formats import TIFF, open_image
from ..job import is_grey
from ..layers.layer_data import grid, levels, lined_up
from ..layers.layer_repair import recorded
from ..stacks.array_like import lazily
from . import viewport
from .form import Form
from .worker import Worker


@dataclass(frozen=True)
class Inspection:
    """`value_range` is the guess; `doubt` says why there is none."""

    grey: bool = False
    value_range: Any = None
    doubt: ValueError | None = None


class Inspector:
    """Keeps a reading of the form's image, taken in the background from a bounded sample."""

    def __init__(
        self, viewer: ViewerModel, form: Form, worker: Worker, done: Callable[[], object]
    ) -> None:
        self._viewer, self._form, self.worker, self._done = viewer, form, worker, done
        self.inspection: Inspection | None = None
        self._declared: str | None = ""

    def start_over(self) -> None:
        """Turn to another image. A no-data value that the last one declared goes with it."""
        declared, self._declared, self.inspection = self._declared, None, None
        if self._form.nodata == declared:
            self._form.nodata = ""
        self.update()

    def update(self) -> None:
        self.worker.cancel()
        if (image := self._form.image) is None:
            return
        if self._declared is None:
            self.worker.start(lambda _: _declared_nodata(image), self._on_declared)
        else:
            form, axes = copy.copy(self._form), viewport.plane_axes(self._viewer, image)
            self.worker.start(lambda _: _read(image, form, axes), self._on_inspection)

    def _on_declared(self, nodata: float | None) -> None:
        self._declared = ""
        if nodata is not None and not self._form.nodata.strip():
            self._form.nodata = self._declared = str(nodata)
        self.update()

    def _on_inspection(self, inspection: Inspection) -> None:
        self.inspection = inspection
        self._done()


def _declared_nodata(image: Image) -> float | None:
    """Return the no-data value of an earlier result, or the file's tag, which napari drops."""
    path = Path(image.source.path or "")
    if path.suffix.lower() in TIFF.suffixes:
        with suppress(ValueError, OSError):
            return open_image(path).nodata
    return recorded(image, "nodata")


def _read(image: Image, form: Form, axes: tuple[int, ...]) -> Inspection:
    data, mask = levels(image)[0], None
    with suppress(ValueError):  # Run will say that the mask does not fit.
        mask = lined_up("mask", form.mask, grid(image), axes)
    if image.rgb:
        if not is_grey(data, mask):
            return Inspection()
        data = lazily(data)[..., 0]
    try:
        known = recorded(image, "value_range")
        found = known or guess_range(data, mask, nodata=form.nodata_value(), axes=axes)
    except ValueError as doubt:
        if isinstance(doubt, RangeError) and doubt.is_linear:
            return Inspection(image.rgb, "linear")
        return Inspection(image.rgb, doubt=doubt)
    return Inspection(image.rgb, found)
