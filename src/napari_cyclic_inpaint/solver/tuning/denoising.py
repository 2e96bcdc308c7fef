"""Chooses the settings of model 2: measure the noise, then compare Stein's unbiased risk."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from ...noise_model import NoiseModel
from ...settings import FAST_FILL, Settings
from ..denoise.assessment import assess
from ..denoise.levels import CLEAN, nominal_deviations
from ..denoise.measurement import measure_noise
from ..denoise.noise import speckle
from ..denoise.noise_spectrum import noise_power
from ..denoise.phase_filter import filter_assessed, part_way
from ..paper.cppa import cppa
from ..problem import Problem, from_radians, to_radians
from ..runtime import ParallelProgress, Runtime
from ..stages import solve
from ..threads import thread_map
from .inpainting import tune_fill
from .search import UNTUNED

CANDIDATES = ((0.005, 0.04, 0.93), (0.035, 0.08, 1.0), (0.16, 0.06, 1.0), (0.38, 0.0, 0.1))
"""Candidates for alpha and beta = gamma over the noise, and for the share that is filtered.

They suit textures, smooth images, smooth ones with edges, and flat grains.
"""

SCALES = {1: 10.0, 2: 1.0, 3: 0.6}
"""The weights by dimension: the more differences a pixel is in, the less each may weigh."""

CYCLES: dict[str, Any] = {"step": 0.55, "decay": 0.935, "cycles": 48}

PROBE = 0.25
"""The size of the perturbation that measures the divergence, over the noise."""

SPECKLE, SPECKLED_SHARE = 1.0, 0.3
"""Speckle is taken for noise of a radian, once it covers this share of a noisy sample.

In less, residues are as often true detail that is too fine for the pixels.
"""

BIAS = 1.25
"""The whole error over the noise that comes through, as measured on images with known truth."""


def _probe(problem: Problem, model: NoiseModel) -> np.ndarray:
    """Return a random field of deviation 1 that has the noise's spectrum."""
    shape = problem.angles.shape
    probe = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), shape)
    if not model.spectrum + model.depth_spectrum:
        return probe
    return fft.irfftn(fft.rfftn(probe) * np.sqrt(noise_power(model, problem, shape)), shape)


def _risks(problem: Problem, candidates: list[Settings], runtime: Runtime) -> np.ndarray:
    """Return, for each candidate, the sums of its risk and of the noise that it lets through."""
    models = [each.noise_model or NoiseModel() for each in candidates]
    base = replace(candidates[0], noise_model=replace(models[0], filtered=1))
    problem = assess(problem, base, Runtime(runtime.backend))
    known = problem.measured
    sigma = nominal_deviations(problem, base.noise * problem.regularisation_scale)
    probe = PROBE * _probe(problem, models[0]) * sigma * known
    shares = ParallelProgress(runtime, [1, 1])

    def denoised(perturbed: int) -> list[np.ndarray]:
        stages = shares[perturbed].split(*[1] * (len(candidates) + 1))
        data = replace(problem, angles=problem.angles + from_radians(perturbed * probe))
        filtered = filter_assessed(data, base, stages[0])
        starts = (part_way(data.angles, filtered, model.filtered) for model in models)
        return [
            cppa(replace(data, angles=start), each, True, stage)[known]
            for start, each, stage in zip(starts, candidates, stages[1:], strict=True)
        ]

    results = thread_map(denoised, (0, 1))
    data, probe, sigma, sums = problem.angles[known], probe[known], sigma[known].astype(float), []
    for result, perturbed in zip(*results, strict=True):
        moved, response = to_radians(result - data), to_radians(perturbed - result)
        # The risk's term in sigma**2 alone is the same for all candidates.
        risk = (moved**2 + 2 * probe * response / PROBE**2) / np.maximum(sigma, 1e-12) * (sigma < 1)
        sums.append([risk.sum(), np.abs(response).sum(dtype=float) / PROBE])
    return np.array(sums)


def tune_noise(
    problems: Sequence[Problem], runtime: Runtime, fast: bool = False
) -> tuple[Settings, float | None]:
    """Return the best settings, and their mean error in radians if there is enough to tell."""
    holed = [problem for problem in problems if problem.holes.any() and not fast]
    first, second, third = runtime.split(4 * bool(holed), 1, 2 * (not fast))
    base = tune_fill(holed, first, cycles=False)[0] if holed else replace(UNTUNED, carrier=3)
    base = FAST_FILL if fast else base
    quiet = Runtime(runtime.backend)
    problems = [
        replace(p, angles=solve(p, replace(base, cycles=0, spectral=0), True, quiet)).squeeze()
        for p in problems
    ]
    problems = [problem for problem in problems if problem.rank == problems[0].rank]
    noise, model = measure_noise(problems)
    second.report(1)
    if noise is None or noise < CLEAN:
        found = model.outliers or any(model.stripes)
        return replace(base, noise_model=model if found else None), noise
    unit = noise * SCALES[problems[0].rank] * max(model.spectrum, default=1) ** 0.5
    count = sum(np.count_nonzero(problem.known) for problem in problems)
    torn = noise > 0.1 and sum(speckle(p).sum() for p in problems) > SPECKLED_SHARE * count
    base = replace(base, noise=noise, speckle=SPECKLE * torn, noise_model=model, **CYCLES)
    candidates = [
        replace(
            base,
            alpha=a * unit,
            beta=b * unit,
            gamma=b * unit,
            noise_model=replace(model, filtered=share),
        )
        for a, b, share in CANDIDATES
    ]
    if fast:
        return candidates[1], None
    sums = np.sum(
        [_risks(p, candidates, third.part(i, len(problems))) for i, p in enumerate(problems)],
        axis=0,
    )
    best = int(np.argmin(sums[:, 0]))
    return candidates[best], BIAS * float(sums[best, 1]) / count
