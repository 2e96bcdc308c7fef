"""Contrast limits for an unwrapped result, whose values nobody knows before they are computed."""

from typing import Any

import numpy as np

from ..job import Job
from ..solver.runtime import Runtime
from ..stacks.source.array_like import computed
from ..stacks.source.planes import Plane
from ..values.block import missing

SAMPLED_TILES = 9
"""Most tiles of a lazy plane that are computed for its limits. More would miss fewer peaks."""


def unwrapped_limits(job: Job, result: Any, shown: Plane, runtime: Runtime) -> tuple[float, float]:
    """Look at every plane in memory, but only at a few tiles of a lazy result's `shown` plane."""
    source = job.source
    is_lazy, parts = not isinstance(result, np.ndarray), list(source.tiling.tiles())
    if is_lazy:
        picks = np.unique(np.linspace(0, len(parts) - 1, SAMPLED_TILES).round().astype(int))
        indices = [source.index(shown, parts[k]) for k in picks]
    else:
        indices = [source.index(*each) for each in source.all_tiles()]
    ends = []
    for done, index in enumerate(indices):
        report = runtime.part(done, len(indices)).report
        values = computed(result[index], report) if is_lazy else result[index]
        if (known := values[~missing(values, source.nodata, False)]).size:
            ends += [float(known.min()), float(known.max())]
    low, high = min(ends, default=0), max(ends, default=0)
    return low, high if high > low else low + (job.period or 1)
