"""Telling whether a result was made from the same files with the same options."""

import hashlib
import json
import os
import re
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..files.atomic import files_under
from ..files.image import Image
from ..files.opening import open_images, split_dataset
from ..files.settings_file import ERROR_MAP, Provenance
from ..options import Options
from .tasks import ROLES, BatchOptions, Movie, Task

OLDEST_TRUSTED_VERSION = (0, 4, 0)
"""Results of earlier versions never count as done. Raise it with any fix of wrong results."""

_DIGITS = 32


class Fingerprints:
    """Digests by content, so that copying or touching a folder changes nothing."""

    def __init__(self, batch_options: BatchOptions) -> None:
        self._asked = list(batch_options.by_name.values()) or [batch_options.provenance]
        choices = [list(batch_options.by_name), *map(_choices, self._asked)]
        text = json.dumps(choices, sort_keys=True)
        self._options = hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]
        self._known: dict[Path | Movie | None, bytes] = {None: b"-"}
        self._movie_lock = threading.Lock()

    def of(self, task: Task, images: list[Image], pulse: Callable[[], object]) -> str:
        """Return the task's fingerprint. `pulse` is called often, and may raise to cancel."""
        if (movie := task.movie) is not None:  # A frame depends on all the others.
            with self._movie_lock:
                if movie not in self._known:
                    paths = [p for each in movie.frames for p in _inputs(each)]
                    self._known[movie] = hashlib.sha256(self._digests(paths, pulse)).digest()
        others = sorted({file for image in images for file in image.files})
        inputs = self._digests([*_inputs(task), *others], pulse) + self._known[movie]
        inputs += repr(sorted(item for each in images for item in each.sidecars.items())).encode()
        return f"{hashlib.sha256(inputs).hexdigest()[:_DIGITS]}-{self._options}"

    def _digests(self, paths: list[Path | None], pulse: Callable[[], object]) -> bytes:
        for path in paths:
            if path is not None and path not in self._known:
                file, name = split_dataset(path)
                self._known[path] = _digest(file, pulse) + os.fsencode(name or "")
        return b"".join(self._known[path] for path in paths)

    def why_not_done(self, path: Path, fingerprint: str) -> str | None:
        """Say why the file at `path` is not the one that was asked for, or return `None`."""
        other = "was not made from this input with these settings"
        try:
            results = open_images(path, whole_set=False)
            texts = [each.provenance for each in results if each.provenance]
            records = list(map(Provenance.from_json, texts))
        except (OSError, ValueError):
            return other
        if version := next(filter(None, map(untrusted_version, texts)), None):
            return f"was made by version {version}, whose results may be wrong"
        # An error map carries its result's settings, but neither stands for the other.
        records = [each for each in records if each.is_error_map == fingerprint.endswith(ERROR_MAP)]
        if any(each.fingerprint == fingerprint for each in records):
            return None
        # Asking for the very settings that tuning chose is the same job too.
        same = [r for r in records if (r.fingerprint or "").startswith(fingerprint[:_DIGITS])]
        return None if [each.as_asked() for each in same] == self._asked else other


def untrusted_version(record: str) -> str | None:
    """Return the version that wrote a result's record, if it is too old to be trusted."""
    version = str(json.loads(record).get("version"))[:20]
    is_old = tuple(map(int, re.findall(r"[0-9]+", version))) < OLDEST_TRUSTED_VERSION
    return version if is_old else None


def _inputs(task: Task) -> list[Path | None]:
    return [task.image, *map(task.companions.get, ROLES), *task.others]


def _choices(asked: Provenance) -> dict[str, Any]:
    """Return what differs from the defaults, so that a later version's options change nothing."""
    given, default = (json.loads(each.to_json()) for each in (asked, Provenance(Options())))
    return {key: value for key, value in given.items() if value != default.get(key)}


def _digest(path: Path, pulse: Callable[[], object]) -> bytes:
    digest = hashlib.sha256()
    for file in files_under(path):
        digest.update(os.fsencode(f"{file.relative_to(path).as_posix()}:{file.stat().st_size}"))
        with file.open("rb") as handle:
            while piece := handle.read(2**20):
                # Several times as fast as hashing it all, and sure enough against accident.
                digest.update(zlib.crc32(piece).to_bytes(4))
                pulse()
    return digest.digest()
