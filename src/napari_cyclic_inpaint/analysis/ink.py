"""Telling ink from what lies under it, given one colour of the ink.

Ink multiplies the light that passes it, and so adds to the optical density (Ruifrok and Johnston,
Anal. Quant. Cytol. Histol. 23, 2001). We fit a linear filter to the density that answers to the ink
and not to more or less of the specimen, and follow each stroke from its core into its faint rim.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..values.block import Block

BLUR_PX = 2.0
"""Density is averaged over this distance. More passes over larger nuclei, and widens strokes."""

BLACK_LEVEL = 0.06
"""Added to the light before its logarithm. With less, the noise in dark ink would dominate."""

SEED_DISTANCE = 0.03
"""The first ink pixels lie this close to the colour, as a share of white. More takes in tissue."""

MAX_COLOUR_DISTANCE = 0.25
"""A colour that no pixel comes this close to is not the ink's."""

MIN_SEED_PX = 8
"""The seed takes at least so many of the likest pixels. Fewer may be chance."""

DENSITY_NOISE = 0.018
"""The least spread of the specimen's density. With less, any tint of flat glass would be ink."""

GLASS_DENSITY = 0.12
"""Pixels with less density than this, over the brightest, are bare glass or paper."""

STAIN_ANGLE_RAD = 0.2
"""Densities this close in direction are one stain, in different amounts."""

ROUNDS = 7
"""Refits of the filter. Five settle it, after the opening ones."""

OPENING_ROUNDS = 2
"""In the opening rounds only the half least like ink is specimen, since ink may be anywhere."""

MARGIN_PX = 8
"""The specimen is fitted this far from all ink, whose faint rim would blunt the filter."""

SURE_DEVIATIONS = 6
"""A stroke's core stands this far above the specimen. Less takes dense tissue for strokes."""

CORE_SHARE = 0.7
"""It also has this share of the ink's usual strength. Less starts strokes in blood and dirt."""

CORE_ANGLE_RAD = 0.3
"""Its density also points this nearly the ink's way. More takes shadows and other inks too."""

FAINT_DEVIATIONS = 3.5
"""Faint ink, which must touch a core, stands this far above the specimen. Less spills over."""

FAINT_SHARE = 0.1
"""It also has this share of the ink's usual strength. Less follows shadows on the glass."""

MIN_SEPARATION = 3
"""Ink that stands fewer deviations above the specimen is marked by its very colour alone."""

MAX_INK_SHARE = 0.55
"""So is ink whose filter marks more of the image than this, and so has drifted into the tissue."""

FAINT_REACH_PX = 80
"""Faint ink is followed this far from a core. With the blur, it must fit in a tile's halo."""

RIM_PX = 4
"""On bare glass a stroke is widened by so much. With less, its last tint spreads into the fill."""

FITTED_PX = 250_000
"""The fit takes about so many pixels at most. More only take longer."""


def _light(block: Block, white: float) -> np.ndarray:
    light = block.values[..., :3] / np.float32(white)
    return np.where(block.known[..., None], light, 1).clip(0).astype(np.float32)


def _density(light: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter(-np.log(light + BLACK_LEVEL), [*[BLUR_PX] * (light.ndim - 1), 0])


def _distances(light: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(light - colour.astype(np.float32)).sum(axis=-1))


def nearest_distance(block: Block, white: float, colour: np.ndarray) -> float:
    """Return how close a block's pixels come to a colour, both as shares of `white`."""
    return float(_distances(_light(block, white), colour).min(where=block.known, initial=math.inf))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-3)


@dataclass(frozen=True)
class _Filter:
    """Finds strokes in a density.

    Attributes
    ----------
    weights
        They give the amount of ink, in standard deviations of the specimen.
    specimen, glass, ink
        The mean density of each.
    sure, faint
        The amounts at which a stroke begins and ends.
    """

    weights: np.ndarray
    specimen: np.ndarray
    glass: np.ndarray
    ink: np.ndarray
    sure: float
    faint: float

    def amounts(self, density: np.ndarray) -> np.ndarray:
        return (density - self.specimen) @ self.weights

    def strokes(self, density: np.ndarray, reach: int = -1) -> np.ndarray:
        amounts = self.amounts(density)
        cores = amounts >= self.sure
        cosines = [
            _unit(density[cores] - ground) @ _unit(self.ink - ground)
            for ground in (self.specimen, self.glass)
        ]
        cores[cores] = np.max(cosines, axis=0) > math.cos(CORE_ANGLE_RAD)
        return ndimage.binary_dilation(cores, None, reach, amounts > self.faint)


@dataclass(frozen=True)
class Ink:
    """Marks the ink in a block.

    Attributes
    ----------
    white, colour, radius
        Pixels within this radius of the colour, both as shares of white, are ink as they are.
    filter
        Without one, the ink is told by its colour alone.
    """

    white: float
    colour: np.ndarray
    radius: float
    filter: _Filter | None = None

    def __call__(self, block: Block) -> np.ndarray:
        light = _light(block, self.white)
        alike = _distances(light, self.colour) <= self.radius
        if (fit := self.filter) is None:
            return ndimage.binary_dilation(alike) & block.known  # With its smoothed edge.
        density = _density(light)
        # The blur all but erases thin text, whose own pixels still have the ink's colour.
        thin = alike & (fit.amounts(-np.log(light + BLACK_LEVEL)) > fit.sure)
        thin &= fit.amounts(density) > fit.sure / 4
        marked = fit.strokes(density, FAINT_REACH_PX) | thin
        is_bare = np.linalg.norm(density - fit.glass, axis=-1) < 2 * GLASS_DENSITY
        return ndimage.binary_dilation(marked, None, RIM_PX, is_bare) & block.known


def _stain_on_glass(density: np.ndarray, ink: np.ndarray) -> np.ndarray | None:
    """Return the specimen's direction in an image that is mostly glass, whose mean would hide it.

    Both densities are over the glass's. If ink is all there is, the direction is 0.
    """
    stained = _unit(density[np.linalg.norm(density, axis=-1) > GLASS_DENSITY])
    if not 0 < len(stained) < len(density) / 2:
        return None
    tried = stained[:: len(stained) // 60 + 1]
    commonest = tried[(tried @ stained.T > math.cos(STAIN_ANGLE_RAD)).sum(axis=1).argmax()]
    return commonest * (_unit(commonest) @ _unit(ink) < math.cos(STAIN_ANGLE_RAD / 2))


def fitted(block: Block, white: float, colour: np.ndarray) -> Ink:
    """Fit the ink of a colour, which is a share of `white`, in a block that has some of it."""
    light, rank = _light(block, white), block.known.ndim
    distances = np.where(block.known, _distances(light, colour), np.inf)
    count = min(MIN_SEED_PX, int(block.known.sum()) - 1)
    likest = float(np.partition(distances.ravel(), count)[count])
    radius = min(max(SEED_DISTANCE, likest), MAX_COLOUR_DISTANCE)
    by_colour = Ink(white, colour, 2 * radius)
    if (colour >= np.median(light[block.known], axis=0)).all():
        return by_colour  # What absorbs no light is drawn over the image, as white text is.
    # A stroke is many such pixels side by side, where tissue has them scattered.
    crowding = ndimage.gaussian_filter((distances <= radius).astype(np.float32), 2 * BLUR_PX)
    crowding *= distances <= radius
    step = max(2, math.ceil((distances.size / FITTED_PX) ** (1 / rank)))
    corner = np.unravel_index(crowding.argmax(), crowding.shape)
    grid = tuple(slice(k % step, None, step) for k in corner)
    density, known = _density(light)[grid], block.known[grid]
    seed = crowding[grid] >= crowding.max() / 2
    glass = np.percentile(density[known], 1, axis=0)
    stain = _stain_on_glass(density[known] - glass, density[seed].mean(axis=0) - glass)
    marked, specimen = seed, known & ~seed
    for done in range(ROUNDS):
        if specimen.sum() < MIN_SEED_PX:
            return by_colour
        mean = density[specimen].mean(axis=0)
        spread = np.cov(density[specimen].T) + DENSITY_NOISE**2 * np.eye(3)
        along = _unit(mean - glass) if stain is None else stain
        towards = density[marked].mean(axis=0) - mean
        weights = np.linalg.solve(spread + np.outer(along, along), towards)
        weights /= math.sqrt(weights @ spread @ weights) or 1
        amounts = (density - mean) @ weights
        clicked, usual = float(amounts[seed].mean()), float(np.median(amounts[marked]))
        sure = max(min(SURE_DEVIATIONS, clicked), CORE_SHARE * usual)
        faint = max(min(FAINT_DEVIATIONS, clicked / 2), FAINT_SHARE * usual)
        fit = _Filter(weights, mean, glass, density[seed].mean(axis=0), sure, faint)
        if done < OPENING_ROUNDS:
            specimen = known & (amounts <= np.median(amounts[known]))
        else:
            marked = fit.strokes(density) & known | seed
            near = ndimage.maximum_filter(marked, 2 * (MARGIN_PX // step) + 1)
            specimen = known & ~near & (amounts < max(clicked / 2, 1))
    is_ink = usual >= MIN_SEPARATION and marked[known].mean() <= MAX_INK_SHARE
    return Ink(white, colour, radius, fit) if is_ink else by_colour
