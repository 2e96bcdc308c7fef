"""The reader, through napari's own way of opening files."""

import dask.array as da
import nibabel
import npe2
import numpy as np
import pytest
import roifile
import tifffile
from plugin.driver import DAMAGED, DAMAGED_STACK, HOLES, PLUGIN, RADIANS, STACK, TRUTH, gap
from typer.testing import CliRunner

from napari_cyclic_inpaint.cli.app import app
from napari_cyclic_inpaint.files.formats.table import FORMATS
from napari_cyclic_inpaint.files.masks import imagej_roi
from napari_cyclic_inpaint.files.saving import save_array
from napari_cyclic_inpaint.files.settings_file import Provenance
from napari_cyclic_inpaint.layers import inpaint_layer
from napari_cyclic_inpaint.options import Options
from napari_cyclic_inpaint.plugin.readers import file_layers


def test_the_manifest_claims_every_format_and_no_other(panel):
    reader, of_rois = npe2.PluginManager.instance().get_manifest(PLUGIN).contributions.readers
    written = {f"*{suffix.removeprefix('.ome')}" for each in FORMATS for suffix in each.suffixes}
    assert set(reader.filename_patterns) == written | {"*.hdr", "*.hdr.gz"}  # A NIfTI pair.
    assert of_rois.filename_patterns == [f"*{suffix}" for suffix in imagej_roi.SUFFIXES]


@pytest.mark.parametrize("name", ["a.hdr", "a.hdr.gz"])
def test_a_nifti_pair_opens_by_its_header(panel, tmp_path, name):
    nibabel.Nifti1Pair(STACK.T, np.eye(4)).to_filename(tmp_path / name)
    (layer,) = panel.viewer.open(tmp_path / name, plugin=PLUGIN)
    assert (layer.name, np.array_equal(np.asarray(layer.data), STACK)) == ("a", True)
    (tmp_path / "envi.hdr").write_text("ENVI\nsamples = 80\n")
    assert file_layers.get_reader(tmp_path / "envi.hdr") is None


def test_folders_and_stacks_of_files_are_left_to_napari(panel, tmp_path):
    np.save(tmp_path / "a.npy", TRUTH)
    assert file_layers.get_reader(str(tmp_path)) is None
    assert file_layers.get_reader([str(tmp_path / "a.npy")] * 2) is None
    assert panel.viewer.open(tmp_path / "a.npy")[0].source.reader_plugin == "napari"


@pytest.mark.parametrize("kind", FORMATS, ids=lambda kind: kind.suffixes[0])
def test_every_format_opens(panel, tmp_path, kind):
    codes = np.tile(np.arange(80, dtype=np.uint8), (64, 1))
    path = tmp_path / f"A b{kind.suffixes[0]}"
    save_array(path, codes, options=Options(value_range=(0, 180)), axis_names="yx")
    (layer,) = panel.viewer.open(path, plugin=PLUGIN)
    assert np.abs(np.asarray(layer.data, int) - codes).max() <= 2 * kind.is_lossy
    assert layer.name.startswith("A b")


def test_a_stack_is_lazy_and_calibrated_and_its_phase_is_chosen(ui, tmp_path):
    metadata = {"axes": "ZCYX", "Channel": {"Name": ["Height", "Phase", "Error"]}}
    metadata |= {"PhysicalSizeZ": 2, "PhysicalSizeY": 0.25, "PhysicalSizeX": 0.25}
    data = np.stack([STACK * 0, DAMAGED_STACK, STACK], axis=1)
    tifffile.imwrite(tmp_path / "a.ome.tif", data, metadata=metadata, photometric="minisblack")
    layers = ui.viewer.open(tmp_path / "a.ome.tif", plugin=PLUGIN)
    assert {x.name: x.visible for x in layers} == {"a Height": 0, "a Phase": 1, "a Error": 0}
    phase = ui.widget.image.value
    assert (phase.name, type(phase.data), tuple(phase.axis_labels)) == (
        "a Phase",
        da.Array,
        (*"zyx",),
    )
    assert (tuple(phase.scale), str(phase.units[0])) == ((2, 0.25, 0.25), "micrometer")
    ui.viewer.add_labels(HOLES, name="holes", scale=(0.25, 0.25), units=("um", "um"))
    assert gap(ui.run().data, STACK) < 0.1


def test_complex_values_open_as_phase_and_magnitude(panel, tmp_path):
    np.save(tmp_path / "a.npy", 3 * np.exp(1j * DAMAGED))
    magnitude, phase = panel.viewer.open(tmp_path / "a.npy", plugin=PLUGIN)
    assert np.allclose(magnitude.data, 3)
    assert gap(phase.data, DAMAGED) < 1e-6
    assert (panel.widget.image.value, tuple(phase.contrast_limits)) == (phase, RADIANS)


def test_nodata_stays_out_of_the_contrast_and_reaches_a_script(panel, tmp_path):
    tag = (42113, "s", 0, "-9999", True)
    tifffile.imwrite(tmp_path / "a.tif", np.where(HOLES, -9999, TRUTH), extratags=[tag])
    (layer,) = panel.viewer.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert np.allclose(layer.contrast_limits, RADIANS, atol=0.05)
    assert gap(inpaint_layer(layer).data, TRUTH) < 0.1


def test_planar_colour_opens_as_rgb(panel, tmp_path):
    colour = np.random.default_rng(0).integers(0, 256, (3, 9, 11), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", colour, photometric="rgb", planarconfig="separate")
    (layer,) = panel.viewer.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert layer.rgb
    assert np.array_equal(layer.data, np.moveaxis(colour, 0, -1))


def test_a_huge_plane_opens_as_a_pyramid_that_averages_nothing(panel, tmp_path, monkeypatch):
    monkeypatch.setattr(file_layers, "LARGE_PLANE", 100)
    monkeypatch.setattr(file_layers, "_OVERVIEW_SIDE", 20)
    np.save(tmp_path / "a.npy", TRUTH)
    (layer,) = panel.viewer.open(tmp_path / "a.npy", plugin=PLUGIN)
    assert isinstance(layer.data[0], da.Array)
    assert np.array_equal(np.asarray(layer.data[-1]), TRUTH[::4, ::4])


def test_nanometres_stated_in_metres_open_beside_other_images(ui, tmp_path):
    place = {"scale": (4e-9, 4e-9), "units": ("m", "m"), "axis_names": "yx"}
    save_array(tmp_path / "a.zarr", TRUTH, options=Options(), **place)
    ui.open()
    (layer,) = ui.viewer.open(tmp_path / "a.zarr", plugin=PLUGIN)
    assert (tuple(layer.scale), str(layer.units[0])) == (pytest.approx((4, 4)), "nanometer")


def test_imagej_rois_become_the_mask_of_the_image_on_top(ui, tmp_path):
    roi = roifile.ImagejRoi.frompoints([(35, 25), (46, 25), (46, 36), (35, 36)])
    roi.roitype, roi.position = roifile.ROI_TYPE.POLYGON, 3
    roifile.roiwrite(tmp_path / "RoiSet.zip", [roi])
    with pytest.raises(ValueError, match="Open the image first"):
        ui.viewer.open(tmp_path / "RoiSet.zip", plugin=PLUGIN)
    ui.open(DAMAGED_STACK, None, scale=(2, 0.5, 0.5))
    (mask,) = ui.viewer.open(tmp_path / "RoiSet.zip", plugin=PLUGIN)
    assert mask.data.sum(axis=(1, 2)).tolist() == [0, 0, 121, 0]
    assert gap(ui.run().data[2], STACK[2]) < 0.1


def test_scaled_numbers_open_in_their_unit_and_the_command_takes_the_layers_settings(
    panel, tmp_path
):
    items = '<Item name="SCALE" role="scale">1e-4</Item><Item name="UNITTYPE">rad</Item>'
    tags = [(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>"), (42113, "s", 0, "-32768")]
    codes = np.where(HOLES, -32768, np.rint(TRUTH * 1e4)).astype("i2")
    tifffile.imwrite(tmp_path / "a.tif", codes, extratags=tags)
    (layer,) = panel.viewer.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert np.allclose(layer.contrast_limits, RADIANS, atol=0.05)
    result = inpaint_layer(layer)
    assert gap(result.data, TRUTH) < 0.1
    settings = Provenance(Options.from_dict(result.metadata["cyclic_inpaint"]["recipe"])).to_json()
    words = ["fill", tmp_path / "a.tif", "--settings", settings, "-o", tmp_path / "b.tif"]
    assert CliRunner().invoke(app, list(map(str, words))).exit_code == 0
    assert gap(tifffile.imread(tmp_path / "b.tif") * 1e-4, result.data) < 1e-4
