import pickle
import re

import numpy as np
import pytest
from scenes import slope

from napari_cyclic_inpaint import guess_range
from napari_cyclic_inpaint.errors import RangeError
from napari_cyclic_inpaint.values.ranges import FAMILIAR, describe

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
TURNS = slope(30, 30) / 360


@pytest.mark.parametrize("ends", FAMILIAR)
def test_every_familiar_range_is_recognised(ends):
    low, high = ends
    image = low + TURNS * (high - low)
    assert guess_range(np.floor(image).astype(int) if "codes" in describe(ends) else image) == ends


def test_sparse_samples_show_their_wraps():
    image = np.full(TURNS.shape, np.nan)
    image[::3, ::3] = TURNS[::3, ::3]
    assert guess_range(image) == (0, 1)


@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [("f4", np.finfo("f4").min), ("f8", -9999.9), ("f8", 1e300), ("i4", 2**31 - 1), ("i2", -9999)],
)
def test_the_suggested_nodata_value_works_as_printed(dtype, nodata):
    image = (TURNS * 360).astype(dtype)
    image[3, 4] = nodata
    with pytest.raises(RangeError) as refusal:
        guess_range(image)
    printed = re.search(r"give nodata=(\S+)\. ", str(refusal.value))[1]
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert guess_range(image, nodata=float(printed)) == copy.candidates[0] == (0, 360)
    assert guess_range(image, nodata=copy.nodata) == (0, 360)


def test_unwrapped_values_have_no_range_and_are_advised_none():
    with pytest.raises(RangeError, match="never wrap") as refusal:
        guess_range(np.linspace(5, 33, 100))
    assert refusal.value.is_linear
    assert "value_range" not in str(refusal.value)


def test_without_a_wrap_only_the_dtype_can_decide():
    assert guess_range(np.arange(100, 220, dtype=np.uint8)) == (0, 256)
    with pytest.raises(RangeError, match=r"0 to 180.*0 to 256"):
        guess_range(np.arange(200, dtype=np.uint8) % 70 + 100)
    assert guess_range([1j, 1]) == (-np.pi, np.pi)
