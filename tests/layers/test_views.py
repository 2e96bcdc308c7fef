import doctest

import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel
from napari.layers import Image, Labels
from skimage.color import rgb2hsv

from napari_cyclic_inpaint.layers import hue_layer, inpaint_layer, lines_layer, views, wheel_layer
from napari_cyclic_inpaint.layers.layer_metadata import is_view

Y, X = np.indices((40, 60))
HALF = {"value_range": (0, 180)}


def hues(picture):
    return rgb2hsv(np.asarray(picture)[..., :3])[..., 0]


def apart(a, b, period):
    return np.abs((a - b + period / 2) % period - period / 2).max()


def on_screen(lines):
    """Return the degrees, anticlockwise from the right, at which napari draws each line."""
    ends = [[lines.data_to_world(at) for at in (start, start + span)] for start, span in lines.data]
    down, across = np.diff(ends, axis=1)[:, 0, -2:].T
    return np.degrees(np.arctan2(-down, across))


def counted(array, reads):
    def note(block, block_id):
        reads.append(block_id[0])
        return block

    return da.from_array(array, (1, -1, -1)).map_blocks(note, meta=array[:0])


def test_the_examples_in_the_docstrings():
    failed, tried = doctest.testmod(views)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize(("low", "period"), [(0, 180), (-90, 180), (-np.pi, 2 * np.pi)])
def test_zero_is_red_in_any_range(low, period):
    values = (X / 60 * period - low) % period + low
    layer = hue_layer(Image(values, scale=(2, 3)), value_range=(low, low + period))
    assert apart(hues(layer.data), X / 60, 1) < 0.002
    assert (tuple(layer.scale), is_view(layer)) == ((2, 3), True)


def test_brightness_runs_between_its_contrast_limits_in_every_plane():
    light = Image(np.where(Y < 39, Y, np.nan), contrast_limits=(10, 30))
    layer = hue_layer(Image(np.stack([3.0 * X] * 2)), light, **HALF)
    expected = np.where(Y < 39, ((Y - 10) / 20).clip(0, 1), 0)
    assert np.allclose(layer.data[..., :3].max(axis=-1) / 255, expected, atol=0.003)


def test_a_pyramid_has_a_hue_at_each_level():
    image = Image([3.0 * X, 3.0 * X[::2, ::2]])
    layer = hue_layer(image, Y + 1.0, **HALF)
    assert np.array_equal(layer.data[1], layer.data[0][::2, ::2])


def test_hue_reads_only_the_plane_that_is_asked_for():
    reads = []
    image = Image(counted(np.stack([3.0 * X] * 5), reads), contrast_limits=(0, 180))
    layer = hue_layer(image, **HALF)
    reads.clear()
    assert apart(hues(layer.data[3]), X / 60, 1) < 0.002
    assert reads == [3]


def test_a_result_lends_its_range_and_no_data():
    values = np.where(X < 30, -1, 20.0)
    result = inpaint_layer(Image(values), Labels(0 * X), nodata=-1, method="fast", **HALF)
    assert np.array_equal(hue_layer(result).data[..., 3] == 0, X < 30)
    assert lines_layer(result, step=10).data[:, 0, 1].min() > 29


@pytest.mark.parametrize(
    ("how", "placed", "degrees"),
    [
        ({}, {}, 30),
        ({}, {"scale": (3, 1)}, 30),
        ({}, {"rotate": 20}, 50),
        ({}, {"scale": (-1, 1)}, 150),
        ({"clockwise": True}, {}, 150),
        ({"orientation": False}, {}, 60),
    ],
)
def test_lines_and_the_wheel_agree_on_the_screen(how, placed, degrees):
    image = Image(np.full(X.shape, 30.0), **placed)
    assert apart(on_screen(lines_layer(image, step=20, **how, **HALF)), degrees, 180) < 1e-3
    wheel = wheel_layer(image, **how, **HALF)
    spoke = 70 * np.exp(1j * np.radians(degrees)) + (1 - 1j) * (views.WHEEL_SIDE_PX - 1) / 2
    assert apart(hues(wheel.data)[round(-spoke.imag), round(spoke.real)], 30 / 180, 1) < 0.005
    assert wheel.extent.world[0, 1] > image.extent.world[1, 1]


def test_a_direction_is_an_arrow():
    lines = lines_layer(Image(np.full(X.shape, 200.0)), value_range=(0, 360))
    assert str(lines.vector_style) == "arrow"
    assert apart(on_screen(lines), 200, 360) < 1e-3


@pytest.mark.parametrize("step", [2, 14, 19, 100])
def test_a_line_is_the_mean_across_the_wrap(step):
    lines = lines_layer(Image(np.where(X % 3, 179.0, 1.0)), step=step, **HALF)
    assert apart(on_screen(lines), 0, 180) < 1.01


def test_the_lines_of_a_lazy_stack_follow_the_slider():
    reads, viewer = [], ViewerModel()
    stack = np.stack([np.full(X.shape, 20.0 * k) for k in range(5)])
    image = viewer.add_image(counted(stack, reads), contrast_limits=(0, 180), scale=(0.5, 1, 1))
    lines = viewer.add_layer(lines_layer(image, step=20, **HALF))
    viewer.dims.set_current_step(0, 3)
    assert (set(lines.data[:, 0, 0]), 4 in reads) == ({3}, False)
    assert apart(on_screen(lines), 60, 180) < 1e-3
    assert len(lines_layer(Image(stack), step=20, **HALF).data) == 5 * len(lines.data)
    assert np.array_equal(lines_layer(image, step=20, plane=(3,), **HALF).data, lines.data)


@pytest.mark.parametrize(
    ("nodata", "values"), [(-1, (0, 180)), (0, (1, 180)), (255, (0, 180)), (180, (0, 179))]
)
def test_no_data_alone_is_transparent_in_a_result(nodata, values):
    def opacity(layer, value):
        low, high = layer.contrast_limits
        return layer.colormap.map(np.clip((value - low) / (high - low), 0, 1))[0, 3]

    how = {"labels": Labels(0 * X), "method": "fast", **HALF}
    result = inpaint_layer(Image(np.where(X < 5, nodata, 20.0)), nodata=nodata, **how)
    assert [opacity(result, value) for value in (nodata, np.nan, *values)] == [0, 0, 1, 1]
    assert np.allclose(result.contrast_limits, (0, 180), atol=1e-3)
    result.data = np.full(X.shape, 20.0)
    assert inpaint_layer(result, nodata=np.nan, **how).colormap.name == "twilight"


@pytest.mark.parametrize(
    ("image", "how", "words"),
    [
        (X, {}, "Image layer"),
        (Image(X), {"value_range": "linear"}, "do not wrap"),
        (Image(np.dstack([X, Y, X]).astype(np.uint8)), {}, "colours"),
        (Image(X), {"step": 0, **HALF}, "step"),
        (Image(X), {"plane": (1,), **HALF}, "plane"),
    ],
)
def test_bad_input_is_named(image, how, words):
    with pytest.raises(ValueError, match=words):
        lines_layer(image, **how)
