"""Each kind of image as problems for the solver, and their solutions as new pixels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..solver.problem import Problem
from .block import Block, missing
from .colour import CONVERSIONS
from .ranges import covers
from .scales import Cyclic, Linear, step_aside, to_dtype

Spacing = tuple[float, ...]
Solutions = Sequence[np.ndarray]
"""For each problem, its angles at the pixels that change."""


@dataclass(frozen=True)
class Encoded:
    """A block's problems. `decode` takes their solutions and the pixels that they are for.

    The first `measured` problems are tuned on and denoised. The rest only have holes filled.
    `unit` is the size of a radian in the user's values.
    """

    problems: list[Problem]
    measured: int
    unit: float
    decode: Callable[[Solutions, np.ndarray], np.ndarray]


class Codec(Protocol):
    def encode(self, block: Block, spacing: Spacing) -> Encoded: ...


def _problem(scale: Cyclic | Linear, values: np.ndarray, block: Block, spacing: Spacing) -> Problem:
    angles = scale.encode(values, block.known)
    return Problem(angles, block.known, block.holes, spacing, block.trust)


@dataclass(frozen=True)
class Angles:
    scale: Cyclic
    nodata: float | None
    warn: Callable[[str], None]

    def _check(self, block: Block) -> None:
        low, high = ends = self.scale.low, self.scale.high
        values = block.values
        if covers(ends, np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
            return
        values = values[block.known]
        if values.size and not covers(ends, values.min(), values.max()):
            self.warn(
                f"Some values lie outside the range {low:g} to {high:g}. They are read modulo "
                "its period, and new values lie within it."
            )

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        self._check(block)
        return Encoded(
            [_problem(self.scale, block.values, block, spacing)],
            1,
            self.scale.unit,
            lambda solved, _: self.scale.decode(solved[0], block.values.dtype, self.nodata),
        )


@dataclass(frozen=True)
class Straight:
    """Values that do not wrap. `span` comes from the sample, so all tiles are smoothed alike."""

    span: float
    nodata: float | None

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        scale, dtype = Linear.around(block.values[block.known], self.span), block.values.dtype

        def decode(solved: Solutions, _: np.ndarray) -> np.ndarray:
            exact = scale.exact(solved[0])
            values = to_dtype(exact, dtype)
            if self.nodata is not None:
                least, most = to_dtype(np.array([-np.inf, np.inf]), dtype)
                step_aside(values, exact, self.nodata, least, most)
            return values

        # A block with a wider span is squeezed, and both models scale with their weights.
        problem = _problem(scale, block.values, block, spacing)
        return Encoded([replace(problem, gain=self.span / scale.span)], 1, scale.unit, decode)


@dataclass(frozen=True)
class Complex:
    """The phase is processed. Magnitudes stay, and are filled as linear values."""

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        values = np.where(block.known, block.values, 0)
        magnitude, turn = np.abs(values), Cyclic(-math.pi, math.pi)
        scale = Linear.around(magnitude[block.known])
        phase = _problem(turn, np.angle(values), replace(block, known=magnitude > 0), spacing)

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            # A magnitude of zero would erase the phase.
            filled = np.maximum(scale.exact(solved[1]), 1e-3 * scale.span)
            size = np.where(block.holes[where], filled, magnitude[where])
            return (size * np.exp(1j * turn.exact(solved[0]))).astype(block.values.dtype)

        return Encoded([phase, _problem(scale, magnitude, block, spacing)], 1, 1.0, decode)


def _with_alpha(rgb: np.ndarray, block: Block, where: np.ndarray) -> np.ndarray:
    pixels = block.values[where]
    pixels[:, :3] = rgb
    if pixels.dtype.kind == "f":
        pixels[:, 3:] = np.nan_to_num(pixels[:, 3:], nan=1, posinf=1, neginf=1)
    return pixels


@dataclass(frozen=True)
class Grey:
    """One channel that was saved three times."""

    inner: Codec

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        if not equal_channels(block):
            raise ValueError(
                "The image was taken for grey, but its channels differ. "
                "Treat it as colour, or pick one channel."
            )
        one = self.inner.encode(replace(block, values=block.values[..., 0]), spacing)

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            return _with_alpha(one.decode(solved, where)[:, None], block, where)

        return replace(one, decode=decode)


def equal_channels(block: Block) -> bool:
    red, green, blue = (block.values[..., channel] for channel in range(3))
    return not (((red != green) | (red != blue)) & block.known).any()


GREY_CHROMA = 0.002
"""Below half a level of 255, a pixel has no hue."""


@dataclass(frozen=True)
class Colour:
    """Hue is cyclic and the rest linear. `white` is the value of full intensity."""

    space: str
    hue_only: bool
    white: float
    nodata: float | None

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        forward, backward = CONVERSIONS[self.space]
        dtype, turn, scale = block.values.dtype, Cyclic(0, 1), Linear(0.5, 1.0)
        rgb = np.where(block.known[..., None], block.values[..., :3], 0).astype(np.float64)
        if rgb.max(initial=0) > 1.5 * self.white:
            raise ValueError(
                f"Colour values reach {rgb.max():g}, but white was taken to be {self.white:g}. "
                "Scale the image to 0..1."
            )
        hue, vivid, light = forward((rgb / self.white).clip(0, 1))
        chroma = vivid * light if self.space == "hsv" else vivid
        # Noise in RGB moves hue in inverse proportion to chroma, and saturation to value.
        trusts = [chroma, light if self.space == "hsv" else np.ones_like(light)]
        given = 1 if block.trust is None else block.trust
        coloured = replace(block, known=block.known & (chroma > GREY_CHROMA))
        problems = [
            replace(_problem(*channel, spacing), trust=(given * trust).astype(np.float32))
            for channel, trust in zip(
                [(turn, hue, coloured), (scale, vivid, block)], trusts, strict=True
            )
        ]
        problems.append(_problem(scale, light, block, spacing))

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            holes = block.holes[where]
            linear = [scale.exact(angles) for angles in solved[1:]]
            if self.hue_only:
                # Under the mask too they stay, unless there is no value to keep.
                pixels = block.values[where]
                lost = missing(pixels, self.nodata, True)
                _, *own = forward(np.nan_to_num(pixels[:, :3] / np.float64(self.white)).clip(0, 1))
                linear = [np.where(lost, new, old) for new, old in zip(linear, own, strict=True)]
            # Grey stays grey: it has no hue that a new saturation could bring out.
            linear[0] *= coloured.known[where] | holes & coloured.known.any()
            exact = backward(turn.exact(solved[0]), *linear) * self.white
            values = to_dtype(exact, dtype)
            if self.nodata is not None:
                clash = (values == self.nodata).all(axis=-1)
                ends = to_dtype(np.array([0, self.white]), dtype)
                other = values[clash]
                step_aside(other, exact[clash], self.nodata, *ends)
                values[clash] = other
            return _with_alpha(values, block, where)

        return Encoded(problems, 1 if self.hue_only else 3, scale.unit * self.white, decode)


def white_level(blocks: Sequence[Block]) -> float:
    """Return full intensity: the dtype's for 8 and 16 bits, else the least that fits."""
    dtype = blocks[0].values.dtype
    if dtype.kind == "u" and dtype.itemsize <= 2:
        return float(np.iinfo(dtype).max)
    levels = [1, 255, 65535][dtype.kind != "f" :]
    most = max(float(block.values[block.known][:, :3].max(initial=0)) for block in blocks)
    return float(next((level for level in levels if most <= 1.25 * level), most))
