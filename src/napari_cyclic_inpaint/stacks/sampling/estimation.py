"""Chooses the settings, once for a whole stack, from its sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...options import Options
from ...settings import Settings
from ...solver.primitives.data_weights import typical_weight
from ...solver.problem import Problem
from ...solver.runtime import Runtime
from ...solver.stages import cycles_needed
from ...solver.threads import holding_core
from ...solver.tuning.cppa_weights import tune_cppa_fill, tune_cppa_noise
from ...solver.tuning.denoising import tune_noise
from ...solver.tuning.inpainting import tune_fill
from ...solver.tuning.search import UNTUNED
from ...values import codecs
from ...values.block import MAX_WEIGHT, Block
from ...values.rgb_codecs import LIGHTNESS
from ..notices import Notices
from ..tiles.block_solver import BlockSolver
from .sample import patches


class _Sample(NamedTuple):
    """A sample's patches as problems.

    `lightness` numbers those that are a colour's lightness, `amplitudes` are a complex image's, and
    `unit` is the size of a radian in the image's unit.
    """

    problems: list[Problem]
    lightness: list[int]
    amplitudes: list[np.ndarray]
    unit: float


def _sample(blocks: list[Block], codec: codecs.Codec, spacing: tuple[float, ...]) -> _Sample:
    sample = _Sample([], [], [], 1)
    for index, patch in enumerate(patches(blocks)):
        encoded = codec.encode(patch, spacing)
        if index == 0:
            sample = sample._replace(unit=encoded.unit)
        for channel, problem in enumerate(encoded.problems[: encoded.measured]):
            if not problem.known.any():
                continue
            if channel == LIGHTNESS:
                sample.lightness.append(len(sample.problems))
            if np.iscomplexobj(patch.values):
                sample.amplitudes.append(np.abs(patch.values))
            sample.problems.append(problem)
    return sample


def _data_weights(problem: Problem) -> np.ndarray:
    return (
        np.ones(problem.known.shape, np.float32)
        if problem.data_weights is None
        else problem.data_weights
    )


def _at_weight(settings: Settings, weight: float) -> Settings:
    """Return settings that take the same steps with a data term `weight` times as heavy."""
    names = ("alpha", "beta", "gamma", "noise")
    scaled = {name: np.multiply(getattr(settings, name), weight).tolist() for name in names}
    if settings.noise_model is not None:
        scaled["noise_model"] = replace(settings.noise_model, typical_weight=weight)
    return replace(settings, step=settings.step / weight, **scaled)


def choose_settings(
    blocks: list[Block],
    codec: codecs.Codec,
    spacing: tuple[float, ...],
    options: Options,
    notices: Notices,
    runtime: Runtime,
    estimate_error: bool,
) -> tuple[Settings, float | None, float | None]:
    """Tune on the sample. Return the settings, and the two errors of `Job` in the image's unit."""
    problems, lightness, amplitudes, unit = _sample(blocks, codec, spacing)
    if not problems:
        return Settings() if options.method == "cppa" else UNTUNED, None, None
    # The candidates are made for weights near 1, and they come in any unit.
    typical = 1.0
    if options.noisy:
        weights = np.concatenate([_data_weights(p)[p.known] for p in problems])
        typical = max(typical_weight(weights), 1 / MAX_WEIGHT)
    if typical != 1:
        problems = [replace(p, data_weights=_data_weights(p) / typical) for p in problems]
    with holding_core():
        if options.method == "cppa" and options.noisy:
            settings, *errors = tune_cppa_noise(problems, runtime, lightness)
        elif options.method == "cppa":
            settings, error = tune_cppa_fill(problems, runtime)
            errors = [error, error]
        elif options.noisy:
            fast = options.method == "fast"
            settings, *errors = tune_noise(
                problems, runtime, notices.add, fast, lightness, amplitudes
            )
        else:
            uncut = problems[0].known.size == blocks[0].known.size
            settings, error = tune_fill(problems, runtime, uncut, estimate_error)
            errors = [error, error]
    error, fill_error = (None if each is None else each * unit for each in errors)
    return _at_weight(settings, typical), error, fill_error


def settle(block_solver: BlockSolver, blocks: list[Block], runtime: Runtime) -> BlockSolver:
    """Turn `tol` into a number of cycles, which then holds for every tile and thread alike."""
    problems, *_ = _sample(blocks, block_solver.codec, block_solver.spacing)
    problems = [p for p in problems if block_solver.noisy or p.holes.any()]
    counts = []
    for index, problem in enumerate(problems):
        problem = problem.with_strength(block_solver.strength)
        stage = runtime.part(index, len(problems))
        counts.append(cycles_needed(problem, block_solver.settings, block_solver.noisy, stage))
    cycles = max(counts, default=block_solver.settings.cycles)
    return replace(block_solver, settings=replace(block_solver.settings, cycles=cycles))
