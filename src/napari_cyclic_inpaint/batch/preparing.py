"""Preparing the jobs for one image of a file, or for the files that are the frames of one movie."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from ..axis_roles import Axis
from ..errors import ChannelError, NothingKnownError, RangeError
from ..files.image import Image
from ..files.settings_file import Provenance
from ..files.windows import Stacked, View
from ..job import prepare
from ..options import GREY, Options
from .arrangement import channel_count, channel_number
from .image_job import ImageJob, Jobs
from .inputs import Companions, Inputs
from .reading import Reading
from .tasks import Task

Tell = Callable[[str, float], object]
"""Hears the stage, and the fraction that is done."""

Frames = Sequence[tuple[Task, Image]]

_MOVIES_HELD = 4
"""Files are taken in order, so few movies are under way at once. More would only hold memory."""
_SHARED = ("nodata", "axes", "spacing", "time_axis", "periodic", "keep_outside", "grow")
"""The angle's options that hold for the channels beside it, each of which is tuned by itself."""


class Preparer:
    """Prepares each image's job, and a movie's once, when the first of its frames asks for it."""

    def __init__(self, open_task: Callable[[Task], list[Image]], backend: str) -> None:
        self._open_task, self._backend, self._lock = open_task, backend, threading.Lock()
        self._made_for: Callable[..., dict[Hashable, Any]] = lru_cache(_MOVIES_HELD)(lambda _: {})

    def job(
        self, task: Task, image: Image, asked: Provenance, companions: Companions, tell: Tell
    ) -> ImageJob:
        """Return an image's job. Each image of a file of several has a movie of its own."""
        if task.movie is None:
            jobs, (inputs,) = self._jobs([(task, image)], asked, companions, tell)
            return ImageJob(jobs, inputs, asked)
        if any(a.letter == "T" and n > 1 for a, n in zip(image.axes, image.shape, strict=True)):
            raise ValueError("It is a movie by itself. Leave out --time-axis files.")
        with self._lock:
            made, key = self._made_for(task.movie), (image.place, asked.as_asked().to_json())
            if key not in made:
                try:
                    frames = self._usual_frames(task.movie.frames, image, tell)
                    made[key] = self._jobs(frames, asked, companions, tell)
                except ValueError as error:  # Or each frame would try again.
                    made[key] = error
        if isinstance(made[key], ValueError):
            raise made[key]
        jobs, every_frame = made[key]
        for number, inputs in enumerate(every_frame):
            if inputs.task.image == task.image:
                return ImageJob(jobs, inputs, asked, (number,))
        raise ValueError(
            f"It holds {image.data.dtype} of shape {image.shape}, and differs from the other "
            "frames in that, its axes or its no-data. Move it out of their folder."
        )

    def _usual_frames(self, tasks: list[Task], like: Image, tell: Tell) -> Frames:
        """Leave out frames that cannot be read, or are unlike most. Their own tasks name them."""
        frames = []
        for task in tasks:
            tell("tuning", 0)
            with suppress(OSError, ValueError):
                frames += [(task, i) for i in self._open_task(task) if i.place == like.place]
        usual = Counter(_kind(image) for _, image in frames).most_common(1)[0][0]
        return [(task, image) for task, image in frames if _kind(image) == usual]

    def _jobs(
        self, frames: Frames, asked: Provenance, companions: Companions, tell: Tell
    ) -> tuple[Jobs, list[Inputs]]:
        """Try again where a first try shows which channel, or which numbers, hold the angle."""
        image = frames[0][1]

        def in_numbers_of(reading: Reading) -> tuple[Jobs, list[Inputs]]:
            inputs = [Inputs.of(task, reading.of_frame(each), companions) for task, each in frames]
            if inputs[0].is_no_colour():
                plain = [(task, replace(each, rgb=False, alpha=False)) for task, each in frames]
                return self._jobs(plain, asked, companions, tell)
            return _prepared(inputs, self._backend, tell), inputs

        if asked.channel is None and asked.weights_channel is not None:
            weights = channel_number(image, asked.weights_channel, "--weights-channel")
            asked = replace(asked, channel=1 - weights) if channel_count(image) == 2 else asked
        first = Reading.of(image, asked)
        try:
            return in_numbers_of(first)
        except ChannelError as error:
            if error.channel is None:
                raise
            return self._jobs(frames, replace(asked, channel=error.channel), companions, tell)
        except RangeError as error:
            if second := first.second_try(error):
                with suppress(RangeError):
                    return in_numbers_of(second)
            raise


def _kind(image: Image) -> Hashable:
    """Return what the frames of one movie have in common."""
    marks = repr(image.nodata), image.missing is None, bool(image.scalings)
    return image.shape, image.data.dtype.name, image.letters, image.rgb, marks


def _prepared(inputs: list[Inputs], backend: str, tell: Tell) -> Jobs:
    reading, arrangement = inputs[0].reading, inputs[0].arrangement
    asked = reading.provenance
    options = arrangement.options(asked, inputs[0].arrays().get("mask"))
    axes = arrangement.named_axes(options)
    if asked.files_are_frames:
        moved = _after_frames(options.axes), _after_frames(options.periodic)
        options = replace(options, axes=moved[0], periodic=moved[1], time_axis=0)
        axes = [Axis("T"), *axes]
    prepare_with = partial(prepare, thorough=True, quiet=True, backend=backend)
    job = prepare_with(
        **_arrays(inputs, None),
        options=options,
        named_axes=axes,
        channel_names=arrangement.described_channels(),
        unit=reading.unit,
        progress=partial(tell, "tuning"),
    )
    others, only_filling = {}, Options(**{name: getattr(job.options, name) for name in _SHARED})
    for channel in arrangement.bands or arrangement.other_channels(asked.other_channels):
        arrays = _arrays(inputs, channel)
        mask, weights = arrays.get("mask"), arrays.get("weights") if arrangement.bands else None
        linear = replace(
            job.options if arrangement.bands else only_filling,
            space=GREY if arrangement.lends_opacity else None,
            stored=None,
            channels=Options.channels,
            value_range="linear",
            invert_mask=bool(options.invert_mask),
        )
        if job.options.find_damage and job.source.mask and not arrangement.bands:
            # Damage shows in the angle, and is filled at the same places.
            linear = replace(linear, invert_mask=False, keep_outside=False, grow=0)
            mask = job.source.mask.array
        with suppress(NothingKnownError):  # Such a channel passes through.
            others[channel] = prepare_with(
                arrays["image"], mask, weights, options=linear, progress=lambda _: tell("tuning", 1)
            )
    return Jobs(options, job, others)


def _after_frames(axes: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
    """Return a file's axes in the stack that has the frames along a new first axis."""
    return axes and tuple(k + 1 if isinstance(k, int) and k >= 0 else k for k in axes)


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
