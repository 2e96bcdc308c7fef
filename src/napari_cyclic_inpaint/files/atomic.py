"""Writing so that a file or store appears under its name only when it is whole."""

import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")


def is_store(path: Path) -> bool:
    """Tell whether a folder is a Zarr store, and so one image rather than a folder of them."""
    return any((path / marker).is_file() for marker in ZARR_MARKERS)


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a name that is taken. A folder other than a Zarr store is never replaced."""
    if path.is_dir() and not is_store(path) and any(path.iterdir()):
        raise FileExistsError(f"{path} is a folder with other files in it. Choose another name.")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists already. Choose another name, or overwrite it.")


def discard_unfinished(path: Path) -> None:
    """Remove whatever a killed attempt at writing `path` left behind."""
    shutil.rmtree(_staging_dir(path), ignore_errors=True)


@contextmanager
def atomically(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a path to write to, and move what was written there to `path` on success.

    The yielded path lies in a hidden folder of its own, which may hold scratch files too.
    """
    check_free(path, overwrite)
    discard_unfinished(path)
    _staging_dir(path).mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(dir=_staging_dir(path)))
    # A second writer of the same name discards this folder. Zarr would quietly make it again
    # and carry on without the earlier chunks, but the claim would be gone.
    claim, draft = folder / "claim", folder / "draft"
    try:
        claim.touch()
        yield draft
        if not claim.exists():
            raise FileExistsError(f"Another run has begun to write {path}.")
        _flush(draft)
        check_free(path, overwrite)
        if os.path.lexists(path) and (path.is_dir() or draft.is_dir()):
            path.rename(folder / "replaced")  # Only a file can replace a file in one step.
        draft.replace(path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if folder.parent.is_dir() and not any(folder.parent.iterdir()):
            discard_unfinished(path)


def _staging_dir(path: Path) -> Path:
    # The checksum keeps the name unique where a long one is cut to fit the file system.
    checksum = zlib.crc32(os.fsencode(path.name))
    return path.with_name(f".{path.name[:40]}.{checksum:08x}.partial")


def _flush(draft: Path) -> None:
    """Put the bytes on the disk first, or a power cut could leave the name without them."""
    for file in draft.rglob("*") if draft.is_dir() else [draft]:
        if file.is_file():
            with file.open("r+b") as handle:
                os.fsync(handle.fileno())
