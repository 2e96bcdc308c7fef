"""Asking for a file's name."""

import re
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...files.formats.table import FORMATS

SETTINGS = {"Settings (*.json)": ".json"}
TABLES = {"CSV (*.csv)": ".csv"}


def _kind(name: str) -> tuple[str, str]:
    """Return a format's entry in the dialog, and its first suffix, which is OME's if it has one."""
    suffixes = [suffix for each in FORMATS if each.name == name for suffix in each.suffixes]
    patterns = dict.fromkeys("*" + suffix.removeprefix(".ome") for suffix in suffixes)
    return f"{name} ({' '.join(patterns)})", suffixes[0]


RESULTS = dict(_kind(each.name) for each in FORMATS)
"""Each kind of file as the dialog lists it, with the suffix for a name that has none."""


def ask_to_open(parent: QWidget, title: str, kinds: dict[str, str]) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", ";;".join(kinds))
    return Path(name) if name else None


def ask_for_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title)
    return Path(name) if name else None


def ask_to_save(parent: QWidget, what: str, stem: str, kinds: dict[str, str]) -> Path | None:
    """Return a path that is free, or that the user has agreed to replace."""
    title = f"Save the {what}"
    name, kind = QFileDialog.getSaveFileName(parent, title, stem, ";;".join(kinds))
    if not name:
        return None
    if name.lower().endswith(tuple(re.findall(r"\*([.\w]+)", " ".join(kinds)))):
        return Path(name)
    # The dialog asked about replacing the name as typed, not about this one.
    path = Path(name + kinds.get(kind, next(iter(kinds.values()))))
    if path.exists():
        question = "A file of that name exists already. Replace it?"
        if QMessageBox.question(parent, title, question) != QMessageBox.StandardButton.Yes:
            return None
    return path
