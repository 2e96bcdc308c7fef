import dask.array as da
import numpy as np
import pytest
from scipy import stats

from napari_cyclic_inpaint import measure

Y, X = np.indices((400, 300))


def winding(y, x):
    """Degrees that rise anticlockwise on the screen around a point."""
    return np.degrees(np.arctan2(y - Y, X - x))


FIELD = winding(191.5, 191.5) - winding(20.5, 250.5)  # The first lies where four tiles meet.


def rows(table):
    return sorted(zip(*(column.tolist() for column in table.values()), strict=True))


@pytest.mark.parametrize(
    ("image", "options", "charge"),
    [
        (FIELD % 360, {}, 1),
        (FIELD / 2 % 180, {}, 0.5),
        (FIELD % 360, {"orientation": True, "clockwise": True}, -0.5),
        (np.exp(1j * np.radians(FIELD)), {}, 1),
    ],
)
def test_a_defect_has_its_place_and_sign(cut, image, options, charge):
    expected = [(20.5, 250.5, -charge), (191.5, 191.5, charge)]
    assert rows(measure.defects(image, **options)) == expected
    cut()
    stack = measure.defects(da.stack([image * 0 + 1, image]), **options)
    assert rows(stack) == [(1, *row) for row in expected]


def test_no_defect_is_found_beside_a_hole_or_in_linear_values():
    assert rows(measure.defects(FIELD % 360, mask=Y > 100)) == [(20.5, 250.5, -1)]
    assert rows(measure.defects(1000.0 + X)) == []


def test_regions_agree_with_scipy_across_tiles(cut):
    degrees = np.random.default_rng(0).normal(175, 20, X.shape) % 180
    labels, holes = np.where(X < 250, 7, 10**9) * (Y > 9), X < 25
    degrees[50] = np.nan
    cut()
    table = measure.regions(da.from_array(degrees), labels, holes, value_range=(0, 180))
    assert table["label"].tolist() == [7, 10**9]
    for k, label in enumerate(table["label"]):
        values = degrees[(labels == label) & np.isfinite(degrees)]
        assert table["pixels"][k] == len(values)
        assert table["mean"][k] == pytest.approx(stats.circmean(values, 180))
        assert table["spread"][k] == pytest.approx(stats.circstd(values, 180))
    assert table["filled"] == pytest.approx([0.1, 0])


def test_linear_regions_have_a_sum_and_one_planes_labels_serve_a_stack():
    heights = np.stack([1e9 + X, 1e9 + X])
    table = measure.regions(heights, X < 3)
    assert rows(table) == [pytest.approx((1, 2400, 1e9 + 1, (2 / 3) ** 0.5, 0, 2400 * (1e9 + 1)))]
