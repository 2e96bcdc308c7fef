"""Maps of grains and domains get no values that belong to no neighbour."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import DEGREES, apart, ball, waves, with_noise
from scipy import ndimage

from napari_cyclic_inpaint import Settings, inpaint, tune

EDGES = Settings(start="fringes", cycles=0, local=2, edges=1)


def test_no_orientation_is_invented_where_the_boundaries_are_lost():
    rng, (y, x) = np.random.default_rng(3), np.indices((130, 130))
    seeds, angles = rng.uniform(0, 130, (2, 14, 1, 1)), rng.uniform(0, 360, 14)
    grain = np.hypot(y - seeds[0], x - seeds[1]).argmin(axis=0)
    holes = ndimage.maximum_filter(grain, 5) != ndimage.minimum_filter(grain, 5)
    result = inpaint(with_noise(angles[grain], 0.5), holes, value_range=DEGREES)
    near = np.stack([ndimage.maximum_filter(grain == each, 13) for each in range(14)])
    off = np.where(near, apart(result, angles[:, None, None]), np.inf).min(axis=0)
    assert (off[holes] > 5).mean() < 0.02


@pytest.mark.parametrize("shape", [(200,), (70, 80), (26, 28, 30)])
def test_a_boundary_stays_sharp_through_a_hole(shape):
    centre = [side // 2 for side in shape]
    offsets = np.moveaxis(np.indices(shape), 0, -1) - centre
    truth = np.where(offsets @ (1, 0.4, 0.2)[: len(shape)] > 0.3, 350.0, 80.0)
    holes = ball(shape, centre, 6)
    options = {"value_range": DEGREES, "axes": tuple(range(len(shape)))}
    sharp, smooth = (
        inpaint(with_noise(truth, 0.2), holes, settings=replace(EDGES, edges=e), **options)[holes]
        for e in (1, 0)
    )
    assert np.minimum(apart(sharp, 350), apart(sharp, 80)).max() < 2
    assert np.minimum(apart(smooth, 350), apart(smooth, 80)).max() > 20
    assert (apart(sharp, truth[holes]) > 2).mean() < 0.12


def test_fringes_are_not_taken_for_grains():
    holes = ball((120, 120), (50, 60), 9) | ball((120, 120), (90, 30), 6)
    assert tune(with_noise(waves(120, 120), 1), holes, value_range=DEGREES).settings.edges == 0
