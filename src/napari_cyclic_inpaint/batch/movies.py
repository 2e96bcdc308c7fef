"""Files that are the frames of one movie: each has a result, and all share one job."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..files.image import Image
from ..files.settings_file import Provenance
from .companions import Companions
from .image_job import ImageJob, Tell, image_jobs
from .planning import Movie, Task

_MOVIES_HELD = 4
"""Files are taken in order, so few movies are under way at once. More would only hold memory."""


class MovieJobs:
    """Prepares each movie's job once, when the first of its frames asks for it."""

    def __init__(self, open_task: Callable[[Task], list[Image]], backend: str) -> None:
        self._open_task, self._backend = open_task, backend
        self._lock = threading.Lock()
        self._made_for: Callable[[Movie], dict[Hashable, Any]] = lru_cache(_MOVIES_HELD)(
            lambda movie: {}
        )

    def of(self, task: Task, image: Image, asked: Provenance, tell: Tell) -> ImageJob:
        """Return a frame's job. Each image of a file of several has a movie of its own."""
        assert task.movie is not None
        if any(a.letter == "T" and n > 1 for a, n in zip(image.axes, image.shape, strict=True)):
            raise ValueError("It is a movie by itself. Leave out --time-axis files.")
        with self._lock:
            made, key = self._made_for(task.movie), (image.place, asked.as_asked().to_json())
            if key not in made:
                try:
                    made[key] = self._jobs(task.movie, image, asked, tell)
                except ValueError as error:  # Or each frame would try again.
                    made[key] = error
        if isinstance(jobs := made[key], ValueError):
            raise jobs
        if task.image not in jobs:
            raise ValueError(
                f"It holds {image.data.dtype} of shape {image.shape}, and differs from the other "
                "frames in that, its axes or its no-data. Move it out of their folder."
            )
        job: ImageJob = jobs[task.image]
        return job

    def _jobs(
        self, movie: Movie, like: Image, asked: Provenance, tell: Tell
    ) -> dict[Path, ImageJob]:
        """Leave out frames that cannot be read, or are unlike most. Their own tasks name them."""
        frames = []
        for task in movie.frames:
            tell("tuning", 0)
            with suppress(OSError, ValueError):
                frames += [(task, i) for i in self._open_task(task) if i.place == like.place]
        usual = Counter(_kind(image) for _, image in frames).most_common(1)[0][0]
        frames = [(task, image) for task, image in frames if _kind(image) == usual]
        jobs = image_jobs(frames, asked, Companions(), self._backend, tell)
        return {job.inputs.task.image: job for job in jobs}


def _kind(image: Image) -> Hashable:
    """Return what the frames of one movie have in common."""
    marks = repr(image.nodata), image.missing is None, bool(image.scalings)
    return image.shape, image.data.dtype.name, image.letters, image.rgb, marks
