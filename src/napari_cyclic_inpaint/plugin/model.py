"""The widget's state and what its buttons do. It knows napari's viewer, but no Qt."""

import copy
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from psygnal import EmissionInfo, Signal

from ..files.settings_file import read_options, write_options
from ..job import warm_up
from ..layers.layer_repair import LayerRepair
from ..settings import Settings
from ..solver.runtime import Progress
from . import export, masking, messages, running, viewport
from .form import AUTOMATIC, Form, Scope, texts
from .inspection import Inspector
from .layer_choices import LayerChoices
from .messages import Note
from .preview import Preview
from .slicing import add_lazy_layer
from .worker import Post, Worker


def action(method: Callable[..., Any]) -> Callable[..., Any]:
    """Make a method put its errors in the status line, and announce the new state."""

    @wraps(method)
    def guarded(self: "Model", *arguments: Any, **options: Any) -> Any:
        try:
            return method(self, *arguments, **options)
        except Exception as error:
            self.status = messages.error_note(error)
        finally:
            self.changed.emit()

    return guarded


class Model:
    """Set the fields of `form`, call the actions, and redraw on `changed`."""

    changed = Signal()

    def __init__(self, viewer: ViewerModel, post: Post) -> None:
        self.viewer, self.form = viewer, Form()
        self.status = Note()
        self.last_run: export.CompletedRun | None = None
        self.worker = Worker(post, self._fail)
        self.preview = Preview(viewer, post, self._fail)
        self.choices = LayerChoices(viewer, self.form, self.preview, post)
        self.inspector = Inspector(viewer, self.form, Worker(post, self._fail), self._on_inspection)
        self._in_use: tuple[Layer | None, ...] = ()
        self._preview_declined = False
        self.form.events.connect(self._on_form)
        self.choices.data_replaced.connect(self._on_data_replaced)
        self.choices.mask_edited.connect(self._on_mask_edited)
        self.choices.changed.connect(self.changed)
        viewer.layers.events.removed.connect(self._on_removed)
        dims, camera = viewer.dims.events, viewer.scene.camera.events
        for event in (dims.point, dims.order, dims.ndisplay):
            event.connect(self._on_sliced)
        for event in (camera.center, camera.zoom, viewer.canvas.events.size):
            event.connect(self._on_moved)
        self.choices.choose_image()
        threading.Thread(target=warm_up, name=__name__).start()

    @property
    def colour(self) -> bool:
        """Whether the image is RGB, and not an angle saved as three equal channels."""
        image, inspection = self.form.image, self.inspector.inspection
        return image is not None and image.rgb and not (inspection and inspection.grey)

    @property
    def idle(self) -> bool:
        return not (self.worker.busy or self.preview.busy or self.inspector.worker.busy)

    @action
    def paint(self) -> None:
        """Hand over the brush, on a new mask if none is chosen."""
        form, image = self.form, self._image()
        if form.mask is None:
            form.mask = masking.add_blank_mask(self.viewer, image, form.shared_mask)
        masking.hand_over_brush(self.viewer, form.mask)
        self.status = messages.painting_note(image, form.mask)
        self._offer_preview()

    @action
    def mark_holes(self) -> None:
        """Add to the mask what the chosen rule finds."""
        form = copy.copy(self.form)
        self._mark(partial(masking.found_holes, form, self._axes(), self.colour))

    @action
    def grow_mask(self) -> None:
        image, mask = self._image(), self.form.mask
        if mask is None:
            raise ValueError("There is no mask to grow yet.")
        self._mark(partial(masking.grown_holes, mask, image, self.form.growth, self._axes()))

    @action
    def run(self) -> None:
        """Repair the image in the background, and add the result as a new layer."""
        repair = self._repair(self.form.scope is Scope.THIS_PLANE)
        note = "Denoising…" if self.form.noisy else "Filling…"
        self._start(note, partial(running.run, repair), partial(self._on_finished, repair))

    @action
    def cancel(self) -> None:
        if self.worker.busy:
            self.worker.cancel()
            self.status = Note("Cancelled.")

    def stop(self) -> None:
        """Drop all work and the preview, as when the widget is closed."""
        self.cancel()
        self.form.preview = False

    def detach(self) -> None:
        """Stop for good, since there is no view left to redraw."""
        self.changed.disconnect()
        self.stop()

    @action
    def want_preview(self, wanted: bool) -> None:
        """Switch the preview by hand. Once declined, it no longer comes on with the brush."""
        self._preview_declined = not wanted
        self.form.preview = wanted

    @action
    def save_result(self, path: Path) -> None:
        export.refuse_open_file(self.viewer, path)
        task = partial(export.save, self._last_run(), path)
        self._start(f"Saving {path.name}…", task, lambda _: self._say(f"Saved {path}."))
        self._in_use = ()

    @action
    def save_settings(self, path: Path) -> None:
        """Save what the last run chose, or the controls if they have changed since."""
        export.refuse_open_file(self.viewer, path)
        options = (
            self.form.options(colour=False) if self.form.image is None else self._repair().options
        )
        if self.last_run is not None and self.last_run.repair.options == options:
            options = self.last_run.options
        write_options(path, options)
        self.status = Note(f"Saved the settings as {path}.")

    @action
    def load_settings(self, path: Path) -> None:
        self.form.load(read_options(path))
        self.status = Note(f"Loaded {path.name}. Axes and pixel size are taken from the layer.")

    @action
    def python_text(self) -> str:
        text = export.python_text(self._last_run())
        self.status = Note("Copied. Paste it into napari's console.")
        return text

    @action
    def command_text(self) -> str:
        text, unsaved = export.command_text(self.viewer, self._last_run())
        self.status = messages.command_note(unsaved, self._last_run().repair.plane is not None)
        return text

    def _image(self) -> Image:
        if self.form.image is None:
            raise ValueError(messages.NO_IMAGE)
        return self.form.image

    def _last_run(self) -> export.CompletedRun:
        if self.last_run is None:
            raise ValueError("There is no result yet. Press Run first.")
        return self.last_run

    def _axes(self) -> tuple[int, ...]:
        find = viewport.volume_axes if self.form.scope is Scope.VOLUME else viewport.plane_axes
        return find(self.viewer, self._image())

    def _repair(self, one_plane: bool = False) -> LayerRepair:
        form, image, plane = self.form, self._image(), None
        if one_plane and image.ndim > 2:
            plane = viewport.current_plane(self.viewer, image)
            if plane is None:
                raise ValueError("The sliders are outside the image. Move to one of its planes.")
        options = replace(form.options(colour=self.colour), axes=self._axes())
        return LayerRepair(image, form.mask, form.weights if form.noisy else None, options, plane)

    def _start(self, note: str, task: Callable[[Progress], Any], done: Callable) -> None:
        self._in_use = self.form.image, self.form.mask, self.form.weights
        self.worker.start(task, done)
        self.status = Note(note)

    def _mark(self, find: Callable[[], Any]) -> None:
        image, mask = self._image(), self.form.mask
        task = partial(masking.merged, mask, find)
        self._start("Marking holes…", task, partial(self._on_marks, image, mask))

    @action
    def _say(self, text: str) -> None:
        self.status = Note(text)

    @action
    def _fail(self, error: Exception) -> None:
        self.status = messages.error_note(error)

    @action
    def _on_marks(self, image: Image, mask: Labels | None, marks: masking.Marks) -> None:
        if marks.count != 0:
            self.form.mask = masking.apply(self.viewer, image, mask, marks)
        self.status = messages.marks_note(marks.count)

    @action
    def _on_finished(self, repair: LayerRepair, finished: running.Finished) -> None:
        self.form.preview = False
        result, make = finished.result, partial(repair.layer, finished.result)
        layer = add_lazy_layer(self.viewer, make) if result.lazy else self.viewer.add_layer(make())
        self.last_run = export.CompletedRun(repair, result.job.options, layer)
        if self.form.preset == AUTOMATIC:
            self.form.parameters = texts(result.job.options.settings or Settings())
        self.status = messages.report(repair, finished)

    @action
    def _on_removed(self, event: Any) -> None:
        layer = event.value
        if self.worker.busy and layer in self._in_use:
            self.worker.cancel()
            self.status = Note(f"Cancelled, since {layer.name!r} was removed.")
        if self.last_run is not None and layer is self.last_run.layer:
            self.last_run = None
        if layer is self.preview.layer:
            self.form.preview = False

    @action
    def _on_form(self, change: EmissionInfo) -> None:
        name = change.signal.name
        if self.status.urgent or (name == "image" and not self.worker.busy):
            self.status = Note()
        if name == "image":
            self.inspector.start_over()
        elif name in ("mask", "nodata"):
            self.inspector.update()
        if name == "strength":
            self._offer_preview()
        self._update_preview()

    @action
    def _on_data_replaced(self) -> None:
        self.preview.close()
        self.inspector.update()
        self._update_preview()

    def _on_mask_edited(self) -> None:
        if self.inspector.inspection and self.inspector.inspection.doubt:
            self.inspector.update()  # What stood in the way of a guess may now be painted over.
        self._update_preview()

    def _on_sliced(self, _event: Any) -> None:
        self._update_preview()

    def _on_moved(self, _event: Any) -> None:
        if self.preview.follows_camera:
            self._update_preview()

    @action
    def _on_inspection(self) -> None:
        self._update_preview()

    def _offer_preview(self) -> None:
        self.form.preview |= not self._preview_declined

    def _update_preview(self) -> None:
        if (
            not self.form.preview
            or self.inspector.inspection is None
            or self.viewer.dims.ndisplay != 2
        ):
            self.preview.close()
            return
        try:
            repair = self._repair()
        except ValueError as error:
            self.preview.close()
            self._fail(error)
        else:
            self.preview.show(repair)
