"""The widget's Run: a repair that first makes sure that there is something to do."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .... import measure
from ....api.calls import TUNING_SHARE
from ....errors import Advice, InputError, Message
from ....job import Job
from ....layers.layer_data import cut
from ....layers.layer_repair import LayerRepair, LayerResult
from ....options import unwraps
from ....progress import MonotonicProgress
from ....solver.runtime import Progress
from ....stacks.sampling.sample import MAX_IMAGE_TILES_READ, covers_all, sample, spread_tiles
from ....values.block import Block, missing
from ....values.ranges import period_of
from ..choices.form import TaskChoice
from ..masks.masking import as_holes
from ..messages import NO_HOLE_SEEN, SMOOTHS_NOTHING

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
