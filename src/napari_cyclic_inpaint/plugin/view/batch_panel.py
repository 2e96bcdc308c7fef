"""Asking for a batch's folders, and its report as a table in a tab beside the widget."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from magicgui.types import FileDialogMode
from magicgui.widgets import CheckBox, Dialog, FileEdit, Table
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QAbstractItemView, QWidget

from ...batch.report import cells
from ...options import COLOUR_SPACES
from ..model.batches import Folders
from ..model.commands import origins
from ..model.form import TaskChoice
from ..model.messages import quoted
from ..model.runs import Run
from ..model.widget_model import Model
from . import dialogs
from .controls import Controls, button, column

TITLE = "Report"
MATCHED = {"mask": "Masks", "weights": "Weights", "blank": "Blanks", "specimen": "Specimens"}


def _folder_edit(label: str, folder: Path | None) -> Any:
    edit = FileEdit(mode=FileDialogMode.EXISTING_DIRECTORY, nullable=folder is None, label=label)
    edit.line_edit.value, edit.line_edit.min_width = str(folder or ""), 360
    return edit


class BatchPanel:
    """The table opens whenever the model has a new report."""

    def __init__(self, model: Model, ui: Controls, parent: QWidget) -> None:
        self._model, self._batches, self._parent = model, model.batches, parent
        self._dock: Any = None
        self._last: Folders | None = None
        self._table = Table(tooltip="The worst comes first. Click on a row to see its files.")
        view = self._table.native
        view.setAccessibleName("Report")
        view.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        view.verticalHeader().hide()
        view.horizontalHeader().setStretchLastSection(True)
        view.itemSelectionChanged.connect(self._on_selected)
        # The tab covers the widget's own status.
        status = ui.note("Report status", lambda: model.state.status)
        save = button("Save as CSV…", "Write this table to a file.", self._ask_to_save)
        self._body = column(self._table, status, save)
        model.batches.reported.connect(self._show_report)

    def ask_to_apply(self, run: Run) -> None:
        """Offer the last folders again, since the same batch goes on where it was cancelled."""
        if not self._batches.suits(run):
            return
        home = next((path.parent for path in origins([run.repair.image])), Path.cwd())
        last = self._last or Folders(home, home / "repaired")
        images, output = _folder_edit("Images", last.images), _folder_edit("Results", last.output)
        was_searched = run.mask_was_found or run.options.find_damage
        search = CheckBox(value=was_searched, text="Find damage in each file")
        search.enabled = run.options.space not in COLOUR_SPACES
        matched = {}
        for role in [x for x in MATCHED if x == "mask" or x in run.inputs]:
            edit = matched[role] = _folder_edit(MATCHED[role], None)
            edit.tooltip = "A folder of files that are named like the images."
            is_shared = role in run.inputs and not (role == "mask" and run.mask_was_found)
            otherwise = f"{quoted(run.inputs[role])} for all" if is_shared else "None"
            edit.line_edit.native.setPlaceholderText(otherwise)
        dialog = Dialog(widgets=[images, output, *matched.values(), search], parent=self._parent)
        dialog.native.setWindowTitle(f"{TaskChoice.of(run.options).text} in a folder")
        if dialog.exec():
            given = {role: x.value for role, x in matched.items() if x.line_edit.value.strip()}
            self._last = Folders(images.value, output.value, search.value, given)
            self._batches.apply(run, self._last)

    def ask_to_open(self) -> None:
        if folder := dialogs.ask_for_folder(self._parent, "Open the report of a folder of results"):
            self._batches.open_report(folder)

    def close(self) -> None:
        dock, self._dock = self._dock, None
        if dock is not None:
            with suppress(RuntimeError):  # The user has closed it, and Qt has deleted it.
                getattr(dock, "destroyOnClose", dock.close)()

    def _on_selected(self) -> None:
        for index in self._table.native.selectionModel().selectedRows():
            self._batches.show_row(index.row())

    def _show_report(self) -> None:
        self.close()
        header, *lines = cells(self._batches.rows)
        self._table.value = {"data": lines, "columns": header, "index": range(len(lines))}
        self._table.native.resizeColumnsToContents()
        self._dock = self._body.native
        if window := getattr(self._model.viewer, "window", None):
            self._dock = window.add_dock_widget(self._body, name=TITLE, tabify=True)
        self._dock.show()
        QTimer.singleShot(0, self._dock.raise_)  # Its tab does not exist yet.

    def _ask_to_save(self) -> None:
        if path := dialogs.ask_to_save(self._parent, "report", "report", dialogs.TABLES):
            self._batches.save_report(path)
