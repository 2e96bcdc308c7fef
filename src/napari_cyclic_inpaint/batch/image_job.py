"""The job for one image of a file: its result, its error map and its record."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np

from ..errors import Message
from ..files.conversion import as_differences
from ..files.image import Image
from ..files.settings_file import Provenance
from ..job import Job
from ..options import Options
from ..stacks.source.planes import Plane
from .arrangement import Arrangement
from .inputs import Inputs


@dataclass(frozen=True)
class Jobs:
    """The job for the angle, and those for the channels that are repaired as linear values.

    `asked` are the options before the first made its choices.
    """

    asked: Options
    angle: Job
    others: dict[int, Job]

    @cached_property
    def results(self) -> tuple[da.Array, dict[int, da.Array]]:
        return self.angle.lazy(), {k: job.lazy() for k, job in self.others.items()}

    @cached_property
    def errors(self) -> da.Array:
        """The angle's error map, where no saved result is at hand."""
        errors: da.Array = self.angle.error_map(lazily=True)
        return errors

    @cached_property
    def other_errors(self) -> dict[int, da.Array]:
        return {k: job.error_map(lazily=True) for k, job in self.others.items()}


@dataclass(frozen=True)
class ImageJob:
    """An image's part in its jobs: all of them, or in a movie of files the `frame` at an index."""

    jobs: Jobs
    inputs: Inputs
    asked: Provenance
    frame: tuple[int, ...] = ()

    @property
    def job(self) -> Job:
        return self.jobs.angle

    @property
    def planes(self) -> list[Plane]:
        shape = self.job.source.batch_shape[len(self.frame) :]
        return [(*self.frame, *plane) for plane in np.ndindex(shape)]

    @property
    def pixel_count(self) -> int:
        return math.prod(self.job.shape[len(self.frame) :])

    @property
    def notices(self) -> list[Message]:
        """The warnings that the jobs have given so far."""
        return [each for job in (self.job, *self.jobs.others.values()) for each in job.notices]

    def count_holes(self, progress: Callable[[float], object]) -> int:
        if not self.frame:
            return self.job.count_holes(progress)
        source = self.job.source
        tiles = [(plane, tile) for plane in self.planes for tile in source.tiling.tiles()]
        return sum(int(np.count_nonzero(source.holes(*tile))) for tile in tiles)

    @property
    def in_result(self) -> Arrangement:
        return self.inputs.arrangement.of_result(self.job.options)

    def result(self) -> Image:
        """Return the repaired image, whose pixels are computed as they are written."""
        return self._restored(self.in_result, *self.jobs.results)

    def saved(self, result: Image) -> Any:
        """Return the repaired pixels of a result's file, in the job's numbers and arrangement."""
        return self.in_result.saved(self.inputs.reading.like(result))

    def error_map(self, result: Image) -> Image:
        """Return the expected errors of a result that has been saved."""
        whole, jobs = self.inputs.arrangement, self.jobs
        if self.frame:
            errors = jobs.errors
        else:
            errors = self.job.error_map(result=self.saved(result), lazily=True)
        others = jobs.other_errors if whole.colour is None else {}
        image = self._restored(whole.single_valued(), errors, others, alone=True)
        return as_differences(replace(image, alpha=False, is_inverted=False))

    def recorded(self) -> Provenance:
        """Return what makes the result again."""
        used, nodata, reading = self.job.options, self.asked.options.nodata, self.inputs.reading
        if nodata is None and not self.asked.ignore_nodata_tag:
            nodata = reading.source.nodata
        # A plane's axes that went without saying stay unsaid, so that the settings suit any stack.
        axes = used.axes if self.jobs.asked.axes or len(used.axes or ()) > 2 else None
        time_axis = None if self.frame else used.time_axis
        space = None if self.inputs.arrangement.colour is None else used.space
        options = replace(used, axes=axes, nodata=nodata, time_axis=time_axis, space=space)
        return replace(self.asked, options=options, channel=reading.asked.channel)

    def _restored(
        self, arrangement: Arrangement, angle: Any, others: dict[int, Any], alone: bool = False
    ) -> Image:
        others = {k: each[self.frame] for k, each in others.items()}
        whole = arrangement.restored(angle[self.frame], others, alone=alone)
        return replace(arrangement.image, data=whole)
