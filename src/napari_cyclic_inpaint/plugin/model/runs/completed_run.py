"""A finished run, which stays with its result layer."""

from dataclasses import dataclass, field
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image, Layer

from ....layers.error_layer import error_levels
from ....layers.layer_data import cut, on_grid, snapshot
from ....layers.layer_repair import LayerRepair, LayerResult
from ....options import Options
from ....solver.runtime import Progress, Runtime
from ..masks.masking import as_holes
from ..viewer.ownership import memory_of
from .report import Report, report
from .running import Finished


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
