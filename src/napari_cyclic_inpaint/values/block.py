"""A window of the user's data, and which of its pixels are known, holes or neither."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..solver.problem import Box

MAX_WEIGHT = 1e18
"""Larger weights count as this, whose square float32 still holds."""


@dataclass(frozen=True)
class Block:
    """Values in the user's dtype over the spatial axes, with colour as a further last axis."""

    values: np.ndarray
    known: np.ndarray
    holes: np.ndarray
    data_weights: np.ndarray | None = None

    @property
    def has_colour(self) -> bool:
        return self.values.ndim > self.known.ndim

    def one_channel(self) -> "Block":
        """Return the block with only the first of its channels, if it has several."""
        return replace(self, values=self.values[..., 0]) if self.has_colour else self

    @property
    def real(self) -> np.ndarray:
        """The first channel, and of complex values the phase."""
        values = self.one_channel().values
        return np.angle(values) if values.dtype.kind == "c" else values

    def widened(self, pixels: int) -> "Block":
        """Return the block with the known pixels up to this distance from a hole as holes too."""
        if not pixels:
            return self
        rim = grown(self.holes, pixels) & self.known
        return replace(self, known=self.known & ~rim, holes=self.holes | rim)

    def __getitem__(self, box: Box) -> "Block":
        data_weights = None if self.data_weights is None else self.data_weights[box]
        return Block(self.values[box], self.known[box], self.holes[box], data_weights)


def known_values(blocks: Iterable[Block]) -> np.ndarray:
    """Return the real values of some blocks' known pixels, in a row."""
    return np.concatenate([block.real[block.known] for block in blocks])


def grown(marks: np.ndarray, pixels: float) -> np.ndarray:
    """Return the pixels up to a Euclidean distance from a marked one."""
    return ndimage.distance_transform_edt(~marks) <= pixels if marks.any() else marks


def missing(values: np.ndarray, nodata: float | None, colour: bool) -> np.ndarray:
    """Mark NaN, inf and `nodata`. A colour is no-data if all three channels are, or if it is
    wholly transparent."""
    values = np.asarray(values)  # What a masked array hides is judged too.
    if colour:
        values, alpha = values[..., :3], values[..., 3:]
    found = ~np.isfinite(values) if values.dtype.kind in "fc" else np.zeros(values.shape, bool)
    if colour:
        found = found[..., 0] | found[..., 1] | found[..., 2]
        if alpha.size:
            found |= alpha[..., 0] == 0
    if nodata is not None:
        with np.errstate(over="ignore"):
            equal = values == nodata
        found |= equal.all(axis=-1) if colour else equal
    return found


def masked(values: np.ndarray, colour: bool) -> np.ndarray:
    """Mark what a masked array hides, in any of its colours."""
    hidden = np.ma.getmaskarray(values)
    return hidden[..., :3].any(axis=-1) if colour else hidden


def marked(mask: np.ndarray, picture: bool) -> np.ndarray:
    """Nonzero marks a hole. In a picture, opacity marks nothing and transparency hides a mark."""
    marks = mask.astype(bool, copy=False)
    if not picture:
        return marks
    channels = np.moveaxis(marks, -1, 0)
    if len(channels) % 2:
        return np.logical_or.reduce(channels)
    return np.logical_or.reduce(channels[:-1]) & channels[-1]


def check_weights(weights: np.ndarray) -> None:
    least = np.fmin.reduce(np.ma.filled(weights, 0), axis=None)
    if least < 0:
        raise ValueError(
            f"weights must not be negative; found {least:g}. "
            "Use 0 for a pixel that should not be trusted."
        )


def as_data_weights(weights: np.ndarray) -> np.ndarray:
    """Return weights as float32, with 0 for NaN and inf."""
    check_weights(weights)
    with np.errstate(over="ignore"):
        data_weights = np.minimum(weights.astype(np.float32), np.float32(MAX_WEIGHT))
    data_weights[~np.isfinite(weights)] = 0
    return data_weights
