"""What the CPPA's rows show: the tuned weights, and the energy after each cycle."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...layers.layer_data import cut
from ...layers.layer_repair import LayerRepair
from ...options import Options
from ...solver.problem import Box
from ...solver.runtime import Progress
from ...values.block import missing
from . import viewport
from .masking import as_holes
from .preview import VIEW_SIDE, subject, tuned_options
from .state import State
from .worker import Worker

CURVE_SIDE = 192
"""The side of the region whose energy is followed. A larger one would hold up the preview."""
CURVE_POINTS = 30
"""One energy costs as much as several cycles."""


class Curve(NamedTuple):
    """The energy after each of these numbers of cycles."""

    cycles: np.ndarray
    energy: np.ndarray

    @property
    def last_fall(self) -> float:
        """The share of the energy that the second half of the cycles took off."""
        halfway = np.interp(self.cycles[-1] / 2, self.cycles, self.energy)
        return float(1 - self.energy[-1] / halfway) if halfway else 0.0


class Convergence:
    """Tunes once for each image and choice of options, and follows the fields with the curve."""

    def __init__(self, state: State, tuned: Callable[[Options], object]) -> None:
        self._state, self._on_tuned = state, tuned
        self.worker = Worker(state.post, self._fail)
        self.curve: Curve | None = None
        self._tuned: tuple[Any, Options] | None = None

    def show(self, repair: LayerRepair) -> None:
        window = viewport.window(self._state.viewer, repair.image, VIEW_SIDE)
        key = subject(repair)
        if window is None:
            self.close()
        elif self._tuned is None or self._tuned[0] != key:
            self.worker.start(partial(tuned_options, repair), partial(self._keep, key))
        else:
            asked, tuned = repair.options, self._tuned[1]
            settings = asked.settings or tuned.settings
            options = replace(tuned, strength=asked.strength, settings=settings)
            self.worker.start(partial(_curve, repair, options, window), self._draw)

    def close(self) -> None:
        self.worker.cancel()
        self.curve = self._tuned = None

    def _keep(self, key: Any, options: Options) -> None:
        if options.value_range or options.space:  # Otherwise there is no hole yet.
            self._tuned = key, options
            self._on_tuned(options)

    def _draw(self, curve: Curve | None) -> None:
        self.curve = curve
        self._state.changed.emit()

    def _fail(self, error: Exception) -> None:
        self.curve = None
        self._state.fail(error)


def _curve(repair: LayerRepair, options: Options, window: Box, progress: Progress) -> Curve | None:
    """Follow the middle of the view, or in filling a region around one of its holes."""
    if options.noisy:
        middle = [(part.stop - part.start) // 2 for part in window]
    elif len(places := np.argwhere(_holes(repair, options, window))):
        middle = places[len(places) // 2].tolist()
    else:
        return None
    region = []
    for part, at in zip(window, middle, strict=True):
        start = max(min(part.start + at - CURVE_SIDE // 2, part.stop - CURVE_SIDE), part.start)
        region.append(slice(start, min(start + CURVE_SIDE, part.stop)))
    job = repair.prepare(progress, options)
    counts = np.geomspace(1, job.settings.cycles + 1, CURVE_POINTS).round().astype(int)
    cycles = np.unique(counts) - 1
    energy = job.convergence(tuple(region), cycles, progress)
    return Curve(cycles, energy) if len(cycles) > 1 and energy.any() else None


def _holes(repair: LayerRepair, options: Options, window: Box) -> np.ndarray:
    if repair.mask_data is None:
        return missing(cut(repair.image_levels[0], window), options.nodata, repair.image.rgb)
    return as_holes(cut(repair.mask_data, window), len(window)) ^ bool(options.invert_mask)
