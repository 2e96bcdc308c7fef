"""Repairing one file, which may hold several images."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ..errors import InputError, NothingKnownError
from ..files.atomic import check_free, discard_unfinished
from ..files.formats.table import NPY, TIFF, format_for
from ..files.image import Image
from ..files.opening import choose_images, format_in, stacked
from ..files.settings_file import ERROR_MAP, Provenance
from ..files.sidecars import MASK_SUFFIX
from ..files.streaming import Stream, as_dask
from ..files.writing import Draft, check_writable, losses, lost_side_files, writing
from ..options import ValueRange
from . import quick_look
from .arrangement import saved_results
from .fingerprint import Fingerprints
from .image_job import ImageJob
from .inputs import Companions
from .planning import Guard
from .preparing import Preparer, Tell
from .report import keep_late_outcome
from .results import FileResult, ImageResult, image_result
from .tasks import BatchOptions, Task

Writing = AbstractContextManager[Draft]

STAGES = {"tuning": (0, 0.02), "counting": (0.02, 0.1), "repairing": (0.1, 1)}
"""The part of an image's progress that each stage covers."""

SURVEY_SHARE = 0.7
"""The part of the repair's progress that finding the turns of tiles and frames covers."""

_HELD_VALUES = 2**23
"""A smaller result is computed before it is written, so that its record holds all its outcome."""


class Repairer:
    """Repairs files, one to a call, with the same options."""

    def __init__(self, batch_options: BatchOptions, client: Any = None) -> None:
        self.batch_options, self.client = batch_options, client
        self.fingerprints = Fingerprints(batch_options)
        self._preparer = Preparer(self.open, batch_options.backend)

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
        Guard([file for image in images for file in image.files]).check(task)
        fingerprint = self.fingerprints.of(task, images, lambda: tell("checking", 0))
        if self.batch_options.quick_look:
            quick_look.check_ours(task.quick_look, self.batch_options.overwrite)
        errors = self._due(task, task.error_map, images, fingerprint + ERROR_MAP)
        share, done = 0.7 if errors else 1, FileResult()
        if output := self._due(task, task.output, images, fingerprint):
            done = self._write(task, output, images, fingerprint, _within(tell, 0, share))
        if errors:
            self._write_errors(task, errors, images, fingerprint, _within(tell, share, 1))
            notice = f"Its expected errors are in {task.error_map}."
            done = replace(done, notices=(*done.notices, notice))
        if self.batch_options.quick_look:
            quick_look.write(task, images)
        return done

    def _due(
        self, task: Task, path: Path | None, images: list[Image], fingerprint: str
    ) -> Writing | None:
        """Return the writing of an output that is yet to be made, or refuse what is in its way."""
        if path is None:
            return None
        reason = self.fingerprints.why_not_done(path, fingerprint)
        if reason is None and not lost_side_files(path, images):
            discard_unfinished(path)
            return None
        overwrite = self.batch_options.overwrite or reason is None
        if os.path.lexists(path) and not overwrite:
            raise ValueError(
                f"{path} is in the way, and {reason}. Add --overwrite to replace it, or choose "
                f"another {'--output' if path == task.output else '--error-map'}."
            )
        check_free(path, overwrite)
        check_writable(path, images)
        return writing(path, images, overwrite=overwrite, job=fingerprint, inputs=task.files)

    def _write_errors(
        self, task: Task, output: Writing, images: list[Image], fingerprint: str, tell: Tell
    ) -> None:
        """Write the error map from the saved result and its settings, without tuning again."""
        results, companions = saved_results(task.output, images), Companions()
        with output as draft:
            for k, image, part in _unfinished(draft, images, tell):
                result, record = results[k], None
                if result.provenance:
                    used = Provenance.from_json(result.provenance)
                    work = self._preparer.job(task, image, used, companions, part)
                    errors = work.error_map(result)
                    record = replace(used, fingerprint=fingerprint + ERROR_MAP).to_json()
                else:  # Nothing was known of it, so nothing is.
                    unknown = da.full(image.shape, np.nan, dtype=np.float32)
                    errors = replace(image, data=unknown, is_derived=True)
                stream = Stream(partial(part, "repairing"), self.client)
                draft.add(replace(errors, provenance=record), stream)

    def _write(
        self, task: Task, output: Writing, images: list[Image], fingerprint: str, tell: Tell
    ) -> FileResult:
        described: list[Callable[[], ImageResult]] = []
        companions, unknown = Companions(), 0
        with output as draft:
            for _, image, part in _unfinished(draft, images, tell):
                asked = self.batch_options.by_name.get(image.name, self.batch_options.provenance)
                try:
                    work = self._preparer.job(task, image, asked, companions, part)
                    described.append(self._add(draft, work, fingerprint, part))
                except NothingKnownError as error:
                    if (unknown := unknown + 1) == len(images):
                        raise
                    draft.add(replace(image, provenance=None), Stream())
                    described.append(partial(ImageResult, image.name, notices=(error.message,)))
                except ValueError as error:
                    if len(images) == 1:
                        raise
                    said = error.message.parts if isinstance(error, InputError) else [str(error)]
                    cure = " --dataset picks one image."
                    raise InputError(f"Its image {image.name}: ", *said, cure) from error
        results = tuple(describe() for describe in described)
        notices = losses(images, format_in(task.image), task.output, draft.is_kept)
        if others := {f for each in images for f in each.files if f.suffix.lower() != MASK_SUFFIX}:
            notices.append(f"It is one of a set of {len(others) + 1} files, and the result is one.")
        return FileResult(results, len(images) - len(results), tuple(notices))

    def _add(
        self, draft: Draft, work: ImageJob, fingerprint: str, tell: Tell
    ) -> Callable[[], ImageResult]:
        """Repair one image into the draft. Return what describes it once the file is whole."""
        task, source = work.inputs.task, work.inputs.reading.source
        filled = work.count_holes(partial(tell, "counting"))
        hear = partial(_within(tell, 0, SURVEY_SHARE), "repairing")
        # On a cluster, each worker makes its own survey.
        share = SURVEY_SHARE if self.client is None and work.job.survey(work.planes, hear) else 0
        stream = Stream(partial(_within(tell, share, 1), "repairing"), self.client)
        result, defects, pulse = work.result(), None, partial(tell, "repairing", 1)
        if is_held := result.data.size <= _HELD_VALUES:
            stream.into(held := np.empty(result.shape, result.data.dtype), result.data)
            result, stream = replace(result, data=as_dask(held, result.data.chunks)), Stream()
            if work.job.counts_defects:
                defects = work.job.count_defects(work.in_result.as_pixels(held), work.frame, pulse)
        # What a TIFF's own records lose shows only in the written file.
        found = format_in(task.image)
        plain = replace(source, native=None) if found == TIFF else source
        lost = losses([plain], found, task.output, draft.is_kept)
        known = image_result(work, filled, defects, lost)
        record = replace(
            work.recorded(),
            fingerprint=fingerprint,
            stages=known.stages,
            outcome=known.outcome,
            earlier=_history(source),
        )
        draft.add(replace(result, provenance=record.to_json()), stream)

        def completed() -> ImageResult:
            """Add the notices that arose in writing, and the defects, which can now be read."""
            defects = None
            if work.job.counts_defects:
                (saved,) = saved_results(task.output, [source])
                defects = work.job.count_defects(work.saved(saved), work.frame, pulse)
            if (final := image_result(work, filled, defects, lost)).outcome != known.outcome:
                keep_late_outcome(task.output, fingerprint, source.name, final.outcome)
            return final

        return (lambda: known) if is_held else completed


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


def _unfinished(draft: Draft, images: list[Image], tell: Tell) -> Iterator[tuple[int, Image, Tell]]:
    """Yield each image that a draft lacks, after its number and before what hears its stages."""

    def hear(number: int, stage: str, done: float) -> None:
        begin, end = STAGES[stage]
        tell(stage, (number + begin + done * (end - begin)) / len(images))

    return ((k, each, partial(hear, k)) for k, each in enumerate(images) if not draft.has(each))
