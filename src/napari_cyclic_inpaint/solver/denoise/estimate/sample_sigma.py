"""One sigma for a whole sample, from the local ones. Detail only adds, so the quiet parts count."""

from collections.abc import Sequence

import numpy as np

from ....noise_model import NoiseModel
from ...primitives.medians import mad_sigma
from ...problem import Problem
from ..nominal import ROUNDING_SIGMA_RAD
from .local_sigma import (
    SECOND_NORM,
    TORN_SIGMA_RAD,
    cell_sigmas,
    differences,
    nominal_cell_sigmas,
    nominal_variances,
    without_faint,
)

QUIET_QUANTILE = 0.25
"""The cells around this quantile are believed. A higher one takes in more texture."""

QUIET_LOG_RATIO = 0.3
"""Cells within this logarithm of that quantile count as near it, which covers their scatter."""

BEST_WEIGHTS_SIGMA_RATIO = 1.5
"""Only pixels whose weights promise at most this many times the sigma of the best are measured.

The others may wrap, which would make their noise seem less than it is.
"""

UNEVENNESS_TAIL_SHARE = 0.1
"""The unevenness leaves out this share of the cells at either end. Less would count true edges."""

MIN_NOISY_SHARE = 0.1
"""An image with noise in a smaller share of its cells is clean, and those cells hold its edges."""

MIN_OBJECT_SHARE = 0.05
"""A quiet part of this share of a sample, amid torn phase, is an object in air and sets the sigma.

A smaller one may be chance.
"""

MIN_CELLS = 16
"""With fewer measured cells, their quantiles mean little, and all differences are pooled."""

MIN_MEASURED_SHARE = 0.5
"""They are pooled too where holes leave under this share of the cells measured."""

MIN_DIFFERENCES = 4
"""With fewer differences than this, the sigma is unknown."""

_UNIT_SIGMA_RAD = 1e-6
"""Stands for a sigma of 1 where weights are compared: no weight makes so little noise wrap."""


def _have_best_weights(nominal: np.ndarray) -> np.ndarray:
    return nominal <= BEST_WEIGHTS_SIGMA_RATIO * np.quantile(nominal, QUIET_QUANTILE)


def _pooled_sigma(problems: Sequence[Problem]) -> float | None:
    """Return the MAD estimate over all second differences, for a sample too small for cells."""
    seconds = np.concatenate([differences(p, 1)[0].ravel() for p in problems])
    variances = [nominal_variances(p, _UNIT_SIGMA_RAD * p.regularisation_scale) for p in problems]
    nominal = np.sqrt(np.concatenate([each.ravel() for each in variances])) / _UNIT_SIGMA_RAD
    usable = np.isfinite(seconds) & (nominal > 0)
    if usable.sum() < MIN_DIFFERENCES:
        return None
    seconds, nominal = seconds[usable], nominal[usable]
    sigma = mad_sigma((seconds / nominal)[_have_best_weights(nominal)])
    return sigma / SECOND_NORM[problems[0].rank]


def sample_sigma(problems: Sequence[Problem], model: NoiseModel) -> tuple[float | None, float]:
    """Return the sigma at a weight of 1 in the quieter parts, or None, and the unevenness."""
    found, promised, present = [], [], 0.0
    for problem in map(without_faint, problems):
        cells = cell_sigmas(problem, model)
        unit = nominal_cell_sigmas(problem, _UNIT_SIGMA_RAD * problem.regularisation_scale)
        found.append(cells.ravel())
        promised.append(np.broadcast_to(unit, cells.shape).ravel())
        present += float(problem.present.mean()) * cells.size
    sigmas, nominal = np.concatenate(found), np.concatenate(promised) / np.float64(_UNIT_SIGMA_RAD)
    usable = np.isfinite(sigmas * nominal)
    if usable.sum() < max(MIN_CELLS, MIN_MEASURED_SHARE * present):
        return _pooled_sigma(problems), 1.0
    noisy = usable & (sigmas > ROUNDING_SIGMA_RAD)
    if noisy.sum() < MIN_NOISY_SHARE * usable.sum():
        return 0.0, 1.0
    sigmas, nominal = sigmas[noisy], nominal[noisy]
    at_unit_weight, believed = sigmas / nominal, _have_best_weights(nominal)
    tails = UNEVENNESS_TAIL_SHARE, 1 - UNEVENNESS_TAIL_SHARE
    low, high = np.quantile(at_unit_weight[believed], tails)
    signal = believed & (sigmas < TORN_SIGMA_RAD)
    enough = signal.sum() >= max(MIN_CELLS, MIN_OBJECT_SHARE * believed.sum())
    if enough and np.quantile(sigmas[signal], QUIET_QUANTILE) < TORN_SIGMA_RAD / 2:
        believed = signal
    values = at_unit_weight[believed]
    ratios = values / np.quantile(values, QUIET_QUANTILE, method="lower")
    return float(np.median(values[np.abs(np.log(ratios)) < QUIET_LOG_RATIO])), float(high / low)


def weight_noise(problems: Sequence[Problem]) -> float:
    """Return the sigma of the weights' own noise from pixel to pixel, as an amplitude has it."""
    found = []
    for problem in problems:
        if problem.data_weights is not None and not problem.derived_weights:
            weights = np.where(problem.measured, problem.data_weights, np.nan)
            found.append(np.diff(weights, 2).ravel())
    seconds = np.concatenate([[], *found])
    seconds = seconds[np.isfinite(seconds)]
    return mad_sigma(seconds) / SECOND_NORM[1] if len(seconds) else 0.0
