"""What Paint and Run do, and how the widget's parts answer each other. It knows no Qt."""

import math
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from napari.layers import Labels
from psygnal import EmissionInfo

from ...files.settings_file import read_options, write_options
from ...job import warm_up
from ...layers.layer_data import LARGE_PLANE, grid
from ...layers.layer_repair import LayerRepair
from ...options import Options
from ..napari_internals import view_events
from . import export, masking, messages, runs, stack_axes, viewport
from .batches import Batches
from .choices import LayerChoices
from .convergence import Convergence
from .form import CPPA
from .mask_actions import MaskActions
from .masking import MaskFade
from .messages import Note
from .preview import Preview
from .results import Results
from .runs import CompletedRun
from .stack_axes import Stack
from .state import State, action
from .status import suggestion
from .viewport import add_lazy_layer, selection_kept
from .views import Views
from .worker import Post


class Model:
    """Set the fields of `form`, call the actions, and redraw on `state.changed`."""

    def __init__(self, viewer: ViewerModel, post: Post) -> None:
        self.state = state = State(viewer, post)
        self.viewer, self.form, self.worker = viewer, state.form, state.worker
        self.preview = Preview(viewer, post, state.fail)
        self.convergence = Convergence(state, self._on_tuned)
        self.choices = LayerChoices(viewer, self.form, post)
        self.masks, self.results = MaskActions(state), Results(state)
        self.export = export.Export(state, self.results)
        self.views, self.batches = Views(state, self.results), Batches(state)
        self._over_result = MaskFade()
        self._preview_declined = False
        self.form.events.connect(self._on_form)
        state.inspector.done.connect(self._on_inspection)
        self.choices.data_replaced.connect(self._on_data_replaced)
        self.choices.mask_edited.connect(self._on_mask_edited)
        self.choices.stroke_ended.connect(self._on_stroke)
        self.choices.changed.connect(state.changed)
        viewer.layers.events.removed.connect(self._on_removed)
        dims = viewer.dims.events
        dims.point.connect(self._on_sliced)
        for event in (dims.order, dims.ndisplay):
            event.connect(self._on_turned)
        for event in view_events(viewer):
            event.connect(self._on_moved)
        self.choices.attach()
        threading.Thread(target=warm_up, name=__name__).start()

    @property
    def idle(self) -> bool:
        workers = self.worker, self.preview, self.convergence.worker, self.state.inspector.worker
        return not any(each.busy for each in workers)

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
        repair, task = self.state.repair(self.state.stack is Stack.THIS_PLANE), self.state.task
        repair.sliders = viewport.sliders(self.viewer, repair.image) or {}
        self.masks.stop_picking()
        note = f"{task.listed('flattening', 'denoising', 'unwrapping') or 'Filling'}…"
        self.state.start(note, partial(runs.run, repair), partial(self._on_finished, repair))

    @action
    def take_suggestion(self) -> None:
        if found := suggestion(self.state):
            if found.role == "mask":
                self.form.choose_mask(found.layer)
            else:
                self.form.weights = found.layer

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
    def save_settings(self, path: Path) -> None:
        """Save what the current result's run chose, or the controls if they have changed since."""
        export.refuse_open_file(self.viewer, path)
        has_image = self.form.image is not None
        options = self.state.repair().options if has_image else self.form.options(colour=False)
        if (run := self.results.run) and run.repair.options == options:
            options = run.options
        write_options(path, options)
        self.state.status = Note(f"Saved the settings as {messages.shortened(path.name)}.")

    @action
    def load_settings(self, path: Path) -> None:
        self.form.load(stack_axes.numbered(read_options(path), self.form.image))
        self.state.say(Note(f"Loaded {messages.shortened(path.name)}."))

    @action
    def _on_finished(self, repair: LayerRepair, finished: runs.Finished) -> None:
        viewer, mask, result = self.viewer, repair.mask, finished.result
        self.form.preview = False
        self.results.show_before(False)
        in_hand = masking.is_in_hand(viewer, mask)
        make = partial(repair.layer, result)
        with selection_kept(viewer, in_hand):
            layer = add_lazy_layer(viewer, make) if result.lazy else viewer.add_layer(make())
            if in_hand:
                viewport.bring_to_top(viewer, mask)
        if in_hand and isinstance(mask, Labels):
            self._over_result.hold(mask)
            self._over_result.fade(True)
        self.results.add(run := CompletedRun(repair, finished, layer))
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
        elif layer not in viewport.STAND_INS:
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
            self.form.preview, state.inspector.inspection = False, None
            self.choices.recall()
            self.results.turn_to(self.form.image)
        if name in ("image", "mask", "nodata", "invert_mask"):
            state.inspector.update()
        if name == "mask":
            state.post(self.masks.read_as_meant)  # napari may be half-way through adding it.
        if name == "strength" or (name == "parameters" and self.form.parameters.is_cppa_by_hand):
            self._offer_preview()
        if self.form.preview:
            self.results.show_before(False)
        self._update_preview()

    @action
    def _on_data_replaced(self) -> None:
        self.preview.close()
        self.convergence.close()
        self.state.inspector.update()
        self._update_preview()

    def _on_mask_edited(self) -> None:
        inspector = self.state.inspector
        if inspector.inspection and inspector.inspection.refusal:
            inspector.update()  # What stood in the way of a guess may now be painted over.
        self._update_preview()

    def _on_stroke(self) -> None:
        mask = self.form.mask
        if isinstance(mask, Labels) and math.prod(grid(mask)) <= LARGE_PLANE:  # Else Run will look.
            self.masks.drop_segmentation()
        if self._over_result.mask is not None:  # Painting goes on after a run.
            self._over_result.release()
            self._offer_preview()
            if not self.worker.busy:
                self.state.say(Note(messages.PAINTED_SINCE))

    def _on_sliced(self, _event: Any) -> None:
        self._update_preview()

    @action
    def _on_turned(self, _event: Any) -> None:
        self._update_preview()

    def _on_moved(self, _event: Any) -> None:
        if self.preview.follows_camera:
            self._update_preview()

    @action
    def _on_inspection(self) -> None:
        self._update_preview()

    @action
    def _on_tuned(self, options: Options) -> None:
        self.form.parameters = self.form.parameters.with_tuned(options.settings)
        self._update_preview()

    def _offer_preview(self) -> None:
        self.form.preview |= not self._preview_declined

    def _update_preview(self) -> None:
        """Bring the live preview and the CPPA's rows up to date, or close them."""
        is_ready, repair = self.state.inspector.inspection is not None, None
        wanted: dict[Preview | Convergence, bool] = {
            self.preview: self.form.preview and self.viewer.dims.ndisplay == 2,
            self.convergence: self.form.parameters.method == CPPA,
        }
        try:
            repair = self.state.repair() if is_ready and any(wanted.values()) else None
        except ValueError as error:
            self.state.fail(error)
        if repair is not None:
            repair.options = replace(repair.options, unwrap=False)  # That needs the whole plane.
            if not repair.options.noisy:
                repair.weights = repair.weights_data = None
        for part, is_wanted in wanted.items():
            part.show(repair) if repair and is_wanted else part.close()
