"""Monte-Carlo SURE [1]: a denoiser's error without the truth, from its response to a random probe.

The original has white noise of one sigma, and a tiny probe. Ours has the noise's own spectrum and
local sigma, is large enough for float32 and thresholds, and leaves out noise that wraps.

[1] S. Ramani, T. Blu and M. Unser, "Monte-Carlo SURE: A black-box optimization of regularization
parameters for general denoising algorithms", IEEE Trans. Image Processing 17(9), 2008.
doi:10.1109/TIP.2008.2001404
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from ....noise_model import NoiseModel
from ...primitives.grids import blur
from ...problem import Problem, from_radians, to_radians
from ..nominal import nominal_power, nominal_sigmas

PROBE_SIGMAS = 0.25
"""The probe's size. A smaller one is noisier at thresholds, and a larger one is no derivative."""

WRAPPING_SIGMA_RAD = 0.7
"""Stronger noise wraps and is not normal, as the estimate needs. Such pixels are not counted."""

COUNTED_SIGMA_RATIO = 1.5
"""Up to this many times the sample's own sigma they are, or heavy noise would leave none."""

RIM_SIDE_PX = 9
"""Nor are pixels in a box of this side around them, into which the filters spread their noise."""


class Score(NamedTuple):
    """A denoiser's figures, for each pixel or summed.

    As weighted squares: the `risk` of doing nothing, and the `gain` over that. As sizes: the
    `noise`, and the part of it that has `passed`.
    """

    risk: Any
    gain: Any
    noise: Any
    passed: Any


@dataclass(frozen=True)
class Probe:
    """A preprocessed problem, its sigmas, a random change, and each pixel's weight in the risk."""

    problem: Problem
    sigmas: np.ndarray
    radians: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, problem: Problem, noise: float, model: NoiseModel) -> "Probe":
        shape, measured = problem.angles.shape, problem.measured
        field = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), shape)
        if model.spectrum + model.depth_spectrum:
            amplitudes = np.sqrt(nominal_power(model, problem, shape))
            field = fft.irfftn(fft.rfftn(field) * amplitudes, shape)
        sigmas = nominal_sigmas(problem, noise * problem.regularisation_scale) * measured
        nearby = ndimage.maximum_filter(blur(sigmas, range(1)), RIM_SIDE_PX)
        normal = measured & (nearby < max(WRAPPING_SIGMA_RAD, COUNTED_SIGMA_RATIO * noise))
        # Over the sigma, squared errors weigh as absolute ones do.
        return cls(
            problem, sigmas, PROBE_SIGMAS * field * sigmas, normal / np.maximum(sigmas, 1e-12)
        )

    @property
    def perturbed(self) -> Problem:
        return replace(self.problem, angles=self.problem.angles + from_radians(self.radians))

    def score(self, result: np.ndarray, perturbed_result: np.ndarray) -> Score:
        """Judge a denoiser at each pixel, by what it made of `problem` and of `perturbed`."""
        response = to_radians(perturbed_result - result)
        change = self.weights * to_radians(result - self.problem.angles) ** 2
        removed = self.weights * self.radians * (self.radians - response) / PROBE_SIGMAS**2
        return Score(
            risk=self.weights * np.square(self.sigmas),
            gain=2 * removed - change,
            noise=math.sqrt(2 / math.pi) * self.sigmas,
            passed=self.problem.measured * np.abs(response) / PROBE_SIGMAS,
        )
