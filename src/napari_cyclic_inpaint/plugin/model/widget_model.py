"""What Paint and Run do, and how the widget's parts answer each other. It knows no Qt."""

import math
import threading
from functools import partial
from typing import Any

from napari.components import ViewerModel
from napari.layers import Labels
from psygnal import EmissionInfo

from ...job import warm_up
from ...layers.layer_data import LARGE_PLANE, grid
from . import export, masking, ownership, runs, viewport
from .batches import Batches
from .choices import LayerChoices
from .form import CPPA
from .mask_actions import MaskActions
from .masking import MaskFade
from .messages import Note
from .preview import Preview
from .results import Results
from .stack_axes import Stack
from .state import Inspection, State, action
from .viewport import selection_kept
from .views import Views
from .worker import Post


class Model:
    """Set the fields of `form`, call the actions, and redraw on `state.changed`."""

    def __init__(self, viewer: ViewerModel, post: Post) -> None:
        self.state = state = State(viewer, post)
        self.viewer, self.form, self.worker = viewer, state.form, state.worker
        self.preview, self.choices = Preview(state), LayerChoices(state)
        self.masks, self.results = MaskActions(state), Results(state)
        self.export = export.Export(state, self.results)
        self.views, self.batches = Views(state, self.results), Batches(state)
        self._over_result = MaskFade()
        self._preview_declined = False
        self.form.events.connect(self._on_form)
        self.choices.data_replaced.connect(self._on_data_replaced)
        self.choices.mask_edited.connect(self._on_mask_edited)
        self.choices.stroke_ended.connect(self._on_stroke)
        viewer.layers.events.removed.connect(self._on_removed)
        for event in (viewer.dims.events.order, viewer.dims.events.ndisplay):
            event.connect(self._on_turned)
        self.choices.attach()
        threading.Thread(target=warm_up, name=__name__).start()

    @property
    def idle(self) -> bool:
        return not (self.worker.busy or self.preview.busy or self.state.inspector.busy)

    @action
    def paint(self) -> None:
        """Hand over the brush, on a new mask if none is chosen."""
        self._over_result.release()
        self.results.show_before(False)
        self.masks.hand_over_brush()
        self._offer_preview()

    @action
    def run(self) -> None:
        """Repair the image in the background, and add the result as a new layer."""
        if self.masks.drop_segmentation():
            return
        state = self.state
        sliders, plane = viewport.sliders(self.viewer, state.image()), None
        if state.stack is Stack.THIS_PLANE:
            if sliders is None:
                raise ValueError("The sliders are outside the image. Move to one of its planes.")
            plane = tuple(sliders.values())
        repair = state.repair(plane)
        repair.sliders = sliders or {}
        self.masks.stop_picking()
        note = f"{state.task.listed('flattening', 'denoising', 'unwrapping') or 'Filling'}…"
        state.start(note, partial(runs.run, repair), self._on_finished)

    @action
    def cancel(self) -> None:
        if self.worker.busy:
            self.worker.cancel()
            self.state.status = Note("Cancelled.")

    def stop(self) -> None:
        """Drop all work and every passing layer, as when the widget is closed."""
        self.masks.stop_picking()
        self.cancel()
        self.form.preview = False
        self._over_result.release()
        self.results.show_before(False)
        self.choices.detach()

    def detach(self) -> None:
        """Stop for good, since there is no view left to redraw."""
        self.state.changed.disconnect()
        self.preview.rested.disconnect()
        self.stop()

    @action
    def want_preview(self, wanted: bool) -> None:
        """Switch the preview by hand. Once declined, it no longer comes on with the brush."""
        self._preview_declined = not wanted
        self.form.preview = wanted

    @action
    def show_before(self, wanted: bool) -> None:
        """Show the current result's original in its place, or the result again."""
        self.form.preview &= not wanted
        self.results.show_before(wanted)

    @action
    def _on_finished(self, run: runs.Run) -> None:
        viewer, repair, mask = self.viewer, run.repair, run.repair.mask
        self.form.preview = False
        self.results.show_before(False)
        in_hand = masking.is_in_hand(viewer, mask)
        make = partial(repair.layer, run.result)
        with selection_kept(viewer, in_hand):
            run.layer = viewport.add_layer(viewer, make, run.result.levels[0])
            if in_hand:
                viewport.bring_to_top(viewer, mask)
        if in_hand and isinstance(mask, Labels):
            self._over_result.hold(mask)
            self._over_result.fade(True)
        self.results.add(run)
        if self.form.parameters.method == repair.options.method:
            self.form.parameters = self.form.parameters.with_tuned(run.options.settings)
        self.state.status = Note()

    @action
    def _on_removed(self, event: Any) -> None:
        layer = event.value
        if self.worker.busy and layer in self.state.in_use:
            self.worker.cancel()
            self.state.status = Note(f"Cancelled, since {layer.name!r} was removed.")
        if layer is self.preview.layer:
            self.form.preview = False
        elif not ownership.is_passing(layer):
            self._over_result.release()

    @action
    def _on_form(self, change: EmissionInfo) -> None:
        name, state = change.signal.name, self.state
        if state.status.urgent or (name in ("image", *state.task._fields) and not self.worker.busy):
            state.status = Note()
        if name in ("image", "mask") or self.form.preview:
            self._over_result.release()
        if name == "image":
            self.masks.stop_picking()
            self.form.preview, state.inspection = False, Inspection(is_pending=True)
            self.choices.recall()
            self.results.turn_to(self.form.image)
        if name in ("image", "mask", "nodata", "invert_mask"):
            state.inspect()
        if name == "mask":
            state.post(self.masks.read_as_meant)  # napari may be half-way through adding it.
        is_cppa_by_hand = self.form.parameters.given and self.form.parameters.method == CPPA
        if name == "strength" or (name == "parameters" and is_cppa_by_hand):
            self._offer_preview()
        if self.form.preview:
            self.results.show_before(False)
        self.preview.update()

    @action
    def _on_data_replaced(self) -> None:
        self.preview.close()
        self.state.inspect()
        self.preview.update()

    def _on_mask_edited(self) -> None:
        if self.state.inspection.refusal:
            self.state.inspect()  # What stood in the way of a guess may now be painted over.
        self.preview.update()

    def _on_stroke(self) -> None:
        mask = self.form.mask
        if isinstance(mask, Labels) and math.prod(grid(mask)) <= LARGE_PLANE:  # Else Run will look.
            self.masks.drop_segmentation()
        if self._over_result.mask is not None:  # Painting goes on after a run.
            self._over_result.release()
            self._offer_preview()
            if not self.worker.busy:
                self.state.say(Note("Press Run to get a result with these strokes."))

    def _on_turned(self) -> None:
        self.state.changed.emit()  # What the Stack offers depends on the plane on the screen.

    def _offer_preview(self) -> None:
        self.form.preview |= not self._preview_declined
