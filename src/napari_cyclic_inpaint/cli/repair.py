"""Repairing one file."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import Message
from ..files.atomic import check_free, discard_unfinished
from ..files.formats import check_writable, losses, open_image, write_image
from ..files.image import Image
from ..files.settings_file import Provenance
from ..files.streaming import Stream
from ..files.windows import Window, Windowed, as_slice
from ..job import prepare
from ..options import Options
from . import quick_look
from .axis_roles import AxisRoles
from .batch_options import BatchOptions
from .fingerprint import Fingerprints
from .plan import Task

STAGES = {"checking": (0, 0), "tuning": (0, 0.02), "counting": (0.02, 0.1), "repairing": (0.1, 1)}
"""The part of a file's progress that each stage covers."""

Tell = Callable[[str, float], object]


@dataclass(frozen=True, kw_only=True)
class FileResult:
    """What became of a file. `filled` is `None` if its result was there already."""

    options: Options
    filled: int | None = None
    expected_error: float | None = None
    is_guessed: bool = False
    notices: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Repairer:
    """Repairs files, one to a call, with the same options."""

    batch_options: BatchOptions
    fingerprints: Fingerprints
    client: Any = None

    def repair(self, task: Task, image: Image, tell: Tell) -> FileResult:
        """Write the task's result unless it stands. `tell` hears each stage's progress."""
        roles = AxisRoles.of(image, self.batch_options.provenance)
        fingerprint = self.fingerprints.of(task, lambda: tell("checking", 0))
        if self.batch_options.quick_look:
            quick_look.check_ours(task.quick_look, self.batch_options.overwrite)
        if stored := self.fingerprints.finished(task.output, fingerprint):
            discard_unfinished(task.output)
            file_result = FileResult(options=stored.options)
        else:
            file_result = self._write(task, roles, fingerprint, tell)
        if self.batch_options.quick_look:
            quick_look.write(task.quick_look, roles, open_image(task.output), file_result.options)
        return file_result

    def _write(self, task: Task, roles: AxisRoles, fingerprint: str, tell: Tell) -> FileResult:
        batch_options, image = self.batch_options, roles.image
        if os.path.lexists(task.output) and not batch_options.overwrite:
            raise ValueError(
                f"{task.output} is in the way, and was not made from this input with these "
                "settings. Add --overwrite to replace it, or choose another --output."
            )
        check_free(task.output, batch_options.overwrite)
        chosen = check_writable(task.output, image)
        mask = task.mask and roles.aligned(_open_matched("mask", task.mask))
        options = roles.options(batch_options.provenance, batch_options.axes, mask)
        job = prepare(
            roles.pixels(),
            mask,
            task.weights and roles.aligned(_data_weights(_open_matched("weights", task.weights))),
            options=options,
            unit=image.unit,
            backend=batch_options.backend,
            progress=lambda done: tell("tuning", done),
        )
        filled = job.count_holes(lambda done: tell("counting", done))
        # Axes that went without saying stay unsaid, so that the settings suit any stack.
        used = replace(job.options, axes=options.axes and job.options.axes)
        provenance = replace(batch_options.provenance, options=used, fingerprint=fingerprint)
        result = replace(
            image,
            data=roles.restored(job.lazy()),
            nodata=None if image.nodata is None else _tag_for(provenance, image),
            provenance=provenance.to_json(),
        )
        stream = Stream(lambda done: tell("repairing", done), self.client)
        write_image(task.output, result, stream, overwrite=batch_options.overwrite)
        notices = [*image.notices, *_hints(task, roles, used, filled), *losses(chosen, image)]
        return FileResult(
            options=used,
            filled=filled,
            expected_error=job.expected_error,
            is_guessed=options.value_range != used.value_range,
            notices=(*job.notices, *map(Message, notices)),
        )


def _open_matched(role: str, path: Path) -> Image:
    try:
        return open_image(path)
    except ValueError as error:
        raise ValueError(f"Its {role} file {path}: {error}") from error


def _tag_for(provenance: Provenance, image: Image) -> float | None:
    """Return the no-data value that holds for the result, which `--nodata` may have changed."""
    if provenance.ignore_nodata_tag:
        return np.nan if image.data.dtype.kind in "fc" else None
    return image.nodata if provenance.options.nodata is None else provenance.options.nodata


def _hints(task: Task, roles: AxisRoles, options: Options, filled: int) -> list[str]:
    hints, axis = [], roles.image.channel_axis
    if not filled and not options.noisy:
        cure = "The mask is empty." if task.mask else "Mark the holes with --mask or --nodata."
        hints.append(f"There was nothing to fill, so the result is a copy. {cure}")
    count = 1 if axis is None else roles.image.shape[axis]
    if count > 1 and roles.colour is None and roles.channel is None:
        hints.append(f"All {count} channels were taken as angles. --channel picks one.")
    return hints


def _data_weights(weights: Image) -> Image:
    """Give a weight of 0 where the weights' own file has no data."""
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
