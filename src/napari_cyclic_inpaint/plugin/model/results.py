"""The result that the controls under the status act on, and how it is shown."""

from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image

from ...layers.appearance import placement, result_look, same_look
from ...layers.error_layer import error_layer
from ...layers.layer_metadata import is_result
from ...stacks.source.array_like import lazily
from . import ownership, viewport
from .messages import Note, quoted
from .ownership import memory_of
from .runs import Run
from .state import State, action
from .status import in_unit
from .viewport import selection_kept


def _original(run: Run, levels: list[Any]) -> Image:
    """Return a passing layer of the original, in a result's place and colours."""
    result, image, options = run.layer, run.repair.image, run.options
    look = same_look(result)
    if options.unwrap or options.flatten:  # Then the two share no values, and so no colours.
        look = result_look(image, options.value_range, options.nodata)
    layer = Image(
        levels if result.multiscale else levels[0],
        multiscale=result.multiscale,
        name=f"{image.name} before",
        blending="opaque",  # Or the result would show through where the original is NaN.
        **placement(result),
        **look,
    )
    return ownership.passing(layer)


class Results:
    """`current` is the result that was last selected or made. A script's results count too.

    `before` is the layer that shows its original, while there is one.
    """

    def __init__(self, state: State) -> None:
        self.state, self._viewer = state, state.viewer
        self.before: Image | None = None
        self.current: Image | None = None
        state.viewer.layers.selection.events.active.connect(self._on_selected)
        state.viewer.layers.events.removed.connect(self._on_removed)

    @property
    def run(self) -> Run | None:
        """The run that made the current result, unless a script did."""
        return None if self.current is None else memory_of(self.current).run

    @property
    def shows_errors(self) -> bool:
        return self.run is not None and self.run.errors in self._viewer.layers

    @property
    def any_lazy(self) -> bool:
        return any(run.result.lazy for run in self._runs())

    @property
    def computing(self) -> bool:
        """Whether napari is waiting for a plane of a lazy result."""
        lazy = [x for run in self._runs() if run.result.lazy for x in (run.layer, run.errors)]
        return any(x in self._viewer.layers and x.visible and not x.loaded for x in lazy if x)

    def required_run(self) -> Run:
        if self.run is None:
            raise ValueError("This needs a result that Run has made.")
        return self.run

    def add(self, run: Run) -> None:
        memory_of(run.layer).run = run
        ownership.claim(run.layer, run.repair.image)
        self._supersede(run)
        if run.has_gaps and not run.layer.rgb:
            run.layer.blending = "opaque"  # Or whatever lies beneath would pass for its values.
        self._choose(run.layer)

    def turn_to(self, image: Image | None) -> None:
        """Turn to the image itself if it is a result, or else to its topmost result."""
        own = [x for x in self._all() if image is not None and image is ownership.owner(x)]
        self.show_before(False)
        self._choose(image if is_result(image) else own[-1] if own else None)

    @action
    def go_on(self) -> None:
        """Make the current result the image to repair."""
        result, mask = self.current, self.state.form.mask
        assert result is not None
        if mask is not None:
            mask.visible = False  # It would seem to mark the result.
        result.visible = True
        self.state.form.image = self._viewer.layers.selection.active = result
        self.state.status = Note(f"The Image is now {quoted(result)}.")

    def update_notices(self) -> None:
        """Take in those that a lazy result has given since."""
        if (run := self.run) and run.result.lazy and (new := run.result.job.notices) != run.notices:
            run.notices = new
            self.state.changed.emit()

    def show_before(self, wanted: bool) -> None:
        viewer, layers = self._viewer, self._viewer.layers
        viewport.remove_soon(viewer, self.state.post, self.before)
        self.before = None
        if wanted:
            run = self.required_run()
            whole = (x if isinstance(x, np.ndarray) else lazily(x) for x in run.repair.image_levels)
            levels = [each[run.repair.level_index(each.shape)] for each in whole]
            run.layer.visible = True
            with selection_kept(viewer):
                self.before = viewport.add_layer(viewer, partial(_original, run, levels), levels[0])
                layers.move(layers.index(self.before), layers.index(run.layer) + 1)

    @action
    def show_errors(self, wanted: bool) -> None:
        """Add the current result's error map as a layer, or remove it."""
        run = self.required_run()
        if wanted and not self.shows_errors:
            done = partial(self._on_errors, run)
            self.state.start("Estimating the errors…", run.all_errors, done, using=[run.layer])
        elif not wanted and self.shows_errors:
            self._viewer.layers.remove(run.errors)
            self.state.status = Note()

    @action
    def _on_errors(self, run: Run, errors: list[Any]) -> None:
        viewer, make = self._viewer, partial(error_layer, errors, run.result, run.layer)
        with selection_kept(viewer):
            run.errors = shown = viewport.add_layer(viewer, make, errors[0])
        ownership.claim(shown, run.repair.image)
        most = in_unit(shown.contrast_limits[1], run)
        self.state.status = Note(f"Expected errors run from cyan at 0 to red at {most}.")

    def _all(self) -> list[Any]:
        return [layer for layer in self._viewer.layers if is_result(layer)]

    def _runs(self) -> list[Run]:
        return [run for layer in self._all() if (run := memory_of(layer).run)]

    def _supersede(self, new: Run) -> None:
        """Hide the older results of the same original, unless they have planes that this lacks."""
        lineage = ownership.lineage(new.layer)
        for old in self._runs():
            if old.layer in lineage or ownership.lineage(old.layer)[-1] is not lineage[-1]:
                continue
            if _covers(new.layer, old.layer):
                for layer in (old.layer, old.errors or old.layer):
                    layer.visible = False

    def _choose(self, layer: Image | None) -> None:
        if layer is not self.current:
            self.show_before(False)
            self.current = layer
            if not self.state.worker.busy:
                self.state.status = Note()  # It gives way to this result's report.

    @action
    def _on_selected(self, event: Any) -> None:
        layer = event.value
        if layer is not None and layer in self._viewer.layers:
            layer = next((run.layer for run in self._runs() if run.errors is layer), layer)
            if is_result(layer):
                self._choose(layer)

    @action
    def _on_removed(self, event: Any) -> None:
        for run in self._runs():
            if run.errors is event.value:
                run.errors = None
        if event.value is self.current:
            self.turn_to(self.state.form.image)
        elif event.value is self.before:
            self.show_before(False)


def _covers(layer: Image, other: Image) -> bool:
    (low, high), (other_low, other_high) = layer.extent.world, other.extent.world
    return bool((low <= other_low).all() and (high >= other_high).all())
