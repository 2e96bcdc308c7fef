"""Finds the damage in one plane: each kind in turn, blind to what was found before it."""

import numpy as np

from ..surface import Surface
from .hot_pixels import hot_pixels
from .patches import random_patches
from .roughness import roughness
from .scan_lines import slipped_lines
from .stuck import stuck_patches

TYPICAL_ROUGHNESS_QUANTILE = 0.3
"""The roughness that stands for a plane's sound pixels. A higher one would be the damage's own."""

LINEAR_ROUGHNESS_RAD = 0.07
"""Linear values are scaled to this roughness, that of a typical measured phase. More marks more."""

MAX_LINEAR_SPAN_RAD = 60
"""They are scaled to no wider a span, or every kink in noise-free values would be damage."""

SPAN_TAIL_SHARE = 0.02
"""This share of the values at either end is no part of the span, since it may be the damage."""

SPAN_SAMPLE_PX = 10_000
"""Span and median are those of about so many pixels. More cost time, and change little."""

MAX_LINEAR_RAD = 1e5
"""Scaled values are clipped here, so that a wild one cannot overflow float32 in a sum."""


def as_surface(values: np.ndarray, known: np.ndarray, scale: float, is_cyclic: bool) -> Surface:
    """Return a plane times `scale`, the radians in one of its units."""
    with np.errstate(over="ignore", invalid="ignore"):
        if is_cyclic:
            radians = np.multiply(values, scale, dtype=np.float32)
        else:  # Measured from a typical value, so that float32 keeps the small differences.
            some = values[known][:: known.size // SPAN_SAMPLE_PX + 1]
            middle = np.median(some) if len(some) else 0
            offsets = np.subtract(values, middle, dtype=np.float64) * scale
            radians = offsets.clip(-MAX_LINEAR_RAD, MAX_LINEAR_RAD).astype(np.float32)
    return Surface(radians, is_cyclic).without(~known)


def linear_scale(values: np.ndarray, known: np.ndarray) -> float:
    """Return the radians in a unit at which linear values look like a typical phase image."""
    if min(known.shape) < 3 or not known.any():
        return 0.0
    some = values[known][:: known.size // SPAN_SAMPLE_PX + 1].astype(float)
    low, high = np.quantile(some, (SPAN_TAIL_SHARE, 1 - SPAN_TAIL_SHARE))
    per_span = 1 / float(high - low or abs(high) or 1)
    rough = roughness(as_surface(values, known, per_span, False))
    typical = float(np.median(rough[rough > 0])) if (rough > 0).any() else 0
    return (
        per_span * LINEAR_ROUGHNESS_RAD / max(typical, LINEAR_ROUGHNESS_RAD / MAX_LINEAR_SPAN_RAD)
    )


def _dropouts(surface: Surface, sensitivity: float) -> np.ndarray:
    """Mark patches without signal and hot pixels, which are both told by their roughness."""
    rough = roughness(surface)
    judged = rough[::3, ::3][~np.isnan(rough[::3, ::3])]  # Neighbours share their 3 x 3 squares.
    if not len(judged):
        return np.zeros(rough.shape, bool)
    typical = float(np.quantile(judged, TYPICAL_ROUGHNESS_QUANTILE))
    patches = random_patches(surface, rough, typical, sensitivity)
    rough[patches] = np.nan
    return patches | hot_pixels(surface.without(patches), rough, typical, sensitivity)


def damage(surface: Surface, sensitivity: float) -> np.ndarray:
    """Mark slipped lines, patches without signal, hot pixels and stuck patches."""
    marked = np.zeros(surface.values.shape, bool)
    for find in (slipped_lines, _dropouts, stuck_patches) if min(marked.shape) >= 3 else ():
        if (found := find(surface, sensitivity)).any():
            marked |= found
            surface = surface.without(found)
    return marked
