import dask.array as da
import numpy as np
import pytest

from napari_cyclic_inpaint.layers.paintable import Paintable

NONE = np.zeros(0, int)


@pytest.mark.parametrize(
    "index",
    [
        np.s_[1],
        np.s_[-1, 2, 3],
        np.s_[:, 3:8, 1::3],
        np.s_[2, ::-2],
        np.s_[0, 4:4],
        ([0, 2, 2], [8, 0, 5], [1, 9, 4]),
        (NONE, NONE, NONE),
    ],
)
def test_it_reads_and_writes_as_numpy_does(index):
    start = np.random.default_rng(0).integers(0, 9, (3, 9, 10), np.uint8)
    mask, expected = Paintable(da.from_array(start, (1, 4, (3, 7)))), start.copy()
    mask[2, 5] = expected[2, 5] = 50
    before, then = mask.as_dask(), expected.copy()
    assert np.array_equal(mask[index], expected[index])
    mask[index] = expected[index] = expected[index] + 100
    assert np.array_equal(mask, expected)
    assert np.array_equal(mask.as_dask().compute(), expected)
    assert np.array_equal(before.compute(), then)


def test_asking_a_series_of_volumes_for_its_dtype_computes_nothing():
    failing = da.zeros((2, 20, 4, 4), chunks=(1, 1, 4, 4)).map_blocks(lambda _: 1 / 0, dtype="u1")
    assert Paintable(failing)[0].dtype == np.uint8
