"""The controls that act on a result: before and after, going on from it, and exporting it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, PushButton
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QMenu

from ..model.messages import Note, shortened
from ..model.results.copying import file_stem
from ..model.widget_model import Model
from . import dialogs
from .controls import (
    Folds,
    button,
    column,
    halves,
    note_label,
    row,
    show_if,
    show_note,
    show_value,
)

DETAILS = "Details"
TITLE_LETTERS = 20
"""So many of a result's name fit beside the two ticks."""


class ResultPanel:
    """It names its result, which follows napari's selection."""

    def __init__(self, model: Model, folds: Folds) -> None:
        self._model, self._results, self._folds = model, model.results, folds
        self._title, self._details = note_label("Result"), note_label(DETAILS)
        self._title.native.setWordWrap(False)
        self._before = CheckBox(
            text="Before",
            tooltip="Show the original in this result's place and colours, so that only the "
            "repaired pixels change.",
        )
        self._before.changed.connect(model.show_before)
        self._error_map = CheckBox(
            text="Error map", tooltip="Add a layer with the error to expect at each filled pixel."
        )
        self._error_map.changed.connect(model.results.show_errors)
        self._heading = folds.heading(DETAILS, "What the run found and chose.")
        self._go_on = button(
            "Continue",
            "Make this result the Image, with its range and no-data, for the next task.",
            model.results.go_on,
        )
        named = row(self._title, self._before, self._error_map)
        named.native.layout().setStretch(0, 1)
        self.body = column(named, halves(self._heading, self._go_on, self._menu()), self._details)

    def _menu(self) -> PushButton:
        export = self._model.export
        control = PushButton(text="Export", tooltip="Save this result, or copy how it was made.")
        control.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        menu = QMenu(control.native)
        control.native.setMenu(menu)

        def entry(text: str, call: Callable[..., object], *arguments: Any) -> Any:
            action = menu.addAction(text)
            assert action is not None
            action.triggered.connect(lambda: call(*arguments))
            return action

        entry("Save the result…", self._save, "result", "", export.save_result)
        self._save_mask = entry("Save its mask…", self._save, "mask", " mask", export.save_mask)
        self._save_errors = entry(
            "Save its error map…", self._save, "error map", " error", export.save_errors
        )
        menu.addSeparator()
        self._copies = (
            entry("Copy as Python", _copy, export.python_text),
            entry("Copy as command", _copy, export.command_text),
        )
        return control

    def redraw(self, busy: bool, details: Note) -> None:
        results, current, run = self._results, self._results.current, self._results.run
        show_if(current is not None and not busy, self.body)
        self._title.value = "" if current is None else shortened(current.name, TITLE_LETTERS)
        has_errors = run is not None and not run.options.noisy and run.finished.filled != 0
        show_if(run is not None, self._before, self._heading)
        show_value(self._before, results.shows_before)
        show_if(has_errors, self._error_map)
        show_value(self._error_map, results.shows_errors)
        show_if(current is not self._model.form.image, self._go_on)
        show_note(self._details, details if self._folds.is_open(DETAILS) else Note())
        self._save_mask.setVisible(run is not None and run.repair.marks is not None)
        self._save_errors.setVisible(has_errors)
        for action in self._copies:
            action.setVisible(run is not None)

    def _save(self, what: str, ending: str, save: Callable[[Path], object]) -> None:
        assert self._results.current is not None
        stem = file_stem(self._results.current) + ending
        if path := dialogs.ask_to_save(self.body.native, f"Save the {what}", stem, dialogs.RESULTS):
            save(path)


def _copy(make_text: Callable[[], str | None]) -> None:
    if (text := make_text()) is not None and (clipboard := QApplication.clipboard()):
        clipboard.setText(text)
