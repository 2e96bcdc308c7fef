"""What became of an image and of a file: for the front end, and for the record in the result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..errors import Aside, Message
from ..files.opening import split_dataset
from ..files.settings_file import Outcome
from ..options import COLOUR_SPACES, Options, unwraps
from ..values.ranges import describe
from .arrangement import channel_count
from .command_line import as_flag
from .image_job import ImageJob
from .report import percent, with_unit

_MAX_NOTE_CHARACTERS = 4000
"""A record holds no more than this, so that it stays far below the limit of a settings file."""


@dataclass(frozen=True)
class ImageResult:
    """What became of an image, as a line of text and as its record has it."""

    name: str
    summary: str = "left as it was"
    outcome: Outcome = Outcome()  # noqa: RUF009
    stages: tuple[str, ...] = ()
    notices: tuple[Message, ...] = ()


@dataclass(frozen=True)
class FileResult:
    """What became of a file. It has no `images` if its result was there already."""

    images: tuple[ImageResult, ...] = ()
    resumed: int = 0
    notices: tuple[str, ...] = ()


def image_result(
    work: ImageJob, filled: int, defects: tuple[int, int] | None, losses: list[str]
) -> ImageResult:
    """Describe a job that fills so many pixels, with the notices that it has given so far."""
    job, task, noisy = work.job, work.inputs.task, work.job.options.noisy
    hints = map(Message, [*work.inputs.notices(), *_hints(work, filled)])
    notices = tuple(dict.fromkeys([*work.notices, *hints]))
    warnings = [each.worded(as_flag) for each in notices if not isinstance(each.parts[0], Aside)]
    share, error = filled / work.pixel_count, job.expected_error if filled or noisy else None
    parts, mean = [(share, job.expected_fill_error), ((1 - share) * noisy, error)], None
    if all(each is not None or not weight for weight, each in parts):
        mean = sum(weight * (each or 0) for weight, each in parts) / (job.period or job.white or 1)
    step, unit = _stated_unit(work)
    outcome = Outcome(
        input=task.image.name,
        mask=split_dataset(task.companions["mask"])[0].name if "mask" in task.companions else None,
        pixels=work.pixel_count,
        pixels_filled=filled,
        expected_error=_rounded(error, step),
        unit=unit,
        relative_error=_rounded(mean),
        defects=defects,
        notes=tuple(_within_limit(dict.fromkeys([*warnings, *losses]))),
    )
    summary = "; ".join([*_reading(work), *_repairs(work, outcome)])
    return ImageResult(
        work.inputs.reading.source.name, summary, outcome, job.stages(filled > 0), notices
    )


def _stated_unit(work: ImageJob) -> tuple[float | None, str | None]:
    """Return the size of one of the job's numbers in the unit of its errors, and that unit."""
    job, reading = work.job, work.inputs.reading
    if job.options.space in COLOUR_SPACES:
        return 1, "in hue" if job.period else f"of {job.white:g}"
    if reading.source.data.dtype.kind == "c":
        return 1, "rad"
    is_radians = (job.period or 0) * (reading.step or 0) in (math.pi, math.tau)
    unit = reading.source.scaling_of(reading.channel).unit
    return reading.step, unit or ("rad" if is_radians else None)


def _rounded(error: float | None, step: float | None = 1) -> float | None:
    return None if error is None or not step else float(f"{error * step:.4g}")


def _within_limit(notes: Iterable[str]) -> Iterator[str]:
    length = 0
    for note in notes:
        if (length := length + len(note)) > _MAX_NOTE_CHARACTERS:
            yield "There were more notes, which are not listed."
            return
        yield note


def _reading(work: ImageJob) -> Iterator[str]:
    """Say what the image was taken for."""
    options, reading = work.job.options, work.inputs.reading
    if work.asked.channel is None and isinstance(channel := reading.asked.channel, int):
        yield f"channel {dict(enumerate(reading.source.channel_names)).get(channel) or channel}"
    if options.space in COLOUR_SPACES:
        yield f"colour in {options.space}"
    elif reading.source.data.dtype.kind == "c":
        yield "complex phase in radians"
    elif (ends := options.value_range) is not None:
        remarks = " in stored numbers" * bool(reading.image.scalings and ends != "linear")
        remarks += ", guessed" * (ends != work.jobs.asked.value_range)
        # As it is typed, and as any terminal can show it.
        yield f"range {describe(ends)}{remarks}".replace("π", "pi")


def _repairs(work: ImageJob, outcome: Outcome) -> Iterator[str]:
    """Say what was done to the image, and how far to trust it."""
    options, given, filled = work.job.options, work.jobs.asked, outcome.pixels_filled
    if options.flatten:
        yield "flattened"
    if options.noisy:
        yield "denoised" + _noise(work)
    if outcome.defects and outcome.defects[0]:
        yield "defects from {:,} to {:,}".format(*outcome.defects)
    share = f" ({percent(filled / outcome.pixels)})" * (10 * filled >= outcome.pixels)
    yield f"{filled:,} pixel{'s' * (filled != 1)} filled{share}"
    if options.unwrap:
        yield "unwrapped" if unwraps(options) else "nothing to unwrap"
    step, unit = _stated_unit(work)
    is_tuned = filled and given.settings is None and given.method == Options.method
    if outcome.expected_error is not None or (is_tuned and step):
        in_known, in_filled = (
            "unknown" if error is None else with_unit(error, unit)
            for error in (outcome.expected_error, _rounded(work.job.expected_fill_error, step))
        )
        apart = f" in known pixels and {in_filled} in filled ones"
        yield f"expected error {in_known}" + apart * bool(options.noisy and filled)


def _noise(work: ImageJob) -> str:
    if (model := work.job.settings.noise_model) is None:
        return ""
    if period := (work.job.period or 0) * (_stated_unit(work)[0] or 0):
        return f" ({model.describe(period / math.tau)})"
    # Of linear values and colours, the size of an offset is not known in the image's unit.
    return f" ({replace(model, stripes=(0, 0)).describe()})"


def _hints(work: ImageJob, filled: int) -> Iterator[str]:
    options, asked, source = work.job.options, work.asked, work.inputs.reading.source
    has_mask = "mask" in work.inputs.beside
    changes_all = options.noisy or options.unwrap or options.flatten
    if not (filled or changes_all or work.jobs.others or work.frame):
        cure = "Mark the holes with --mask or --nodata, or try --find-damage."
        if options.find_damage or has_mask:
            cure = "No damage was found." if options.find_damage else "The mask is empty."
        yield f"There was nothing to fill, so the result is a copy. {cure}"
    if asked.dataset is not None and not source.name:
        yield "It holds one image, without a name, so --dataset was not used."
    if 2 * filled > work.pixel_count:
        is_open = has_mask and options.invert_mask is None
        cure = " If the mask marks the pixels to keep, give --invert-mask." * is_open
        yield f"Most of it was filled, not measured: {percent(filled / work.pixel_count)}.{cure}"
    has_others = channel_count(source) > 1 + source.alpha
    is_masked = source.missing is not None and source.valid_range is None
    if is_masked and work.inputs.arrangement.channel is not None and has_others:
        yield "Its own mask serves all channels, and so still hides the pixels it hid."
    is_unasked = asked.channel is None and work.inputs.reading.asked.channel is not None
    if is_unasked and filled and asked.other_channels == "keep":
        yield Aside("The other channels stay as they are. --other-channels fill fills them too.")
