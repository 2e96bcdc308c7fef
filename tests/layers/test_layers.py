import doctest
import json

import dask.array as da
import numpy as np
import pytest
import zarr
from napari.layers import Image, Labels

from napari_cyclic_inpaint import inpaint, inpaint_rgb, samples
from napari_cyclic_inpaint.layers import denoise_layer, inpaint_layer, layer_repair, scripting
from napari_cyclic_inpaint.options import Options

RADIANS = (-np.pi, np.pi)
Z, Y, X = np.ogrid[:4, :48, :60]
STACK = ((0.3 * X + 0.2 * Y + 0.5 * Z + np.pi) % (2 * np.pi) - np.pi).astype(np.float32)
HOLES = np.hypot(Y[0] - 20, X[0] - 30) < 6
DAMAGED = np.where(HOLES, 0, STACK)


def labels(holes=HOLES):
    return Labels(holes.astype(np.uint8))


def gap(a, b):
    return np.abs(np.angle(np.exp(1j * (np.asarray(a, float) - b)))).max()


def test_the_examples_in_the_docstrings():
    failed, tried = doctest.testmod(scripting)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("plane", [None, (2,)])
def test_the_result_lies_exactly_on_the_input(plane):
    affine = np.diag([1.0, 2, -1, 1])
    affine[:3, 3] = 1, 2, 3
    image = Image(
        DAMAGED,
        scale=(3, 0.5, 0.5),
        translate=(1, -4, 9),
        rotate=15,
        shear=(0, 0, 0.2),
        affine=affine,
        units=("s", "um", "um"),
        axis_labels="tyx",
    )
    result, first = inpaint_layer(image, labels(), plane=plane), plane[0] if plane else 0
    assert np.allclose(result.data_to_world((0, 7, 9)), image.data_to_world((first, 7, 9)))
    assert (result.units, result.axis_labels) == (image.units, image.axis_labels)
    assert not np.shares_memory(result.affine.linear_matrix, image.affine.linear_matrix)
    assert gap(result.data, STACK[2:3] if plane else STACK) < 0.05


@pytest.mark.parametrize(("given", "shown"), [("gray", "twilight"), ("hsv", "hsv")])
def test_angles_are_shown_over_one_period_without_averaging(given, shown):
    codes = (np.round(DAMAGED[0] / np.pi * 128) % 256).astype(np.uint8)
    result = inpaint_layer(Image(codes, colormap=given), labels(), value_range=(0, 256))
    assert (result.colormap.name, tuple(result.contrast_limits)) == (shown, (0, 256))
    assert result.interpolation2d == result.interpolation3d == "nearest"
    assert (str(result.projection_mode), result.data.dtype) == ("none", np.uint8)


def test_the_metadata_holds_what_makes_the_result_again():
    result = inpaint_layer(Image(DAMAGED[0]), labels())
    provenance = json.loads(json.dumps(result.metadata["cyclic_inpaint"]))
    options = Options.from_dict(provenance["recipe"])
    again = inpaint(DAMAGED[0], HOLES, value_range=options.value_range, settings=options.settings)
    assert np.array_equal(again, result.data)


def test_a_result_remembers_its_range():
    narrow = Image(np.tile(np.linspace(0.2, 0.9, 60), (48, 1)))
    first = inpaint_layer(narrow, labels(), value_range=(0, 1))
    assert tuple(denoise_layer(first).contrast_limits) == (0, 1)


def test_a_volume_takes_its_spacing_from_the_scale_and_a_flat_mask_through_all_planes():
    result = inpaint_layer(Image(DAMAGED, scale=(2, 1, 1)), labels(), axes=(0, 1, 2))
    assert result.metadata["cyclic_inpaint"]["recipe"]["spacing"] == (2, 1, 1)
    assert gap(result.data, STACK) < 0.1


def test_rgb_comes_back_as_rgb():
    damaged, holes = (part[60:130, 80:150] for part in samples.stained_tissue()[1:3])
    result = inpaint_layer(Image(damaged), labels(holes), space="lch", channels="hue")
    assert result.rgb
    assert np.array_equal(result.data, inpaint_rgb(damaged, holes, space="lch", channels="hue"))


@pytest.mark.parametrize("wrap", [da.from_array, zarr.array])
def test_a_lazy_result_ignores_later_strokes(wrap):
    mask = labels()
    result = inpaint_layer(Image(wrap(DAMAGED), contrast_limits=RADIANS), mask)
    mask.data[:] = 0
    assert isinstance(result.data, da.Array)
    assert gap(result.data[3], STACK[3]) < 0.05


@pytest.mark.parametrize("lazy", [False, True])
def test_a_pyramid_is_rebuilt_without_averaging(lazy):
    pyramid = [DAMAGED, np.zeros((4, 24, 30), np.float32), np.zeros((2, 9, 17), np.float32)]
    image = Image([da.from_array(x) if lazy else x for x in pyramid], contrast_limits=RADIANS)
    result = inpaint_layer(image, labels())
    assert result.data.shapes == image.data.shapes
    assert all(isinstance(level, da.Array) == lazy for level in result.data)
    assert np.array_equal(np.asarray(result.data[1]), np.asarray(result.data[0])[:, ::2, ::2])
    assert np.isin(np.asarray(result.data[2]), np.asarray(result.data[0])).all()


@pytest.mark.parametrize("plane", [None, (3,)])
def test_the_overview_of_a_huge_plane_is_not_made_from_its_full_resolution(plane, monkeypatch):
    monkeypatch.setattr(layer_repair, "LARGE_PLANE", 100)
    monkeypatch.setattr("napari_cyclic_inpaint.layers.layer_data.LARGE_PLANE", 100)
    reads = []
    fine = da.from_array(DAMAGED).map_blocks(lambda x: reads.append(1) or x, meta=DAMAGED[:0])
    image = Image([fine, da.from_array(DAMAGED[:, ::2, ::2])], contrast_limits=RADIANS)
    result = inpaint_layer(image, labels(), plane=plane)
    reads.clear()
    assert gap(result.data[1][-1], STACK[3, ::2, ::2]) < 0.05
    assert not reads


def test_progress_rises_once_to_one():
    seen = []
    inpaint_layer(Image(DAMAGED), labels(), progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[-1], seen.count(1), len(seen) > 4) == (1, 1, True)


def test_weights_may_be_a_layer_or_an_array():
    weights = np.where(HOLES, 0.0, 1.0)
    result = denoise_layer(Image(DAMAGED), weights=Image(weights))
    assert np.array_equal(result.data, denoise_layer(Image(DAMAGED), weights=weights).data)
    assert gap(result.data, STACK) < 0.2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"labels": labels(HOLES[1:])}, r"\(47, 60\).*\(4, 48, 60\)"),
        ({"labels": labels(np.stack([HOLES] * 5)), "plane": (0,)}, r"\(5, 48, 60\)"),
        ({"plane": (4,)}, "plane"),
        ({"plane": 1}, "plane"),
        ({"axes": (1, 3)}, "axes"),
        ({"space": "hsv"}, "RGB"),
        ({"image": DAMAGED}, "Image layer"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        inpaint_layer(**{"image": Image(DAMAGED), **options})
