"""Which files to read, and where each result goes."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath

from ..files.atomic import is_store
from ..files.formats.table import HDF5, JPEG, NETCDF, NIFTI, PNG, SUFFIXES, split_name
from ..files.formats.tiff.sets import FileSet
from ..files.masks import imagej_roi
from ..files.opening import format_in, set_of, split_dataset
from ..files.paths import absolute, identity, lies_in, lineage
from .tasks import MASK_ROLES, QUICK_LOOK_SUFFIX, Task


def plan(
    patterns: list[str],
    output: str,
    *,
    error_map: str | None = None,
    floats: bool = False,
    **companions: Path,
) -> list[Task]:
    """Return a task for each image, and one with a fault for each pattern that finds none.

    With `floats`, the results need a format that holds them. `companions` go by their `ROLES`.
    """
    written = [Path(each).expanduser() for each in (output, error_map) if each is not None]
    matched = [_MatchedFiles(role, path) for role, path in companions.items()]
    found = {text: _find(text, written, matched) for text in patterns}
    # A folder may be named in two ways. A link to a file has a name, and a result, of its own.
    named = [path for paths in found.values() for path in paths]
    images = list({(identity(path.parent), path.name): path for path in named}.values())
    is_single = len(patterns) == 1 and images == [Path(patterns[0]).expanduser()]
    sets, inputs = _InputSets(), [*images, *(path for each in matched for path in each.paths)]
    inputs += sets.every_file(inputs)
    is_whole = sets.once_each(images, as_one=split_name(written[0])[1] is not None)
    images = list(is_whole)
    places = _places("--output", output, images, is_single, floats)
    maps = {} if error_map is None else _places("--error-map", error_map, images, is_single, True)
    if any(_is_same(places[image], path) for image, path in maps.items()):
        raise ValueError("--error-map would land on the results. Give it a place of its own.")

    guard = Guard(inputs, [*places.values(), *maps.values()])
    tasks = [Task(Path(x), written[0], fault=_why_none(x)) for x in found if not found[x]]
    for image, place in places.items():
        task = Task(image, place, whole_set=is_whole[image], error_map=maps.get(image))
        try:
            own = {each.role: each.match(image) for each in matched}
            others = tuple(file for path in own.values() for file in sets.others(path))
            guard.check(task)
            tasks.append(replace(task, companions=own, others=others))
        except ValueError as error:
            tasks.append(replace(task, fault=str(error)))
    return tasks


def is_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def is_image(path: Path) -> bool:
    is_listed = not path.name.startswith(".") and not path.name.endswith(QUICK_LOOK_SUFFIX)
    return is_listed and (split_name(path)[1] is not None or is_store(path))


def expanded(text: str) -> list[Path]:
    """Return what a name or a wildcard stands for."""
    if os.path.exists(path := Path(text).expanduser()):
        return [path]
    # Brackets are more often part of a name than a set of characters.
    matches = glob.glob(str(path).replace("[", "[[]"), recursive=True)
    return sorted(map(Path, matches or glob.glob(str(path), recursive=True)))


def _find(text: str, written: list[Path], matched: list["_MatchedFiles"]) -> list[Path]:
    """Expand a name, folder or wildcard. A search passes over masks and earlier results."""
    if os.path.exists(path := Path(text).expanduser()) and not is_folder(path):
        return [path]
    found: list[Path] = []
    for match in expanded(text):
        found += filter(is_image, sorted(match.iterdir()) if is_folder(match) else [match])
    for each in matched:  # In a folder that they share with the images, masks go by their names.
        unmarked = [path for path in found if not _stem(path).endswith(f"_{each.role}")]
        found = [path for path in found if not lies_in(path, each.path)] or unmarked
    for place in written:
        found = [path for path in found if not lies_in(path, place)] or found
    return found


def _why_none(text: str) -> str:
    if os.path.isdir(text):
        return f'This folder holds no {SUFFIXES} file. Subfolders need a wildcard: "**/*.tif".'
    return "No image has this name. Check the spelling and the folder."


def _folded(result: Path) -> Path:
    """Spell a result that is yet to be written, so that it is equal to all it may land on."""
    return Path(str(result.resolve()).casefold())


def _is_same(first: Path, second: Path) -> bool:
    """Tell whether two results are one, or one lies in the other."""
    first, second = _folded(first), _folded(second)
    return first.is_relative_to(second) or second.is_relative_to(first)


def _places(
    option: str, output: str, images: list[Path], is_single: bool, floats: bool
) -> dict[Path, Path]:
    """Return where each image's output goes: to the one file that is named, or into a folder."""
    path, typed = Path(output).expanduser(), f"{option} {output}"
    if (kind := split_name(path)[1]) is not None:
        if len(images) > 1:
            raise ValueError(f"{typed} is one file, for {len(images)} images. Name a folder.")
        if floats and kind in (PNG, JPEG):
            raise ValueError(f"{option} gets floats, which {kind.name} cannot hold. Name it .tif.")
        return dict.fromkeys(images, path)
    if is_store(path) or path.is_file():
        raise ValueError(f"{typed} is neither a folder nor a name ending in {SUFFIXES}.")
    if is_single and path.suffix and not path.is_dir() and not output.endswith(("/", os.sep)):
        raise ValueError(
            f"{typed} names no known format. End it with {SUFFIXES}, or with / for a folder."
        )
    renamed = [_as_result(absolute(image), floats) for image in images]
    names = [each.name for each in renamed]
    if len(set(map(str.casefold, names))) < len(names):
        names = below_common_folder(renamed)
    return {image: path / name for image, name in zip(images, names, strict=True)}


def _as_result(image: Path, floats: bool) -> Path:
    """Keep a name unless its format cannot hold the result exactly, or its suffix names none."""
    stem, kind = split_name(image)
    if kind in (PNG, JPEG) and (floats or kind.is_lossy):
        return image.with_name(stem + (".tif" if floats else ".png"))
    if kind is not None:
        return image
    with suppress(OSError, ValueError):
        if (found := format_in(image)) in (HDF5, NETCDF, NIFTI):
            return image.with_name(stem + found.suffixes[0])
    return image.with_name(stem + (".zarr" if image.is_dir() else ".tif"))


def below_common_folder(paths: Sequence[PurePath]) -> list[str]:
    """Return what tells absolute paths apart. Of two drives, each becomes a folder."""
    for folder in paths[0].parents:
        if all(folder in path.parents for path in paths):
            return [path.relative_to(folder).as_posix() for path in paths]
    drives = ["_".join(re.findall(r"[\w$-]+", path.anchor)) for path in paths]
    return ["/".join([drive, *path.parts[1:]]) for drive, path in zip(drives, paths, strict=True)]


def _is_roi(path: Path) -> bool:
    return path.suffix.lower() in imagej_roi.SUFFIXES and not path.name.startswith(".")


def _stem(path: Path) -> str:
    return (path.stem if _is_roi(path) else split_name(path)[0]).casefold()


class _MatchedFiles:
    """One file, such as a mask, for all images, or a folder of them matched by name."""

    def __init__(self, role: str, path: Path) -> None:
        self.role, self.path, self.paths = role, path, [split_dataset(path)[0]]
        if not self.paths[0].exists():
            raise ValueError(f"--{role} {path} does not exist. Check the spelling and the folder.")
        if is_folder(path):
            listed = sorted(path.iterdir())
            self.paths = [p for p in listed if is_image(p) or (role in MASK_ROLES and _is_roi(p))]
        self._by_stem: dict[str, list[Path]] = {}
        for each in self.paths:
            self._by_stem.setdefault(_stem(each), []).append(each)

    def match(self, image: Path) -> Path:
        """Return the image's own, or raise a `ValueError` unless there is exactly one."""
        if not is_folder(self.path):
            return self.path
        alike = [p for p in self._by_stem.get(_stem(image), []) if not p.samefile(image)]
        found = self._by_stem.get(f"{_stem(image)}_{self.role}", alike)
        if len(found) != 1:
            stem, has = split_name(image)[0], " and ".join(each.name for each in found) or "none"
            raise ValueError(
                f"--{self.role} {self.path} should hold one image named {stem} or "
                f"{stem}_{self.role}, with any suffix, and has {has}."
            )
        return found[0]


class _InputSets:
    """The sets of files that hold one image, or several, between them. Each is looked into once."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[FileSet, Path | None]] = {}

    def others(self, path: Path) -> list[Path]:
        """Return the other files of a file's set."""
        return [file for file in self.every_file([path]) if file != absolute(path)]

    def every_file(self, paths: list[Path]) -> list[Path]:
        """Return the files of these files' sets."""
        sets = {id(each): each for each, _ in map(self._of, paths)}
        return [file for each in sets.values() for file in each.files if file.exists()]

    def once_each(self, images: list[Path], *, as_one: bool) -> dict[Path, bool]:
        """Keep one file for each image that spans several, or with `as_one` for each set.

        Tell of each whether it stands for all of its set.
        """
        found: dict[int, dict[Path | None, Path]] = {}
        for image in images:
            file_set, group = self._of(image)
            found.setdefault(id(file_set), {}).setdefault(group, image)
        kept: dict[Path, bool] = {}
        for groups in found.values():
            # A file with metadata alone is needed only if no other was named.
            firsts = [image for group, image in groups.items() if group] or [groups[None]]
            kept |= dict.fromkeys(firsts[:1] if as_one else firsts, as_one or len(firsts) == 1)
        return kept

    def _of(self, path: Path) -> tuple[FileSet, Path | None]:
        """Return a file's set, and the first file of its group there."""
        if (path := absolute(path)) not in self._known:
            file_set = set_of(path)
            firsts = {file: group[0] for group in file_set.groups for file in group}
            for file in (path, *file_set.files):
                self._known.setdefault(file, (file_set, firsts.get(file)))
        return self._known[path]


class Guard:
    """Refuses results that would land on an input, in one, around one, or on each other."""

    def __init__(self, inputs: list[Path], outputs: Iterable[Path] = ()) -> None:
        self._inputs = set(map(identity, inputs))
        self._around = {folder for path in inputs for folder in lineage(path)[1:]}
        self._claims = Counter(map(_folded, outputs))

    def check(self, task: Task) -> None:
        for path in filter(None, (task.output, task.quick_look, task.error_map)):
            option = "--error-map" if path == task.error_map else "--output"
            chain = lineage(path)
            if chain[0] in self._around or self._inputs.intersection(chain):
                raise ValueError(f"Writing {path} would change an input. Choose another {option}.")
            if self._claims[_folded(path)] > 1:
                raise ValueError(f"Another image would be saved as {path} too. Rename one of them.")
