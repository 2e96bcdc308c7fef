"""The codecs of images with an RGB(A) axis: true colour, and grey saved three times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..solver.problem import Problem
from .block import Block, missing
from .codecs import Codec, Encoded, Solutions, Spacing, as_problem
from .colour import LIGHTNESS_OVER_CHROMA_NOISE, LIGHTNESS_OVER_HUE_NOISE, SPACES, from_hsv, to_hsv
from .scales import Cyclic, Linear, avoid_nodata, to_dtype
from .still_points import around_still_points


def _with_alpha(rgb: np.ndarray, block: Block, where: np.ndarray) -> np.ndarray:
    pixels = block.values[where]
    pixels[:, :3] = rgb
    if pixels.shape[1] > 3:  # A pixel that was transparent shows, once it is filled.
        alpha, opacities = pixels[:, 3], block.values[block.known][:, 3]
        shown = opacities[np.isfinite(opacities)]
        alpha[~np.isfinite(alpha) | (alpha == 0)] = shown.max() if shown.size else 1
    return pixels


@dataclass(frozen=True)
class GreyCodec:
    """One channel that was saved three times."""

    inner: Codec

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        if not equal_channels(block):
            raise ValueError(
                "The image was taken for grey, but its channels differ. "
                "Treat it as colour, or pick one channel."
            )
        one = self.inner.encode(block.one_channel(), spacing)

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            return _with_alpha(one.decode(solved, where)[:, None], block, where)

        return replace(
            one, decode=decode, problems_of=lambda each: one.problems_of(each.one_channel())
        )


def equal_channels(block: Block) -> bool:
    red, green, blue = (block.values[..., channel] for channel in range(3))
    return not (((red != green) | (red != blue)) & block.known).any()


LIGHTNESS = 2
"""The place of lightness among a colour's problems, after hue and chroma."""

MAX_GREY_SATURATION = 0.002
"""A paler pixel has no hue. Less would take the rounding of floats for a colour."""

WHITE_OVERSHOOT = 1.25
"""A sample may pass a familiar white by this factor. More clips bright images."""

MAX_WHITE_OVERSHOOT = 1.5
"""A tile that passes white by this factor is refused. It allows for tiles outside the sample."""

MAX_BRIGHT_FLOAT = 16
"""Floats up to this are bright, and not a nearly black image in 0..255."""

MIN_CHROMA_ALONG_HUE = -0.25
"""Noise can point against the true hue. A limit nearer 0 would leave greys tinted."""


def _has_hue(rgb: np.ndarray) -> np.ndarray:
    channels = np.moveaxis(rgb, -1, 0)
    return channels.min(axis=0) < (1 - MAX_GREY_SATURATION) * channels.max(axis=0)


@dataclass(frozen=True)
class ColourCodec:
    """Hue is cyclic and the rest linear. `white` is the value of full intensity."""

    space: str
    hue_only: bool
    noisy: bool
    white: float
    nodata: float | None

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        space = SPACES[self.space]
        dtype, turn, scale = block.values.dtype, Cyclic(0, 1), Linear(0.5, 1.0)
        rgb = np.where(block.known[..., None], block.values[..., :3], 0).astype(np.float64)
        if rgb.max(initial=0) > MAX_WHITE_OVERSHOOT * self.white:
            raise ValueError(
                f"Colour values reach {rgb.max():g}, but white was taken to be {self.white:g}. "
                "Scale the image to 0..1."
            )
        rgb = (rgb / self.white).clip(0, 1)
        hue, chroma, light = space.split(rgb)
        vivid, join, share = chroma, space.join, np.full(hue.shape, LIGHTNESS_OVER_CHROMA_NOISE)
        if not self.noisy and self.space == "hsv":
            # Without noise to mind, a map of constant saturation and value is filled as one.
            (_, vivid, light), join = space.own(rgb), space.from_own
            share *= light
        given = 1 if block.data_weights is None else block.data_weights
        # Noise in RGB moves hue in inverse proportion to chroma.
        in_hue, in_vivid = (
            (given * t).astype("f4") for t in (LIGHTNESS_OVER_HUE_NOISE * chroma, share)
        )
        coloured = replace(block, known=_has_hue(rgb), data_weights=in_hue)
        problems = [
            replace(
                as_problem(turn, hue, coloured, spacing), derived_weights=block.data_weights is None
            ),
            as_problem(scale, vivid, replace(block, data_weights=in_vivid), spacing),
            as_problem(scale, light, block, spacing),
        ]

        def second(denoised_hue: np.ndarray) -> Problem:
            """Noise only ever adds to chroma, but not to its part along the true hue."""
            along = space.chroma_along(rgb, turn.exact(denoised_hue)).clip(MIN_CHROMA_ALONG_HUE)
            return replace(problems[1], angles=scale.encode(along * coloured.known, block.known))

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            # Grey stays grey: it has no hue that a new chroma could bring out.
            tinted = coloured.known[where] | block.holes[where] & coloured.known.any()
            new_hue, new_vivid = turn.exact(solved[0]), scale.exact(solved[1]) * tinted
            if where.ndim == len(spacing) == 2:
                rim = replace(block, values=problems[0].angles)
                new_hue, new_vivid = around_still_points(rim, vivid, where, new_hue, new_vivid)
            exact = join(new_hue, new_vivid, scale.exact(solved[2]))
            if self.hue_only:
                # Under the mask too the rest stays, unless there is no value to keep.
                kept = ~missing(block.values[where], self.nodata, True)
                pixels = block.values[where][kept, :3] / np.float64(self.white)
                _, *rest = space.own(pixels.clip(0, 1))
                exact[kept] = space.from_own(new_hue[kept], rest[0] * tinted[kept], rest[1])
            exact *= self.white
            values = to_dtype(exact, dtype)
            if self.nodata is not None:
                clash = (values == self.nodata).all(axis=-1)
                ends = to_dtype(np.array([0, self.white]), dtype)
                other = values[clash]
                avoid_nodata(other, exact[clash], self.nodata, *ends)
                values[clash] = other
            return _with_alpha(values, block, where)

        def problems_of(each: Block) -> list[Problem]:
            return self.encode(each, spacing).problems  # Colour's scales are fixed.

        measured = 1 if self.hue_only else 3
        return Encoded(problems, measured, scale.unit * self.white, decode, problems_of, second)


@dataclass(frozen=True)
class HsvCodec:
    """Hue, saturation and value as the channels themselves, which are repaired as their colours.

    `full` is the greatest saturation and the greatest value, but in a block that passes them.
    """

    colours: ColourCodec
    hue: Cyclic
    full: tuple[float, ...]
    nodata: float | None

    def _as_rgb(self, block: Block, full: np.ndarray) -> Block:
        lacking = missing(block.values, self.nodata, True)
        stored = np.where(lacking[..., None], np.nan, block.values[..., :3])
        turns = (stored[..., 0] - self.hue.low) / (self.hue.high - self.hue.low)
        rest = np.moveaxis(stored[..., 1:] / full, -1, 0)
        return replace(block, values=from_hsv(turns, *rest))

    def encode(self, block: Block, spacing: Spacing) -> Encoded:
        full, dtype = np.maximum(self.full, _tops(block)), block.values.dtype
        inner = self.colours.encode(self._as_rgb(block, full), spacing)

        def decode(solved: Solutions, where: np.ndarray) -> np.ndarray:
            turns, *rest = to_hsv(inner.decode(solved, where))
            old, is_grey = block.values[where], rest[0] <= MAX_GREY_SATURATION
            angles = np.where(is_grey, solved[0], Cyclic(0, 1).encode(turns, ~is_grey))
            new = to_dtype(np.stack([turns, *rest], axis=-1) * (1, *full), dtype)
            new[:, 0] = self.hue.decode(angles, dtype, self.nodata)
            unchanged = is_grey & block.known[where]
            new[unchanged, 0] = old[unchanged, 0]
            if self.colours.hue_only:
                kept = ~missing(old, self.nodata, True)
                new[kept, 1:] = old[kept, 1:3]
            return _with_alpha(new, block, where)

        return replace(
            inner,
            decode=decode,
            problems_of=lambda each: inner.problems_of(self._as_rgb(each, full)),
        )


def _tops(block: Block) -> np.ndarray:
    return block.values[block.known][:, 1:3].max(axis=0, initial=0).astype(float)


def full_levels(blocks: Sequence[Block]) -> tuple[float, ...]:
    """Return the greatest saturation and value that stored HSV can have: 1, 100, 255 or 65535."""
    tops, dtype = np.max([_tops(block) for block in blocks], axis=0), blocks[0].values.dtype
    levels = (255,) if dtype == np.uint8 else (1, 100, 255, 65535)[dtype.kind != "f" :]
    # Integers never pass their level, where resampling makes floats overshoot a little.
    slack = WHITE_OVERSHOOT if dtype.kind == "f" else 1
    return tuple(max(top, next((x for x in levels if top <= slack * x), 0)) for top in tops)


def white_level(blocks: Sequence[Block]) -> float:
    """Return full intensity: the dtype's for 8 and 16 bits, else the least that fits."""
    dtype = blocks[0].values.dtype
    if dtype.kind == "u" and dtype.itemsize <= 2:
        return float(np.iinfo(dtype).max)
    levels = [1, 255, 65535][dtype.kind != "f" :]
    most = max(float(block.values[block.known][:, :3].max(initial=0)) for block in blocks)
    level = next((level for level in levels if most <= WHITE_OVERSHOOT * level), most)
    return most if dtype.kind == "f" and WHITE_OVERSHOOT < most < MAX_BRIGHT_FLOAT else float(level)
