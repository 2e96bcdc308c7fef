"""Repairing one file, which may hold several images."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ..errors import InputError, Message, NothingKnownError
from ..files.atomic import check_free, discard_unfinished
from ..files.containers import stacked
from ..files.formats.table import NPY, TIFF, format_for
from ..files.image import Image
from ..files.masks import marks
from ..files.opening import choose_images, format_in, open_images
from ..files.settings_file import ERROR_MAP, Provenance
from ..files.sidecars import MASK_SUFFIX
from ..files.streaming import Stream
from ..files.writing import Draft, check_writable, losses, writing
from ..options import Options, ValueRange
from . import quick_look
from .arrangement import Arrangement, counterparts
from .batch_options import BatchOptions
from .companions import Companions
from .fingerprint import Fingerprints
from .image_job import ImageJob
from .planning import Task, check_spares

STAGES = {"checking": (0, 0), "tuning": (0, 0.02), "counting": (0.02, 0.1), "repairing": (0.1, 1)}
"""The part of an image's progress that each stage covers."""

SURVEY_SHARE = 0.7
"""The part of the repair's progress that finding the turns of tiles and frames covers."""

Tell = Callable[[str, float], object]
"""Hears the stage, and how much of the whole file is done."""


@dataclass(frozen=True, kw_only=True)
class ImageResult:
    """What became of an image. `options` is `None` if it was left as it was."""

    name: str
    options: Options | None = None
    filled: int = 0
    stages: tuple[str, ...] = ()
    expected_error: float | None = None
    expected_fill_error: float | None = None
    is_tuned: bool = False
    """Whether holes were filled with tuned settings, so that an expected error is due."""
    is_guessed: bool = False
    is_complex: bool = False
    is_in_stored_numbers: bool = False
    step: float | None = 1
    """The size in the stated unit of one of the numbers in `options` and `expected_error`."""
    unit: str | None = None
    notices: tuple[Message, ...] = ()


@dataclass(frozen=True)
class FileResult:
    """What became of a file. It has no `images` if its result was there already."""

    images: tuple[ImageResult, ...] = ()
    resumed: int = 0
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Repairer:
    """Repairs files, one to a call, with the same options."""

    batch_options: BatchOptions
    fingerprints: Fingerprints
    client: Any = None

    def open(self, task: Task) -> list[Image]:
        """Return the images that the task's result is made from."""
        asked = self.batch_options.provenance
        images = choose_images(task.image, asked.dataset, whole_set=task.whole_set)
        if format_for(task.output) == NPY and format_in(task.image) == TIFF:
            images = [stacked(images)]
        if asked.options.value_range and not asked.options.space and asked.channel is None:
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
            discard_unfinished(path)
            return False
        if os.path.lexists(path) and not overwrite:
            raise ValueError(
                f"{path} is in the way, and {reason}. Add --overwrite to replace it, or choose "
                f"another {option}."
            )
        check_free(path, overwrite)
        check_writable(path, images)
        return True

    def _write_errors(
        self, task: Task, path: Path, images: list[Image], fingerprint: str, tell: Tell
    ) -> None:
        """Write the error map from the saved result and its settings, without filling again."""
        results = counterparts(images, open_images(task.output, whole_set=False))
        companions = Companions(task, self.batch_options.provenance)
        overwrite, backend = self.batch_options.overwrite, self.batch_options.backend
        with writing(path, images, overwrite=overwrite, job=fingerprint) as draft:
            for k, (image, result) in enumerate(zip(images, results, strict=True)):
                if draft.has(image):
                    continue
                part, record = _part_of(tell, k, len(images)), None
                if result.provenance:
                    used = Provenance.from_json(result.provenance)
                    work = ImageJob.of(image, used, {}, companions, backend, part)
                    errors = work.error_map(result)
                    record = replace(used, fingerprint=fingerprint).to_json()
                else:  # Nothing was known of it, so nothing is.
                    unknown = da.full(image.shape, np.nan, dtype=np.float32)
                    errors = replace(image, data=unknown, is_derived=True)
                stream = Stream(partial(part, "repairing"), self.client)
                draft.add(replace(errors, provenance=record), stream)

    def _write(self, task: Task, images: list[Image], fingerprint: str, tell: Tell) -> FileResult:
        overwrite = self.batch_options.overwrite
        results, companions = [], Companions(task, self.batch_options.provenance)
        with writing(task.output, images, overwrite=overwrite, job=fingerprint) as draft:
            for k, image in enumerate(images):
                if draft.has(image):
                    continue
                part = _part_of(tell, k, len(images))
                try:
                    results.append(self._add(draft, image, companions, fingerprint, part))
                except ValueError as error:
                    if len(images) == 1:
                        raise
                    if not isinstance(error, NothingKnownError):
                        raise _naming(image, error) from error
                    draft.add(replace(image, provenance=None), Stream())
                    results.append(ImageResult(name=image.name, notices=(error.message,)))
            if len(results) == len(images) and not any(each.options for each in results):
                raise NothingKnownError
        notices = losses(images, format_in(task.image), task.output, draft.is_kept)
        if others := {f for each in images for f in each.files if f.suffix.lower() != MASK_SUFFIX}:
            notices.append(f"It is one of a set of {len(others) + 1} files, and the result is one.")
        return FileResult(tuple(results), len(images) - len(results), tuple(notices))

    def _add(
        self, draft: Draft, image: Image, companions: Companions, fingerprint: str, tell: Tell
    ) -> ImageResult:
        """Repair one image into the draft."""
        asked = self.batch_options.provenance_for(image.name)
        texts, backend = self.batch_options.axis_texts, self.batch_options.backend
        work = ImageJob.of(image, asked, texts, companions, backend, tell)
        job, arrangement, options, filled = work.job, work.arrangement, work.asked, work.filled
        used, notices = work.recorded(asked), work.notices
        stages = job.stages(has_holes=filled > 0)
        provenance = replace(asked, options=used, fingerprint=fingerprint, stages=stages)
        result = replace(work.result(), provenance=provenance.to_json())
        planes = list(np.ndindex(job.source.batch_shape))
        hear = partial(_within(tell, 0, SURVEY_SHARE), "repairing")
        # On a cluster, each worker makes its own survey.
        share = SURVEY_SHARE if self.client is None and job.survey(planes, hear) else 0
        draft.add(result, Stream(partial(_within(tell, share, 1), "repairing"), self.client))
        if 2 * filled > np.prod(job.shape):
            notices += companions.doubts(work.mask)
        notices += _hints(companions.has_mask, image, arrangement, used, filled)
        return ImageResult(
            name=image.name,
            options=used,
            filled=filled,
            stages=stages,
            expected_error=job.expected_error if filled or used.noisy else None,
            expected_fill_error=job.expected_fill_error,
            is_tuned=bool(filled) and options.settings is None and options.method == Options.method,
            is_guessed=options.value_range != used.value_range,
            is_complex=image.data.dtype.kind == "c",
            is_in_stored_numbers=bool(work.reading.image.scalings),
            step=work.reading.step,
            unit=image.scaling_of(arrangement.channel).unit,
            notices=(*job.notices, *map(Message, notices)),
        )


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


def _hints(
    has_mask: bool, source: Image, arrangement: Arrangement, options: Options, filled: int
) -> list[str]:
    hints, axis = [], arrangement.image.channel_axis
    if not filled and not options.noisy and not options.unwrap:
        cure = "Mark the holes with --mask or --nodata, or try --find-damage."
        if options.find_damage or has_mask:
            cure = "No damage was found." if options.find_damage else "The mask is empty."
        hints.append(f"There was nothing to fill, so the result is a copy. {cure}")
    count = 1 if axis is None else arrangement.image.shape[axis]
    if count > 1 and arrangement.colour is None and arrangement.channel is None:
        hints.append(f"All {count} channels were taken as angles. --channel picks one.")
    is_masked = source.missing is not None and source.valid_range is None
    if is_masked and arrangement.channel is not None and count > 1 + source.alpha:
        hints.append("Its own mask serves all channels, and so still hides the pixels it hid.")
    if arrangement.image.alpha and options.nodata is None:
        opacity = source.along(axis := source.letters.index("S"), source.shape[axis] - 1)
        if marks.share(opacity) < 1:
            hints.append("Its transparent pixels count as data, unless --nodata names their value.")
    return hints
