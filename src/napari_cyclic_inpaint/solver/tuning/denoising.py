"""Chooses the settings of model 2: fit the noise model, then compare candidates by their SURE."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...noise_model import NoiseModel
from ...settings import FAST_FILL, Settings
from ..cppa.cycles import cppa
from ..denoise.estimate.line_offsets import remaining_variance
from ..denoise.estimate.local_sigma import without_faint
from ..denoise.estimate.model_fit import NoiseFit, fit_colour_noise_model, fit_noise_model
from ..denoise.estimate.power_spectrum import Amplitudes
from ..denoise.estimate.sure import Probe, Score
from ..denoise.filter.cleaning import cleaned
from ..denoise.filter.speckle import speckle_share
from ..denoise.filter.switching_median import slopes_and_sigma
from ..denoise.nominal import ROUNDING_SIGMA_RAD
from ..denoise.preprocessing import NOISY_CARRIER, TEXTURE_SIGMAS_RAD, preprocess
from ..denoise.stage import filtered
from ..problem import Problem, neighbours, to_radians
from ..runtime import ParallelProgress, Runtime
from ..stages import solve
from ..threads import thread_map
from .denoised_holes import denoised_hole_error
from .inpainting import tune_fill
from .search import UNTUNED


class Candidate(NamedTuple):
    """The weights of first and second differences in sigmas, and the shares of the two filters."""

    alpha: float
    beta: float
    filtered: float
    averaging: float


CANDIDATES = {
    "texture": Candidate(alpha=0.005, beta=0.03, filtered=0.97, averaging=0.0),
    "smooth": Candidate(alpha=0.035, beta=0.08, filtered=1.0, averaging=0.0),
    "smooth with edges": Candidate(alpha=0.16, beta=0.06, filtered=1.0, averaging=0.0),
    "textured domains": Candidate(alpha=0.05, beta=0.04, filtered=1.0, averaging=0.5),
    "flat grains": Candidate(alpha=0.03, beta=0.0, filtered=0.0, averaging=1.0),
}
"""By the images that they suit; those that average come last. Each costs two runs of the cycles."""

DEFAULT_CANDIDATE = "smooth"
"""The one that is taken untried, since it is never far from the best."""

FLAT_STEP_SIGMAS = 0.03
"""A pixel is flat if its steps are this small after the last candidate."""

MIN_FLAT_SHARE = 0.65
"""Averaging needs this share of flat pixels. It turns slopes into stairs and wipes out dense
fringes, which SURE does not notice in heavy-tailed noise. Grains reach 0.8, and radar 0.4."""

WEIGHT_RATIO = {1: 10.0, 2: 1.0, 3: 0.6}
"""By rank, a factor on the weights: the more differences a pixel is in, the less each may weigh."""

CYCLE_COUNT = 48
"""The filters leave little to do. More cycles cost time in proportion, and gain next to nothing."""

FIRST_STEP = 0.55
"""The first cycle's step. A larger one smooths further in so few cycles, and ends less settled."""

STEP_DECAY = 0.935
"""Each step over the one before, which makes the last a twentieth of the first."""

SPECKLE_SIGMA_RAD = 1.0
"""Speckle is filtered as noise of this sigma. More flattens the faint fringes in it."""

MIN_SPECKLED_SHARE = 0.3
"""Speckle must cover this share of the sample. In less, residues are as often fine true detail."""

MIN_SPECKLED_SIGMA_RAD = 0.1
"""A sample with less noise in its quiet parts has no speckle, whatever its residues."""

MIN_TEARING_SIGMA_RAD = 0.55
"""Residues are speckle only where the steps between pixels show this sigma. Vortices and walls of
half a turn make residues in any noise. A higher limit would miss more of oversampled radar's."""

CLEAR_GAIN_SHARE = 0.72
"""Noise stands out from the detail if this share of its squared error can be removed. Below it,
detail is as fine as the pixels, and so a part of what was measured as noise is detail too."""

TEXTURE_GAIN_SHARE = 0.45
"""The share of the measured sigma that is taken for noise falls in proportion from there, towards 0
at this gain. Photographs of grass and gravel with next to no noise gain 0.4 to 0.55."""

MIN_NOISE_SHARE = 0.2
"""It is never less than this, so that `strength` still has an effect."""

HEAVY_TAIL_OUTLIER_SHARE = 0.01
"""Noise with this share of outliers has heavy tails. Textures have fewer specks that look so."""

MIN_WORTHLESS_SHARE = 0.01
"""If the weights have this share of the pixels filled, the user is told. Fewer add little error."""

ERROR_RATIO = 1.25
"""The whole error over the noise that comes through, as measured on images with known truth."""


Warn = Callable[..., None]
"""Takes the parts of a message."""


class NoiseTuning(NamedTuple):
    """Settings, and the measured and the filled pixels' mean errors in radians, or None."""

    settings: Settings
    error: float | None
    fill_error: float | None


def _is_speckled(problems: Sequence[Problem], fit: NoiseFit) -> bool:
    """Tell whether much of a sample has dense residues from noise, and not walls or outliers."""
    if (fit.sigma or 0) <= MIN_SPECKLED_SIGMA_RAD:
        return False
    speckled = 0.0
    for problem in problems:
        if (share := speckle_share(without_faint(problem))).any():
            sigma = slopes_and_sigma(cleaned(problem, fit.model, fit.median_passes))[1]
            speckled += share[sigma > MIN_TEARING_SIGMA_RAD].sum()
    return speckled > MIN_SPECKLED_SHARE * sum(np.count_nonzero(p.known) for p in problems)


def _flat(angles: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Mark the pixels whose steps to the next are far below the noise."""
    flat = np.ones(angles.shape, bool)
    for axis in range(angles.ndim):
        first, second = neighbours(axis)
        steps = np.abs(to_radians(angles[second] - angles[first]))
        flat[first] &= steps < FLAT_STEP_SIGMAS * sigmas[first]
    return flat


def _scores(
    problem: Problem, candidates: list[Settings], colour: bool, runtime: Runtime
) -> tuple[list[list[list[float]]], list[int]]:
    """Sum each candidate's `Score` over all pixels, and over those that texture can mislead.

    Also count the measured, the flat and the worthless pixels.
    """
    base, model = candidates[0], candidates[0].noise_model or NoiseModel()
    # A channel's weights say how far its errors move the colour.
    effect = problem.data_weights if colour and problem.data_weights is not None else 1
    probe = Probe.of(preprocess(problem, base, Runtime(runtime.backend)), base.noise, model)
    shares = ParallelProgress(runtime, [1, 1])

    def denoised(perturbed: int) -> list[np.ndarray]:
        filtering, *stages = shares[perturbed].split(2, *[1] * len(candidates))
        data = probe.perturbed if perturbed else probe.problem
        runs = zip(filtered(data, candidates, filtering), candidates, stages, strict=True)
        return [cppa(replace(data, angles=start), each, True, stage) for start, each, stage in runs]

    results, perturbed = thread_map(denoised, (0, 1))
    scores = map(probe.score, results, perturbed)
    loudest = probe.sigmas * math.sqrt(max(model.spectrum, default=1))
    measured, worthless = probe.problem.measured, probe.problem.holes & ~problem.holes
    flat = _flat(results[-1], loudest) & (probe.sigmas < SPECKLE_SIGMA_RAD)  # Speckle flattens too.
    counts = [each.sum() for each in (measured, flat, worthless)]
    # Far below the sample's level, as beside flat steps, any change would swamp the sum.
    quiet = (probe.sigmas > base.noise / 2) & (probe.sigmas < TEXTURE_SIGMAS_RAD[1])
    parts = effect, effect * quiet
    return [[[np.sum(p * x, dtype=float) for x in s] for p in parts] for s in scores], counts


def _settings(candidate: Candidate, base: Settings, model: NoiseModel, rank: int) -> Settings:
    # The cycles act on the low frequencies, where correlated noise has its power.
    unit = base.noise * WEIGHT_RATIO[rank] * math.sqrt(max(model.spectrum, default=1))
    return replace(
        base,
        alpha=candidate.alpha * unit,
        beta=candidate.beta * unit,
        gamma=candidate.beta * unit,
        noise_model=replace(model, filtered=candidate.filtered),
        averaging=candidate.averaging,
        cycles=CYCLE_COUNT,
        step=FIRST_STEP,
        decay=STEP_DECAY,
    )


def _noise_share(score: Score, base: Settings, model: NoiseModel) -> float:
    """Return the share of the measured sigma that is noise, and not detail."""
    # SURE misjudges heavy tails and large grains.
    is_normal = not base.speckle and model.outliers < HEAVY_TAIL_OUTLIER_SHARE and model.lag == 1
    if not (is_normal and score.risk and base.noise < TEXTURE_SIGMAS_RAD[1]):
        return 1
    excess = score.gain / score.risk - TEXTURE_GAIN_SHARE
    share = excess / (CLEAR_GAIN_SHARE - TEXTURE_GAIN_SHARE)
    return round(min(max(share, MIN_NOISE_SHARE), 1), 2)


def _best(
    problems: Sequence[Problem],
    base: Settings,
    model: NoiseModel,
    colour: bool,
    runtime: Runtime,
    warn: Warn,
) -> tuple[Settings, float]:
    """Return the settings of the most gain, and the mean noise that they let through."""
    rank, candidates = problems[0].rank, list(CANDIDATES.values())
    tried = [_settings(each, base, model, rank) for each in candidates]
    found = [
        _scores(problem, tried, colour, runtime.part(index, len(problems)))
        for index, problem in enumerate(problems)
    ]
    rows, (measured, flat, worthless) = (np.sum(x, 0).tolist() for x in zip(*found, strict=True))
    scores, is_flat = [Score(*whole) for whole, _ in rows], flat >= MIN_FLAT_SHARE * measured
    gains = [s.gain for s, each in zip(scores, tried, strict=True) if is_flat or not each.averaging]
    best = gains.index(max(gains)) if any(gains) else list(CANDIDATES).index(DEFAULT_CANDIDATE)
    score, quiet = (Score(*each) for each in rows[best])
    share = _noise_share(quiet, base, model)
    base, model = replace(base, noise=share * base.noise), replace(model, noise_share=share)
    if (lost := worthless / max(measured + worthless, 1)) > MIN_WORTHLESS_SHARE:
        warn(
            f"By their weights, about {lost:.0%} of the pixels hold little but noise. They are "
            "filled from their neighbours, and can be off by far more than the expected error."
        )
    # Where detail hides the noise, its true sigma lies between the assumed and the measured one.
    passed = share * score.passed + (1 - share) * math.sqrt(share) * score.noise
    # The cycles flatten texture whatever the noise, so their weights fall twice over.
    alpha, beta, *shares = candidates[best]
    held_back = Candidate(share * alpha, share * beta, *shares)
    return _settings(held_back, base, model, rank), passed / max(measured, 1)


def fitted_noise(
    problems: Sequence[Problem], lightness: Sequence[int], amplitudes: Amplitudes = ()
) -> tuple[list[Problem], NoiseFit]:
    """Return the problems of full rank, which a sliver of a tiled image lacks, and their noise."""
    rank = max(problem.rank for problem in problems)
    full = [problem for problem in problems if problem.rank == rank]
    if lightness := [index for index in lightness if problems[index].rank == rank]:
        chroma, light = ([problems[index + k] for index in lightness] for k in (-1, 0))
        return full, fit_colour_noise_model(light, chroma)
    sizes = amplitudes or [each.data_weights for each in problems if each.data_weights is not None]
    if len(sizes) < len(problems):
        return full, fit_noise_model(full)
    pairs = zip(sizes, problems, strict=True)
    return full, fit_noise_model(full, [each.squeeze() for each, p in pairs if p.rank == rank])


def tune_noise(
    problems: Sequence[Problem],
    runtime: Runtime,
    warn: Warn,
    fast: bool,
    lightness: Sequence[int],
    amplitudes: Amplitudes,
) -> NoiseTuning:
    """Choose the settings, and predict their errors unless `fast`.

    In a colour image, `lightness` numbers the problems of lightness. Each follows its chroma.
    `amplitudes` are those of a complex image. Without them, the weights are tried as such.
    """
    holed = [problem for problem in problems if problem.holes.any() and not fast]
    filling, fitting, trying, hiding = runtime.split(
        4 * bool(holed), 1, 2 * (not fast), bool(holed)
    )
    base, fill_error = FAST_FILL if fast else replace(UNTUNED, carrier=NOISY_CARRIER), None
    if holed:
        base, fill_error = tune_fill(holed, filling)
    start, quiet = replace(base, cycles=0, spectral=0), Runtime(runtime.backend)
    filled = [replace(p, angles=solve(p, start, True, quiet)).squeeze() for p in problems]
    filled, fit = fitted_noise(filled, lightness, amplitudes)
    fitting.report(1)
    noise, model, base = fit.sigma, fit.model, replace(base, median_passes=fit.median_passes)
    if noise is None or noise < ROUNDING_SIGMA_RAD:
        found = model if model.outliers or any(model.stripes) else None
        return NoiseTuning(replace(base, cycles=0, noise_model=found), noise, fill_error)
    base = replace(base, noise=noise, speckle=SPECKLE_SIGMA_RAD * _is_speckled(filled, fit))
    if fast:
        settings = _settings(CANDIDATES[DEFAULT_CANDIDATE], base, model, filled[0].rank)
        return NoiseTuning(settings, None, None)
    settings, passed = _best(filled, base, model, bool(lightness), trying, warn)
    # Each of R, G and B has the errors of all three channels.
    error = ERROR_RATIO * passed * (math.sqrt(3) if lightness else 1)
    error = math.sqrt(error**2 + 2 / math.pi * remaining_variance(model)) + fit.outlier_error
    if fill_error is not None:
        fill_error = denoised_hole_error(holed, settings, error, fill_error, hiding)
    return NoiseTuning(settings, error, fill_error)
