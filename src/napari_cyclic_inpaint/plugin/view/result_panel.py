"""The controls that act on a result: before and after, its views, going on, and exporting."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, PushButton
from qtpy.QtWidgets import QApplication, QMenu

from ..model import status
from ..model.commands import file_stem
from ..model.messages import Note, shortened
from ..model.widget_model import Model
from . import dialogs
from .batch_panel import BatchPanel
from .controls import Controls, button, side_by_side

DETAILS = "Details"
TITLE_LETTERS = 20
"""So many of a result's name fit beside Before and Show."""
READINGS = {"doubled": "One period is half a turn", "clockwise": "Angles run clockwise"}
"""How angles lie on the screen, which their numbers cannot tell."""


class ResultPanel:
    """It names its result, which follows napari's selection. Show also serves a bare image."""

    def __init__(self, model: Model, ui: Controls, batches: BatchPanel) -> None:
        self._model, self._batches = model, batches
        results, views = model.results, model.views

        def name() -> Note:
            return Note(shortened(views.subject.name, TITLE_LETTERS) if views.subject else "")

        def details() -> Note:
            is_open = ui.unfolded == DETAILS
            return status.remarks(model.state, results.run).details if is_open else Note()

        title = ui.note("Result", name)
        title.native.setWordWrap(False)
        compare = "Show the original in this result's place and colours."
        before = ui.field(
            CheckBox, "Before", compare, model.show_before, lambda: results.before is not None
        )
        show = _menu_button("Show", "Add a picture or a table of this layer.", self._fill_show)
        show.min_width = 72
        heading = ui.heading(DETAILS, "What the run found and chose.")
        go_on = button("Continue", "Make this result the Image, for the next task.", results.go_on)
        export = _menu_button("Export", "Save this result, or repeat it.", self._fill_export)
        for control in (before, heading):
            ui.only_if(lambda: results.run, control)
        ui.only_if(lambda: results.current is not model.form.image, go_on)
        self.body = ui.only_if(
            lambda: views.subject and not model.worker.busy,
            side_by_side(title, before, show, shared_by=1),
            ui.only_if(lambda: results.current, side_by_side(heading, go_on, export)),
            ui.note(DETAILS, details),
        )

    def _fill_show(self, menu: Any) -> None:
        views, results = self._model.views, self._model.results
        if results.run and results.run.has_errors:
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
            dock, _ = window.add_plugin_dock_widget("napari", "Features table widget", tabify=True)
            dock.raise_()

    def _fill_export(self, menu: Any) -> None:
        export, run = self._model.export, self._model.results.run
        _entry(menu, "Save the result…", self._save, "", export.save_result)
        if run and any(step.repair.marks for step in run.steps):
            _entry(menu, "Save its mask…", self._save, "mask", export.save_mask)
        if run and run.has_errors:
            _entry(menu, "Save its error map…", self._save, "error map", export.save_errors)
        menu.addSeparator()
        if run:
            ask_folder = partial(dialogs.ask_for_folder, self.body.native)
            _entry(menu, "Copy as Python", export.copy_python, _copy)
            _entry(menu, "Copy as command", export.copy_command, ask_folder, _copy)
            _entry(menu, "Apply to a folder…", self._batches.ask_to_apply, run)
        _entry(menu, "Open report…", self._batches.ask_to_open)

    def _save(self, what: str, save: Callable[[Path], object]) -> None:
        stem = f"{file_stem(self._model.results.current)} {what}".strip()
        if path := dialogs.ask_to_save(self.body.native, what or "result", stem, dialogs.RESULTS):
            save(path)


def _menu_button(text: str, tooltip: str, fill: Callable[[QMenu], None]) -> PushButton:
    """Return a button whose menu is filled as it opens."""
    control = button(text, tooltip)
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


def _copy(text: str) -> None:
    if clipboard := QApplication.clipboard():
        clipboard.setText(text)
