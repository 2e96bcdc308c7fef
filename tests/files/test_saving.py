import dask.array as da
import h5py
import nibabel
import numpy as np
import pytest
import tifffile
import yaozarrs
import zarr
from sample_files import HOLES, SHAPE, holed, ramp

from napari_cyclic_inpaint.batch.arrangement import Arrangement
from napari_cyclic_inpaint.files.opening import open_image, open_mask
from napari_cyclic_inpaint.files.saving import save_array
from napari_cyclic_inpaint.files.settings_file import Provenance
from napari_cyclic_inpaint.layers.layer_metadata import FILE_KEY
from napari_cyclic_inpaint.options import Options
from napari_cyclic_inpaint.plugin.readers.file_layers import read_layers

RECIPE = Options(value_range=(0, 256))
PIXELS = np.random.default_rng(0).integers(0, 256, (3, 40, 50), np.uint8)


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.OME.ZARR"])
def test_a_layer_keeps_its_calibration_and_options(tmp_path, name):
    fractions = []
    save_array(
        tmp_path / name,
        da.from_array(PIXELS, (1, 17, 23)),
        options=RECIPE,
        axis_names=("-3", "-2", "-1"),
        scale=(5, 0.5, 0.25),
        translate=(0, 7, 8),
        units=("second", "micrometer", "micrometer"),
        progress=fractions.append,
    )
    image = open_image(tmp_path / name)
    assert np.array_equal(image.data[:], PIXELS)
    assert image.letters == "TYX"
    assert [(axis.scale, axis.offset or 0, axis.unit) for axis in image.axes] == [
        (5, 0, "second"),
        (0.5, 7, "micrometer"),
        (0.25, 8, "micrometer"),
    ]
    assert Provenance.from_json(image.provenance).options == RECIPE
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


@pytest.mark.parametrize("shape", [(9, 8), (3, 9, 8), (2, 3, 9, 8), (2, 1, 3, 9, 8)])
@pytest.mark.parametrize("rgb", [False, True])
def test_any_shape_gives_a_valid_file_or_a_refusal(tmp_path, shape, rgb):
    pixels = np.resize(PIXELS, (*shape, 3) if rgb else shape)
    for name in ("a.tif", "a.ome.tif"):
        save_array(tmp_path / name, pixels, options=RECIPE, rgb=rgb)
        assert np.array_equal(tifffile.imread(tmp_path / name).squeeze(), pixels.squeeze())
        assert open_image(tmp_path / name).rgb == rgb
    if pixels.ndim > 5:
        with pytest.raises(ValueError, match=r"2 to 5 axes.*\.tif"):
            save_array(tmp_path / "a.zarr", pixels, options=RECIPE, rgb=rgb)
        return
    save_array(tmp_path / "a.zarr", pixels, options=RECIPE, rgb=rgb)
    yaozarrs.validate_zarr_store(tmp_path / "a.zarr")
    stored = open_image(tmp_path / "a.zarr")
    assert np.array_equal(
        np.moveaxis(stored.data[:], stored.channel_axis, -1) if rgb else stored.data[:], pixels
    )


def test_a_large_plane_gets_a_pyramid(tmp_path):
    pixels = np.resize(PIXELS, (2100, 31))
    save_array(tmp_path / "a.zarr", pixels, options=RECIPE)
    assert np.array_equal(zarr.open_array(tmp_path / "a.zarr/2")[:], pixels[::4, ::4])


@pytest.mark.parametrize("name", ["a.tif", "a.zarr", "a.npy"])
def test_cancelling_keeps_the_old_file_and_leaves_nothing_else(tmp_path, name):
    def cancel(fraction):
        raise InterruptedError

    save_array(tmp_path / name, PIXELS, options=RECIPE)
    with pytest.raises(FileExistsError):
        save_array(tmp_path / name, 0 * PIXELS, options=RECIPE)
    zeros = da.zeros_like(PIXELS, chunks=10)
    with pytest.raises(InterruptedError):
        save_array(tmp_path / name, zeros, options=RECIPE, overwrite=True, progress=cancel)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert np.array_equal(open_image(tmp_path / name).data[:], PIXELS)


@pytest.mark.parametrize(("nodata", "tag"), [(7, 7), (-9999, None), (0.5, None)])
def test_a_tiff_states_the_nodata_value_if_a_pixel_can_have_it(tmp_path, nodata, tag):
    save_array(tmp_path / "a.tif", PIXELS, options=Options(nodata=nodata))
    assert open_image(tmp_path / "a.tif").nodata == tag


def layer_of(path, name=""):
    """The array of one of our reader's layers, and what the widget passes on with it."""
    data, options, _ = next(each for each in read_layers(path) if each[1]["name"].endswith(name))
    facts = options["metadata"][FILE_KEY]
    return np.array(data), facts, {"origin": path, "part": facts["part"]}


@pytest.fixture
def scaled_nifti(tmp_path):
    codes = np.moveaxis(ramp(0, 4096, (3, *SHAPE), "i2"), 0, -1)
    image = nibabel.Nifti1Image(
        codes, np.array([[0, 2, 0, 5], [-1, 0, 0, 6], [0, 0, 3, 7], [0, 0, 0, 1]])
    )
    image.header.set_slope_inter(360 / 4096, -180)
    image.to_filename(tmp_path / "in.nii")
    return nibabel.load(tmp_path / "in.nii")


def test_a_layer_goes_back_into_its_file_and_its_numbers(tmp_path, scaled_nifti):
    values, _, place = layer_of(tmp_path / "in.nii")
    assert np.array_equal(values, scaled_nifti.get_fdata().T)
    values[1, 2, 3] = 179.99
    assert (
        save_array(tmp_path / "a.nii", values, options=Options(value_range=(-180, 180)), **place)
        == []
    )
    result, expected = nibabel.load(tmp_path / "a.nii"), scaled_nifti.dataobj.get_unscaled().copy()
    expected[3, 2, 1] = 0
    assert np.array_equal(result.dataobj.get_unscaled(), expected)
    assert np.array_equal(result.affine, scaled_nifti.affine)
    assert layer_of(tmp_path / "a.nii")[1]["value_range"] == (-180, 180)


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        (Options(unwrap=True), "result"),
        (Options(value_range="linear"), "result"),
        (RECIPE, "error_map"),
    ],
)
def test_another_quantity_is_not_packed(tmp_path, scaled_nifti, options, kind):
    values, _, place = layer_of(tmp_path / "in.nii")
    save_array(tmp_path / "a.nii", values * 99, options=options, kind=kind, **place)
    again, facts, _ = layer_of(tmp_path / "a.nii")
    assert np.array_equal(again, values * 99)
    assert facts.get("is_error_map", False) == (kind == "error_map")


@pytest.mark.parametrize("name", ["m.nii", "m.tif", "m.png"])
def test_a_saved_mask_marks_the_same_pixels_of_the_file(tmp_path, scaled_nifti, name):
    place, image = layer_of(tmp_path / "in.nii")[2], open_image(tmp_path / "in.nii")
    save_array(tmp_path / name, HOLES.T.astype("u1"), options=None, kind="mask", **place)
    aligned = Arrangement(image, None, None).aligned(open_mask(tmp_path / name, image))
    assert np.array_equal(aligned[:, :, 0], HOLES)


def test_what_does_not_fit_its_file_is_saved_with_a_word(tmp_path, scaled_nifti):
    values, _, place = layer_of(tmp_path / "in.nii")
    assert "orientation" in save_array(tmp_path / "a.nii", values[:1], options=RECIPE, **place)[0]
    (tmp_path / "in.nii").unlink()
    assert "gone" in save_array(tmp_path / "b.nii", values, options=RECIPE, **place)[0]


def test_a_pixel_size_that_the_user_gave_the_layer_is_kept(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", PIXELS[0])
    values, _, place = layer_of(tmp_path / "in.tif")
    save_array(
        tmp_path / "a.tif", values, options=RECIPE, scale=(2, 2), units=("um", "um"), **place
    )
    assert open_image(tmp_path / "a.tif").axes[0].scale == 2


def test_a_channel_goes_back_among_the_others(tmp_path):
    metadata = {"axes": "CYX", "Channel": {"Name": ["a", "b", "c"]}}
    tifffile.imwrite(tmp_path / "in.ome.tif", PIXELS, metadata=metadata, photometric="minisblack")
    values, _, place = layer_of(tmp_path / "in.ome.tif", "b")
    save_array(tmp_path / "a.tif", ~values, options=RECIPE, **place)
    result = open_image(tmp_path / "a.tif")
    assert np.array_equal(result.data[:], [PIXELS[0], ~PIXELS[1], PIXELS[2]])
    assert (result.channel_names, Provenance.from_json(result.provenance).channel) == ((*"abc",), 1)


def test_the_phase_of_complex_values_keeps_their_place(tmp_path):
    place = [(33550, "d", 3, (30, 30, 0))]
    tifffile.imwrite(tmp_path / "in.tif", np.exp(1j * ramp()), extratags=place)
    values, _, place = layer_of(tmp_path / "in.tif", "phase")
    save_array(tmp_path / "a.tif", values, options=Options(), **place)
    result = open_image(tmp_path / "a.tif")
    assert (result.unit, result.is_georeferenced) == ("rad", True)
    assert np.array_equal(result.data[:], values)


def test_a_packed_dataset_opens_in_its_unit_and_keeps_its_no_data(tmp_path):
    codes = holed(ramp(0, 36000, dtype="u2"), 65535)
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["v"], file["other"] = codes, [1, 2]
        file["v"].attrs.update({"scale_factor": 0.01, "units": "deg", "_FillValue": 65535})
    values, facts, place = layer_of(tmp_path / "in.h5")
    assert np.allclose(values, holed(ramp(0, 360)), atol=0.02, equal_nan=True)
    assert facts["unit"] == "deg"
    options = Options(value_range=(0, 360), nodata=facts["nodata"])
    save_array(tmp_path / "a.h5", values, options=options, **place)
    with h5py.File(tmp_path / "a.h5") as file:
        assert np.array_equal(file["v"], codes)
        assert (file["v"].attrs["_FillValue"], "other" in file) == (65535, True)


def test_a_mask_is_saved_in_a_format_that_could_not_hold_its_image(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", ramp())
    place = layer_of(tmp_path / "in.tif")[2]
    save_array(tmp_path / "m.png", HOLES.astype("u1"), options=None, kind="mask", **place)
    assert np.array_equal(open_mask(tmp_path / "m.png").data, HOLES)


def test_two_repaired_channels_end_in_one_file(tmp_path):
    pixels = np.zeros((3, 6, 7), "i2")
    tifffile.imwrite(tmp_path / "in.ome.tif", pixels, metadata={"axes": "CYX"})
    parts = [{"image": "", "axes": [1, 2], "at": [[0, k]]} for k in range(3)]
    save_array(
        tmp_path / "a.ome.tif",
        pixels[2] + 2,
        options=Options(),
        origin=tmp_path / "in.ome.tif",
        part=parts[2],
        beside=[(pixels[0] + 0.5, parts[0], Options(unwrap=True))],
    )
    result = open_image(tmp_path / "a.ome.tif")
    assert np.array_equal(result.data, pixels + np.reshape([0.5, 0, 2], (3, 1, 1)))
    steps = Provenance.from_json(result.provenance).history()
    assert [(each.channel, each.options.unwrap) for each in steps] == [(0, True), (2, False)]


def test_a_record_counts_the_files_axes_and_keeps_the_other_channels_repairs(tmp_path):
    pixels = np.zeros((4, 2, 6, 7), "f4")
    tifffile.imwrite(tmp_path / "0.ome.tif", pixels, metadata={"axes": "TCYX"})
    for k in range(2):
        save_array(
            tmp_path / f"{k + 1}.ome.tif",
            pixels[:, k],
            options=Options(time_axis=-3, periodic=(2,)),
            origin=tmp_path / f"{k}.ome.tif",
            part={"image": "", "axes": [0, 2, 3], "at": [[1, k]]},
        )
    steps = Provenance.from_json(open_image(tmp_path / "2.ome.tif").provenance).history()
    in_file = Options(time_axis=-4, periodic=(-1,))
    assert [(each.channel, each.options) for each in steps] == [(0, in_file), (1, in_file)]
