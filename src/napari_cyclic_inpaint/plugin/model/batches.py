"""Applying a result's repair to a folder, and the report of a batch."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Layer
from psygnal import Signal

from ... import batch
from ...batch.report import Row, as_csv, find_input, read_report
from ...files.atomic import atomically
from ...layers.appearance import same_look
from ...layers.layer_metadata import FILE_KEY, recorded, stated
from ...solver.runtime import Progress
from ..readers.file_layers import LayerData, read_layers
from . import commands, messages, ownership, viewport
from .messages import Note
from .runs import Run
from .state import State, action
from .worker import Cancelled

SAVED_INPUTS = "inputs"
"""The subfolder of the results for layers that serve every file, such as a painted mask."""


@dataclass(frozen=True)
class Folders:
    """`matched` holds, for a role such as "mask", a folder of files named like the images."""

    images: Path
    output: Path
    find_damage: bool = False
    matched: Mapping[str, Path] = field(default_factory=dict)


class Batches:
    """`rows` is the report that is open. Each file is tuned by itself, as the command does."""

    reported = Signal()

    def __init__(self, state: State) -> None:
        self.state, self._viewer = state, state.viewer
        self.rows: list[Row] = []
        self._input_folders: list[Path] = []
        self._shown: list[Layer] = []

    @action
    def suits(self, run: Run) -> bool:
        """Refuse a result of several steps, of which the files would get only the last."""
        if run.earlier is not None:
            raise ValueError(
                f"A folder gets one step, and this result took {len(run.steps)}. Run from "
                f"{messages.quoted(run.steps[0].repair.image)} with a Task that does it all: "
                "each one also fills the holes."
            )
        return True

    @action
    def apply(self, run: Run, folders: Folders) -> None:
        source = commands.in_file(run.repair.image)
        if source is None or source.is_frames:
            source = commands.InFile(folders.images)
        asked = replace(run.repair.options, spacing=None)  # Each file has its own pixel size.
        record, files = commands.companions(run, asked, source, folders.output / SAVED_INPUTS)
        is_its_tag = asked.nodata == stated(run.repair.image)[0]
        changes: dict[str, Any] = {"nodata": None} if is_its_tag else {}
        options = replace(record.options, find_damage=folders.find_damage, **changes)
        ignores_tag = record.ignore_nodata_tag and not is_its_tag
        record = replace(record, options=options, ignore_nodata_tag=ignores_tag)
        if folders.find_damage:
            files.pop("mask", None)
        files |= {role: commands.InFile(path) for role, path in folders.matched.items()}
        task = partial(_repaired, folders, batch.BatchOptions(provenance=record), files)
        done = partial(self._on_report, [folders.images])
        self.state.start("Repairing the folder…", task, done, using=())

    @action
    def open_report(self, folder: Path) -> None:
        def read(_progress: Progress) -> tuple[list[Row], Note]:
            if not (rows := read_report([folder])):
                raise ValueError(f"{messages.shortened(folder.name)} holds no result.")
            return rows, Note(f"The report lists {len(rows):,} results.")

        self.state.start("Reading the report…", read, partial(self._on_report, []))

    @action
    def save_report(self, path: Path) -> None:
        with atomically(path, overwrite=True, inputs=[row.path for row in self.rows]) as draft:
            draft.write_text(as_csv(self.rows), encoding="utf-8")
        self.state.status = Note(f"Saved {messages.shortened(path.name)}.")

    @action
    def show_row(self, index: int) -> None:
        """Open a result with its input to its left, in place of the last row's."""
        task = partial(_before_and_after, self.rows[index], self._input_folders)
        self.state.start("Opening…", task, self._on_opened, using=())

    @action
    def _on_report(self, input_folders: list[Path], outcome: tuple[list[Row], Note]) -> None:
        self._input_folders, (self.rows, self.state.status) = input_folders, outcome
        self.reported.emit()

    @action
    def _on_opened(self, outcome: tuple[list[Layer], Note]) -> None:
        for layer in self._shown:
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)
        self._shown, note = outcome
        for layer in self._viewer.layers:
            layer.visible = False
        for layer in self._shown:
            viewport.add_layer(self._viewer, layer, layer.data)
        viewport.fit(self._viewer, self._shown)
        self.state.status = note


class _Tally:
    """Hears how the files fare, and stops the batch once nobody waits for it."""

    def __init__(self, tasks: list[batch.Task], progress: Progress) -> None:
        self._done, self._progress = dict.fromkeys(tasks, 0.0), progress
        self.stop = threading.Event()
        self.failures: list[Row] = []

    def advance(self, task: batch.Task, stage: str, done: float) -> None:
        self._done[task] = max(self._done[task], done)
        try:
            self._progress(sum(self._done.values()) / len(self._done))
        except Cancelled:
            self.stop.set()

    def succeeded(self, task: batch.Task, file_result: batch.FileResult) -> None:
        self.advance(task, "", 1)

    def failed(self, task: batch.Task, error: Exception) -> None:
        note = f"Not repaired. {messages.error_note(error).text}"
        self.failures.append(Row(path=task.image, result="", input=task.image.name, notes=(note,)))
        self.advance(task, "", 1)


def _repaired(
    folders: Folders, options: batch.BatchOptions, files: dict[str, Any], progress: Progress
) -> tuple[list[Row], Note]:
    commands.save_all(list(files.values()), lambda _: progress(0))
    paths = {role: file.path for role, file in files.items()}
    floats = options.provenance.options.unwrap or options.provenance.options.flatten
    tasks = batch.plan([str(folders.images)], f"{folders.output}/", **paths, floats=floats)
    tally = _Tally(tasks, progress)
    batch.run(tasks, options, tally, stop=tally.stop)
    failed = {row.path for row in tally.failures}
    rows = read_report([task.output for task in tasks if task.image not in failed])
    rows = [replace(row, result=row.path.name) for row in rows]
    text = f"Repaired {len(tasks) - len(failed):,} of {len(tasks):,} files."
    return [*tally.failures, *rows], Note(text, urgent=bool(failed))


def _before_and_after(
    row: Row, folders: list[Path], _progress: Progress
) -> tuple[list[Layer], Note]:
    """The row of a file that failed has no result, and shows that file."""
    parts = read_layers(row.path)
    own = [x for x in parts if x[1]["metadata"][FILE_KEY]["part"]["image"] == row.image] or parts
    after = _layer(own[-1], "after" if row.result else "before")
    if not row.result or (source := find_input(row, folders)) is None:
        return [after], Note(" ".join(row.notes) or "Its input was not found.", urgent=True)
    parts, part = read_layers(source), recorded(after, "part")
    same = [x for x in parts if x[1]["metadata"][FILE_KEY]["part"] == part] or parts
    before = _layer(same[-1], "before")
    if isinstance(recorded(after, "value_range"), tuple):  # Otherwise they share no values.
        for name, value in same_look(after).items():
            if name != "rgb":
                setattr(before, name, value)
    shift = np.zeros(before.ndim)
    shift[-1] = 1.02 * np.ptp(before.extent.world[:, -1])
    before.translate = before.translate - shift
    sides = f"{row.input} is on the left, and its result on the right."
    return [before, after], Note(" ".join([sides, *row.notes]))


def _layer(part: LayerData, ending: str) -> Image:
    data, options, _ = part
    own = {"name": f"{options['name']} {ending}", "visible": True}
    return ownership.passing(Image(data, **options | own))
