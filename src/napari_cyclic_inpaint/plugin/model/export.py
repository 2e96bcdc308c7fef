"""Saving a result, its mask or its error map, copying its recipe, and the settings file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...batch.command_line import command_text
from ...files.formats.table import split_name
from ...files.paths import lies_in
from ...files.settings_file import read_options, write_options
from ...layers.layer_data import grid, levels
from ...layers.layer_metadata import is_result, recorded
from ...layers.saving import save_layer, save_like
from ...progress import MonotonicProgress
from ...solver.runtime import Progress
from . import commands, masking, stack_axes
from .commands import origins, save_all
from .messages import Note, quoted, shortened
from .ownership import memory_of
from .results import Results
from .runs import Run
from .state import State, action
from .viewport import selection_kept

MASK_IS_NEWER = "It lacks the changes to the mask since Run. Press Run, and save again."
PREVIEW_IS_NEWER = "It is the last result, not the preview. Press Run, and save again."


class Export:
    """Each action is about the current result, and says so if the screen shows something newer."""

    def __init__(self, state: State, results: Results) -> None:
        self.state, self._viewer, self._results = state, state.viewer, results

    @action
    def save_result(self, path: Path) -> None:
        if (result := self._results.current) is None:
            raise ValueError("There is no result yet. Press Run first.")
        self._results.show_before(False)
        others = _other_channels(self._viewer, result)
        self._save(path, partial(save_layer, layer=result, beside=others), others)

    @action
    def save_mask(self, path: Path) -> None:
        self._save(path, partial(_write_mask, self._results.required_run()))

    @action
    def save_errors(self, path: Path) -> None:
        self._save(path, partial(_write_errors, self._results.required_run()))

    @action
    def copy_python(self, copy: Callable[[str], object]) -> None:
        """Hand over the code, once a layer holds the mask as it was."""
        run, text = self._results.required_run(), "Copied. Paste it into napari's console."
        for role, layer in run.inputs.items():
            if role != "mask" and layer not in self._viewer.layers:
                raise ValueError(f"This result was made from {layer.name!r}, which was removed.")
        marks, image = run.repair.marks, run.repair.image
        if marks and not (run.mask in self._viewer.layers and run.was_marked_as(run.mask)):
            holes, name = masking.as_holes(*marks), f"{run.layer.name} mask"
            with selection_kept(self._viewer):
                run.mask = masking.add_mask(self._viewer, image, holes, name=name, visible=False)
            text += f" The mask as it was for this result is now the layer {run.mask.name!r}."
        copy(commands.python_text(run))
        self.state.status = Note(text)

    @action
    def copy_command(
        self, ask_folder: Callable[[str], Path | None], copy: Callable[[str], object]
    ) -> None:
        """Hand over the command, once every layer that it needs is a file."""
        run = self._results.required_run()
        lines, unsaved = commands.commands(run, Path())
        if unsaved:
            names = " and ".join(each.path.name for each in unsaved)
            if (folder := ask_folder(f"Choose a folder for {names}")) is None:
                return
            lines, unsaved = commands.commands(run, folder)

        def done(_: None) -> None:
            copy(command_text(lines))
            text = "Copied." + " The command repairs every plane." * (run.repair.plane is not None)
            names = " and ".join(shortened(each.path.name) for each in unsaved)
            self.state.say(Note(f"{text} Saved {names} for it." if names else text))

        self.state.start("Saving what the command needs…", partial(save_all, unsaved), done)

    @action
    def save_settings(self, path: Path) -> None:
        """Save what the current result's run chose, or the controls if they have changed since."""
        _refuse_open_file(self._viewer, path)
        form, run = self.state.form, self._results.run
        options = self.state.repair().options if form.image else form.options(colour=False)
        write_options(path, run.options if run and run.repair.options == options else options)
        self.state.status = Note(f"Saved the settings as {shortened(path.name)}.")

    @action
    def load_settings(self, path: Path) -> None:
        form = self.state.form
        form.load(stack_axes.numbered(read_options(path), form.image))
        self.state.status = Note(f"Loaded {shortened(path.name)}.")

    def _save(
        self, path: Path, write: Callable[..., list[str]], others: Sequence[Image] = ()
    ) -> None:
        """`others` are further results that go into the file."""
        _refuse_open_file(self._viewer, path)
        newer, results = self._newer_work(), [self._results.current, *others]
        runs = [run for layer in results if layer and (run := memory_of(layer).run)]
        read = [x for run in runs for step in run.steps for x in step.inputs.values()]
        # The user has agreed in the dialog to replace the file.
        write = partial(write, path, overwrite=True, inputs=origins([*results, *read]))

        def done(lost: list[str]) -> None:
            self.state.say(_saved_note(path, [*newer, *lost], others))

        note = f"Saving {shortened(path.name)}…"
        self.state.start(note, lambda progress: write(progress=progress), done, using=())

    def _newer_work(self) -> list[str]:
        """Return a sentence on what the screen shows that the current result lacks."""
        run, form = self._results.run, self.state.form
        is_its_image = run is not None and form.image is run.repair.image
        if run and not run.was_marked_as((is_its_image and form.mask) or run.repair.mask):
            return [MASK_IS_NEWER]
        if not form.preview:
            return []
        with suppress(ValueError):  # Then there is no preview.
            if not (run and is_its_image and self.state.repair().is_like(run.repair)):
                return [PREVIEW_IS_NEWER]
        return []


def _saved_note(path: Path, lost: list[str], others: Sequence[Image]) -> Note:
    kind, beside = split_name(path)[1], " and ".join(map(quoted, others))
    text = f"Saved {shortened(path.name)}{f', with {beside}' if others else ''}."
    if kind and kind.is_lossy:
        lost = [*lost, f"{kind.name} changes known pixels too."]
    elif kind and not (lost or kind.keeps_calibration):
        text += f" {kind.name} has no place for the pixel size."
    return Note(" ".join([text, *lost]), urgent=bool(lost))


def _refuse_open_file(viewer: ViewerModel, path: Path) -> None:
    """Refuse to write over, into or around a file that a layer came from."""
    for layer in viewer.layers:
        source = Path(layer.source.path) if layer.source.path else None
        if source and (lies_in(path, source) or lies_in(source, path)):
            raise ValueError(f"The layer {layer.name!r} comes from there. Choose another name.")


def _other_channels(viewer: ViewerModel, result: Image) -> list[Image]:
    """Return the topmost whole result of each other channel of the same image in the same file."""

    def place(layer: Image) -> tuple[Any, str]:
        part = recorded(layer, "part") or {}
        return (recorded(layer, "origin"), part.get("image"), grid(layer)), str(part.get("at"))

    image, channel = place(result)
    found = {place(x)[1]: x for x in viewer.layers if is_result(x) and place(x)[0] == image}
    return [layer for at, layer in found.items() if at != channel]


def _write_mask(run: Run, path: Path, **how: Any) -> list[str]:
    marks = run.all_holes().astype(np.uint8)
    return save_like(path, marks, run.repair.image, options=None, kind="mask", **how)


def _write_errors(run: Run, path: Path, progress: Progress, **how: Any) -> list[str]:
    span, shown = MonotonicProgress(progress).span, run.errors
    errors = levels(shown) if shown else run.all_errors(span(0, 0.5))
    how |= {"options": run.options, "kind": "error_map", "progress": span(0.5, 1)}
    return save_like(path, errors[0], run.layer, **how)
