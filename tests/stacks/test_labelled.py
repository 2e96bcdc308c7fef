"""Masks line up with a DataArray by their coordinates."""

import numpy as np
import pytest
import xarray as xr

from napari_cyclic_inpaint import inpaint

LATITUDES = np.linspace(50.1, 40.3, 32)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_a_mask_whose_latitudes_run_the_other_way_is_turned(dtype):
    y, x = np.indices((32, 32))
    hole, dims = (abs(y - 6) < 2) & (abs(x - 9) < 2), ("lat", "x")
    image = xr.DataArray(x + 99.0 * hole, {"lat": LATITUDES}, dims)
    mask = xr.DataArray(hole, {"lat": LATITUDES.astype(dtype)}, dims)[::-1]
    assert abs(inpaint(image, mask, value_range="linear", method="fast") - x).max() < 1
