import doctest
from dataclasses import replace
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
import zarr
from scipy import ndimage

from napari_cyclic_inpaint import masks, samples
from napari_cyclic_inpaint.stacks.source import tiling

RNG = np.random.default_rng(0)
NOISE = RNG.uniform(-np.pi, np.pi, (3, 40, 50)).astype(np.float32)
NOISE[RNG.random(NOISE.shape) < 0.02] = np.nan
COLOURS = RNG.integers(0, 3, (40, 50, 4), np.uint8)
RADIANS = (-np.pi, np.pi)
CALLS = {
    "nodata": (NOISE, masks.from_nodata),
    "colour nodata": (COLOURS, lambda x: masks.from_nodata(x, 0, rgb=True)),
    "threshold": (NOISE, lambda x: masks.from_threshold(x, below=-2, above=3)),
    "saturation": (COLOURS, masks.saturation),
    "residues": (NOISE, lambda x: masks.from_residues(x, value_range=RADIANS)),
    "grow": (NOISE > 3.1, lambda x: masks.grow(x, 3)),
    "grow a volume": (NOISE > 3.1, lambda x: masks.grow(x, 2, axes=(0, 1, 2))),
}


def test_the_examples_in_the_docstrings():
    for name in masks.__all__:
        (examples,) = doctest.DocTestFinder().find(getattr(masks, name))
        failed, tried = doctest.DocTestRunner().run(examples)
        assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("wrap", [lambda x: da.from_array(x, 2 + x.ndim * 5), zarr.array])
@pytest.mark.parametrize("name", CALLS)
def test_lazy_input_in_small_blocks_gives_the_same_mask_lazily(name, wrap, monkeypatch):
    data, call = CALLS[name]
    whole = call(data)
    for rank in 2, 3:
        monkeypatch.setitem(tiling.SIZES, rank, replace(tiling.SIZES[rank], untiled=1, tile=13))
    lazy = call(wrap(data))
    assert (type(whole), type(lazy), lazy.dtype) == (np.ndarray, da.Array, whole.dtype)
    assert 0 < whole.mean() < 1
    assert np.array_equal(lazy.compute(), whole)


def test_growing_a_large_lazy_mask_computes_each_of_its_tiles_once(cut):
    cut()
    mask, computed = np.random.default_rng(0).random((500, 500)) < 0.001, []

    def counted(tile):
        computed.append(tile.shape)
        return tile

    lazy = da.from_array(mask, 192).map_blocks(counted, meta=mask[:0, :0])
    assert np.array_equal(masks.grow(lazy, 3).compute(), masks.grow(mask, 3))
    assert len(computed) == lazy.npartitions


def test_nodata_is_nan_inf_masked_or_the_value():
    image = np.ma.array([1, np.nan, np.inf, 0.1, 2], mask=[0, 0, 0, 0, 1], dtype=np.float32)
    assert masks.from_nodata(image, 0.1).tolist() == [False, True, True, True, True]
    assert not masks.from_nodata(np.zeros(3, np.uint8), -9999).any()


def test_a_colour_is_nodata_only_in_all_three_channels():
    image = np.uint8([[0, 0, 0, 255], [0, 0, 9, 255]])
    assert masks.from_nodata(image, 0, rgb=True).tolist() == [True, False]


def test_a_threshold_on_complex_values_is_on_their_magnitude():
    assert masks.from_threshold([-1, 0.1j], below=0.5).tolist() == [False, True]


@pytest.mark.parametrize(
    ("convert", "value_range"),
    [
        (lambda x: x, None),
        (lambda x: np.degrees(x) % 360 / 2, (0, 180)),
        (lambda x: (np.round(x / np.pi * 128) % 256).astype(np.uint8), (0, 256)),
        (lambda x: 3 * np.exp(1j * x), None),
    ],
)
def test_a_vortex_has_one_residue_in_any_unit(convert, value_range):
    marked = masks.from_residues(convert(samples.vortex().truth), value_range=value_range)
    assert np.argwhere(marked).tolist() == [[63, 63], [63, 64], [64, 63], [64, 64]]


def test_wrapping_and_missing_pixels_make_no_residues():
    y, x = np.mgrid[:30, :30]
    ramp = (2.9 * x + 1.3 * y) % (2 * np.pi)
    ramp[5, 5], ramp[9, 9] = np.nan, -9999
    assert not masks.from_residues(ramp, value_range=(0, 2 * np.pi), nodata=-9999).any()


def test_residues_follow_the_axes():
    across = masks.from_residues(NOISE.transpose(1, 0, 2), value_range=RADIANS, axes=(0, 2))
    assert np.array_equal(across.transpose(1, 0, 2), CALLS["residues"][1](NOISE))


@pytest.mark.parametrize("pixels", [0, 1, 4, 70])
def test_growing_adds_a_disc_within_each_plane(pixels):
    mask = np.zeros((2, 20, 30), np.uint8)
    mask[0, 3, 4] = 255
    expected = ndimage.distance_transform_edt(mask[0] == 0) <= pixels
    assert np.array_equal(masks.grow(mask, pixels), [expected, np.zeros_like(expected)])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: masks.grow(NOISE, -1), "pixels"),
        (lambda: masks.grow(NOISE, axes=(0, 3)), "axes"),
        (lambda: masks.from_threshold(NOISE), "below"),
        (lambda: masks.from_threshold(NOISE, below=np.nan), "below"),
        (lambda: masks.from_residues(NOISE, axes=(0,)), "two axes"),
        (lambda: masks.from_residues(NOISE, value_range="linear"), "not cyclic"),
        (lambda: masks.saturation(NOISE), "RGB"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


class Foreign:
    """Like a TensorStore: a dtype of its own class, and slices that must be converted."""

    def __init__(self, array):
        self._array, self.shape = array, array.shape
        self.dtype = SimpleNamespace(numpy_dtype=array.dtype)

    def __getitem__(self, index):
        return Foreign(self._array[index])

    def __array__(self, dtype=None, copy=None):
        return self._array


@pytest.mark.parametrize("name", CALLS)
def test_an_array_with_its_own_dtype_class_gives_the_same_mask(name):
    data, call = CALLS[name]
    assert np.array_equal(np.asarray(call(Foreign(data))), call(data))
