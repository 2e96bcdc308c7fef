"""A start that follows the fringes. This is ours, not the paper's.

The slopes around a hole are continued through it and integrated to a carrier. What is left
of exp(i phase) without the carrier varies slowly, and is filled harmonically.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from . import carrier
from .laplace import Laplacian
from .problem import Box, Problem, from_radians
from .runtime import Runtime


def margin(level: int) -> int:
    """Return how many pixels around a hole have a say."""
    return 2**level + 2


class FringeStart:
    """Starts for one sheet of windows, which share the work that depends on the mask alone."""

    def __init__(self, sheet: Problem, windows: Sequence[Box], runtime: Runtime) -> None:
        self._sheet, self._windows = sheet, windows
        inside = np.zeros(sheet.known.shape, bool)
        for window in windows:
            inside[window] = True
        self._free = inside & ~sheet.known
        self._laplacian = Laplacian(self._free, inside, sheet.spacing, runtime)

    def _fill(self, fields: np.ndarray, runtime: Runtime) -> np.ndarray:
        """Fill from each window's mean, which is already exact for a plane's slopes."""
        for window in self._windows:
            known, part = self._sheet.known[window], fields[(slice(None), *window)]
            part *= known
            mean = part.sum(tuple(range(1, part.ndim)), np.float64, keepdims=True)
            part += ~known * (mean / max(1, np.count_nonzero(known))).astype(np.float32)
        flat = fields.reshape(len(fields), -1)
        self._laplacian.fill(flat, runtime)
        return flat

    def _carrier(self, level: int, runtime: Runtime) -> np.ndarray:
        sheet, angles = self._sheet, np.zeros(self._free.shape, np.int32)
        if not level:
            return angles
        slopes = carrier.slopes(sheet, level)
        self._fill(slopes, runtime)
        for window in self._windows:
            part = sheet[window]
            angles[window] = from_radians(carrier.integral(slopes[(slice(None), *window)]))
            if carrier.is_deep(part.holes):
                rest = part.phasors(part.angles - angles[window])
                angles[window] += from_radians(carrier.drift(rest, part.known))
        return angles

    def fills(
        self, level: int, bendings: tuple[int, ...], runtime: Runtime
    ) -> Iterator[np.ndarray]:
        """Yield the sheet's angles with this carrier, after each of these rising bendings."""
        sheet = self._sheet
        smooth = self._carrier(level, runtime.stage(0, 0.4))
        rest = sheet.phasors(sheet.angles - smooth)
        fields = np.stack([rest.real, rest.imag])
        del rest
        flat = self._fill(fields, runtime.stage(0.4, 0.7))
        for _ in self._laplacian.bend(flat, bendings, runtime.stage(0.7, 1)):
            filled = smooth + from_radians(np.arctan2(fields[1], fields[0]))
            yield np.where(self._free, filled, sheet.angles)
