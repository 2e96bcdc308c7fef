"""The curve holds the energy of the very result that so many cycles give."""

from dataclasses import replace

import dask.array as da
import numpy as np
import pytest

from napari_cyclic_inpaint import Settings, convergence, denoise, energy, inpaint
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options

SETTINGS = Settings(alpha=0.1, beta=0.2, gamma=0.2, cycles=20)
STACK = np.random.default_rng(0).normal(np.arange(90) * 9.0, 10, (2, 60, 90)) % 360
MASK = np.zeros((60, 90), bool)
MASK[5:9, 7:12] = MASK[40:45, 70:73] = True


@pytest.mark.parametrize("value_range", [(0, 360), "linear"])
@pytest.mark.parametrize(("repair", "noisy"), [(inpaint, False), (denoise, True)])
def test_each_entry_is_the_energy_of_a_repair(repair, noisy, value_range):
    image = np.unwrap(STACK, period=360) if value_range == "linear" else STACK
    given = {"settings": SETTINGS, "noisy": noisy, "value_range": value_range}
    curve = convergence(da.from_array(image, 30), MASK, **given)
    assert len(curve) == 21
    for cycles in 0, 1, 11, 20:
        settings = replace(SETTINGS, cycles=cycles)
        result = repair(image, MASK, settings=settings, value_range=value_range)
        assert curve[cycles] == pytest.approx(energy(result, image, MASK, **given), rel=1e-4)


def test_a_region_has_the_curve_of_its_own_holes():
    job = prepare(STACK, MASK, options=Options(value_range=(0, 360), settings=SETTINGS))
    alone = convergence(STACK[1, :30, :30], MASK[:30, :30], settings=SETTINGS, value_range=(0, 360))
    assert job.convergence(np.s_[1:2, :30, :30], [0, 3, 20]) == pytest.approx(alone[[0, 3, 20]])
    assert not job.convergence(np.s_[:, 20:30, :], [0, 20]).any()


def test_a_tolerance_ends_the_curve_and_no_cycles_leave_one_entry():
    given = {"noisy": True, "value_range": (0, 360)}
    assert 8 < len(convergence(STACK, settings=Settings(tol=0.01), **given)) < 100
    assert len(convergence(STACK, settings=Settings(cycles=0), **given)) == 1
