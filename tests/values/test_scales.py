import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_cyclic_inpaint.values.scales import Cyclic, Linear, to_dtype

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def through(scale, values, dtype, nodata=None):
    values = np.asarray(values)
    angles = scale.encode(values, np.ones(values.shape, bool))
    return scale.decode(angles, np.dtype(dtype), nodata).tolist()


@pytest.mark.parametrize(("dtype", "low", "high"), [("u1", 0, 180), ("i2", -32768, 32768)])
def test_every_code_comes_back(dtype, low, high):
    codes = np.arange(low, high).astype(dtype)
    assert through(Cyclic(low, high), codes, dtype) == codes.tolist()


def test_rounding_is_on_the_circle():
    assert through(Cyclic(0, 256), [255.4, 255.6, 256, -0.4, -0.6], "u1") == [255, 0, 0, 0, 255]


@given(st.sampled_from(["f2", "f4", "f8"]), st.floats(-1e-3, 1e-3), st.sampled_from([-np.pi, 0]))
def test_high_is_never_written(dtype, offset, low):
    high = low + 2 * np.pi
    [value] = through(Cyclic(low, high), [high + offset], dtype)
    assert low <= value < min(high, float(np.dtype(dtype).type(high)))


def test_the_nearest_other_value_replaces_nodata():
    assert through(Cyclic(0, 256), [0.2, 255.8], "u1", nodata=0) == [1, 255]
    assert through(Cyclic(0, 256), [255.2, 254.8], "u1", nodata=255) == [0, 254]


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5))
def test_linear_values_come_back(values):
    values = np.array(values)
    scale = Linear.around(values)
    back = scale.exact(scale.encode(values, np.ones(len(values), bool)))
    assert np.abs(back - values).max() <= 1e-8 * scale.span + 1e-15 * np.abs(values).max()


@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "u8"])
def test_linear_values_saturate(dtype):
    least, most = to_dtype(np.array([-1e30, 1e30]), np.dtype(dtype))
    assert least == np.iinfo(dtype).min
    assert most == pytest.approx(np.iinfo(dtype).max, rel=1e-12)
