"""What the Show menu adds beside the error map: hue, lines, defects and a table of regions."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points

from ... import measure
from ...layers import hue_layer, lines_layer, wheel_layer
from ...layers.appearance import placement
from ...layers.layer_data import cut, grid, levels, lined_up, snapshot
from ...layers.layer_metadata import VIEW_KEY, is_own_mask, is_result, is_view, recorded, stated
from ...stacks.source.array_like import lazily
from . import ownership, viewport
from .messages import Note, quoted
from .results import Results
from .state import State, action
from .viewport import selection_kept

Made = tuple[list[Layer], str]
"""New layers, and what the status says of them."""


class Views:
    """Each view is of the current result, or else of the Image. It replaces its older self."""

    def __init__(self, state: State, results: Results) -> None:
        self.state, self._viewer, self._results = state, state.viewer, results

    @property
    def subject(self) -> Image | None:
        return self._results.current or self.state.form.image

    @property
    def shows_angles(self) -> bool:
        subject = self.subject
        if subject is None or self.state.colour:
            return False
        ends = self._values(subject)["value_range"]
        return isinstance(ends, tuple) or (ends is None and subject is self.state.form.image)

    def brightnesses(self) -> list[Image]:
        """Return the layers that could light the hue, such as the retardance."""
        own = ownership.lineage(self.subject)
        return [x for x in self._fitting(Image) if not (x.rgb or x in own or is_result(x))]

    def regions(self) -> list[Labels]:
        return [x for x in self._fitting(Labels) if not is_own_mask(x)]

    @action
    def show_hue(self, brightness: Image | None) -> None:
        self._show({"Hue": partial(_hue, brightness)})

    @action
    def show_lines(self) -> None:
        self._show({"Lines": _lines})

    @action
    def show_defects(self) -> None:
        plane = viewport.window(self._viewer, self.subject, None)
        self._show({"Defects": partial(_defects, plane)})

    @action
    def show_regions(self, labels: Labels, then: Callable[[], object]) -> None:
        """Add and select labels whose features are the table, and `then` have it opened."""
        run = self._results.run
        holes = run.all_holes() if run and run.repair.plane is None else None
        self._show({"Regions": partial(_regions, labels, holes)}, then)

    @action
    def read_angles(self, name: str, wanted: bool) -> None:
        """Set `doubled` or `clockwise`, and draw again what is shown."""
        setattr(self.state.form, name, wanted)
        shown = ownership.memory_of(self.subject).views.items()
        self._show({k: make for k, (make, layers) in shown if layers[0] in self._viewer.layers})

    def _fitting(self, kind: type) -> list[Any]:
        own = [x for x in reversed(self._viewer.layers) if not ownership.is_only_shown(x)]
        return [x for x in own if isinstance(x, kind) and ownership.fits(x, self.subject)]

    def _values(self, subject: Image) -> dict[str, Any]:
        """Return the range and no-data: the form's for the Image, and else the result's own."""
        form = self.state.form
        if subject is form.image:
            with suppress(ValueError):
                ends = form.value_range() or self.state.inspection.value_range
                return {"value_range": ends, "nodata": form.nodata_value()}
        return {"value_range": recorded(subject, "value_range"), "nodata": stated(subject)[0]}

    def _show(self, makers: dict[str, Callable[..., Made]], then: Any = None) -> None:
        subject, form = self.subject, self.state.form
        form.options(colour=False)  # This refuses a typing error.
        values = self._values(subject)
        turning = {"orientation": form.doubled or None, "clockwise": form.clockwise}

        def task(_progress: Any) -> dict[str, Any]:
            return {k: (make, *make(subject, values, turning)) for k, make in makers.items()}

        self.state.start("Drawing…", task, partial(self._on_made, subject, then), using=[subject])

    @action
    def _on_made(self, subject: Image, then: Any, made: dict[str, Any]) -> None:
        viewer, views = self._viewer, ownership.memory_of(subject).views
        self.state.status = Note()
        for layer in viewer.layers:  # Another image's wheel or lines would pass for this one's.
            if is_view(layer) and ownership.owner(layer) not in (None, subject):
                layer.visible = False
        for kind, (make, layers, text) in made.items():
            with selection_kept(viewer, then is None):
                for old in views.get(kind, (None, ()))[1]:
                    if old in viewer.layers:
                        viewer.layers.remove(old)
                for layer in layers:
                    ownership.claim(layer, subject)
                    pixels = levels(layer)[0] if isinstance(layer, Image | Labels) else layer.data
                    viewport.add_layer(viewer, layer, pixels)
                views[kind] = make, layers
                for each in ("Lines", "Defects"):  # A hue would hide them.
                    if each in views and views[each][1][0] in viewer.layers:
                        viewport.bring_to_top(viewer, views[each][1][0])
            if kind == "Hue":
                viewport.fit(viewer, layers)
            self.state.status = Note(text)
        if then:
            then()


def _hue(brightness: Image | None, image: Image, values: Any, turning: Any) -> Made:
    layers = [hue_layer(image, brightness, **values), wheel_layer(image, **values, **turning)]
    layers[0].blending = "opaque"  # Or what lies beneath would pass for the hue of no-data.
    return layers, "The wheel says which hue is which angle."


def _lines(image: Image, values: Any, turning: Any) -> Made:
    return [lines_layer(image, **values, **turning)], "Each line is the mean of a square."


def _defects(plane: Any, image: Image, values: Any, turning: Any) -> Made:
    """Search a whole stack, or of a lazy one the `plane` on the screen."""
    data, corner = _angles(image), np.zeros(image.ndim)
    where = " in all planes" * (image.ndim > 2)
    if plane and image.ndim > 2 and not isinstance(data, np.ndarray):
        data, corner, where = cut(data, plane), np.array([x.start for x in plane]), " in this plane"
    table = measure.defects(data, **values, **turning)
    charges = np.asarray(table["charge"])
    places = np.column_stack([table[f"axis-{k}"] for k in range(image.ndim)]) + corner
    layer = Points(
        places,
        ndim=image.ndim,
        name=f"{image.name} defects",
        features={"charge": charges},
        symbol=np.where(charges > 0, "disc", "triangle_up").tolist() or "disc",
        face_color="black",  # Any colour would vanish on its own hue.
        border_color="white",
        border_width=0.12,
        size=max(grid(image)[-2:]) / 36,
        metadata={VIEW_KEY: "defects"},
        **placement(image),
    )
    counts = f"{(charges > 0).sum():,} positive, as discs, and {(charges < 0).sum():,} negative"
    return [layer], f"Defects{where}: {counts}, as triangles."


def _regions(labels: Labels, holes: Any, image: Image, values: Any, _turning: Any) -> Made:
    """The table goes with a twin of the labels, since the user's own layer is never changed."""
    regions = lined_up("labels", labels, image, (image.ndim - 2, image.ndim - 1))
    table = measure.regions(_angles(image), regions, holes, **values)
    layer = Labels(
        snapshot(levels(labels)[0]),
        name=f"{image.name} regions",
        features={"index": table["label"], **table},  # napari finds a label's row by "index".
        metadata={VIEW_KEY: "regions"},
        **placement(labels),
    )
    layer.contour, layer.editable = 1, False
    pooled = " Each row is of all planes together." * (image.ndim > 2)
    return [layer], f"The table shows while {quoted(layer)} is selected.{pooled}"


def _angles(image: Image) -> Any:
    """An RGB layer that gets here is grey."""
    data = levels(image)[0]
    return lazily(data)[..., 0] if image.rgb else data
