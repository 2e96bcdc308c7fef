"""Whether the slices along an axis named Z line up as a volume's do.

Fiji stores most stacks as Z, so the name alone proves little.
"""

import math

import numpy as np

from ...options import ValueRange
from ...values.jumps import differences
from ...values.ranges import period_of
from ..source.planes import Source
from .sample import sample

MAX_BEND_RATIO = 4
"""Planes do not line up if the image bends this much more across them than within them.

Measured movies above it had 2 to 40 times the error as a volume. Less would doubt true volumes.
"""

MIN_BEND_RAD = 0.02
"""Smaller bends never count. Less would doubt clean volumes that bend one way only."""

MIN_COHERENCE_RATIO = 0.5
"""Nor do they if the mean cosine of the bends across them is under this share of that within them.

That shows through noise, which hides the first sign. More would doubt noisy volumes.
"""


def lines_up(source: Source, depth: int, value_range: ValueRange | None) -> bool:
    """Tell from a sample whether a volume is about as smooth along its axis `depth` as across."""
    block = sample(source)[0]
    if not block.known.any():
        return True
    period = math.tau if block.values.dtype.kind == "c" else period_of(value_range)
    # Without a period, the values' span stands in: that is where they wrap, if they do.
    period = period or float(np.ptp(block.real[block.known].astype(float))) or 1
    within = [each * (math.tau / period) for each in differences(block, 2, period)]
    across = within.pop(source.axes.index(depth))
    if not across.size or not (within := [each for each in within if each.size]):
        return False
    roughest = max(within, key=np.mean)
    return bool(
        across.mean() <= MAX_BEND_RATIO * roughest.mean() + MIN_BEND_RAD
        and np.cos(across).mean() >= MIN_COHERENCE_RATIO * np.cos(roughest).mean()
    )
