"""The spectrum of the noise: measured in the quieter frames, and laid on any grid of frequencies.

Noise that optics or resampling have filtered is flat at low frequencies and then falls. An image
falls from the start. So the noise is what the quiet frames hold, up to the height of that plateau.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from ...noise_model import FREQUENCIES, UNEVEN, NoiseModel
from ..frames import Batch, Frames
from ..problem import Problem, to_radians
from .cells import to_pixels
from .levels import CLEAN, differences, measured_level, plane_axes
from .unwrapped_frames import UnwrappedFrames

SIZE, HOP = 24, 12
"""Larger frames would resolve the spectrum better, and fewer would be free of edges."""

QUIET_SHARE = 0.4

LEAST_FRAMES = {1: 60, 2: 12}
"""With fewer usable frames than this, by their rank, the noise is taken to be white."""

LEAST_MEASURED = 0.7
"""The share of a frame that must be data. Filled holes are smoother than the noise around them."""

TORN = 0.8
"""Frames cannot be unwrapped in noise of this deviation."""

EVIDENCE = 0.015
"""How much a plateau must lower the mean squared misfit of a spectrum's logarithm."""

STATIONARY = 3.0
"""The frames' upper quartile of power over their lower: 1.5 for noise, and 4 or more for most
textures."""

FLAT_TOP = 0.8
"""A photograph's texture is filtered too. So its plateau must reach this share of the power at an
eighth of a cycle a pixel."""

SHOWN = 0.5
"""The share of the power that filtered noise must have at some frequency near its plateau."""

LEANING = 0.02
"""Among fits with a plateau, the misfit that an e-fold higher one is worth. Too high a plateau
costs a little detail, and too low a one leaves blotches."""

BIAS = 1.3
"""Chance makes some frames quiet, so the noise's power is this many times the quiet frames'."""

CONTRAST = 2.5
"""A plateau must be this many times the lowest power. A fainter one gains little if it is noise,
and loses texture if it is not."""

FILTERED, SLOW = 0.35, 3.0
"""Data were filtered if their highest frequencies have this share of the power at a third of a
cycle a pixel. A power falls slowly if its exponent is below that of edges."""

_BINS = np.arange(SIZE // 2 + 1)
_FITTED = _BINS[2:].astype(float)
_IMAGES = np.array(
    [_FITTED**-slope for slope in (2.6, 3.2, 4, 6, 9)]
    + [np.exp(-((_FITTED / width) ** 2)) for width in (1.5, 2, 2.5)]
)
"""How an image's power may fall: as edges and textures do, or as a smooth hologram's does."""

_NOISES = np.array(
    [np.exp(-((_FITTED / width) ** 2)) for width in (3, 3.4, 3.9, 4.5, 5.2, 6, 7, 8.5)]
    + [np.exp(-((_FITTED / width) ** 4)) for width in (4, 4.6, 5.3, 6, 7, 8, 9.5)]
    + [special.ndtr((edge - _FITTED) / 0.65) for edge in np.arange(4, 11.5, 0.25)]
)
"""How the noise's may: blurred by up to 1.3 pixels, or cut off above a sixth of a cycle a pixel.

Smoother noise than that cannot be told from the detail of a clean hologram.
"""


def _plateau(profile: np.ndarray) -> float:
    """Fit image, white and filtered noise to a power by frequency. Return the noise's at 0."""
    power = profile[2:] / profile[5]
    scale = power + 0.02  # The far tail says nothing of the plateau.
    weight = np.minimum(_FITTED / 3, 1) ** 4  # Taking out each frame's slope lowers the first bin.
    noises = np.concatenate([np.zeros_like(_NOISES[:1]), _NOISES])
    shapes = np.stack(np.broadcast_arrays(_IMAGES[:, None], noises, 1.0), axis=-1)
    design = shapes * (weight / scale)[:, None]
    norms = np.linalg.norm(design, axis=-2, keepdims=True) + 1e-100
    free = np.ones(norms.shape, bool)
    for _ in range(3):  # Least squares, again without the parts that came out negative.
        used = design / norms * free
        normal = used.swapaxes(-1, -2) @ used + 1e-9 * np.eye(3)
        right = used.swapaxes(-1, -2) @ (weight * power / scale)
        heights = np.linalg.solve(normal, right[..., None]).swapaxes(-1, -2) / norms
        free &= heights > 0
    heights *= free
    fitted = (shapes * heights).sum(axis=-1) + 0.02
    misfit = np.square(weight * np.log(fitted / scale)).mean(axis=-1)
    shown = (shapes[..., 1] > 0.3) & (shapes[..., 1] * heights[..., 1] > SHOWN * power)
    misfit[:, 1:][~shown.any(axis=-1)[:, 1:]] = np.inf
    plateaus = heights[..., 0, 1:].sum(axis=-1) * profile[5]
    if 2 * misfit[1:, 1:].min() + EVIDENCE > misfit[:, 0].min():
        return float(plateaus[misfit[:, 0].argmin(), 0])
    score = misfit[1:, 1:] - LEANING * np.log(plateaus[1:, 1:] + 1e-30)
    return float(plateaus[1:, 1:].flat[score.argmin()])


def _slope_plateau(floor: np.ndarray, profile: np.ndarray) -> float:
    """Return a plateau for a plane's spectrum that shows none, but has no white floor either.

    Such data were filtered, noise and all, and what falls only slowly there is taken for noise.
    """
    if floor[9:, 9:].mean() > FILTERED * profile[8]:
        return 0.0
    slopes = np.log(profile[3:8] / profile[5:10]) / np.log(_BINS[5:10] / _BINS[3:8])
    return float((np.sqrt(profile[3:8] * profile[4:9]) * (slopes < SLOW)).max())


def _is_stationary(power: np.ndarray, levels: np.ndarray) -> bool:
    """Tell whether frames, whose power is over their level's square, are about equally rough."""
    low, high = np.quantile(power[:, 3:7, 3:7].mean(axis=(1, 2)) * levels**2, (0.25, 0.75))
    return bool(high < STATIONARY * low)


def _slices(array: np.ndarray, problem: Problem) -> np.ndarray:
    """Lay a volume's slices one below another, in whole frames. Other ranks stay as they are."""
    if array.ndim < 3:
        return array
    array = np.moveaxis(array, sorted(plane_axes(problem)), (1, 2))
    array = np.pad(array, [(0, 0), (0, -array.shape[1] % HOP), (0, 0)])
    return array.reshape(-1, array.shape[2])


def _periodograms(problem: Problem, pilot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the usable frames' power, their levels at both lags, and their share of data."""
    shape = problem.angles.shape
    present = _slices(problem.present, problem).copy()
    frames = Frames(np.ones(present.shape, bool), SIZE, HOP, 2)

    def pad(array: np.ndarray) -> np.ndarray:
        return np.pad(_slices(array, problem), frames.pad)

    def means(array: np.ndarray) -> np.ndarray:
        return frames.means(pad(array.astype(np.float32)))

    unwrapped = UnwrappedFrames(frames, pad(pilot), pad(to_radians(problem.angles - pilot)))
    power = np.zeros((*frames.grid, *[SIZE] * (present.ndim - 1), len(_BINS)), np.float32)

    maps = [to_pixels(measured_level(problem, lag), shape) for lag in (1, 2)]
    levels = np.stack([means(each) for each in maps], axis=-1)
    # At low frequencies, correlated noise can be many times as strong as its differences.
    loudest = np.nan_to_num(30 * np.square(levels[..., 1]))

    def measure(batch: Batch) -> None:
        index = frames.index(batch)
        power[index] = np.square(np.abs(unwrapped.spectra(batch, loudest[index])))

    frames.each(measure, lambda _: None)
    measured = means(problem.measured)
    usable = (means(~problem.present) == 0) & (means(problem.present) > 1 - 1e-5)
    usable &= (
        (measured > LEAST_MEASURED) & (levels[..., 1] > CLEAN) & (means(maps[1] > TORN) < 0.05)
    )
    usable &= np.isfinite(levels[..., 0])
    if len(shape) == 3:  # No frame may reach from one slice into the next.
        hops = -(-shape[min(plane_axes(problem))] // HOP)
        usable[::hops] = False
    return power[usable], levels[usable], measured[usable]


def _floor(power: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the quiet frames, their mean power from 0 to the highest frequency, and profiles."""
    if power.ndim == 2:
        floor = np.median(power, axis=0) / np.log(2)
        floor[-1] = floor[-2]  # This bin is real, so its median is another share of its mean.
        return np.arange(len(power)), floor, floor[None]
    folded = (power[:, _BINS] + power[:, -_BINS]) / 2
    rings = np.rint(np.hypot(_BINS[:, None], _BINS)).astype(int)
    band = (rings >= 3) & (rings <= 7)
    loudness = (folded[:, band] / np.median(folded[:, band], axis=0)).mean(axis=1)
    quiet = np.argsort(loudness, kind="stable")[: max(8, round(QUIET_SHARE * len(power)))]
    floor = folded[quiet].mean(axis=0, dtype=float)
    around = np.bincount(rings.ravel(), floor.ravel()) / np.bincount(rings.ravel())
    return quiet, floor, np.stack([floor[:, :2].mean(1), floor[:2].mean(0), around[_BINS]])


def _resampled(table: np.ndarray, frequencies: Sequence[np.ndarray]) -> np.ndarray:
    """Interpolate a table that runs from 0 to half a cycle a pixel along each axis."""
    for axis, wanted in enumerate(frequencies):
        places = np.abs(wanted) * 2 * (table.shape[axis] - 1)
        low = np.minimum(places.astype(int), table.shape[axis] - 2)
        share = (places - low).reshape(-1, *[1] * (table.ndim - 1 - axis))
        table = table.take(low, axis) * (1 - share) + table.take(low + 1, axis) * share
    return table


def _mean_power(table: np.ndarray) -> float:
    return float(_resampled(table, [np.fft.fftfreq(SIZE)] * table.ndim).mean())


def rounded(values: np.ndarray) -> tuple[float, ...]:
    return tuple(float(f"{value:.2g}") for value in np.ravel(values))


def measure_spectrum(
    problems: Sequence[Problem], pilots: Sequence[np.ndarray], photograph: bool
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the model's `spectrum` and `responses`. The problems' holes are filled."""
    power, levels, measured = map(
        np.concatenate, zip(*map(_periodograms, problems, pilots), strict=True)
    )
    least = LEAST_FRAMES[power.ndim - 1]
    if len(power) < least:
        return (), ()
    power = power / np.square(levels[:, 1]).reshape(-1, *[1] * (power.ndim - 1)) + np.float32(1e-20)
    quiet, floor, profiles = _floor(power)
    plateau, third = float(np.median(list(map(_plateau, profiles)))), profiles[-1][3]
    low, middle, high = np.quantile(levels[:, 0], (0.1, 0.5, 0.9))
    if photograph:
        plateau *= plateau > FLAT_TOP * third
    elif high > UNEVEN * low and len(power) >= 2 * least:
        # Uneven noise shows its plateau where it is loud.
        loud = np.median(list(map(_plateau, _floor(power[levels[:, 0] >= middle])[2])))
        plateau = max(plateau, min(float(loud), 1.5 * third))
    if not photograph and floor.ndim == 2 and _is_stationary(power, levels[:, 1]):
        plateau = max(plateau, _slope_plateau(floor, profiles[-1]))
    if plateau * measured[quiet].mean() ** 4 < CONTRAST * profiles[:, -3:].mean(axis=1).min():
        return (), ()
    floor[(slice(2),) * floor.ndim] = plateau
    table = _resampled(
        floor.clip(1e-4 * plateau, plateau), [np.linspace(0, 0.5, FREQUENCIES)] * floor.ndim
    )
    variance = _mean_power(table)
    responses = np.array([np.median(levels[quiet, 0] / levels[quiet, 1]), 1]) / np.sqrt(
        BIAS * variance
    )
    return rounded(table / variance), rounded(responses.clip(1e-3, 1e3))


def measure_depth_spectrum(problems: Sequence[Problem]) -> tuple[float, ...]:
    """Return the model's `depth_spectrum`, from how alike the slices' finest detail is."""
    if problems[0].rank < 3:
        return ()
    lags, alike, count = np.arange(1, 4), np.zeros(3), np.zeros(3)
    for problem in problems:
        (depth,) = {0, 1, 2} - set(plane_axes(problem))
        # Signs take no notice of the level, and little of edges.
        signs = np.moveaxis(np.nan_to_num(np.sign(differences(problem, 1)[1])), depth, 0)
        products = [signs[lag:] * signs[:-lag] for lag in lags]
        alike += [product.sum() for product in products]
        count += [np.count_nonzero(product) for product in products]
    correlations = np.sin(np.pi / 2 * alike / np.maximum(count, 1))
    # What lasts for three slices is the image's.
    if count[2] < 2000 or correlations[0] < 0.2 or correlations[2] > 0.3:
        return ()
    waves = np.cos(np.pi * np.outer(np.linspace(0, 1, FREQUENCIES), lags))
    return rounded((1 + 2 * waves @ correlations).clip(0.05))


@cache
def _table(spectrum: tuple[float, ...], rank: int) -> np.ndarray:
    """Return a stored spectrum as a table of this rank. A signal counts as a row of a plane."""
    table = np.reshape(spectrum or (1.0,) * FREQUENCIES, (-1, FREQUENCIES))
    return table.mean(axis=0) if rank == 1 else np.broadcast_to(table, (FREQUENCIES,) * 2)


def noise_power(model: NoiseModel, problem: Problem, shape: Sequence[int]) -> np.ndarray:
    """Return the power, of mean 1, at each frequency of a real transform of this shape."""
    frequencies = [np.fft.fftfreq(side) for side in shape]
    plane = sorted(set(plane_axes(problem)))
    power = _resampled(_table(model.spectrum, len(plane)), [frequencies[a] for a in plane])
    for depth in set(range(len(shape))) - set(plane):
        across = _resampled(_table(model.depth_spectrum, 1), [frequencies[depth]])
        power = np.moveaxis(np.multiply.outer(across, power), 0, depth)
    return (power / power.mean())[..., : shape[-1] // 2 + 1].astype(np.float32)
