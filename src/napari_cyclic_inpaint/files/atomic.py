"""Writing so that a file or store appears under its name only when it is whole."""

import os
import shutil
import stat
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")


def is_store(path: Path) -> bool:
    """Tell whether a folder is a Zarr store, and so one image rather than a folder of them."""
    return any((path / marker).is_file() for marker in ZARR_MARKERS)


def files_under(
    path: Path, without: Collection[Path] = (), _above: tuple[Path, ...] = ()
) -> list[Path]:
    """Return a file, or the files in a store, in order. Links are followed, but not in circles."""
    if not path.is_dir():
        return [path]
    real = path.resolve()
    if any(folder.is_relative_to(real) for folder in _above):
        return []
    # A file browser's hidden files come and go. Zarr's own begin with ".z".
    entries = [e for e in sorted(path.iterdir()) if e.name[:1] != "." or e.name[:2] == ".z"]
    entries = [entry for entry in entries if entry not in without]
    return [file for entry in entries for file in files_under(entry, without, (*_above, real))]


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a name that is taken. A folder other than a Zarr store is never replaced."""
    if path.is_dir() and not is_store(path) and any(path.iterdir()):
        raise FileExistsError(f"{path} is a folder with other files in it. Choose another name.")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists already. Choose another name, or overwrite it.")
    try:
        for file in filter(Path.is_file, files_under(path)):
            file.rename(file)  # This changes nothing, and Windows refuses it for an open file.
    except PermissionError as error:
        raise PermissionError(
            f"{path} cannot be replaced: another program has it open, or it is protected. Close "
            "it there, or choose another name."
        ) from error


def discard_unfinished(path: Path) -> None:
    """Remove whatever a killed attempt at writing `path` left behind."""
    shutil.rmtree(_staging_dir(path), ignore_errors=True)


def journal_of(draft: Path, job: str) -> Path:
    """Return the file that lists a draft's finished parts. A draft with one is worth keeping."""
    return draft.with_name(f"finished-{job}")


@contextmanager
def atomically(
    path: Path,
    *,
    overwrite: bool,
    job: str | None = None,
    inputs: Iterable[Path] = (),
    side_files: Callable[[], Mapping[Path, bytes | None]] = dict,
) -> Iterator[Path]:
    """Yield a path to write to, and move what was written there to `path` on success.

    The yielded path lies in a private, hidden folder, which may hold scratch files too. If an
    interrupted run of the same `job` has left a journal, its draft is there already.

    Only those may read the result who may read all `inputs`, and what it replaces. `side_files`
    is called last, for the files that change together with it: their bytes, or `None` to remove.
    """
    check_free(path, overwrite)
    try:
        with _claimed_folder(path, job) as folder:
            yield (draft := folder / "draft")
            if not (folder / "claim").exists():
                raise FileExistsError(f"Another run has begun to write {path}.")
            moves, drafts = [], {}
            for k, (file, content) in enumerate(side_files().items()):
                moves += [(file, folder / f"replaced-{k}")] * file.exists()
                if content is not None:
                    drafts[file] = folder / f"beside-{k}"
                    drafts[file].write_bytes(content)
            drafts[path] = draft
            for each in drafts.values():
                flush(each)
            _restrict(drafts.values(), [*inputs, *drafts])
            check_free(path, overwrite)
            if os.path.lexists(path) and (path.is_dir() or draft.is_dir()):
                moves.append((path, folder / "replaced"))  # Only a file is replaced in one step.
            _move_all_or_none([*moves, *((new, place) for place, new in drafts.items())])
    except OSError as error:
        if not error.errno or "".join(_staging_dir(path).suffixes[-2:]) not in str(error):
            raise
        # The user knows nothing of drafts. HDF5 names them in the midst of its own long text.
        cause = error.strerror if error.filename else os.strerror(error.errno)
        raise OSError(error.errno, cause, str(path)) from error


@contextmanager
def _claimed_folder(path: Path, job: str | None) -> Iterator[Path]:
    """Yield the folder for a draft, and remove it afterwards unless it is worth keeping."""
    staging = _staging_dir(path)
    staging.mkdir(parents=True, exist_ok=True)
    # Spelled as `iterdir` spells it: from Python 3.12, `mkdtemp` returns an absolute path.
    folder = staging / Path(tempfile.mkdtemp(dir=staging)).name
    for other in set(staging.iterdir()) - {folder}:
        if _is_resumable(other, job) and not any(folder.iterdir()):
            folder.rmdir()
            other.rename(folder)
        else:
            shutil.rmtree(other, ignore_errors=True)
    # A second writer of the same name discards this folder. Zarr would quietly make it again
    # and carry on without the earlier chunks, but the claim would be gone.
    is_kept = False
    try:
        (folder / "claim").touch()
        yield folder
    except BaseException as error:
        # Bad input has to be changed, which makes another job of it.
        is_kept = _is_resumable(folder, job) and not isinstance(error, ValueError)
        is_kept |= any(folder.glob("replaced*"))  # An earlier result that could not be put back.
        raise
    finally:
        if not is_kept:
            shutil.rmtree(folder, ignore_errors=True)
        if folder.parent.is_dir() and not any(folder.parent.iterdir()):
            discard_unfinished(path)


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            done.append((source, source.replace(target)))
    except BaseException:
        for source, target in reversed(done) if len(done) < len(moves) else ():
            try:
                target.replace(source)
            except OSError as error:
                raise OSError(
                    f"{source} could not be replaced or put back ({error.strerror}). Move "
                    f"{target} to that name before you try again."
                ) from error
        raise


def _restrict(drafts: Collection[Path], models: list[Path]) -> None:
    """Take all rights to the drafts from a group, or from others, who cannot read every model."""
    group, denied = next(iter(drafts)).stat().st_gid, 0
    for file in filter(Path.exists, {f for each in models for f in (each, *files_under(each))}):
        status = file.stat()
        for_group = stat.S_IRGRP if status.st_gid == group else stat.S_IROTH
        denied |= 0 if status.st_mode & for_group else stat.S_IRWXG
        denied |= 0 if status.st_mode & stat.S_IROTH else stat.S_IRWXO
    for file in (f for each in drafts for f in (each, *each.rglob("*"))) if denied else ():
        with suppress(OSError):  # Memory sticks and some network drives have no permissions.
            file.chmod(stat.S_IMODE(file.stat().st_mode) & ~denied)


def _is_resumable(folder: Path, job: str | None) -> bool:
    """Without its claim, a folder was taken away midway, and lacks what its journal lists."""
    draft = folder / "draft"
    return bool(job) and all(
        map(Path.exists, (draft, folder / "claim", journal_of(draft, job or "")))
    )


def _staging_dir(path: Path) -> Path:
    # The checksum keeps the name unique where a long one is cut to fit the file system.
    checksum = zlib.crc32(os.fsencode(path.name))
    return path.with_name(f".{path.name[:40]}.{checksum:08x}.partial")


def flush(draft: Path) -> None:
    """Put the bytes on the disk first, or a power cut could leave the name without them."""
    for file in draft.rglob("*") if draft.is_dir() else [draft]:
        if file.is_file():
            with file.open("r+b") as handle:
                os.fsync(handle.fileno())
