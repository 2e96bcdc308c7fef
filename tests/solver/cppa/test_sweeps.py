"""The proximal maps against brute force, and the back ends against the formulas and each other."""

import numpy as np
import pytest

from napari_cyclic_inpaint import Settings
from napari_cyclic_inpaint.solver import threads
from napari_cyclic_inpaint.solver.cppa.cycles import cppa, cycles_to_settle
from napari_cyclic_inpaint.solver.cppa.energy import energy
from napari_cyclic_inpaint.solver.cppa.stencils import terms
from napari_cyclic_inpaint.solver.problem import PER_RADIAN, Problem, from_radians
from napari_cyclic_inpaint.solver.runtime import Runtime

BACKENDS = ["numpy", "numba"]
UNEVEN = {"alpha": (0.5, 0.4, 0.3, 0.2), "beta": (0.25, 0.35), "gamma": 0.15}


def wrap(x):
    return (x + np.pi) % (2 * np.pi) - np.pi


def all_known(radians):
    known = np.ones(radians.shape, bool)
    return Problem(from_radians(radians), known, ~known, (1.0,) * radians.ndim)


def random_problem(shape, weighted=False):
    rng = np.random.default_rng(1)
    state = rng.choice(3, shape, p=(0.7, 0.25, 0.05))
    data_weights = rng.uniform(0, 3, shape).astype(np.float32) if weighted else None
    angles = from_radians(rng.normal(3, 0.5, shape))
    return Problem(angles, state == 0, state == 1, (2.0, 1.0, 1.0)[-len(shape) :], data_weights)


def least_on_torus(objective, size):
    """Search the whole torus on a grid, then ever more finely around the best point."""
    best, width = np.zeros(size), np.pi
    for points in (25, *[9] * 14):
        axis = np.linspace(-width, width, points)
        grid = best + np.stack(np.meshgrid(*[axis] * size), -1).reshape(-1, size)
        best, width = grid[objective(grid).argmin()], 4 * width / (points - 1)
    return objective(best[None])[0]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("step", [0.05, 0.4, 5])
@pytest.mark.parametrize(
    ("shape", "weights", "taps"),
    [
        ((2,), {"alpha": 1, "beta": 0, "gamma": 0}, (-1, 1)),
        ((3,), {"alpha": 0, "beta": 1, "gamma": 0}, (1, -2, 1)),
        ((2, 2), {"alpha": 0, "beta": 0, "gamma": 1}, (-1, 1, 1, -1)),
    ],
)
def test_no_point_beats_the_proximal_map_of_a_difference(shape, weights, taps, step, backend):
    for f in np.random.default_rng(0).uniform(-np.pi, np.pi, (3, len(taps))):

        def objective(x, f=f):
            return (wrap(x - f) ** 2).sum(-1) / 2 + step * np.abs(wrap(x @ np.array(taps)))

        settings = Settings(**weights, step=step, cycles=1)
        x = cppa(all_known(f.reshape(shape)), settings, True, Runtime(backend)) / PER_RADIAN
        assert objective(x.ravel()) <= least_on_torus(objective, len(taps)) + 2e-7 * (1 + step)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("g", "f"), [(0.3, 1.0), (3.0, -3.0), (-2.9, 2.5)])
def test_no_point_beats_the_proximal_map_of_the_data_term(g, f, backend):
    from napari_cyclic_inpaint.solver.cppa.polyphase import Packed

    packed = Packed(all_known(np.array([f])), True)
    packed.x[0, 0] = from_radians(np.array(g))
    sweeps = Runtime(backend).kernels("sweeps", 0).Sweeps(packed, ())
    sweeps.run(np.float32([0.7]), np.zeros((1, 0), np.int32))

    def objective(x):
        return (wrap(x - g) ** 2 + 0.7 * wrap(x - f) ** 2).sum(-1)

    x = sweeps.result()[0, :1] / PER_RADIAN
    assert objective(x) <= least_on_torus(objective, 1) + 1e-7


def one_stencil_at_a_time(problem, settings, noisy):
    """The reference, with what we add to the paper: volumes, spacing, weights, absent pixels."""
    x, f = problem.angles / PER_RADIAN, problem.angles / PER_RADIAN
    for step in settings.step / np.arange(1, settings.cycles + 1):
        if noisy:
            pull = (
                step * problem.known * (1 if problem.data_weights is None else problem.data_weights)
            )
            x += pull / (1 + pull) * wrap(f - x)
        for stencil, weight in terms(settings, problem.spacing).items():
            room = np.subtract(x.shape, np.max(stencil.offsets, axis=0)).clip(0)
            for corner in sorted(np.ndindex(*room), key=lambda c: list(np.mod(c, stencil.strides))):
                pixels, w = tuple(np.add(corner, stencil.offsets).T), np.array(stencil.taps)
                if problem.present[pixels].all():
                    move = np.clip(wrap(x[pixels] @ w) / (w @ w), -step * weight, step * weight)
                    x[pixels] -= move * w * (noisy | problem.holes[pixels])
    return x


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("shape", [(23,), (13, 8), (1, 7), (7, 4, 8)])
def test_the_sweeps_follow_the_formulas(shape, noisy):
    problem, settings = random_problem(shape, True), Settings(**UNEVEN, step=0.3, cycles=3)
    result = cppa(problem, settings, noisy, Runtime("numpy")) / PER_RADIAN
    assert np.abs(wrap(result - one_stencil_at_a_time(problem, settings, noisy))).max() < 1e-6


@pytest.mark.parametrize("cores", [1, 3])
@pytest.mark.parametrize(("noisy", "weighted"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("shape", [(300_000,), (5, 6), (1300, 250), (500, 23, 29)])
def test_the_back_ends_agree_bit_for_bit_on_any_number_of_cores(
    shape, noisy, weighted, cores, monkeypatch
):
    monkeypatch.setattr(threads, "cores", lambda: cores)
    problem, settings = random_problem(shape, weighted), Settings(**UNEVEN, cycles=19)
    a, b = (cppa(problem, settings, noisy, Runtime(backend)) for backend in BACKENDS)
    assert np.array_equal(a, b)
    assert not np.array_equal(a, problem.angles)


@pytest.mark.parametrize("backend", BACKENDS)
def test_opposite_angles_always_meet_on_the_same_side(backend):
    settings = Settings(alpha=1, beta=0, gamma=0, step=1e30, cycles=1)
    for first in (0, 1, -2):
        problem = all_known(np.array([first, first + np.pi]))
        result = cppa(problem, settings, True, Runtime(backend)) / PER_RADIAN
        assert np.abs(wrap(result - first + np.pi / 2)).max() < 1e-6


def test_a_plane_has_eighteen_sweeps_and_a_volume_counts_each_axis_once():
    assert sum(np.prod(s.strides) for s in terms(Settings(), (1, 1))) == 18
    assert len(terms(Settings(), (1, 1, 1))) == 3 + 6 + 3 + 3


@pytest.mark.parametrize("noisy", [False, True])
def test_the_cycles_lower_the_energy(noisy):
    problem = random_problem((30, 30))
    energies = [
        energy(cppa(problem, s, noisy, Runtime()), problem, s, noisy)
        for s in (Settings(cycles=n) for n in (0, 20, 400))
    ]
    assert energies[0] > energies[1] > energies[2]


def test_a_tighter_tolerance_takes_more_cycles():
    problem = random_problem((30, 30))
    loose, tight = (
        cycles_to_settle(problem, Settings(cycles=5000, tol=tol), True, Runtime())
        for tol in (1e-2, 1e-4)
    )
    assert 8 <= loose < tight < 5000
