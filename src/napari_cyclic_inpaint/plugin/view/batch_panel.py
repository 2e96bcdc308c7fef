"""Asking for a batch's folders, and its report as a table in a tab beside the widget."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, Dialog, FileEdit, Table
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QAbstractItemView, QWidget

from ...batch.report import Row, cells
from ...options import COLOUR_SPACES
from ..model.batches import Folders
from ..model.commands import origins
from ..model.form import TaskChoice
from ..model.messages import quoted
from ..model.runs import CompletedRun
from ..model.widget_model import Model
from . import dialogs
from .controls import button, column, note_label, row

TITLE = "Report"
MATCHED = {"mask": "Masks", "weights": "Weights", "blank": "Blanks", "specimen": "Specimens"}


class BatchPanel:
    """The table opens whenever the model has a new report."""

    def __init__(self, model: Model, parent: QWidget) -> None:
        self._model, self._batches, self._parent = model, model.batches, parent
        self._rows: list[Row] = []
        self._dock: Any = None
        self._last: Folders | None = None

    def ask_to_apply(self, run: CompletedRun) -> None:
        """Offer the last folders again, since the same batch goes on where it was cancelled."""
        home = next((path.parent for path in origins([run.repair.image])), Path.cwd())
        last = self._last or Folders(home, home / "repaired")
        images = FileEdit(value=last.images, mode="d", label="Images")
        output = FileEdit(value=last.output, mode="d", label="Results")
        was_searched = run.mask_was_found or run.options.find_damage
        search = CheckBox(value=was_searched, text="Find damage in each file")
        search.enabled = run.options.space not in COLOUR_SPACES
        matched = {}
        for role in [x for x in MATCHED if x == "mask" or x in run.inputs]:
            edit = matched[role] = FileEdit(mode="d", nullable=True, label=MATCHED[role])
            edit.tooltip = "A folder of files that are named like the images."
            edit.line_edit.value = ""
            if role in run.inputs and not (role == "mask" and run.mask_was_found):
                edit.line_edit.native.setPlaceholderText(f"{quoted(run.inputs[role])} for all")
            else:
                edit.line_edit.native.setPlaceholderText("None")
        dialog = Dialog(widgets=[images, output, *matched.values(), search], parent=self._parent)
        dialog.native.setWindowTitle(f"{TaskChoice.of(run.options).text} in a folder")
        dialog.native.setMinimumWidth(560)
        if dialog.exec():
            given = {role: x.value for role, x in matched.items() if x.line_edit.value.strip()}
            self._last = Folders(images.value, output.value, search.value, given)
            self._batches.apply(run, self._last)

    def ask_to_open(self) -> None:
        if folder := dialogs.ask_for_folder(self._parent, "Open the report of a folder of results"):
            self._batches.open_report(folder)

    def redraw(self) -> None:
        if self._batches.rows is self._rows or not self._batches.rows:
            return
        self._rows = self._batches.rows
        self.close()
        header, *lines = cells(self._rows)
        self._table = Table(lines, columns=header)
        self._dock = self._make_dock()
        self._dock.show()
        QTimer.singleShot(0, self._dock.raise_)  # Its tab does not exist yet.

    def close(self) -> None:
        dock, self._dock = self._dock, None
        if dock is not None:
            with suppress(RuntimeError):  # The user has closed it, and Qt has deleted it.
                getattr(dock, "destroyOnClose", dock.close)()

    def _on_selected(self) -> None:
        for index in self._table.native.selectionModel().selectedRows():
            self._batches.show_row(index.row())

    def _make_dock(self) -> QWidget:
        self._table.read_only, view = True, self._table.native
        view.setAccessibleName("Report")
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        view.verticalHeader().hide()
        view.resizeColumnsToContents()
        view.horizontalHeader().setStretchLastSection(True)
        view.itemSelectionChanged.connect(self._on_selected)
        hint = note_label("Hint")
        hint.value = "The worst comes first. A click shows the input, and on its right the result."
        footer = row(hint, button("Save as CSV…", "Write this table to a file.", self._ask_to_save))
        footer.native.layout().setStretch(0, 1)
        self._body = column(self._table, footer)
        if window := getattr(self._model.viewer, "window", None):
            return window.add_dock_widget(self._body, name=TITLE, tabify=True)
        return self._body.native

    def _ask_to_save(self) -> None:
        if path := dialogs.ask_to_save(self._parent, "Save the report", "report", dialogs.TABLES):
            self._batches.save_report(path)
