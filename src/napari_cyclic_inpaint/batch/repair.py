"""Repairing one file, which may hold several images."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from ..errors import InputError, NothingKnownError
from ..files.atomic import check_free, discard_unfinished
from ..files.formats.table import NPY, TIFF, format_for
from ..files.image import Image
from ..files.opening import choose_images, format_in, open_images, stacked
from ..files.settings_file import ERROR_MAP, Outcome, Provenance
from ..files.sidecars import MASK_SUFFIX
from ..files.streaming import Stream, as_dask
from ..files.writing import Draft, check_writable, losses, lost_side_files, writing
from ..options import ValueRange
from . import quick_look
from .arrangement import counterparts
from .batch_options import BatchOptions
from .companions import Companions
from .fingerprint import Fingerprints
from .image_job import ImageJob, Tell, image_jobs
from .movies import MovieJobs
from .planning import Task, check_spares
from .report import keep_late_outcomes
from .results import FileResult, ImageResult, image_result

STAGES = {"checking": (0, 0), "tuning": (0, 0.02), "counting": (0.02, 0.1), "repairing": (0.1, 1)}
"""The part of an image's progress that each stage covers."""

SURVEY_SHARE = 0.7
"""The part of the repair's progress that finding the turns of tiles and frames covers."""

_HELD_VALUES = 2**23
"""A smaller result is computed before it is written, so that its record holds all its outcome."""


class _Added(NamedTuple):
    """An image in the draft, with the outcome in its record and a job whose defects are due."""

    result: ImageResult
    recorded: Outcome
    uncounted: ImageJob | None = None


class Repairer:
    """Repairs files, one to a call, with the same options."""

    def __init__(self, batch_options: BatchOptions, client: Any = None) -> None:
        self.batch_options, self.client = batch_options, client
        self.fingerprints = Fingerprints(batch_options)
        self._movies = MovieJobs(self.open, batch_options.backend)

    def open(self, task: Task) -> list[Image]:
        """Return the images that the task's result is made from."""
        asked = self.batch_options.provenance
        images = choose_images(task.image, asked.dataset, whole_set=task.whole_set)
        if format_for(task.output) == NPY and format_in(task.image) == TIFF:
            images = [stacked(images)]
        is_colour = asked.options.space or asked.options.stored
        if asked.options.value_range and not is_colour and asked.channel is None:
            images = [_as_numbers(each, asked.options.value_range) for each in images]
        return images

    def repair(self, task: Task, images: list[Image], tell: Tell) -> FileResult:
        """Write the task's result unless it stands."""
        check_spares(task, [file for image in images for file in image.files])
        fingerprint = self.fingerprints.of(task, images, lambda: tell("checking", 0))
        if self.batch_options.quick_look:
            quick_look.check_ours(task.quick_look, self.batch_options.overwrite)
        path, map_fingerprint = task.error_map, fingerprint + ERROR_MAP
        needs_map = path is not None and self._is_due(path, "--error-map", images, map_fingerprint)
        share, done = 0.7 if needs_map else 1, FileResult()
        if self._is_due(task.output, "--output", images, fingerprint):
            done = self._write(task, images, fingerprint, _within(tell, 0, share))
        if path and needs_map:
            self._write_errors(task, path, images, map_fingerprint, _within(tell, share, 1))
            done = replace(done, notices=(*done.notices, f"Its expected errors are in {path}."))
        if self.batch_options.quick_look:
            quick_look.write(task, images)
        return done

    def _is_due(self, path: Path, option: str, images: list[Image], fingerprint: str) -> bool:
        """Tell whether an output is yet to be made, and refuse it if anything is in its way."""
        overwrite = self.batch_options.overwrite
        if (reason := self.fingerprints.why_not_done(path, fingerprint)) is None:
            if not lost_side_files(path, images):
                discard_unfinished(path)
                return False
            overwrite = True
        if os.path.lexists(path) and not overwrite:
            raise ValueError(
                f"{path} is in the way, and {reason}. Add --overwrite to replace it, or choose "
                f"another {option}."
            )
        check_free(path, overwrite)
        check_writable(path, images)
        return True

    def _writing(self, task: Task, path: Path, images: list[Image], fingerprint: str) -> Any:
        """Begin an output. One of this very job may be replaced, since it lacks a side file."""
        is_ours = self.fingerprints.why_not_done(path, fingerprint) is None
        overwrite = self.batch_options.overwrite or is_ours
        return writing(path, images, overwrite=overwrite, job=fingerprint, inputs=task.files)

    def _job(
        self, task: Task, image: Image, asked: Provenance, companions: Companions, tell: Tell
    ) -> ImageJob:
        if task.movie:
            return self._movies.of(task, image, asked, tell)
        return image_jobs([(task, image)], asked, companions, self.batch_options.backend, tell)[0]

    def _write_errors(
        self, task: Task, path: Path, images: list[Image], fingerprint: str, tell: Tell
    ) -> None:
        """Write the error map from the saved result and its settings, without tuning again."""
        results = counterparts(images, open_images(task.output, whole_set=False))
        companions = Companions()
        with self._writing(task, path, images, fingerprint) as draft:
            for k, (image, result) in enumerate(zip(images, results, strict=True)):
                if draft.has(image):
                    continue
                part, record = _part_of(tell, k, len(images)), None
                if result.provenance:
                    used = Provenance.from_json(result.provenance)
                    errors = self._job(task, image, used, companions, part).error_map(result)
                    record = replace(used, fingerprint=fingerprint).to_json()
                else:  # Nothing was known of it, so nothing is.
                    unknown = da.full(image.shape, np.nan, dtype=np.float32)
                    errors = replace(image, data=unknown, is_derived=True)
                stream = Stream(partial(part, "repairing"), self.client)
                draft.add(replace(errors, provenance=record), stream)

    def _write(self, task: Task, images: list[Image], fingerprint: str, tell: Tell) -> FileResult:
        added: list[_Added] = []
        companions = Companions()
        with self._writing(task, task.output, images, fingerprint) as draft:
            for k, image in enumerate(images):
                if draft.has(image):
                    continue
                part = _part_of(tell, k, len(images))
                asked = self.batch_options.provenance_for(image.name)
                try:
                    work = self._job(task, image, asked, companions, part)
                    added.append(self._add(draft, work, asked, fingerprint, part))
                except ValueError as error:
                    if len(images) == 1:
                        raise
                    if not isinstance(error, NothingKnownError):
                        raise _naming(image, error) from error
                    draft.add(replace(image, provenance=None), Stream())
                    left = ImageResult(name=image.name, notices=(error.message,))
                    added.append(_Added(left, left.outcome))
            if len(added) == len(images) and not any(each.result.options for each in added):
                raise NothingKnownError
        results = [_completed(each, task.output, partial(tell, "counting", 1)) for each in added]
        late = {
            r.name: r.outcome
            for r, a in zip(results, added, strict=True)
            if r.outcome != a.recorded
        }
        keep_late_outcomes(task.output, fingerprint, late)
        notices = losses(images, format_in(task.image), task.output, draft.is_kept)
        if others := {f for each in images for f in each.files if f.suffix.lower() != MASK_SUFFIX}:
            notices.append(f"It is one of a set of {len(others) + 1} files, and the result is one.")
        return FileResult(tuple(results), len(images) - len(results), tuple(notices))

    def _add(
        self, draft: Draft, work: ImageJob, asked: Provenance, fingerprint: str, tell: Tell
    ) -> _Added:
        """Repair one image into the draft."""
        task, source = work.inputs.task, work.inputs.reading.source
        filled = work.count_holes(partial(tell, "counting"))
        hear = partial(_within(tell, 0, SURVEY_SHARE), "repairing")
        # On a cluster, each worker makes its own survey.
        share = SURVEY_SHARE if self.client is None and work.job.survey(work.planes, hear) else 0
        result = work.result()
        stream = Stream(partial(_within(tell, share, 1), "repairing"), self.client)
        counts = None
        if result.data.size <= _HELD_VALUES:
            stream.into(held := np.empty(result.shape, result.data.dtype), result.data)
            result, stream = replace(result, data=as_dask(held, result.data.chunks)), Stream()
            if work.counts_defects:
                pixels = work.inputs.arrangement.of_result(work.job.options).as_pixels(held)
                counts = work.count_defects(pixels, partial(tell, "repairing", 1))
        # What a TIFF's own records lose shows only in the written file.
        found = format_in(task.image)
        plain = replace(source, native=None) if found == TIFF else source
        lost = losses([plain], found, task.output, draft.is_kept)
        known = image_result(work, asked, filled).with_defects(counts).with_notes(lost)
        record = replace(
            work.recorded(asked),
            fingerprint=fingerprint,
            stages=known.stages,
            outcome=known.outcome,
            earlier=_history(source),
        )
        draft.add(replace(result, provenance=record.to_json()), stream)
        notices = tuple(dict.fromkeys([*known.notices, *work.notices]))
        uncounted = work if work.counts_defects and counts is None else None
        return _Added(replace(known, notices=notices).with_notes(()), known.outcome, uncounted)


def _completed(added: _Added, path: Path, pulse: Callable[[], object]) -> ImageResult:
    """Count the defects of a large result, now that it can be read."""
    if (work := added.uncounted) is None:
        return added.result
    images = open_images(path, whole_set=False)
    saved = work.saved(counterparts([work.inputs.reading.source], images)[0])
    return added.result.with_defects(work.count_defects(saved, pulse))


def _history(image: Image) -> tuple[Provenance, ...]:
    """Return the steps that made an input which is a result itself."""
    with suppress(ValueError):
        return Provenance.from_json(image.provenance or "").history()
    return ()


def _as_numbers(image: Image, value_range: ValueRange) -> Image:
    """Take a palette as a way to show the numbers, unless its greys fit the range as well."""
    if (numbers := image.indexed) is None or numbers.palette is None:
        return image
    used = np.unique(numbers.data)
    shown = numbers.palette[used, :3]
    fits_better = value_range != "linear" and used.max() < value_range[1] < shown.max()
    return numbers if fits_better or np.ptp(shown, axis=1).any() else image


def _within(tell: Tell, begin: float, end: float) -> Tell:
    return lambda stage, done: tell(stage, begin + done * (end - begin))


def _part_of(tell: Tell, number: int, count: int) -> Tell:
    """Return what hears the progress of each stage of one among a file's images."""

    def hear(stage: str, done: float) -> None:
        begin, end = STAGES[stage]
        tell(stage, (number + begin + done * (end - begin)) / count)

    return hear


def _naming(image: Image, error: ValueError) -> InputError:
    parts = error.message.parts if isinstance(error, InputError) else (str(error),)
    return InputError(f"Its image {image.name}: ", *parts, " --dataset picks one image.")
