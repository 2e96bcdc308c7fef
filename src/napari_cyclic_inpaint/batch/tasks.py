"""What a batch is asked to do: the options for all files, and a task for each."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ..files.opening import open_images, split_dataset
from ..files.paths import absolute, identity
from ..files.settings_file import Provenance
from ..job import BACKENDS

QUICK_LOOK_SUFFIX = ".quick-look.png"
MASK_ROLES = ("mask", "specimen")
ROLES = (*MASK_ROLES, "weights", "blank")
"""The files that may go with an image, by the names that `prepare` has for them."""


@dataclass(frozen=True, kw_only=True)
class BatchOptions:
    """The options that hold for every file of a run.

    `by_name` takes the place of `provenance` for images that an earlier result has settings for.
    """

    provenance: Provenance
    backend: str = BACKENDS[0]
    overwrite: bool = False
    quick_look: bool = False
    by_name: dict[str, Provenance] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    """One image with its companions and its result, or the `fault` that rules it out.

    Attributes
    ----------
    others
        The further files of companions that are sets.
    whole_set
        Whether it stands for all of its set, or other tasks take the set's other images.
    error_map
        Where the expected errors go, if they are wanted.
    movie
        The movie of which it is a frame.
    """

    image: Path
    output: Path
    companions: dict[str, Path] = field(default_factory=dict, compare=False)
    others: tuple[Path, ...] = ()
    whole_set: bool = True
    error_map: Path | None = None
    fault: str | None = None
    movie: "Movie | None" = field(default=None, compare=False)

    @property
    def files(self) -> list[Path]:
        """The files that its outputs are made from, and may be no more readable than."""
        own = [split_dataset(path)[0] for path in (self.image, *self.companions.values())]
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

    frames: list[Task]

    @cached_property
    def files(self) -> list[Path]:
        """One of its files for each owner and mode among them. A frame's result draws on all."""
        found = {file: file.stat() for task in self.frames for file in task.files if file.exists()}
        return list({(s.st_uid, s.st_gid, s.st_mode): file for file, s in found.items()}.values())


def as_movies(tasks: list[Task]) -> list[Task]:
    """Make one movie of each folder's files, or of all if each has a folder to itself."""
    by_folder: dict[Hashable, list[Task]] = {}
    frames = sorted((task for task in tasks if not task.fault), key=_natural_order)
    for task in frames:
        by_folder.setdefault(identity(task.image.parent), []).append(task)
    movies = map(Movie, [frames] if len(by_folder) == len(frames) else by_folder.values())
    in_movies = [replace(task, movie=movie) for movie in movies for task in movie.frames]
    return [task for task in tasks if task.fault] + in_movies


def _natural_order(task: Task) -> list[str | int]:
    """Put t2 before t10."""
    parts = re.split(r"([0-9]+)", absolute(task.image).as_posix().casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]
