"""The controls that act on a result: before and after, its views, going on, and exporting."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, PushButton
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QMenu

from ..model.commands import file_stem
from ..model.messages import Note, shortened
from ..model.widget_model import Model
from . import dialogs
from .batch_panel import BatchPanel
from .controls import Folds, button, column, halves, note_label, row, show_if, show_note, show_value

DETAILS = "Details"
TITLE_LETTERS = 20
"""So many of a result's name fit beside Before and Show."""
READINGS = {"doubled": "One period is half a turn", "clockwise": "Angles run clockwise"}
"""How angles lie on the screen, which their numbers cannot tell."""


class ResultPanel:
    """It names its result, which follows napari's selection. Show also serves a bare image."""

    def __init__(self, model: Model, folds: Folds, batches: BatchPanel) -> None:
        self._model, self._results, self._folds = model, model.results, folds
        self._batches = batches
        self._title, self._details = note_label("Result"), note_label(DETAILS)
        self._title.native.setWordWrap(False)
        self._before = CheckBox(
            text="Before",
            tooltip="Show the original in this result's place and colours, so that only the "
            "repaired pixels change.",
        )
        self._before.changed.connect(model.show_before)
        show = _menu_button("Show", "Add a picture or a table of this layer.", self._fill_show)
        show.min_width = 72
        self._heading = folds.heading(DETAILS, "What the run found and chose.")
        self._go_on = button(
            "Continue",
            "Make this result the Image, with its range and no-data, for the next task.",
            model.results.go_on,
        )
        export = _menu_button("Export", "Save this result, or repeat it.", self._fill_export)
        named = row(self._title, self._before, show)
        named.native.layout().setStretch(0, 1)
        self._of_result = halves(self._heading, self._go_on, export)
        self.body = column(named, self._of_result, self._details)

    def redraw(self, busy: bool, details: Note) -> None:
        results, current, subject = self._results, self._results.current, self._model.views.subject
        show_if(subject is not None and not busy, self.body)
        show_if(current is not None, self._of_result)
        self._title.value = "" if subject is None else shortened(subject.name, TITLE_LETTERS)
        show_if(results.run is not None, self._before, self._heading)
        show_value(self._before, results.shows_before)
        show_if(current is not self._model.form.image, self._go_on)
        show_note(self._details, details if self._folds.is_open(DETAILS) else Note())

    @property
    def _has_errors(self) -> bool:
        run = self._results.run
        return run is not None and any(step.fills_only_holes for step in run.steps)

    def _fill_show(self, menu: Any) -> None:
        views, results = self._model.views, self._results
        if self._has_errors:
            _tick(menu, "Error map", results.shows_errors, results.show_errors)
        if views.shows_angles:
            _entry(menu, "Hue", views.show_hue, None)
            _layer_menu(menu, "Hue, as bright as", views.brightnesses(), views.show_hue)
            _entry(menu, "Lines", views.show_lines)
            _entry(menu, "Defects", views.show_defects)
        show_regions = partial(views.show_regions, then=self._open_table)
        regions = [] if self._model.state.colour else views.regions()
        _layer_menu(menu, "Table of regions", regions, show_regions)
        if views.shows_angles:
            menu.addSeparator()
            for name, text in READINGS.items():
                _tick(menu, text, getattr(self._model.form, name), partial(views.read_angles, name))

    def _open_table(self) -> None:
        if window := getattr(self._model.viewer, "window", None):
            window.add_plugin_dock_widget("napari", "Features table widget", tabify=True)[
                0
            ].raise_()

    def _fill_export(self, menu: Any) -> None:
        export, run = self._model.export, self._results.run
        _entry(menu, "Save the result…", self._save, "result", "", export.save_result)
        if run and any(step.repair.marks for step in run.steps):
            _entry(menu, "Save its mask…", self._save, "mask", " mask", export.save_mask)
        if self._has_errors:
            _entry(
                menu, "Save its error map…", self._save, "error map", " error", export.save_errors
            )
        menu.addSeparator()
        if run:
            ask_folder = partial(dialogs.ask_for_folder, self.body.native)
            _entry(menu, "Copy as Python", lambda: _copy(export.python_text()))
            _entry(menu, "Copy as command", export.copy_command, ask_folder, _copy)
            _entry(menu, "Apply to a folder…", self._batches.ask_to_apply, run)
        _entry(menu, "Open report…", self._batches.ask_to_open)

    def _save(self, what: str, ending: str, save: Callable[[Path], object]) -> None:
        assert self._results.current is not None
        stem = file_stem(self._results.current) + ending
        if path := dialogs.ask_to_save(self.body.native, f"Save the {what}", stem, dialogs.RESULTS):
            save(path)


def _menu_button(text: str, tooltip: str, fill: Callable[[QMenu], None]) -> PushButton:
    """Return a button whose menu is filled as it opens."""
    control = PushButton(text=text, tooltip=tooltip)
    control.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    menu = QMenu(control.native)
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(lambda: fill(menu))
    control.native.setMenu(menu)
    return control


def _entry(menu: Any, text: str, call: Callable[..., object], *arguments: Any) -> Any:
    action = menu.addAction(text.replace("&", "&&"))  # A layer's name makes no shortcut.
    action.triggered.connect(lambda: call(*arguments))
    return action


def _tick(menu: Any, text: str, is_on: bool, switch: Callable[[bool], object]) -> None:
    action = _entry(menu, text, switch, not is_on)
    action.setCheckable(True)
    action.setChecked(is_on)


def _layer_menu(menu: Any, text: str, layers: list[Any], call: Callable[[Any], object]) -> None:
    choices = menu.addMenu(text)
    choices.setEnabled(bool(layers))
    for layer in layers:
        _entry(choices, layer.name, call, layer)


def _copy(text: str | None) -> None:
    if text is not None and (clipboard := QApplication.clipboard()):
        clipboard.setText(text)
