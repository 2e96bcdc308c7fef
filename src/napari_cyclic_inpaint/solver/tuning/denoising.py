"""Chooses the settings of model 2: measure the noise, then compare Stein's unbiased risk."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...settings import Settings
from ..data_weights import relative_weights
from ..denoise.noise import noise_level, speckle
from ..paper.cppa import cppa
from ..problem import PER_RADIAN, Problem, from_radians
from ..runtime import ParallelProgress, Runtime
from ..stages import solve
from ..threads import thread_map
from .inpainting import tune_fill
from .search import UNTUNED

WEIGHTS = ((0.0, 0.02), (0.02, 0.08), (0.08, 0.08), (0.2, 0.05))
"""Candidates for (alpha, beta = gamma) over the noise. The filter has done most of the work."""

SCALES = {1: 10.0, 2: 1.0, 3: 0.6}
"""The weights by dimension: the more differences a pixel is in, the less each may weigh."""

CYCLES: dict[str, Any] = {"step": 0.4, "decay": 0.955, "cycles": 64}

PROBE = 0.25
"""The size of the perturbation that measures the divergence, over the noise."""

CLEAN = 1e-4
"""Less noise than this, in radians, is rounding."""

SPECKLE, SPECKLED_SHARE = 1.0, 0.3
"""Speckle is taken for noise of a radian, once it covers this share of a noisy sample.

In less, residues are as often true detail that is too fine for the pixels.
"""

BIAS = 1.25
"""The whole error over the noise that comes through, as measured on images with known truth."""


def _risks(problem: Problem, candidates: list[Settings], runtime: Runtime) -> np.ndarray:
    """Return, for each candidate, the sums of its risk and of the noise that it lets through."""
    known, base = problem.known, replace(candidates[0], cycles=0, spectral=0)
    relative, typical = relative_weights(problem, 1e-6)
    data_weights = relative.astype(float) * typical
    # No angle is further off than a random one, however little it is trusted.
    sigma = np.minimum(base.noise / data_weights, math.pi / math.sqrt(3))
    probe = np.random.default_rng(0).choice((-PROBE, PROBE), known.shape) * sigma * known
    shares = ParallelProgress(runtime, [1, 1])

    def denoised(perturbed: int) -> list[np.ndarray]:
        stages = shares[perturbed].split(*[1] * (len(candidates) + 1))
        data = replace(problem, angles=problem.angles + from_radians(perturbed * probe))
        data = replace(data, angles=solve(data, base, True, stages[0]))
        return [
            cppa(data, each, True, stage)[known]
            for each, stage in zip(candidates, stages[1:], strict=True)
        ]

    results = thread_map(denoised, (0, 1))
    data, probe, data_weights, sums = problem.angles[known], probe[known], data_weights[known], []
    for result, perturbed in zip(*results, strict=True):
        moved, response = (result - data) / PER_RADIAN, (perturbed - result) / PER_RADIAN
        # The risk's term in sigma**2 alone is the same for all candidates.
        risk = moved**2 + 2 * probe * response / PROBE**2
        sums.append(
            [(data_weights**2 * risk).sum(), (data_weights * np.abs(response)).sum() / PROBE]
        )
    return np.array(sums)


def tune_noise(
    problems: Sequence[Problem], runtime: Runtime, fast: bool = False
) -> tuple[Settings, float | None]:
    """Return the best settings, and their mean error in radians if there is enough to tell."""
    holed = [problem for problem in problems if problem.holes.any() and not fast]
    first, second = runtime.split(2 * bool(holed), 1)
    base = tune_fill(holed, first, cycles=False)[0] if holed else replace(UNTUNED, carrier=3)
    noise = noise_level(problems)
    if noise is None or noise < CLEAN:
        return base, noise
    unit = noise * SCALES[problems[0].rank]
    candidates = [
        replace(base, alpha=a * unit, beta=b * unit, gamma=b * unit, noise=noise, **CYCLES)
        for a, b in WEIGHTS
    ]
    if fast:
        return candidates[1], None
    sums = np.sum(
        [
            _risks(each, candidates, second.part(i, len(problems)))
            for i, each in enumerate(problems)
        ],
        axis=0,
    )
    best = int(np.argmin(sums[:, 0]))
    count = sum(np.count_nonzero(problem.known) for problem in problems)
    speckled = sum(float(speckle(problem).sum()) for problem in problems) / count
    torn = noise > 0.1 and speckled > SPECKLED_SHARE
    return replace(candidates[best], speckle=SPECKLE * torn), BIAS * float(sums[best, 1]) / count
