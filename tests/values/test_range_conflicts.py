"""Values that contradict their range are refused, and an unwrapped surface keeps its turns."""

import dask.array as da
import numpy as np
import pytest

from napari_cyclic_inpaint import Settings, denoise, inpaint
from napari_cyclic_inpaint.errors import RangeError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RADIANS = (-np.pi, np.pi)
Y, X = np.indices((80, 80))
SURFACE = 0.4 * X + 2 * np.sin(Y / 9)
PHASE = np.angle(np.exp(1j * SURFACE))
DUST = np.hypot(Y - 30, X - 50) < 5


@pytest.mark.parametrize("slope", [1, 0.02], ids=["steep", "gentle"])
def test_degrees_are_not_read_as_radians(slope):
    degrees = np.degrees(SURFACE * slope + 6) % 360
    with pytest.raises(RangeError, match=r"wrap as degrees.*value_range=\(0, 360\)"):
        denoise(degrees, value_range=RADIANS)


def test_values_that_would_be_noise_are_refused():
    with pytest.raises(RangeError, match="would be noise"):
        denoise(np.random.default_rng(0).normal(1000, 50, X.shape), value_range=RADIANS)


def test_radians_are_not_read_as_degrees():
    with pytest.raises(RangeError, match="wrap as radians"):
        inpaint(PHASE, DUST, value_range=(0, 360))


@pytest.mark.parametrize(
    ("image", "ends", "nodata"),
    [(PHASE, RADIANS, -9999), (SURFACE, RADIANS, 1e20), (np.degrees(PHASE) % 180, (0, 180), -1)],
)
def test_nodata_does_not_become_an_angle(image, ends, nodata):
    with pytest.raises(RangeError, match="means no data") as refusal:
        denoise(np.where(DUST, nodata, image), value_range=ends)
    assert refusal.value.nodata == nodata


def test_a_plane_outside_the_sample_is_checked_when_it_is_computed():
    stack = da.from_array(np.where(DUST, -9999, PHASE)[None])
    lazy = denoise(stack, value_range=RADIANS, settings=Settings(cycles=1))
    with pytest.raises(RangeError, match="-9999"):
        lazy.compute()


@pytest.mark.parametrize("surface", [SURFACE, 20 + SURFACE / 10, SURFACE + 2 * np.pi * (Y > 60)])
@pytest.mark.parametrize("repair", [inpaint, denoise])
def test_an_unwrapped_surface_keeps_its_turns(repair, surface):
    result = repair(np.where(DUST, np.nan, surface), value_range=RADIANS)
    assert abs(result - surface).max() < 0.1


def test_angles_of_another_convention_are_read_modulo_the_period():
    result = inpaint(PHASE % (2 * np.pi), DUST, value_range=RADIANS)
    assert abs(np.angle(np.exp(1j * (result - PHASE)))).max() < 0.01


def test_an_amplitude_beside_a_phase_does_not_make_it_linear():
    with pytest.raises(RangeError, match=r"Some planes wrap.*pass that channel alone"):
        denoise(np.stack([PHASE, 1000 + 500 * np.sin(X / 5)]))


def test_a_true_step_does_not_take_a_far_surface_off_its_turn():
    surface = 40 + 0.01 * Y + 4 * (X > 70)
    assert abs(inpaint(surface, DUST, value_range=RADIANS) - surface).max() < 0.01


def test_a_lost_frame_of_unwrapped_phase_lies_between_its_neighbours():
    movie = np.stack([40 + 0.1 * Y + 2.0 * time for time in range(5)])
    lost = np.where(np.arange(5)[:, None, None] == 2, np.nan, movie)
    assert abs(inpaint(lost, value_range=RADIANS, time_axis=0) - movie).max() < 0.05


def test_an_unwrapped_surface_keeps_its_turns_where_periodic_solutions_meet():
    surface = 40 + 0.6 * Y + np.sin(X * np.pi / 40)
    noisy = surface + np.random.default_rng(0).normal(0, 0.02, X.shape)
    result = inpaint(noisy, abs(X - 20) < 2, value_range=RADIANS, periodic=1, method="fast")
    assert abs(result - surface).max() < 0.3


def test_stray_values_do_not_make_wrapped_phase_a_surface():
    phase, holes = PHASE.copy(), abs(Y - 40) < 4
    phase[3, 3], phase[9, 3] = 7.5, 7
    assert abs(inpaint(phase, holes, value_range=RADIANS)[holes]).max() <= np.pi
