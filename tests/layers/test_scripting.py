"""A script does what Run does, repeats a result, and saves it."""

import inspect

import nibabel
import npe2
import numpy as np
import pytest
import tifffile
from napari.components import ViewerModel
from napari.layers import Image, Labels
from typer.testing import CliRunner

from napari_cyclic_inpaint.cli.app import app
from napari_cyclic_inpaint.files.formats.table import FORMATS
from napari_cyclic_inpaint.files.settings_file import write_options
from napari_cyclic_inpaint.layers import denoise_layer, hue_layer, inpaint_layer
from napari_cyclic_inpaint.layers.layer_metadata import is_result, recipe
from napari_cyclic_inpaint.layers.saving import save_layer
from napari_cyclic_inpaint.options import DECLARATIONS

PLUGIN = "napari-cyclic-inpaint"
Z, Y, X = np.indices((5, 24, 30))
CLEAN = np.angle(np.exp(1j * (0.3 * X + 0.1 * Y + 0.1 * Z))).astype("f4")
NOISY = np.angle(np.exp(1j * np.random.default_rng(0).normal(CLEAN, 0.1))).astype("f4")
HOLES = (abs(Y - 9) < 2) & (abs(X - 14) < 2) & (Z == 2)
STACK = np.where(HOLES, np.nan, CLEAN)
FAST = {"method": "fast"}


@pytest.fixture(scope="module", autouse=True)
def _plugins():
    npe2.PluginManager.instance().discover()


def opened(path):
    return {layer.name: layer for layer in ViewerModel().open(path, plugin=PLUGIN)}


def command(*words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, result.output


def roles(result):
    options = recipe(result)
    return options.axes, options.time_axis, options.spacing


def two_channels(path):
    about = {"axes": "TCYX", "Channel": {"Name": ["height", "slope"]}}
    data = np.stack([STACK, STACK], axis=1)
    tifffile.imwrite(path, data, metadata=about, photometric="minisblack")


@pytest.mark.parametrize("function", [inpaint_layer, denoise_layer])
def test_every_option_has_a_name_and_a_type(function):
    parameters = inspect.signature(function).parameters
    assert set(DECLARATIONS) <= set(parameters)
    assert all(each.annotation is not each.empty for each in parameters.values())


@pytest.mark.parametrize(
    ("placed", "given", "expected"),
    [
        ({}, {}, ((-2, -1), None, None)),
        ({"axis_labels": "tyx", "scale": (9, 2, 1)}, {}, ((-2, -1), 0, (2, 1))),
        ({"units": ("s", "um", "um")}, {}, ((-2, -1), 0, None)),
        ({"axis_labels": "tyx"}, {"time_axis": "none"}, ((-2, -1), "none", None)),
        ({"axis_labels": ("frame", "y", "x")}, {"time_axis": "frame"}, ((-2, -1), 0, None)),
        ({"axis_labels": "zyx"}, {}, ((-2, -1), 0, None)),  # A fill follows slices as frames.
        ({"axis_labels": "zyx"}, {"axes": "yx"}, ((-2, -1), None, None)),
        ({"axis_labels": "zyx"}, {"plane": (2,)}, ((-2, -1), None, None)),
        (
            {"axis_labels": "zyx", "scale": (0.002, 1, 0.5), "units": ("mm", "um", "um")},
            {"noisy": True},
            ((-3, -2, -1), None, (4, 2, 1)),
        ),
    ],
)
def test_labels_and_units_say_what_a_stack_is(placed, given, expected):
    assert roles(inpaint_layer(Image(STACK, **placed), **given, **FAST)) == expected


def test_a_longitude_that_goes_round_has_no_ends():
    def periodic(step):
        image = Image(STACK[2], axis_labels=("lat", "lon"), scale=(step, step))
        return recipe(inpaint_layer(image, **FAST)).periodic

    assert (periodic(12), periodic(1)) == ((-1,), None)


def test_a_result_stays_a_movie_and_remembers_its_steps(tmp_path):
    first = inpaint_layer(Image(STACK), time_axis=0, **FAST)
    second = inpaint_layer(first, unwrap=True)
    assert recipe(second).time_axis == 0
    second.save(str(tmp_path / "a.tif"), plugin=PLUGIN)
    for layer in (second, opened(tmp_path / "a.tif")["a"]):
        (step,) = layer.metadata["cyclic_inpaint"]["earlier"]
        assert (recipe(layer).unwrap, step["recipe"]["unwrap"]) == (True, False)


def test_a_flattened_layer_lies_around_zero_and_reopens_so(tmp_path):
    pattern, cell = np.random.default_rng(0).uniform(0, 360, (24, 30)), 40.0 * HOLES[2]
    image = Image((pattern + 3 * X[:2] + cell) % 360, name="a")
    how = {"blank": Image(pattern), "specimen": Labels(HOLES[2]), "value_range": (0, 360)}
    result = inpaint_layer(image, flatten=True, plane=(1,), **how, **FAST)
    assert (result.name, np.allclose(result.data, cell, atol=0.5)) == ("a flattened", True)
    result.save(str(tmp_path / "b.tif"), plugin=PLUGIN)
    for layer in (result, opened(tmp_path / "b.tif")["b"], inpaint_layer(result, **FAST)):
        assert tuple(layer.contrast_limits) == (-180, 180)


def test_the_options_about_holes_reach_the_job():
    image = Image(np.where(X[0] < 3, np.nan, CLEAN[0]))
    assert np.isnan(inpaint_layer(image, keep_outside=True, **FAST).data[:, 0]).all()
    kept = inpaint_layer(Image(STACK), Labels(~HOLES), invert_mask=True, method="cppa")
    assert np.allclose(np.exp(1j * kept.data), np.exp(1j * CLEAN), atol=0.05)


def test_planes_of_angles_are_not_repaired_as_colours(tmp_path):
    np.save(tmp_path / "a.npy", np.moveaxis(STACK[:3], 0, -1))
    result = inpaint_layer(opened(tmp_path / "a.npy")["a channel 2"], **FAST)
    result.save(str(tmp_path / "b.npy"), plugin=PLUGIN)
    assert np.allclose(
        np.cos(np.load(tmp_path / "b.npy").T), np.cos(CLEAN[:3]).swapaxes(1, 2), atol=0.05
    )
    with pytest.raises(ValueError, match="channel_axis"):
        inpaint_layer(Image(np.moveaxis(STACK[:3], 0, -1), rgb=True))


def test_like_repeats_a_layer_a_recipe_a_result_and_a_settings_file(tmp_path):
    image = Image(NOISY[0])
    first = denoise_layer(image, strength=3)
    made = first.metadata["cyclic_inpaint"]
    first.save(str(tmp_path / "a.tif"), plugin=PLUGIN)
    write_options(tmp_path / "a.json", recipe(first))
    reopened = opened(tmp_path / "a.tif")["a"]
    likes = first, made, made["recipe"], tmp_path / "a.tif", str(tmp_path / "a.json"), reopened
    for again in (
        *(inpaint_layer(image, like=x) for x in likes),
        denoise_layer(image, **made["recipe"]),
    ):
        assert np.array_equal(again.data, first.data)
    assert not is_result(reopened)
    assert recipe(inpaint_layer(image, like=first, strength=1)).strength == 1
    assert recipe(inpaint_layer(image, like=first, **FAST)).settings != recipe(first).settings


def test_like_takes_each_files_own_no_data_unless_that_was_switched_off(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", CLEAN[0], extratags=[(42113, "s", 0, "0", True)])
    (tagged,) = ViewerModel().open(tmp_path / "a.tif", plugin="napari")
    plain = inpaint_layer(Image(STACK[2]), **FAST)
    assert recipe(inpaint_layer(tagged, like=plain)).nodata == 0
    untagged = inpaint_layer(opened(tmp_path / "a.tif")["a"], nodata=None, **FAST)
    assert recipe(inpaint_layer(tagged, like=untagged)).nodata is None


def test_like_refuses_what_is_no_result(tmp_path):
    np.save(tmp_path / "a.npy", CLEAN)
    for like in (Image(CLEAN), tmp_path / "a.npy", 3):
        with pytest.raises(ValueError, match="like must be a result"):
            inpaint_layer(Image(STACK), like=like)


def test_one_repaired_channel_reopens_in_its_colours_and_with_its_recipe(tmp_path):
    two_channels(tmp_path / "a.ome.tif")
    words = "--channel", "Slope", "--time-axis", "t", "--method", "fast"
    command("fill", tmp_path / "a.ome.tif", *words, "-o", tmp_path / "b.ome.tif")
    height, slope = (opened(tmp_path / "b.ome.tif")[f"b {name}"] for name in ("height", "slope"))
    assert (slope.colormap.name, slope.visible) == ("twilight", True)
    assert (height.colormap.name, "cyclic_inpaint" in height.metadata) == ("gray", False)
    again = inpaint_layer(opened(tmp_path / "a.ome.tif")["a slope"], like=tmp_path / "b.ome.tif")
    assert recipe(again).time_axis == 0
    assert np.array_equal(again.data.compute(), slope.data.compute())


def test_two_channels_that_are_saved_together_both_reopen_as_angles(tmp_path):
    two_channels(tmp_path / "a.ome.tif")
    one, other = (inpaint_layer(x, **FAST) for x in opened(tmp_path / "a.ome.tif").values())
    save_layer(tmp_path / "b.ome.tif", one, beside=[other])
    for layer in opened(tmp_path / "b.ome.tif").values():
        assert (layer.colormap.name, np.isfinite(layer.data).all()) == ("twilight", True)
        assert roles(layer)[0] == (-2, -1)


def test_a_recipe_follows_its_axes_from_a_nifti_to_a_layer(tmp_path):
    nibabel.save(nibabel.Nifti1Image(STACK.T, np.diag([1, 2, 3, 1])), tmp_path / "a.nii")
    words = "--axes", "0", "1", "--spacing", "1", "2", "--periodic", "0", "--method", "fast"
    command("fill", tmp_path / "a.nii", *words, "-o", tmp_path / "b.nii")
    options = recipe(opened(tmp_path / "b.nii")["b"])
    assert dict(zip(options.axes, options.spacing, strict=True)) == {-1: 1, -2: 2}
    assert options.periodic == (-1,)


def test_the_writer_offers_every_format():
    (writer,) = npe2.PluginManager.instance().get_manifest(PLUGIN).contributions.writers
    assert set(writer.filename_extensions) == {x for each in FORMATS for x in each.suffixes}


@pytest.mark.parametrize("name", ["b.tif", "b.ome.tif", "b.zarr"])
def test_saving_keeps_the_calibration_and_the_settings(tmp_path, name):
    about = {"axes": "ZYX", "spacing": 0.3, "unit": "um"}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, resolution=(10, 10), metadata=about)
    result = inpaint_layer(opened(tmp_path / "a.tif")["a"], **FAST)
    assert result.save(str(tmp_path / name), plugin=PLUGIN) == [str(tmp_path / name)]
    saved = opened(tmp_path / name)["b"]
    assert np.allclose(saved.scale, (0.3, 0.1, 0.1))
    assert (saved.data == result.data).all()
    assert recipe(saved) == recipe(result)


def test_any_image_layer_can_be_saved(tmp_path):
    hue = hue_layer(Image(STACK[2], scale=(2, 2), units=("um", "um"), axis_labels="yx"))
    hue.save(str(tmp_path / "a.ome.tif"), plugin=PLUGIN)
    saved = opened(tmp_path / "a.ome.tif")["a"]
    assert (tuple(saved.scale), np.array_equal(saved.data, hue.data)) == ((2, 2), True)
    Image(HOLES).save(str(tmp_path / "b.tif"), plugin=PLUGIN)
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), HOLES)


def test_a_refusal_to_save_says_why(tmp_path):
    np.save(tmp_path / "a.npy", CLEAN)
    result = inpaint_layer(opened(tmp_path / "a.npy")["a"], Labels(HOLES), **FAST)
    with pytest.raises(OSError, match="comes from there"):
        result.save(str(tmp_path / "a.npy"), plugin=PLUGIN)
    with pytest.raises(OSError, match="PNG"):
        result.save(str(tmp_path / "a.png"), plugin=PLUGIN)
    assert np.array_equal(np.load(tmp_path / "a.npy"), CLEAN)
