"""Repairing one file."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..files.atomic import check_free, discard_unfinished
from ..files.formats import check_writable, losses, open_image, write_image
from ..files.image import Image
from ..files.settings_file import Record
from ..files.streaming import Stream
from ..files.windows import Window, Windowed, as_slice
from ..job import prepare
from ..recipe import Recipe
from . import quick_look
from .fingerprint import Fingerprints
from .layout import Layout
from .plan import Task
from .request import Request

STAGES = {"checking": (0, 0), "tuning": (0, 0.02), "counting": (0.02, 0.1), "repairing": (0.1, 1)}
"""The part of a file's progress that each stage covers."""

Tell = Callable[[str, float], object]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of a file. `filled` is `None` if its result was there already."""

    recipe: Recipe
    filled: int | None = None
    expected_error: float | None = None
    is_guessed: bool = False
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Repairer:
    """Repairs files, one to a call, with the same options."""

    request: Request
    fingerprints: Fingerprints
    client: Any = None

    def repair(self, task: Task, image: Image, tell: Tell) -> Outcome:
        """Write the task's result unless it stands. `tell` hears each stage's progress."""
        layout = Layout.of(image, self.request.record)
        fingerprint = self.fingerprints.of(task, lambda: tell("checking", 0))
        if self.request.quick_look:
            quick_look.check_ours(task.quick_look, self.request.overwrite)
        if stored := self.fingerprints.finished(task.output, fingerprint):
            discard_unfinished(task.output)
            outcome = Outcome(recipe=stored.recipe)
        else:
            outcome = self._write(task, layout, fingerprint, tell)
        if self.request.quick_look:
            quick_look.write(task.quick_look, layout, open_image(task.output), outcome.recipe)
        return outcome

    def _write(self, task: Task, layout: Layout, fingerprint: str, tell: Tell) -> Outcome:
        request, image = self.request, layout.image
        if os.path.lexists(task.output) and not request.overwrite:
            raise ValueError(
                f"{task.output} is in the way, and was not made from this input with these "
                "settings. Add --overwrite to replace it, or choose another --output."
            )
        check_free(task.output, request.overwrite)
        chosen = check_writable(task.output, image)
        mask = task.mask and layout.companion(_open_companion("mask", task.mask))
        recipe = layout.recipe(request.record, request.axes, mask)
        job = prepare(
            layout.pixels(),
            mask,
            task.weights and layout.companion(_trust(_open_companion("weights", task.weights))),
            recipe=recipe,
            backend=request.backend,
            progress=lambda done: tell("tuning", done),
        )
        filled = job.count_holes(lambda done: tell("counting", done))
        # Axes that went without saying stay unsaid, so that the settings suit any stack.
        used = replace(job.recipe, axes=recipe.axes and job.recipe.axes)
        record = replace(request.record, recipe=used, fingerprint=fingerprint)
        result = replace(
            image,
            data=layout.restored(job.lazy()),
            nodata=None if image.nodata is None else _tag_for(record, image),
            record=record.to_json(),
        )
        stream = Stream(lambda done: tell("repairing", done), self.client)
        write_image(task.output, result, stream, overwrite=request.overwrite)
        notices = [*image.notices, *job.notices, *_hints(task, layout, used, filled)]
        return Outcome(
            recipe=used,
            filled=filled,
            expected_error=job.expected_error,
            is_guessed=recipe.value_range != used.value_range,
            notices=(*notices, *losses(chosen, image)),
        )


def _open_companion(role: str, path: Path) -> Image:
    try:
        return open_image(path)
    except ValueError as error:
        raise ValueError(f"Its {role} file {path}: {error}") from error


def _tag_for(record: Record, image: Image) -> float | None:
    """Return the no-data value that holds for the result, which `--nodata` may have changed."""
    if record.ignore_nodata_tag:
        return np.nan if image.data.dtype.kind in "fc" else None
    return image.nodata if record.recipe.nodata is None else record.recipe.nodata


def _hints(task: Task, layout: Layout, recipe: Recipe, filled: int) -> list[str]:
    hints, axis = [], layout.image.channel_axis
    if not filled and not recipe.noisy:
        cure = "The mask is empty." if task.mask else "Mark the holes with --mask or --nodata."
        hints.append(f"There was nothing to fill, so the result is a copy. {cure}")
    count = 1 if axis is None else layout.image.shape[axis]
    if count > 1 and layout.colour is None and layout.channel is None:
        hints.append(f"All {count} channels were taken as angles. --channel picks one.")
    return hints


def _trust(weights: Image) -> Image:
    """Give no trust where the weights' own file has no data."""
    if weights.nodata is None:
        return weights
    return replace(weights, data=_ZeroAtNodata(weights.data, weights.nodata))


class _ZeroAtNodata(Windowed):
    def __init__(self, source: Any, nodata: float) -> None:
        self.source, self.nodata = source, nodata
        self.shape, self.dtype = source.shape, source.dtype

    def read(self, window: Window) -> np.ndarray:
        block = self.source[tuple(map(as_slice, window))]
        return np.where(block == self.nodata, self.dtype.type(0), block)
