"""A finished run, which stays with its result layer."""

from dataclasses import dataclass, field

import dask.array as da
import numpy as np
from napari.layers import Image, Layer

from ....layers.layer_data import on_grid, snapshot
from ....layers.layer_repair import LayerRepair, LayerResult
from ....options import Options
from ..masks.masking import as_holes
from .report import Report, report
from .running import Finished


@dataclass
class CompletedRun:
    """What was asked, what came of it, and the new layer.

    `mask` is the layer that copied text names: the run's own, or a copy of how it was.
    `errors` is the layer of its error map, while there is one.
    """

    repair: LayerRepair
    finished: Finished
    layer: Image
    errors: Image | None = None
    mask: Layer | None = field(init=False)
    report: Report = field(init=False)

    def __post_init__(self) -> None:
        self.mask, self.report = self.repair.mask, report(self.repair, self.finished)

    @property
    def result(self) -> LayerResult:
        return self.finished.result

    @property
    def options(self) -> Options:
        return self.result.job.options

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
        then = repair.marks[0]
        if isinstance(then, da.Array):
            return isinstance(now, da.Array) and now.name == then.name
        if not isinstance(then, np.ndarray):
            return mask is repair.mask  # It is too large to have been kept.
        return np.array_equal(as_holes(snapshot(now), ndim), as_holes(*repair.marks))
