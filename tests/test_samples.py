import numpy as np
import pytest

from napari_cyclic_inpaint import samples

ANGLES = [samples.cell_phase, samples.cell_movie, samples.nematic, samples.blocks, samples.vortex]


@pytest.mark.parametrize("make", [*ANGLES, samples.stained_tissue])
def test_damage_lies_under_the_mask_and_is_the_same_each_time(make):
    truth, damaged, mask, _ = make()
    assert mask.dtype == bool
    assert 0.01 < mask.mean() < 0.2
    assert (damaged.shape, damaged.dtype) == (truth.shape, truth.dtype)
    assert np.array_equal(damaged[~mask], truth[~mask])
    assert (damaged[mask] != truth[mask]).mean() > 0.5
    assert np.array_equal(make().damaged, damaged)


@pytest.mark.parametrize("make", ANGLES)
def test_angles_lie_within_their_range(make):
    truth, damaged, _, (low, high) = make()
    values = np.array([truth, damaged], float)
    assert low <= values.min()
    assert values.max() < high


def test_the_cell_shows_several_fringes():
    assert np.ptp(np.unwrap(samples.cell_phase().truth[375])) > 3 * 2 * np.pi


def test_the_ramp_wraps_twice_and_is_crossed_by_a_strip_of_eight_pixels():
    truth, _, mask, _ = samples.blocks()
    assert (np.abs(np.diff(truth[80])) > np.pi).sum() == 2
    assert mask[80].sum() == 8


def test_the_vortex_turns_once():
    truth = samples.vortex().truth
    rim = np.concatenate([truth[0], truth[:, -1], truth[-1, ::-1], truth[::-1, 0]])
    assert np.ptp(np.unwrap(rim)) == pytest.approx(2 * np.pi, abs=1e-3)


def test_the_nematic_is_dark_in_the_core_of_a_half_turn():
    box = samples.nematic().truth[45:76, 55:86]
    anticlockwise = np.concatenate([box[-1], box[::-1, -1], box[0, ::-1], box[:, 0]])
    turned = np.unwrap(anticlockwise, period=180)
    assert turned[-1] - turned[0] == pytest.approx(180)
    retardance = samples.nematic_retardance()
    assert retardance[60, 70] < np.median(retardance) / 4
