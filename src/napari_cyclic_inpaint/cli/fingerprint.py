"""Telling whether a result was made from the same files with the same options."""

import hashlib
import json
import os
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..files.formats import open_image
from ..files.settings_file import Provenance, stored_values
from .batch_options import BatchOptions
from .plan import Task

_DIGITS = 32


class Fingerprints:
    """Digests by content, so that copying or touching a folder changes nothing."""

    def __init__(self, batch_options: BatchOptions) -> None:
        self._batch_options = batch_options
        # Finished results hold this digest, so its text must stay as the first release wrote it.
        asked = stored_values(batch_options.provenance)
        text = json.dumps([{"recipe": asked.pop("options"), **asked}, batch_options.axes])
        self._options = hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]
        self._known: dict[Path | None, bytes] = {None: b"-"}

    def of(self, task: Task, pulse: Callable[[], object]) -> str:
        """Return the task's fingerprint. `pulse` is called often, and may raise to cancel."""
        for path in task.inputs:
            if path is not None and path not in self._known:
                self._known[path] = _digest(path, pulse)
        inputs = hashlib.sha256(b"".join(self._known[path] for path in task.inputs))
        return f"{inputs.hexdigest()[:_DIGITS]}-{self._options}"

    def finished(self, output: Path, fingerprint: str) -> Provenance | None:
        """Return the record of the result at `output`, if it is the one that was asked for."""
        try:
            stored = Provenance.from_json(open_image(output).provenance or "")
        except (OSError, ValueError):
            return None
        if stored.fingerprint == fingerprint:
            return stored
        # Asking for the very settings that tuning chose is the same job too.
        is_same_input = (stored.fingerprint or "")[:_DIGITS] == fingerprint[:_DIGITS]
        asked = None if self._batch_options.axes else self._batch_options.provenance
        return stored if is_same_input and replace(stored, fingerprint=None) == asked else None


def _digest(path: Path, pulse: Callable[[], object]) -> bytes:
    digest = hashlib.sha256()
    for file in _files_in(path):
        digest.update(os.fsencode(f"{file.relative_to(path).as_posix()}:{file.stat().st_size}"))
        with file.open("rb") as handle:
            while piece := handle.read(2**20):
                # Several times as fast as hashing it all, and sure enough against accident.
                digest.update(zlib.crc32(piece).to_bytes(4))
                pulse()
    return digest.digest()


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    # A file browser's hidden files come and go. Zarr's own begin with ".z".
    entries = [e for e in sorted(path.iterdir()) if e.name[:1] != "." or e.name[:2] == ".z"]
    return [file for entry in entries for file in _files_in(entry)]
