"""What the Export menu does: it saves a result, its mask or its error map, or copies its recipe."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels

from ....files import save_array
from ....files.paths import lies_in
from ....layers.error_layer import error_levels
from ....layers.geometry import counts_by_index
from ....layers.layer_data import levels
from ....layers.layer_metadata import METADATA_KEY, recipe, recorded
from ....progress import MonotonicProgress
from ....solver.runtime import Progress
from .. import messages
from ..masks import masking
from ..messages import Note
from ..runs.completed_run import CompletedRun
from ..state import State, action
from ..viewer.selection import selection_kept
from . import copying
from .current import Results


class Export:
    """Each action is about the current result, and says so if the screen shows something newer."""

    def __init__(self, state: State, results: Results) -> None:
        self.state, self._viewer, self._results = state, state.viewer, results

    @action
    def save_result(self, path: Path) -> None:
        if (result := self._results.current) is None:
            raise ValueError("There is no result yet. Press Run first.")
        self._results.show_before(False)
        self._save(path, partial(_write_result, result))

    @action
    def save_mask(self, path: Path) -> None:
        self._save(path, partial(_write_mask, self._results.required_run()))

    @action
    def save_errors(self, path: Path) -> None:
        self._save(path, partial(_write_errors, self._results.required_run()))

    @action
    def python_text(self) -> str:
        run, kept = self._with_its_mask(by_index=False)
        self.state.status = Note(f"Copied. Paste it into napari's console.{kept}")
        return copying.python_text(run)

    @action
    def command_text(self) -> str:
        run, kept = self._with_its_mask(by_index=True)
        text, unsaved = copying.command_text(self._viewer, run)
        note = messages.command_note(unsaved, run.repair.plane is not None)
        self.state.status = Note(note.text + kept)
        return text

    def _save(self, path: Path, write: Callable[[Path, Progress], list[str]]) -> None:
        refuse_open_file(self._viewer, path)
        newer = self._newer_work()

        def done(lost: list[str]) -> None:
            self.state.say(messages.saved_note(path, [*newer, *lost]))

        self.state.start(f"Saving {messages.shortened(path.name)}…", partial(write, path), done)
        self.state.in_use = ()

    def _newer_work(self) -> list[str]:
        """Return a sentence on what the screen shows that the current result lacks."""
        run, form = self._results.run, self.state.form
        is_its_image = run is not None and form.image is run.repair.image
        if run and not run.was_marked_as((is_its_image and form.mask) or run.repair.mask):
            return [messages.MASK_IS_NEWER]
        if not form.preview:
            return []
        with suppress(ValueError):  # Then there is no preview.
            if not (run and is_its_image and self.state.repair().is_like(run.repair)):
                return [messages.PREVIEW_IS_NEWER]
        return []

    def _with_its_mask(self, by_index: bool) -> tuple[CompletedRun, str]:
        """Return the run with a layer that still holds its mask, and a word if that is new.

        A file of that layer would count `by_index`.
        """
        run = self._results.required_run()
        mask, image = run.mask, run.repair.image
        for layer in (image, run.repair.weights):
            if layer is not None and layer not in self._viewer.layers:
                raise ValueError(f"This result was made from {layer.name!r}, which was removed.")
        if run.repair.marks is None:
            return run, ""
        is_pixels = isinstance(mask, Image | Labels) and counts_by_index(mask, image)
        if mask in self._viewer.layers and (is_pixels or not by_index) and run.was_marked_as(mask):
            return run, ""
        holes, name = masking.as_holes(*run.repair.marks), f"{run.layer.name} mask"
        with selection_kept(self._viewer):
            run.mask = masking.add_mask(self._viewer, image, holes, name=name, visible=False)
        return run, f" The mask as it was for this result is now the layer {run.mask.name!r}."


def refuse_open_file(viewer: ViewerModel, path: Path) -> None:
    """Refuse to write over, into or around a file that a layer came from."""
    for layer in viewer.layers:
        source = Path(layer.source.path) if layer.source.path else None
        if source and (lies_in(path, source) or lies_in(source, path)):
            raise ValueError(f"The layer {layer.name!r} comes from there. Choose another name.")


def _write_result(result: Image, path: Path, progress: Progress) -> list[str]:
    data, stages = levels(result)[0], result.metadata[METADATA_KEY].get("stages")
    return _write(
        path, data, result, progress, options=recipe(result), stages=stages, rgb=result.rgb
    )


def _write_mask(run: CompletedRun, path: Path, progress: Progress) -> list[str]:
    assert run.repair.marks is not None
    marks = masking.as_holes(*run.repair.marks).astype(np.uint8)
    return _write(path, marks, run.repair.image, progress, options=None, kind="mask")


def _write_errors(run: CompletedRun, path: Path, progress: Progress) -> list[str]:
    stage, shown = MonotonicProgress(progress).stage, run.errors
    errors = levels(shown) if shown else error_levels(run.result, stage(0, 0.5))
    return _write(path, errors[0], run.layer, stage(0.5, 1), options=run.options, kind="error_map")


def _write(
    path: Path, data: Any, like: Image, progress: Progress | None, **facts: Any
) -> list[str]:
    """Stream an array that lies on a layer's last axes to a file, and say what the file lacks."""
    last = slice(-min(len(data.shape), like.ndim), None)
    return save_array(
        path,
        data,
        axis_names=like.axis_labels[last],
        scale=like.scale[last],
        translate=like.translate[last],
        units=like.units[last],
        origin=like.source.path or recorded(like, "origin"),
        part=recorded(like, "part"),
        overwrite=True,  # The user has agreed to that in the dialog.
        progress=progress,
        **facts,
    )
