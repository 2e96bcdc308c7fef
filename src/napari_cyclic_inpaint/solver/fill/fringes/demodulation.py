"""Harmonic and biharmonic inpainting of the demodulated phase: the start "fringes".

Biharmonic inpainting [1], as in scikit-image, fills cosine and sine smoothly, and so loses fringes
that are narrower than the hole. We first continue the slopes around a hole through it, and
integrate them to a carrier. What is left of exp(i phase) without the carrier varies slowly. It is
filled harmonically, and then bent part of the way towards the biharmonic fill.

[1] S. B. Damelin and N. S. Hoang, "On Surface Completion and Image Inpainting by Biharmonic
Functions: Numerical Aspects", International Journal of Mathematics and Mathematical Sciences,
2018, article 3950312. doi:10.1155/2018/3950312
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...primitives.data_weights import weighted_phasors
from ...problem import Box, Problem, from_radians
from ...runtime import Runtime
from . import carrier
from .laplace import Laplacian


def fringe_fills(
    level: int,
    bendings: tuple[int, ...],
    zoom: int,
    sheet: Problem,
    windows: Sequence[Box],
    runtime: Runtime,
) -> Iterator[np.ndarray]:
    """Yield int32 angles for every pixel of the windows that is not known, after each bending."""
    inside, smooth = np.zeros(sheet.known.shape, bool), np.zeros(sheet.known.shape, np.int32)
    for window in windows:
        inside[window] = True
    laplacian = Laplacian(inside & ~sheet.known, inside, sheet.spacing, zoom)
    sloping, filling, bending = runtime.split(bool(level), 1, bendings[-1] / 100)

    def filled(fields: np.ndarray, span: Runtime) -> np.ndarray:
        """Fill from each window's mean, which is already exact for a plane's slopes."""
        for window in windows:
            known, part = sheet.known[window], fields[:, *window]
            part *= known
            mean = part.sum(tuple(range(1, part.ndim)), np.float64, keepdims=True)
            part += ~known * (mean / max(1, int(np.count_nonzero(known)))).astype(np.float32)
        laplacian.fill(fields.reshape(len(fields), -1), span)
        return fields

    if level:
        fields = filled(carrier.slopes(sheet, level), sloping)
        for window in windows:
            smooth[window] = carrier.angles(fields[:, *window], sheet[window])
    fields = weighted_phasors(sheet.angles - smooth, sheet)
    fields = np.stack([fields.real, fields.imag])
    for _ in laplacian.bend(filled(fields, filling).reshape(2, -1), bendings, bending):
        yield smooth + from_radians(np.arctan2(fields[1], fields[0]))
