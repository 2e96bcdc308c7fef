"""Asking for a file's name."""

from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from ..files.formats import FORMATS

SETTINGS = {"Settings (*.json)": ".json"}
RESULTS = {
    f"{each.name} ({' '.join('*' + s.removeprefix('.ome') for s in each.suffixes)})": each.suffixes[
        0
    ]
    for each in FORMATS
    if each.suffixes[0].startswith(".ome")
}
"""Each kind of file as the dialog lists it, with the suffix for a name that has none."""


def ask_to_open(parent: QWidget, title: str, kinds: dict[str, str]) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, "", ";;".join(kinds))
    return Path(name) if name else None


def ask_to_save(parent: QWidget, title: str, stem: str, kinds: dict[str, str]) -> Path | None:
    """Return a path that is free, or that the user has agreed to replace."""
    name, kind = QFileDialog.getSaveFileName(parent, title, stem, ";;".join(kinds))
    if not name:
        return None
    suffix = Path(name).suffix.lower()
    if suffix and any(f"*{suffix}" in each for each in kinds):
        return Path(name)
    # The dialog asked about replacing the name as typed, not about this one.
    path = Path(name + kinds.get(kind, next(iter(kinds.values()))))
    if path.exists():
        question = "A file of that name exists already. Replace it?"
        if QMessageBox.question(parent, title, question) != QMessageBox.StandardButton.Yes:
            return None
    return path
