"""Every stage of a repair, in one table that says when each runs and what results call it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..noise_model import NoiseModel
from ..settings import Settings
from .cppa import cycles
from .cppa.energy import energies
from .cppa.stencils import STENCIL_REACH_PX
from .denoise import stage as filters
from .fill import edge_voting, spectral_extrapolation, start
from .fill.autoregression.interpolation import interpolate
from .fill.kriging import krige
from .mosaic import on_sheets
from .problem import Problem
from .runtime import Runtime


class Repair(NamedTuple):
    """All that decides which stages run. `rank` counts the axes that are solved together."""

    settings: Settings
    rank: int
    holes: bool
    noisy: bool
    along_time: bool = False
    unwraps: bool = False
    flattens: bool = False
    blank_from_frames: bool = False


@dataclass(frozen=True)
class Stage:
    """One step of a repair.

    Attributes
    ----------
    name
        What a result calls it, or a function that names its parts.
    cost
        Its time relative to the other stages, or 0 where it does not run.
    run
        Takes the problem as the stage before left it, the settings, `noisy` and a runtime. It
        returns the problem with new int32 angles of the same shape. A stage that needs other
        frames or tiles has none, and `stacks/` runs it.
    starts
        It gives first values to those holes that suit it, among those that are still empty.
    """

    name: str | Callable[[Repair], list[str]]
    cost: Callable[[Repair], float]
    run: Callable[[Problem, Settings, bool, Runtime], Problem] | None = None
    starts: bool = False


def _filter_names(repair: Repair) -> list[str]:
    settings, model = repair.settings, repair.settings.noise_model or NoiseModel()
    parts = {
        "median filtering of outliers": model.outliers,
        "removal of line offsets": any(model.stripes),
        "windowed Fourier filtering": settings.noise * model.filtered or settings.speckle,
        "edge-avoiding averaging": settings.averaging,
    }
    return [name for name, runs in parts.items() if runs]


def _filter_cost(repair: Repair) -> float:
    settings = repair.settings
    return 2 * bool(repair.noisy and (settings.noise or settings.speckle or settings.noise_model))


BORROWING = "borrowing from other frames"
UNWRAPPING_BY_RANK = {1: "running sums", 2: "minimum-cost flow", 3: "region merging"}

STAGES = (
    Stage("subtraction of the frames' median", lambda r: r.blank_from_frames),
    Stage("polynomial background fit", lambda r: r.flattens),
    Stage(
        "kriging",
        lambda r: r.holes * (r.rank == 2) * r.settings.kriging / 4,
        lambda problem, _, __, runtime: krige(problem, runtime),
        starts=True,
    ),
    Stage(
        "autoregressive interpolation",
        lambda r: r.holes and r.rank == 2 and r.settings.local > 0,
        lambda problem, settings, _, runtime: interpolate(problem, settings, runtime),
        starts=True,
    ),
    Stage(
        "harmonic inpainting along fringes",
        lambda r: r.holes and r.settings.start == "fringes",
        start.along_fringes,
        starts=True,
    ),
    Stage(
        "Bergmann and Weinmann's initialisation",
        lambda r: r.holes and r.settings.start == "paper",
        start.from_rim,
        starts=True,
    ),
    Stage(
        "spectral extrapolation",
        lambda r: r.holes * 2 * r.settings.spectral,
        spectral_extrapolation.run,
    ),
    Stage("edge voting", lambda r: r.holes and r.settings.edges > 0, edge_voting.run),
    Stage(BORROWING, lambda r: r.holes and r.along_time and r.noisy),
    Stage(_filter_names, _filter_cost, filters.run),
    Stage(
        lambda r: [f"Bergmann and Weinmann's CPPA ({r.settings.cycles} cycles)"],
        lambda r: (r.holes or r.noisy) * r.settings.cycles / 100,
        cycles.run,
    ),
    Stage(BORROWING, lambda r: r.holes and r.along_time and not r.noisy),
    Stage(lambda r: [f"unwrapping by {UNWRAPPING_BY_RANK[r.rank]}"], lambda r: r.unwraps),
)


def names(repair: Repair) -> tuple[str, ...]:
    """Name the stages that run, in their order."""
    running = [stage.name for stage in STAGES if stage.cost(repair)]
    return tuple(
        each for name in running for each in ([name] if isinstance(name, str) else name(repair))
    )


def _solved(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> Problem:
    repair, empty = Repair(settings, problem.rank, bool(problem.holes.any()), noisy), problem
    costs = {stage: cost for stage in STAGES if stage.run and (cost := stage.cost(repair))}
    for stage, part in zip(costs, runtime.split(*costs.values()), strict=True):
        assert stage.run
        if not stage.starts:
            problem = stage.run(problem, settings, noisy, part)
        elif empty.holes.any():
            empty = stage.run(empty, settings, noisy, part)
            problem = replace(problem, angles=empty.angles)
    return problem


def solve(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> np.ndarray:
    """Fill the holes of one signal, plane or volume, and if `noisy`, denoise it.

    The problem's angles and the result are int32 of one shape, with 2**32 to the turn.
    The settings are in radians.
    """
    return _solved(problem, settings, noisy, runtime).angles


def cycles_needed(problem: Problem, settings: Settings, noisy: bool, runtime: Runtime) -> int:
    """Count the cycles after which a problem has settled to within `settings.tol`."""
    before, during = runtime.split(1, 1)
    problem = _solved(problem, replace(settings, cycles=0), noisy, before)
    return cycles.cycles_to_settle(problem, settings, noisy, during)


def convergence(
    problem: Problem, settings: Settings, noisy: bool, runtime: Runtime, counts: Sequence[int]
) -> np.ndarray:
    """Return the energy after each of these rising numbers of cycles, for angles in radians.

    It is that of the problem as given, whatever other stages make of it before the cycles.
    """
    before, during = runtime.split(1, 9)
    started = _solved(problem, replace(settings, cycles=0), noisy, before)
    curves = [np.zeros(len(counts))]

    def add_curve(part: Problem, _: object, share: Runtime) -> list[np.ndarray]:
        iterates = cycles.iterates(part, settings, noisy, share, counts)
        found = energies(iterates, problem if noisy else part, settings, noisy)
        curves.append(np.fromiter(found, float))
        return []

    if noisy:
        add_curve(started, None, during)
    else:
        on_sheets(add_curve, started, STENCIL_REACH_PX, during, count=0)
    total = np.sort(curves, axis=0).sum(axis=0)  # The same, whichever thread ends first.
    # Linear values may be squeezed to fit the circle, which their energy must not show.
    return total / (problem.regularisation_scale / problem.strength) ** 2
