"""What became of an image and of a file: for the front end, and for the record in the result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..errors import Aside, Message
from ..files.opening import split_dataset
from ..files.settings_file import Outcome, Provenance
from ..options import COLOUR_SPACES, Options
from .command_line import as_flag
from .image_job import ImageJob
from .report import percent

_MAX_NOTE_CHARACTERS = 4000
"""A record holds no more than this, so that it stays far below the limit of a settings file."""


@dataclass(frozen=True, kw_only=True)
class ImageResult:
    """What became of an image. `options` is `None` if it was left as it was."""

    name: str
    options: Options | None = None
    outcome: Outcome = Outcome()  # noqa: RUF009
    stages: tuple[str, ...] = ()
    found_channel: str | None = None
    """The channel that was taken for the angle, where none was asked for."""
    expected_fill_error: float | None = None
    """That of the filled pixels, in the outcome's unit."""
    is_tuned: bool = False
    """Whether holes were filled with tuned settings, so that an expected error is due."""
    is_guessed: bool = False
    is_complex: bool = False
    is_in_stored_numbers: bool = False
    step: float | None = 1
    """The size in the stated unit of one of the numbers in `options`."""
    notices: tuple[Message, ...] = ()

    def with_notes(self, of_file: Iterable[str]) -> "ImageResult":
        """Add its notices and these to the outcome, in the command's terms. Asides are left out."""
        notes, length = [], 0
        warnings = [each for each in self.notices if not isinstance(each.parts[0], Aside)]
        for note in dict.fromkeys(
            [*self.outcome.notes, *(n.worded(as_flag) for n in warnings), *of_file]
        ):
            if (length := length + len(note)) > _MAX_NOTE_CHARACTERS:
                notes.append("There were more notes, which are not listed.")
                break
            notes.append(note)
        return replace(self, outcome=replace(self.outcome, notes=tuple(dict.fromkeys(notes))))

    def with_defects(self, counts: tuple[int, int] | None) -> "ImageResult":
        return replace(self, outcome=replace(self.outcome, defects=counts))


@dataclass(frozen=True)
class FileResult:
    """What became of a file. It has no `images` if its result was there already."""

    images: tuple[ImageResult, ...] = ()
    resumed: int = 0
    notices: tuple[str, ...] = ()


def image_result(work: ImageJob, asked: Provenance, filled: int) -> ImageResult:
    """Describe a job that fills so many pixels, with the notices that it has given so far."""
    job, given, task, reading = work.job, work.jobs.asked, work.inputs.task, work.inputs.reading
    source, used, channel = reading.source, work.recorded(asked).options, reading.asked.channel
    is_complex = source.data.dtype.kind == "c"
    step, unit = reading.step, source.scaling_of(work.inputs.arrangement.channel).unit
    if is_complex or used.space in COLOUR_SPACES:
        step, unit = 1, None
    if used.space in COLOUR_SPACES:
        unit = "in hue" if job.period else f"of {job.white:g}"
    if unit is None and step and job.period and job.period * step in (math.pi, math.tau):
        unit = "rad"

    def stated(error: float | None) -> float | None:
        return None if error is None or not step else float(f"{error * step:.4g}")

    share, error = filled / work.pixel_count, job.expected_error if filled or used.noisy else None
    parts = [(share, job.expected_fill_error), ((1 - share) * used.noisy, error)]
    mean = None
    if all(each is not None or not weight for weight, each in parts):
        mean = sum(weight * (each or 0) for weight, each in parts) / (job.period or job.white or 1)
    found = None
    if asked.channel is None and isinstance(channel, int):
        found = dict(enumerate(source.channel_names)).get(channel) or str(channel)
    hints = map(Message, [*work.inputs.notices(), *_hints(work, asked, filled)])
    return ImageResult(
        name=source.name,
        options=used,
        outcome=Outcome(
            input=task.image.name,
            mask=split_dataset(task.mask)[0].name if task.mask else None,
            pixels=work.pixel_count,
            pixels_filled=filled,
            expected_error=stated(error),
            unit=unit,
            relative_error=mean and float(f"{mean:.4g}"),
        ),
        stages=job.stages(has_holes=filled > 0),
        found_channel=found,
        expected_fill_error=stated(job.expected_fill_error),
        is_tuned=bool(filled) and given.settings is None and given.method == Options.method,
        is_guessed=given.value_range != used.value_range,
        is_complex=is_complex,
        is_in_stored_numbers=bool(reading.image.scalings),
        step=reading.step,
        notices=tuple(dict.fromkeys([*work.notices, *hints])),
    )


def _hints(work: ImageJob, asked: Provenance, filled: int) -> Iterator[str]:
    options = work.job.options
    task, source = work.inputs.task, work.inputs.reading.source
    changes_all = options.noisy or options.unwrap or options.flatten
    if not (filled or changes_all or work.jobs.others or work.frame is not None):
        cure = "Mark the holes with --mask or --nodata, or try --find-damage."
        if options.find_damage or task.mask:
            cure = "No damage was found." if options.find_damage else "The mask is empty."
        yield f"There was nothing to fill, so the result is a copy. {cure}"
    if asked.dataset is not None and not source.name:
        yield "It holds one image, without a name, so --dataset was not used."
    if 2 * filled > work.pixel_count:
        is_open = task.mask is not None and options.invert_mask is None
        cure = " If the mask marks the pixels to keep, give --invert-mask." * is_open
        yield f"Most of it was filled, not measured: {percent(filled / work.pixel_count)}.{cure}"
    count = 1 if (axis := source.channel_axis) is None else source.shape[axis]
    is_masked = source.missing is not None and source.valid_range is None
    if is_masked and work.inputs.arrangement.channel is not None and count > 1 + source.alpha:
        yield "Its own mask serves all channels, and so still hides the pixels it hid."
    is_unasked = asked.channel is None and work.inputs.reading.asked.channel is not None
    if is_unasked and filled and asked.other_channels == "keep":
        yield Aside("The other channels stay as they are. --other-channels fill fills them too.")
