"""Which files to read, and where each result goes."""

import glob
import math
import os
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath

from ..files.atomic import is_store
from ..files.formats.table import HDF5, JPEG, NETCDF, NIFTI, PNG, SUFFIXES, split_name
from ..files.masks import imagej_roi
from ..files.opening import format_in, open_images, split_dataset
from ..files.paths import absolute, identity, lies_in, lineage
from .input_sets import InputSets

QUICK_LOOK_SUFFIX = ".quick-look.png"
_ROLES = ("mask", "weights", "blank", "specimen")


@dataclass(frozen=True)
class Task:
    """One image with its companions and its result, or the `fault` that rules it out.

    Attributes
    ----------
    whole_set
        Whether it stands for all of its set, or other tasks take the set's other images.
    others
        The further files of companions that are sets.
    error_map
        Where the expected errors go, if they are wanted.
    movie
        The movie of which it is a frame.
    """

    image: Path
    output: Path
    mask: Path | None = None
    weights: Path | None = None
    blank: Path | None = None
    specimen: Path | None = None
    fault: str | None = None
    whole_set: bool = True
    others: tuple[Path, ...] = ()
    error_map: Path | None = None
    movie: "Movie | None" = field(default=None, compare=False)

    @property
    def inputs(self) -> tuple[Path | None, ...]:
        return self.image, self.mask, self.weights, self.blank, self.specimen

    @property
    def companions(self) -> dict[str, Path]:
        """The files that go with the image, by the names that `prepare` has for them."""
        return {role: path for role in _ROLES if (path := getattr(self, role))}

    @property
    def files(self) -> list[Path]:
        """The files that its outputs are made from, and may be no more readable than."""
        own = [split_dataset(path)[0] for path in self.inputs if path]
        return [*own, *self.others, *(self.movie.files if self.movie else ())]

    @property
    def quick_look(self) -> Path:
        return self.output.with_name(self.output.name + QUICK_LOOK_SUFFIX)

    def rough_size(self) -> int:
        """Return the bytes by which it counts towards the progress of a batch."""
        try:
            if self.image.is_dir():
                arrays = [image.data for image in open_images(self.image)]
                return sum(math.prod(each.shape) * each.dtype.itemsize for each in arrays)
            return self.image.stat().st_size
        except (OSError, ValueError):
            return 0


@dataclass(frozen=True, eq=False)
class Movie:
    """The files that are one movie, in the order of time."""

    frames: tuple[Task, ...]

    @cached_property
    def files(self) -> list[Path]:
        """One of its files for each owner and mode among them. A frame's result draws on all."""
        found = [
            (file.stat(), file) for each in self.frames for file in each.files if file.exists()
        ]
        return list({(s.st_uid, s.st_gid, s.st_mode): file for s, file in found}.values())


def plan(
    patterns: list[str],
    output: str,
    mask: Path | None = None,
    weights: Path | None = None,
    error_map: str | None = None,
    *,
    blank: Path | None = None,
    specimen: Path | None = None,
    floats: bool = False,
) -> list[Task]:
    """Return a task for each image, and one with a fault for each pattern that finds none.

    With `floats`, the results need a format that holds them.
    """
    folder = Path(output).expanduser()
    written = [Path(each).expanduser() for each in (output, error_map) if each is not None]
    companions = list(map(_MatchedFiles, _ROLES, (mask, weights, blank, specimen)))
    found = {text: _find(text, written, companions) for text in patterns}
    # A folder may be named in two ways. A link to a file has a name, and a result, of its own.
    named = [path for paths in found.values() for path in paths]
    images = list({(identity(path.parent), path.name): path for path in named}.values())
    is_single = len(patterns) == 1 and images == [Path(patterns[0]).expanduser()]
    sets, inputs = InputSets(), [*images, *(path for each in companions for path in each.paths)]
    inputs += sets.every_file(inputs)
    images = sets.once_each(images, as_one=split_name(folder)[1] is not None)
    places = _places("--output", output, images, is_single, floats)
    maps = {} if error_map is None else _places("--error-map", error_map, images, is_single, True)
    if any(_is_same(places[image], path) for image, path in maps.items()):
        raise ValueError("--error-map would land on the results. Give it a place of its own.")

    tasks = [Task(Path(text), folder, fault=_why_none(text)) for text in found if not found[text]]
    for image, place in places.items():
        try:
            own = {each.role: each.match(image) for each in companions}
            others = tuple(file for path in own.values() if path for file in sets.others(path))
            task = Task(image, place, others=others, error_map=maps.get(image))
            tasks.append(replace(task, whole_set=image not in sets.split, **own))  # type: ignore[arg-type]
        except ValueError as error:
            tasks.append(Task(image, place, fault=str(error)))
    guard = _Guard(inputs, [*places.values(), *maps.values()])
    return [task if task.fault else replace(task, fault=guard.fault(task)) for task in tasks]


def as_movies(tasks: list[Task]) -> list[Task]:
    """Make one movie of each folder's files, or of all if each has a folder to itself."""
    by_folder: dict[Hashable, list[Task]] = {}
    frames = sorted((task for task in tasks if not task.fault), key=_natural_order)
    for task in frames:
        by_folder.setdefault(identity(task.image.parent), []).append(task)
    movies = [frames] if len(by_folder) == len(frames) else by_folder.values()
    return [task for task in tasks if task.fault] + [
        replace(task, movie=movie)
        for movie in map(Movie, map(tuple, movies))
        for task in movie.frames
    ]


def _natural_order(task: Task) -> list[str | int]:
    """Put t2 before t10."""
    parts = re.split(r"([0-9]+)", absolute(task.image).as_posix().casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def check_spares(task: Task, files: list[Path]) -> None:
    """Refuse a task that would write over files which turned out to be its inputs."""
    if files and (fault := _Guard(files, []).fault(task)):
        raise ValueError(fault)


def is_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def is_image(path: Path) -> bool:
    is_listed = not path.name.startswith(".") and not path.name.endswith(QUICK_LOOK_SUFFIX)
    return is_listed and (split_name(path)[1] is not None or is_store(path))


def _images_in(folder: Path) -> list[Path]:
    return sorted(filter(is_image, folder.iterdir()))


def _is_roi(path: Path) -> bool:
    return path.suffix.lower() in imagej_roi.SUFFIXES and not path.name.startswith(".")


def _stem(path: Path) -> str:
    return path.stem if _is_roi(path) else split_name(path)[0]


def _suffix_for(path: Path) -> str:
    """Return the suffix for the result of a file whose own says no format."""
    with suppress(OSError, ValueError):
        if (found := format_in(path)) in (HDF5, NETCDF, NIFTI):
            return found.suffixes[0]
    return ".zarr" if path.is_dir() else ".tif"


def expanded(text: str) -> list[Path]:
    """Return what a name or a wildcard stands for."""
    if os.path.exists(path := Path(text).expanduser()):
        return [path]
    # Brackets are more often part of a name than a set of characters.
    matches = glob.glob(str(path).replace("[", "[[]"), recursive=True)
    return sorted(map(Path, matches or glob.glob(str(path), recursive=True)))


def _find(text: str, written: list[Path], matched_files: list["_MatchedFiles"]) -> list[Path]:
    """Expand a name, folder or wildcard. A search passes over masks and earlier results."""
    path = Path(text).expanduser()
    if os.path.exists(path) and not is_folder(path):
        return [path]
    found: list[Path] = []
    for match in expanded(text):
        found += _images_in(match) if is_folder(match) else filter(is_image, [match])
    for matched in matched_files:
        found = matched.others_among(found)
    for place in written:
        found = _outside(place, found) or found
    return found


def _outside(place: Path, paths: list[Path]) -> list[Path]:
    return [path for path in paths if not lies_in(path, place)]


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
    path = Path(output).expanduser()
    if not _names_a_file(option, output, len(images), is_single):
        return {image: path / name for image, name in _result_names(images, floats).items()}
    if floats and (kind := split_name(path)[1]) in (PNG, JPEG):
        raise ValueError(f"{option} gets floats, which {kind.name} cannot hold. Name it .tif.")
    return dict.fromkeys(images, path)


def _names_a_file(option: str, output: str, count: int, is_single: bool) -> bool:
    path = Path(output).expanduser()
    if split_name(path)[1] is not None:
        if count > 1:
            raise ValueError(f"{option} {output} is one file, for {count} images. Name a folder.")
        return True
    if is_store(path) or path.is_file():
        raise ValueError(f"{option} {output} is neither a folder nor a name ending in {SUFFIXES}.")
    if is_single and path.suffix and not path.is_dir() and not output.endswith(("/", os.sep)):
        raise ValueError(
            f"{option} {output} names no known format. End it with {SUFFIXES}, or with / for a "
            "folder."
        )
    return False


def _result_names(images: list[Path], floats: bool) -> dict[Path, Path]:
    """Keep each name, and its folders too where names repeat. JPEG becomes PNG, or TIFF."""
    names = {}
    for image in images:
        stem, kind = split_name(whole := absolute(image))
        if kind is None:
            whole = whole.with_name(stem + _suffix_for(image))
        elif kind in (PNG, JPEG) and (floats or kind.is_lossy):
            whole = whole.with_name(stem + (".tif" if floats else ".png"))
        names[image] = whole
    if len({name.name.casefold() for name in names.values()}) == len(names):
        return {image: Path(name.name) for image, name in names.items()}
    return dict(zip(names, map(Path, below_common_folder(list(names.values()))), strict=True))


def below_common_folder(paths: Sequence[PurePath]) -> list[str]:
    """Return what tells absolute paths apart. Of two drives, each becomes a folder."""
    for folder in paths[0].parents:
        if all(folder in path.parents for path in paths):
            return [path.relative_to(folder).as_posix() for path in paths]
    drives = ["_".join(re.findall(r"[\w$-]+", path.anchor)) for path in paths]
    return ["/".join([drive, *path.parts[1:]]) for drive, path in zip(drives, paths, strict=True)]


class _MatchedFiles:
    """One file, such as a mask, for all images, or a folder of them matched by name."""

    def __init__(self, role: str, path: Path | None) -> None:
        self.role, option = role, f"--{role}"
        if path is not None and not split_dataset(path)[0].exists():
            raise ValueError(f"{option} {path} does not exist. Check the spelling and the folder.")
        self._option, self._path, self._ending = option, path, f"_{role}"
        self.paths = [] if path is None else [split_dataset(path)[0]]
        if path is not None and is_folder(path):
            rois = sorted(filter(_is_roi, path.iterdir())) if role in ("mask", "specimen") else []
            self.paths = _images_in(path) + rois
        self._by_stem: dict[str, list[Path]] = {}
        for each in self.paths:
            self._by_stem.setdefault(_stem(each).casefold(), []).append(each)

    def others_among(self, paths: list[Path]) -> list[Path]:
        """Leave out the masks. In a folder that they share with the images, go by their names."""
        if self._path is None:
            return paths
        unmarked = [p for p in paths if not split_name(p)[0].casefold().endswith(self._ending)]
        return _outside(self._path, paths) or unmarked

    def match(self, image: Path) -> Path | None:
        """Return the image's own, or raise a `ValueError` unless there is exactly one."""
        if self._path is None or not is_folder(self._path):
            return self._path
        stem = split_name(image)[0]
        other = stem + self._ending
        alike = [p for p in self._by_stem.get(stem.casefold(), []) if not p.samefile(image)]
        found = self._by_stem.get(other.casefold(), alike)
        if len(found) != 1:
            has = " and ".join(each.name for each in found) or "none"
            raise ValueError(
                f"{self._option} {self._path} should hold one image named {stem} or {other}, with "
                f"any suffix, and has {has}."
            )
        return found[0]


class _Guard:
    """Finds results that would land on an input, in one, around one, or on each other."""

    def __init__(self, inputs: list[Path], outputs: Iterable[Path]) -> None:
        self._inputs = set(map(identity, inputs))
        self._around = {folder for path in inputs for folder in lineage(path)[1:]}
        self._claims = Counter(map(_folded, outputs))

    def fault(self, task: Task) -> str | None:
        for path in filter(None, (task.output, task.quick_look, task.error_map)):
            option = "--error-map" if path == task.error_map else "--output"
            chain = lineage(path)
            if chain[0] in self._around or self._inputs.intersection(chain):
                return f"Writing {path} would change an input. Choose another {option}."
            if self._claims[_folded(path)] > 1:
                return f"Another image would be saved as {path} too. Rename one of them."
        return None
