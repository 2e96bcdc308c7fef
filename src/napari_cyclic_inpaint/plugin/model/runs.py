"""One press of Run: the work, and what stays of it with the result layer."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from napari.layers import Image, Labels, Layer

from ... import measure
from ...api.calls import TUNING_SHARE
from ...errors import Advice, Aside, InputError, Message, OptionName
from ...job import Job
from ...layers.error_layer import error_levels
from ...layers.geometry import counts_by_index, lies_on
from ...layers.layer_data import cut, on_grid, snapshot
from ...layers.layer_repair import LayerRepair, LayerResult
from ...options import COLOUR_SPACES, DECLARATIONS, NO_AXIS, Options, unwraps
from ...progress import MonotonicProgress
from ...settings import PRESETS
from ...solver.runtime import Progress, Runtime
from ...stacks.sampling.sample import MAX_IMAGE_TILES_READ, covers_all, sample, spread_tiles
from ...values.block import Block, missing
from ...values.ranges import describe, period_of
from .form import TaskChoice
from .masking import as_holes
from .messages import NO_HOLE_SEEN, NO_WRAP, SMOOTHS_NOTHING, Note, as_control
from .ownership import memory_of
from .stack_axes import Stack

COUNTED = TUNING_SHARE + 0.05
"""Where the bar stands once the holes are counted."""
PROBE_SIDE = 96
"""The side of the part of a lazy result in which given settings must change something."""


class Finished(NamedTuple):
    """A result, how many pixels were filled, and whether any other changed. None is unknown.

    `remarks` are notices that the job itself does not give. `has_gaps`: NaN may be left.
    `defects` are counted before and after denoising.
    """

    result: LayerResult
    filled: int | None
    smoothed: bool | None = None
    remarks: tuple[Message, ...] = ()
    has_gaps: bool = False
    defects: tuple[int, int] | None = None


def run(repair: LayerRepair, progress: Progress) -> Finished:
    """Do the slow part of a repair. It touches no viewer, so any thread may call it."""
    repair.freeze_mask()
    asked, filling = repair.options, not repair.options.noisy
    if not (any(TaskChoice.of(asked)) or asked.find_damage) and _is_blank(repair):
        raise _nothing_to_fill(repair)
    monotonic = MonotonicProgress(progress)
    job, filled = repair.prepare(monotonic.span(0, TUNING_SHARE)), None
    if repair.is_computed_at_once(job):
        filled = job.count_holes(monotonic.span(TUNING_SHARE, COUNTED))
    only_fills = filling and not (unwraps(job.options) or asked.flatten)
    may_be_idle = only_fills and filled is None and _shows_no_hole(job)
    if (only_fills and filled == 0) or (may_be_idle and covers_all(job.source)):
        raise _nothing_to_fill(repair, _leaves_outside(repair, job))
    result = repair.compute(job, monotonic.span(COUNTED, 1))
    remarks = (Message(NO_HOLE_SEEN),) * may_be_idle
    has_gaps = result.lazy or bool(np.isnan(result.levels[0].min()))
    if filling:
        return Finished(result, filled, None, remarks, has_gaps)
    smoothed = _smoothed(repair, result, progress)
    if smoothed is False and not filled and not unwraps(job.options):
        if not repair.options.strength:
            raise ValueError("A Strength of 0 smooths nothing. Move the slider.")
        if repair.options.settings is not None:
            raise ValueError(SMOOTHS_NOTHING)
    return Finished(result, filled, smoothed, remarks, has_gaps, _defect_counts(repair, result))


def _defect_counts(repair: LayerRepair, result: LayerResult) -> tuple[int, int] | None:
    """Count outside the mask, in planes of angles that are in memory."""
    options = result.job.options
    if result.lazy or repair.image.rgb or options.unwrap or not result.job.period:
        return None
    if (holes := cut(repair.mask_data, repair.index)) is not None:
        holes = as_holes(holes, repair.image.ndim) ^ bool(options.invert_mask)
    how: dict[str, Any] = {
        "value_range": options.value_range,
        "nodata": options.nodata,
        "axes": repair.axes[-2:],
    }
    images = cut(repair.image_levels[0], repair.index), result.levels[0]
    before, after = (len(measure.defects(x, mask=holes, **how)["charge"]) for x in images)
    return before, after


def _is_blank(repair: LayerRepair) -> bool:
    """Whether the mask marks nothing, where that can be told without reading a file."""
    if repair.marks is None or not isinstance(repair.marks[0], np.ndarray):
        return False
    return (
        not repair.options.invert_mask
        and not cut(repair.marks[0], repair.index[-repair.marks[1] :]).any()
    )


def _leaves_outside(repair: LayerRepair, job: Job) -> bool:
    """Whether a job with no hole to fill has passed over some."""
    if repair.mask is not None:
        return bool(repair.options.keep_outside)
    source = job.source
    return any(missing(b.values, source.nodata, source.colour).any() for b in sample(source))


def _shows_no_hole(job: Job) -> bool:
    """Whether there is no mask, and no NaN or no-data in a few tiles of a lazy image."""
    places = spread_tiles(source := job.source, MAX_IMAGE_TILES_READ)
    return source.mask is None and not any(source.holes(*place).any() for place in places)


def _smoothed(repair: LayerRepair, result: LayerResult, progress: Progress) -> bool | None:
    """Tell from the pixels whether a known one changed, since settings may add up to nothing."""
    source, period = result.job.source, period_of(result.job.options.value_range)
    if result.job.options.flatten:
        return None
    if not (result.lazy or result.job.options.unwrap):  # Otherwise a preview tells.
        after = replace(source, image=result.levels[0])
        return any(
            _differs(source.block(*at), after.values(*at), period) for at in source.all_tiles()
        )
    if repair.options.settings is None and repair.options.strength:
        return None
    plane = tuple(count // 2 for count in source.batch_shape)
    box = tuple(
        slice(max((side - PROBE_SIDE) // 2, 0), min((side + PROBE_SIDE) // 2, side))
        for side in source.tiling.shape
    )
    block = source.block(plane, box)
    if len(np.unique(block.values[block.known], axis=0)) < 3:
        return None  # There is nothing here to smooth.
    values = result.job.preview(source.index(plane, box), lambda _: progress(1))
    return _differs(block, values.reshape(block.values.shape), period)


def _differs(block: Block, values: np.ndarray, period: float) -> bool:
    """Whether a known pixel moved by more than the trip to angles and back can move it."""
    before, after = block.values[block.known], np.asarray(values)[block.known]
    if not before.size:
        return False
    gaps = np.abs(np.subtract(after, before, dtype=float))
    if period:
        gaps = np.abs(gaps - period * np.round(gaps / period))
    rounding = 2 * float(np.spacing(np.abs(before).max())) if before.dtype.kind == "f" else 0
    return bool(gaps.max() > max(rounding, 1e-5 * (period or np.ptp(before.astype(float)))))


def _nothing_to_fill(repair: LayerRepair, has_outside: bool = False) -> ValueError:
    options = repair.options
    if options.unwrap:
        return ValueError("These values never wrap and have no holes, so there is nothing to do.")
    if has_outside:
        cure = Advice("keep_outside", False)
        return InputError("No hole lies inside the specimen. To fill what is outside, ", cure, ".")
    if options.find_damage:
        return ValueError("No damage was found, and nothing is painted. Press Paint.")
    if repair.mask is None:
        return ValueError("Nothing is painted, and no pixel is NaN or no-data. Press Paint.")
    where = "" if repair.plane is None else " in this plane"
    return ValueError(
        f"Nothing is painted{where}. Paint over the damage, or choose no mask to fill the "
        "pixels that are NaN or no-data."
    )


class Report(NamedTuple):
    """One line, what to heed, and the rest."""

    summary: str
    warnings: list[str]
    details: list[str]


def report(repair: LayerRepair, finished: Finished) -> Report:
    """Return what was done, what was chosen, and how far to trust it."""
    job = finished.result.job
    options = job.options
    notices = [*job.notices, *finished.remarks]

    def wording(part: OptionName | Advice) -> str:
        if part == OptionName("axes"):
            return "the volume"
        if (
            isinstance(part, Advice)
            and part.name in ("axes", "time_axis")
            and part.value != NO_AXIS
        ):
            stays_volume = len(repair.axes) == 3 and part.value not in repair.axes
            stack = Stack.having(
                time=part.name == "time_axis" or options.along_time,
                depth=part.name == "axes" or stays_volume,
            )
            return f"choose '{stack.value}'"
        return as_control(part)

    summary, warnings, details = _outcome(finished), [], _particulars(repair, finished)
    if finished.filled != 0 or options.noisy:
        error = _expected_error(repair, finished)
        if error and unwraps(options):
            details.append(f"Expected error before unwrapping: {error}.")
        elif error:
            summary += f" Expected error: {error}."
        details.append(_method(repair.options))
    if finished.defects and finished.defects[0]:
        summary += " Defects: {:,} before, {:,} after.".format(*finished.defects)
    if stages := job.stages(None if finished.filled is None else finished.filled > 0):
        details.append(f"Stages: {', '.join(stages)}.")
    if _is_drawn_elsewhere(repair.mask, repair.image):
        warnings.append("The mask is not drawn on the image. It was applied pixel for pixel.")
    if options.unwrap and not unwraps(options):
        warnings.append(NO_WRAP)
    if finished.smoothed is False and repair.options.settings is not None:
        warnings.append(SMOOTHS_NOTHING)
    for notice in notices:
        (details if isinstance(notice.parts[0], Aside) else warnings).append(notice.worded(wording))
    return Report(summary, warnings, details)


def error_map_note(errors: Image, job: Job, unit: str | None) -> Note:
    most = _in_unit(errors.contrast_limits[1], job, unit)
    return Note(f"Expected errors run from cyan at 0 to red at {most}.")


def _outcome(finished: Finished) -> str:
    options = finished.result.job.options
    done = TaskChoice(
        options.flatten, options.noisy and finished.smoothed is not False, unwraps(options)
    )
    if any(done):
        return f"{done.listed('flattened', 'denoised', 'unwrapped')}."
    if finished.filled is None:
        return "Filled as you view it."
    return f"Filled {finished.filled:,} pixels." if finished.filled else "No noise was found."


def _expected_error(repair: LayerRepair, finished: Finished) -> str | None:
    """Return the figures, or None where the method estimates none."""
    job, asked = finished.result.job, repair.options

    def figure(error: float | None) -> str:
        is_known = error is not None and math.isfinite(error)
        return _in_unit(error or 0, job, repair.unit) if is_known else "unknown"

    if job.expected_error is None and (asked.settings or asked.method == "fast"):
        return None
    if job.options.noisy and (finished.filled or job.expected_fill_error is not None):
        return f"{figure(job.expected_error)}; in holes {figure(job.expected_fill_error)}"
    return figure(job.expected_error)


def _particulars(repair: LayerRepair, finished: Finished) -> list[str]:
    """Return what the one line has no room for."""
    options, said = finished.result.job.options, []
    if finished.result.lazy:
        said.append("Each part is computed as you view or save it.")
    if finished.filled and (options.noisy or options.flatten or unwraps(options)):
        said.append(f"Filled {finished.filled:,} pixels.")
    said += ["Nothing was smoothed."] * (finished.smoothed is False)
    said += ["Holes that touch the border were left."] * bool(options.keep_outside)
    if options.settings and (rim := options.settings.rim):
        said.append(f"The mask is tight, so holes were filled from {rim} pixels beyond it.")
    said += ["Found damage counted as holes."] * options.find_damage
    said += [f"The holes were grown by {options.grow:g}."] * bool(options.grow)
    if options.noisy and options.settings and options.settings.noise_model:
        verb = "Found" if repair.options.settings is None else "Assumed"
        radian = period_of(options.value_range) / math.tau or 1
        said.append(f"{verb} {options.settings.noise_model.describe(radian)}.")
    if options.along_time and repair.named_axes[options.time_axis].letter == "Z":
        said.append("Stack: slices that follow one another.")
    elif (stack := Stack.of_options(options)) is not Stack.PLANES:
        said.append(f"Stack: {stack.value.lower()}.")
    return [*said, f"{_read_as(options)}."]


def _in_unit(error: float, job: Job, unit: str | None) -> str:
    """Return an error in the image's numbers, with their unit if it has a name."""
    figure, period = f"{error:.0f}" if error >= 10 else f"{error:.2g}", job.period or 0
    if job.white and not period:
        return f"{figure} of {job.white:g}"
    if math.isclose(period, math.tau) or math.isclose(period, math.pi):
        return f"{figure} rad"
    if period in (180, 360):
        return f"{figure}°"
    if unit and not period:
        return f"{figure} {unit.lower() if len(unit) > 3 else unit}"  # RADIANS, but mV.
    return figure


def _read_as(options: Options) -> str:
    if options.space in COLOUR_SPACES:
        channels = "the hue alone" if options.channels == "hue" else "all channels"
        words = f"Colour: {DECLARATIONS['space'].choices[options.space]}, {channels}"
    else:
        words = f"Range: {describe(options.value_range or 'linear')}"
    return words if options.nodata is None else f"{words}; no-data {options.nodata:g}"


def _method(asked: Options) -> str:
    if asked.settings is None:
        return f"Method: {DECLARATIONS['method'].choices[asked.method]}."
    preset = next((name for name, each in PRESETS.items() if each == asked.settings), None)
    return f"Preset '{preset}'." if preset else "Your own settings."


def _is_drawn_elsewhere(mask: Any, image: Image) -> bool:
    return isinstance(mask, Labels) and counts_by_index(mask, image) and not lies_on(mask, image)


@dataclass
class CompletedRun:
    """What was asked, what came of it, and the new layer.

    `mask` is the layer that copied text names: the run's own, or a copy of how it was.
    `errors` is the layer of its error map, while there is one. `earlier` is the run whose result
    this one started from.
    """

    repair: LayerRepair
    finished: Finished
    layer: Image
    errors: Image | None = None
    mask: Layer | None = field(init=False)
    report: Report = field(init=False)
    earlier: "CompletedRun | None" = field(init=False)

    def __post_init__(self) -> None:
        self.mask, self.report = self.repair.mask, report(self.repair, self.finished)
        self.earlier = memory_of(self.repair.image).run

    @property
    def result(self) -> LayerResult:
        return self.finished.result

    @property
    def options(self) -> Options:
        return self.result.job.options

    @property
    def steps(self) -> list["CompletedRun"]:
        """The runs that led to this result, oldest first."""
        return [*(self.earlier.steps if self.earlier else ()), self]

    @property
    def inputs(self) -> dict[str, Any]:
        """The layers that the run read, by their role."""
        roles = ("image", "mask", "weights", "blank", "specimen")
        return {role: x for role in roles if (x := getattr(self.repair, role)) is not None}

    @property
    def fills_only_holes(self) -> bool:
        """Whether this step has an error map."""
        return not self.options.noisy and self.finished.filled != 0

    @property
    def mask_was_found(self) -> bool:
        """Whether the mask was what Find damage marked, and nothing else."""
        found = self.repair.mask and memory_of(self.repair.mask).found
        return found is not None and self._has_marks(found, found.ndim)

    def all_holes(self) -> Any:
        """Return what the masks of all steps marked, on this step's image, or else None."""
        holes = self.repair.marks and as_holes(*self.repair.marks) ^ bool(self.options.invert_mask)
        if self.earlier is None or (before := self.earlier.all_holes()) is None:
            return holes
        before = cut(before, self.earlier.repair.index[-before.ndim :])
        return before if holes is None else holes | before

    def all_errors(self, progress: Progress) -> list[Any]:
        """Return, at each level, the largest error that any step expects of a pixel it filled."""
        first, second = (each.report for each in Runtime(progress=progress).split(1, 1))
        own = error_levels(self.result, second) if self.fills_only_holes else []
        before = self.earlier.all_errors(first) if self.earlier else []
        before = [each[self.repair.level_index(each.shape)] for each in before]
        return list(map(np.maximum, own, before)) if own and before else own or before

    def update_report(self) -> bool:
        """Take in the notices that a lazy result gave since, and tell whether there were any."""
        old, self.report = self.report, report(self.repair, self.finished)
        return self.report != old

    def was_marked_as(self, mask: Layer | None) -> bool:
        """Whether a layer now marks the holes that this run was given."""
        repair = self.repair
        if mask is None:
            return repair.marks is None
        try:
            now, ndim = on_grid("mask", mask, repair.image, repair.axes)
        except ValueError:
            return False
        if repair.marks is None:
            return isinstance(now, np.ndarray) and not now.any()
        if not isinstance(repair.marks[0], np.ndarray | da.Array):
            return mask is repair.mask  # It is too large to have been kept.
        return self._has_marks(now, ndim)

    def _has_marks(self, data: Any, ndim: int) -> bool:
        then, own_ndim = self.repair.marks
        if isinstance(then, da.Array):
            return isinstance(data, da.Array) and data.name == then.name
        return np.array_equal(as_holes(snapshot(data), ndim), as_holes(then, own_ndim))
