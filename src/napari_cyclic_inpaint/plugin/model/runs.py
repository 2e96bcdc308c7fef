"""One press of Run: the work, and what stays of it with the result layer."""

from dataclasses import dataclass, field, replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image, Labels, Layer

from ...api.calls import TUNING_SHARE
from ...errors import Advice, InputError, Message
from ...job import Job
from ...layers.error_layer import error_levels
from ...layers.geometry import counts_by_index, lies_on
from ...layers.layer_data import cut, on_grid, snapshot
from ...layers.layer_repair import LayerRepair, LayerResult
from ...options import Options, unwraps
from ...progress import MonotonicProgress
from ...solver import stages
from ...solver.runtime import Progress, Runtime
from ...stacks.sampling.sample import MAX_IMAGE_TILES_READ, covers_all, sample, spread_tiles
from ...values.block import missing
from .form import TaskChoice
from .masking import as_holes
from .ownership import memory_of

COUNTED = TUNING_SHARE + 0.05
"""Where the bar stands once the holes are counted."""
SMOOTHS_NOTHING = "These settings smooth nothing. Choose the Method 'Automatic'."
NO_STRENGTH = "A Strength of 0 smooths nothing. Move the slider."
NO_HOLE_SEEN = "Nothing is painted, and a sample had no NaN or no-data. There may be no holes."
NO_WRAP = "Nothing was unwrapped, since the Range is linear. If the values do wrap, choose another."
MASK_ELSEWHERE = "The mask is not drawn on the image. It was applied pixel for pixel."


@dataclass(eq=False)
class Run:
    """What was asked, and what came of it.

    Attributes
    ----------
    filled, defects
        The pixels filled, and the defects before and after denoising, where they were counted.
    has_gaps
        Whether NaN may be left.
    warnings, notices
        The run's own, and those that its job has given so far.
    mask
        The layer that copied text names: the run's own, or a copy of how it was.
    earlier
        The run whose result this one started from.
    layer, errors
        The layers of the result and of its error map, once they are shown.
    """

    repair: LayerRepair
    result: LayerResult
    filled: int | None
    defects: tuple[int, int] | None
    has_gaps: bool
    warnings: list[str]
    notices: list[Message]
    mask: Layer | None
    earlier: "Run | None"
    layer: Image = field(init=False)
    errors: Image | None = None

    @property
    def options(self) -> Options:
        return self.result.job.options

    @property
    def steps(self) -> list["Run"]:
        """The runs that led to this result, oldest first."""
        return [*(self.earlier.steps if self.earlier else ()), self]

    @property
    def inputs(self) -> dict[str, Any]:
        """The layers that the run read, by their role."""
        roles = ("image", "mask", "weights", "blank", "specimen")
        return {role: x for role in roles if (x := getattr(self.repair, role)) is not None}

    @property
    def has_errors(self) -> bool:
        """Whether any step has an error map: one that filled holes, and did not denoise."""
        return any(step.filled != 0 and not step.options.noisy for step in self.steps)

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

    def all_errors(self, progress: Progress | None) -> list[Any]:
        """Return, at each level, the largest error that any step expects of a pixel it filled."""
        first, second = (each.report for each in Runtime(progress=progress).split(1, 1))
        only_filled = self.filled != 0 and not self.options.noisy
        own = error_levels(self.result, second) if only_filled else []
        before = self.earlier.all_errors(first) if self.earlier else []
        before = [each[self.repair.level_index(each.shape)] for each in before]
        return list(map(np.maximum, own, before)) if own and before else own or before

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
        assert self.repair.marks is not None
        then, own_ndim = self.repair.marks
        if isinstance(then, da.Array):
            return isinstance(data, da.Array) and data.name == then.name
        return np.array_equal(as_holes(snapshot(data), ndim), as_holes(then, own_ndim))


def run(repair: LayerRepair, progress: Progress) -> Run:
    """Repair, unless there is nothing to do. It touches no viewer, so any thread may call it."""
    repair.freeze_mask()
    asked, mask, image = repair.options, repair.mask, repair.image
    if not (any(TaskChoice.of(asked)) or asked.find_damage) and _is_blank(repair):
        raise _nothing_to_fill(repair)
    monotonic = MonotonicProgress(progress)
    job, filled = repair.prepare(monotonic.span(0, TUNING_SHARE)), None
    if repair.is_computed_at_once(job):
        filled = job.count_holes(monotonic.span(TUNING_SHARE, COUNTED))
    taken = steps_taken(job.options)
    only_fills = not (asked.noisy or any(taken))
    may_be_idle = only_fills and filled is None and _shows_no_hole(job)
    if asked.noisy and not (filled or any(taken)) and (asked.settings or not asked.strength):
        raise ValueError(SMOOTHS_NOTHING if asked.strength else NO_STRENGTH)
    if (only_fills and filled == 0) or (may_be_idle and covers_all(job.source)):
        raise _nothing_to_fill(repair, _leaves_outside(repair, job))
    result = repair.compute(job, monotonic.span(COUNTED, 1))
    is_by_index = isinstance(mask, Labels) and counts_by_index(mask, image)
    reasons = {
        MASK_ELSEWHERE: is_by_index and not lies_on(mask, image),
        NO_WRAP: asked.unwrap and not unwraps(job.options),
        SMOOTHS_NOTHING: asked.noisy and asked.settings and not taken.noisy,
        NO_HOLE_SEEN: may_be_idle,
    }
    warnings = [text for text, applies in reasons.items() if applies]
    has_gaps = result.lazy or bool(np.isnan(result.levels[0].min()))
    is_counted = job.counts_defects and not result.lazy
    defects = job.count_defects(result.levels[0]) if is_counted else None
    earlier = memory_of(image).run
    return Run(repair, result, filled, defects, has_gaps, warnings, job.notices, mask, earlier)


def steps_taken(options: Options) -> TaskChoice:
    """Return what a job does beside filling. Its settings may smooth nothing."""
    settings = options.settings
    assert settings is not None
    if not np.hstack([settings.alpha, settings.beta, settings.gamma]).any():
        settings = replace(settings, cycles=0)
    is_noisy = options.noisy and options.strength > 0
    smooths = bool(stages.names(stages.Repair(settings, rank=2, holes=False, noisy=is_noisy)))
    return TaskChoice(options.flatten, smooths, unwraps(options))


def _is_blank(repair: LayerRepair) -> bool:
    """Whether the mask marks nothing, where that can be told without reading a file."""
    marks = repair.marks and repair.marks[0]
    return isinstance(marks, np.ndarray) and not (repair.options.invert_mask or marks.any())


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
