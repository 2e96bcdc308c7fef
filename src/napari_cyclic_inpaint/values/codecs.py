"""Each kind of image as problems for the solver, and their solutions as new pixels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..solver.problem import Problem
from .block import Block, missing
from .range_conflicts import is_unwrapped
from .scales import Cyclic, Linear, avoid_nodata, to_dtype

Spacing = tuple[float, ...]
Solutions = Sequence[np.ndarray]
"""For each problem, its angles at the pixels that change."""


@dataclass(frozen=True)
class Encoded:
    """A block's problems. `decode` takes their solutions and the pixels that they are for.

    The first `measured` problems are tuned on and denoised. The rest only have holes filled.
    `unit` is the size of a radian in the user's values. Where there is a `second`, it makes the
    second problem anew from the first one's denoised angles. `problems_of` encodes any other
    block on the same scales, so that the angles of two frames can be compared.
    """

    problems: list[Problem]
    measured: int
    unit: float
    decode: Callable[[Solutions, np.ndarray], np.ndarray]
    problems_of: Callable[[Block], list[Problem]]
    second: Callable[[np.ndarray], Problem] | None = None


class Codec(Protocol):
    def encode(self, block: Block, spacing: Spacing) -> Encoded: ...


def as_problem(
    scale: Cyclic | Linear, values: np.ndarray, block: Block, spacing: Spacing
) -> Problem:
    angles = scale.encode(values, block.known)
    return Problem(angles, block.known, block.holes, spacing, block.data_weights)


@dataclass(frozen=True)
class CyclicCodec:
    """Angles. New values lie in the range, unless the known ones are an unwrapped surface."""

    scale: Cyclic
    nodata: float | None

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        if is_unwrapped(block, (self.scale.low, self.scale.high)):
            return self._on_own_turns(block, spacing)

        def problems_of(each: Block) -> list[Problem]:
            return [as_problem(self.scale, each.values, each, spacing)]

        return Encoded(
            problems_of(block),
            1,
            self.scale.unit,
            lambda solved, _: self.scale.decode(solved[0], block.values.dtype, self.nodata),
            problems_of,
        )

    def _on_own_turns(self, block: Block, spacing: Spacing) -> Encoded:
        """Fill the surface as linear values too, which tells the turn of each new angle."""
        height, period = Linear.around(block.values[block.known]), self.scale.high - self.scale.low

        def problems_of(each: Block) -> list[Problem]:
            return [as_problem(scale, each.values, each, spacing) for scale in (self.scale, height)]

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            angles = self.scale.exact(solved[0])
            near = np.where(block.known[where], block.values[where], height.exact(solved[1]))
            exact = angles + period * np.rint((near - angles) / period)
            return _linear_values(exact, block.values.dtype, self.nodata)

        return Encoded(problems_of(block), 1, self.scale.unit, decode, problems_of)


def between_frames(codec: Codec, frame: Block) -> Codec:
    """Return the codec for frames like this one. An unwrapped surface may move by any amount."""
    if isinstance(codec, CyclicCodec) and is_unwrapped(frame, (codec.scale.low, codec.scale.high)):
        return LinearCodec(codec.scale.high - codec.scale.low, codec.nodata)
    return codec


def _linear_values(exact: np.ndarray, dtype: np.dtype, nodata: float | None) -> np.ndarray:
    values = to_dtype(exact, dtype)
    if nodata is not None:
        least, most = to_dtype(np.array([-np.inf, np.inf]), dtype)
        avoid_nodata(values, exact, nodata, least, most)
    return values


@dataclass(frozen=True)
class LinearCodec:
    """Values that do not wrap. `span` comes from the sample, so all tiles are smoothed alike."""

    span: float
    nodata: float | None

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        scale, dtype = Linear.around(block.values[block.known], self.span), block.values.dtype

        def decode(solved: Solutions, _: np.ndarray) -> np.ndarray:
            return _linear_values(scale.exact(solved[0]), dtype, self.nodata)

        def problems_of(each: Block) -> list[Problem]:
            # A block with a wider span is squeezed, and both models scale with their weights.
            problem = as_problem(scale, each.values, each, spacing)
            return [replace(problem, regularisation_scale=self.span / scale.span)]

        return Encoded(problems_of(block), 1, scale.unit, decode, problems_of)


@dataclass(frozen=True)
class ComplexCodec:
    """The phase is processed. Magnitudes stay, and are filled as linear values."""

    nodata: float | None

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        magnitude, turn = np.abs(np.where(block.known, block.values, 0)), Cyclic(-math.pi, math.pi)
        scale = Linear.around(magnitude[block.known])

        def problems_of(each: Block) -> list[Problem]:
            values = np.where(each.known, each.values, 0)
            return [
                as_problem(turn, np.angle(values), replace(each, known=values != 0), spacing),
                as_problem(scale, np.abs(values), each, spacing),
            ]

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            # A magnitude of zero would erase the phase.
            least = magnitude.min(where=magnitude > 0, initial=magnitude.max())
            filled = np.maximum(scale.exact(solved[1]), least)
            size = np.where(block.holes[where], filled, magnitude[where])
            new = (size * np.exp(1j * turn.exact(solved[0]))).astype(block.values.dtype)
            clash = missing(new, self.nodata, False)
            new.real[clash] = np.nextafter(new.real[clash], np.inf)
            return new

        return Encoded(problems_of(block), 1, 1.0, decode, problems_of)
