"""The job for one image of a file, or for the files that are the frames of one movie."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np

from ..axis_roles import Axis
from ..errors import ChannelError, Message, NothingKnownError, RangeError
from ..files.conversion import as_differences
from ..files.image import Image
from ..files.settings_file import Provenance
from ..files.windows import Stacked, View
from ..job import Job, prepare
from ..measure import defects
from ..options import COLOUR_SPACES, GREY, Options
from ..stacks.source.planes import Plane
from .arrangement import channel_number
from .companions import Companions, Inputs
from .planning import Task
from .reading import Reading

Tell = Callable[[str, float], object]
"""Hears the stage, and the fraction that is done."""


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
    """An image's part in its jobs: all of them, or one `frame` along their first axis."""

    inputs: Inputs
    jobs: Jobs
    frame: int | None

    @property
    def job(self) -> Job:
        return self.jobs.angle

    @property
    def planes(self) -> list[Plane]:
        shape = self.job.source.batch_shape
        if self.frame is None:
            return list(np.ndindex(shape))
        return [(self.frame, *plane) for plane in np.ndindex(shape[1:])]

    @property
    def pixel_count(self) -> int:
        return math.prod(self.job.shape[self.frame is not None :])

    @property
    def notices(self) -> list[Message]:
        """The warnings that the jobs have given so far."""
        return [each for job in (self.job, *self.jobs.others.values()) for each in job.notices]

    def count_holes(self, progress: Callable[[float], object]) -> int:
        if self.frame is None:
            return self.job.count_holes(progress)
        source = self.job.source
        tiles = [(plane, tile) for plane in self.planes for tile in source.tiling.tiles()]
        return sum(int(np.count_nonzero(source.holes(*tile))) for tile in tiles)

    def result(self) -> Image:
        """Return the repaired image, whose pixels are computed as they are written."""
        arrangement = self.inputs.arrangement.of_result(self.job.options)
        return replace(arrangement.image, data=arrangement.restored(*self._own(*self.jobs.results)))

    def saved(self, result: Image) -> Any:
        """Return the repaired pixels of a result's file, in the job's numbers and arrangement."""
        arrangement = self.inputs.arrangement.of_result(self.job.options)
        return arrangement.saved(self.inputs.reading.like(result))

    @property
    def counts_defects(self) -> bool:
        """Whether it denoises planes of angles, and so may change their number of defects."""
        options = self.job.options
        has_angles = self.job.period is not None and options.space not in COLOUR_SPACES
        return options.noisy and has_angles and len(self.job.source.axes) > 1

    def count_defects(self, repaired: Any, pulse: Callable[[], object]) -> tuple[int, int]:
        """Count the defects among the known pixels, and in the `repaired` ones, tile by tile."""
        source, counts = self.job.source, np.zeros(2, int)
        for plane, tile in itertools.product(self.planes, source.tiling.tiles()):
            pulse()
            # A defect may lie between two tiles.
            sides = zip(tile[-2:], source.tiling.shape[-2:], strict=True)
            box = (*tile[:-2], *(slice(s.start, min(s.stop + 1, n)) for s, n in sides))
            block = source.block(plane, box).one_channel()
            after = np.asarray(repaired[source.index(plane, box)[self.frame is not None :]])
            after = after.reshape(*block.known.shape, -1)[..., 0]
            pair = (block.values, block.known), (after, block.known | block.holes)
            for k, (values, used) in enumerate(pair):
                ends = None if values.dtype.kind == "c" else (0, self.job.period or 1)
                found = defects(values, value_range=ends, mask=~used, axes=(-2, -1))
                counts[k] += len(found["charge"])
        return int(counts[0]), int(counts[1])

    def error_map(self, result: Image) -> Image:
        """Return the expected errors of a result that has been saved."""
        whole = self.inputs.arrangement
        single = whole.single_valued()
        if self.frame is None:
            errors = self.job.error_map(result=self.saved(result), lazily=True)
        else:
            errors = self.jobs.errors
        others = self.jobs.other_errors if whole.colour is None else {}
        errors = single.restored(*self._own(errors, others), alone=True)
        return as_differences(replace(single.image, data=errors, alpha=False, is_inverted=False))

    def recorded(self, asked: Provenance) -> Provenance:
        """Return what makes the result again."""
        used, nodata, reading = self.job.options, asked.options.nodata, self.inputs.reading
        if nodata is None and not asked.ignore_nodata_tag:
            nodata = reading.source.nodata
        # A plane's axes that went without saying stay unsaid, so that the settings suit any stack.
        axes = used.axes if self.jobs.asked.axes or len(used.axes or ()) > 2 else None
        time_axis = used.time_axis if self.frame is None else None
        space = None if self.inputs.arrangement.colour is None else used.space
        options = replace(used, axes=axes, nodata=nodata, time_axis=time_axis, space=space)
        return replace(asked, options=options, channel=reading.asked.channel)

    def _own(self, angle: Any, others: dict[int, Any]) -> tuple[Any, dict[int, Any]]:
        index = ... if self.frame is None else self.frame
        return angle[index], {k: each[index] for k, each in others.items()}


def image_jobs(
    frames: Sequence[tuple[Task, Image]],
    asked: Provenance,
    companions: Companions,
    backend: str,
    tell: Tell,
) -> list[ImageJob]:
    """Return the job for each frame of a movie, or for one image that is no frame of any."""
    image = frames[0][1]

    def again(asked: Provenance, **changes: Any) -> list[ImageJob]:
        changed = [(task, replace(each, **changes)) for task, each in frames]
        return image_jobs(changed, asked, companions, backend, tell)

    def in_numbers_of(reading: Reading) -> list[ImageJob]:
        readings = [reading, *(reading.of_frame(each) for _, each in frames[1:])]
        inputs = [Inputs.of(t, r, companions) for (t, _), r in zip(frames, readings, strict=True)]
        if inputs[0].is_no_colour():
            return again(asked, rgb=False, alpha=False)
        jobs = _prepared(inputs, backend, tell)
        is_movie = asked.files_are_frames
        return [ImageJob(each, jobs, k if is_movie else None) for k, each in enumerate(inputs)]

    if asked.channel is None and asked.weights_channel is not None:
        weights = channel_number(image, asked.weights_channel, "--weights-channel")
        if image.channel_axis is not None and image.shape[image.channel_axis] == 2:
            return again(replace(asked, channel=1 - weights))
    first = Reading.of(image, asked)
    try:
        return in_numbers_of(first)
    except ChannelError as error:
        if error.channel is None:
            raise
        return again(replace(asked, channel=error.channel))
    except RangeError as error:
        if second := first.second_try(error):
            with suppress(RangeError):
                return in_numbers_of(second)
        raise


def _prepared(inputs: list[Inputs], backend: str, tell: Tell) -> Jobs:
    reading, arrangement = inputs[0].reading, inputs[0].arrangement
    asked = reading.provenance
    options = arrangement.options(asked, inputs[0].arrays().get("mask"))
    axes = arrangement.named_axes(options)
    if asked.files_are_frames:
        options, axes = _with_frames(options), [Axis("T"), *axes]
    prepare_with = partial(prepare, thorough=True, quiet=True, backend=backend)
    job = prepare_with(
        **_arrays(inputs, None),
        options=options,
        named_axes=axes,
        channel_names=arrangement.described_channels(),
        unit=reading.unit,
        progress=partial(tell, "tuning"),
    )
    others = {}
    for channel in arrangement.bands or arrangement.other_channels(asked.other_channels):
        arrays = _arrays(inputs, channel)
        image, mask, weights = arrays["image"], arrays.get("mask"), None
        linear = replace(
            job.options,
            space=GREY if arrangement.lends_opacity else None,
            stored=None,
            channels=Options.channels,
            value_range="linear",
            invert_mask=bool(options.invert_mask),
        )
        if arrangement.bands:
            weights = arrays.get("weights")
        else:
            linear, mask = _only_filling(linear, mask, job)
        with suppress(NothingKnownError):  # Such a channel passes through.
            others[channel] = prepare_with(
                image, mask, weights, options=linear, progress=lambda _: tell("tuning", 1)
            )
    return Jobs(options, job, others)


def _only_filling(linear: Options, mask: Any, angle: Job) -> tuple[Options, Any]:
    """Return the options and the mask that fill a channel beside the angle's, with its own tuning.

    Damage shows in the angle, and is filled at the same places.
    """
    kept = ["space", "value_range", "nodata", "axes", "spacing", "time_axis", "periodic"]
    if linear.find_damage and angle.source.mask:
        options = Options(invert_mask=False, keep_outside=False)
        mask = angle.source.mask.array
    else:
        options, kept = Options(), [*kept, "invert_mask", "keep_outside", "grow"]
    return replace(options, **{name: getattr(linear, name) for name in kept}), mask


def _with_frames(options: Options) -> Options:
    """Return a file's options for the stack that has the frames along a new first axis."""

    def moved(axes: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        return axes and tuple(k + 1 if isinstance(k, int) and k >= 0 else k for k in axes)

    return replace(options, axes=moved(options.axes), periodic=moved(options.periodic), time_axis=0)


def _arrays(inputs: list[Inputs], channel: int | None) -> dict[str, Any]:
    """Return the arrays for `prepare`: those of the one image, or stacks of the frames'."""
    found = [each.arrays(channel) for each in inputs]
    if not inputs[0].reading.provenance.files_are_frames:
        return found[0]
    if len({each.reading.image.scalings for each in inputs}) > 1:
        raise ValueError("Its frames are scaled differently. Give --range in their stated unit.")
    stacks: dict[str, Any] = {}
    for role, first in found[0].items():
        paths = {each.task.companions.get(role) for each in inputs}
        if len(paths) == 1 and None not in paths:
            stacks[role] = View(first, [None, *range(len(first.shape))])
        elif len({each[role].shape for each in found}) > 1:
            raise ValueError(f"The frames' {role} files differ in shape. Give them all one.")
        else:
            stacks[role] = Stacked([each[role] for each in found])
    return stacks
