"""Finds the one value with which a camera's software has blanked all around an aperture."""

import numpy as np
from scipy import ndimage

from ...values.block import Block

MIN_SHARE = 0.03
"""Less padding does not sway a background's fit."""

MIN_NOISE_SHARE = 1e-5
"""What is measured bends by at least this share of its span. A drawn image has true plateaus."""

MIN_EDGE_SHARE = 0.2
"""Along padding, the middle half of the values spread over this share of the span. Along a
specimen that was cut out of its background, they are all near that background."""


def padding(block: Block) -> float | None:
    """Return the value of a noiseless area on the border, at which a measured field is cut off."""
    values = block.real
    border = block.known & ~ndimage.binary_erosion(np.ones(values.shape, bool))
    if not border.any():
        return None
    found, counts = np.unique(values[border], return_counts=True)
    value = found[counts.argmax()]
    if (values == value).mean() < MIN_SHARE:
        return None
    padded = ndimage.binary_opening(values == value)
    rest = block.known & ~padded
    edge = values[rest & ndimage.binary_dilation(padded)]
    bends = np.abs(np.diff(np.where(rest, values.astype(float), np.nan), 2))
    if padded.mean() < MIN_SHARE or not edge.size or np.isnan(bends).all():
        return None
    span = np.ptp(np.percentile(values[rest], (1, 99)))
    is_measured = np.nanmedian(bends) > MIN_NOISE_SHARE * span
    is_cut_off = np.ptp(np.percentile(edge, (25, 75))) > MIN_EDGE_SHARE * span
    return value.item() if is_measured and is_cut_off else None
