"""Zarr stores come back whole."""

import errno
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
import xarray
import yaozarrs
import zarr
from sample_files import HOLES, QUICK, SHAPE, assert_repaired, holed, ramp, write_ome_zarr

from napari_cyclic_inpaint.cli import report
from napari_cyclic_inpaint.files.opening import open_image

ANGLES = ("phase", "azimuth")
TRUTH = ramp(shape=(2, 1, *SHAPE))
FIELDS = ("A/1/0", "A/1/1", "A/2/0")


def write_plate(version="0.5"):
    def describe(path, key, content):
        group = zarr.open_group(f"in.zarr/{path}", zarr_format=2 if version == "0.4" else 3)
        old = {key: content | {"version": version}}
        group.attrs.update(old if version == "0.4" else {"ome": {key: content, "version": version}})

    wells = [{"path": f"A/{k + 1}", "rowIndex": 0, "columnIndex": k} for k in range(2)]
    names = {"rows": [{"name": "A"}], "columns": [{"name": "1"}, {"name": "2"}]}
    describe("", "plate", {"wells": wells, **names})
    zarr.create_group("in.zarr/A", zarr_format=2 if version == "0.4" else 3)
    describe("A/1", "well", {"images": [{"path": "0"}, {"path": "1"}]})
    describe("A/2", "well", {"images": [{"path": "0"}]})
    for field in FIELDS:
        write_ome_zarr(f"in.zarr/{field}", holed(TRUTH), version, ANGLES)


def edit(path, change):
    content = json.loads(Path(path).read_text())
    change(content["attributes"]["ome"])
    Path(path).write_text(json.dumps(content))


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_a_plate_comes_back_with_all_that_it_held(command, version):
    write_plate(version)
    Path("in.zarr/A/1/0/notes.txt").write_text("kept")
    zarr.open_array("in.zarr/A/1/1/s1")[:] = np.nan
    said = command("fill in.zarr -o out.zarr", *QUICK)
    assert "A/1/1: left as it was" in said
    yaozarrs.validate_zarr_store("out.zarr")
    assert Path("out.zarr/A/1/0/notes.txt").read_text() == "kept"
    assert_repaired(zarr.open_array("out.zarr/A/2/0/s1")[:], TRUTH)
    assert np.isnan(zarr.open_array("out.zarr/A/1/1/s1")[:]).all()
    assert "done already" in command("fill in.zarr -o out.zarr", *QUICK)


def test_a_plate_resumes_at_its_first_unfinished_image(command, monkeypatch):
    def fill_the_disk(self, task, stage, done):
        if stage == "repairing" and done > 0.75:
            raise OSError(errno.ENOSPC, "No space left on device")

    write_plate()
    with monkeypatch.context() as patch:
        patch.setattr(report.Report, "advance", fill_the_disk)
        command("fill in.zarr -o out/a.zarr", *QUICK, status=1)
    assert [name[0] for name in os.listdir("out")] == ["."]
    said = command("fill in.zarr -o out/a.zarr", *QUICK)
    assert "3 images, 2 of them done by an earlier run" in said
    assert os.listdir("out") == ["a.zarr"]
    for field in FIELDS:
        assert_repaired(zarr.open_array(f"out/a.zarr/{field}/s1")[:], TRUTH)


@pytest.mark.parametrize("path", ["../../elsewhere", "/elsewhere", "C:/elsewhere"])
def test_a_path_that_leaves_the_store_is_refused(command, path):
    write_ome_zarr("in.zarr", holed(TRUTH), names=ANGLES)
    edit("in.zarr/zarr.json", lambda ome: ome["multiscales"][0]["datasets"][1].update(path=path))
    assert "does not lie inside" in command("fill in.zarr -o out.zarr", *QUICK, status=1)


@pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows")
def test_links_are_copied_as_what_they_lead_to(command):
    write_plate()
    os.rename("in.zarr/A/2", "well")
    os.symlink("../../well", "in.zarr/A/2")
    os.symlink("..", "in.zarr/A/circle")
    command("fill in.zarr -o out.zarr", *QUICK)
    assert not any(path.is_symlink() for path in Path("out.zarr").rglob("*"))
    assert_repaired(zarr.open_array("out.zarr/A/2/0/s1")[:], TRUTH)
    assert np.isnan(zarr.open_array("well/0/s1")[:]).any()


def test_version_0_6_keeps_its_systems_and_each_levels_ends(command):
    def upgrade(ome):
        pyramid, ome["version"] = ome["multiscales"][0], "0.6"
        pyramid["coordinateSystems"] = [{"name": "own", "axes": pyramid.pop("axes")}]
        for level in pyramid["datasets"]:
            steps = {"type": "sequence", "transformations": level["coordinateTransformations"]}
            ends = {"input": {"path": level["path"]}, "output": {"name": "own"}}
            level["coordinateTransformations"] = [steps | ends]

    write_ome_zarr("in.zarr", holed(TRUTH), names=ANGLES)
    edit("in.zarr/zarr.json", upgrade)
    command("fill in.zarr -o out.zarr", *QUICK)
    axis = open_image(Path("out.zarr")).axes[-1]
    assert (axis.scale, axis.offset) == (0.5, 20)
    levels = zarr.open_group("out.zarr").attrs["ome"]["multiscales"][0]["datasets"]
    (coarse,) = levels[1]["coordinateTransformations"]
    assert coarse["input"] == {"path": "s2"}
    assert coarse["transformations"][0]["scale"] == [1, 2, 1, 1]
    assert coarse["transformations"][1]["translation"] == [0, 0, 10, 20]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")  # Zarr's, as xarray writes the input.
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_xarrays_no_data_is_filled_and_its_store_still_opens(command, zarr_format):
    phase = ("y", "x"), holed(ramp()), {"units": "rad"}
    dataset = xarray.Dataset({"phase": phase, "other": phase}, {"x": np.arange(40.0)})
    encoding = {"phase": {"_FillValue": -9999.0}}
    dataset.to_zarr("in.zarr", zarr_format=zarr_format, encoding=encoding, consolidated=True)
    assert open_image(Path("in.zarr/phase")).unit == "rad"
    assert "--dataset" in command("fill in.zarr -o out.zarr", *QUICK, status=1)
    command("fill in.zarr --dataset phase -o out.zarr", *QUICK)
    result = xarray.open_zarr("out.zarr", consolidated=True)
    assert_repaired(result.phase.values, ramp())
    assert result.phase.encoding["_FillValue"] == -9999
    assert result.other.identical(dataset.other)


def test_a_channel_that_passes_through_is_shown_in_its_own_window(command):
    pixels = np.stack([holed(ramp()), np.linspace(10, 30, 1920, dtype="f4").reshape(SHAPE)])
    tifffile.imwrite(
        "in.ome.tif", pixels, metadata={"axes": "CYX", "Channel": {"Name": ["a", "b"]}}
    )
    command("fill in.ome.tif --channel A -o out.zarr", *QUICK)
    channels = zarr.open_group("out.zarr").attrs["ome"]["omero"]["channels"]
    assert [(c["window"]["start"], c["window"]["end"]) for c in channels] == [
        (-np.pi, np.pi),
        (10, 30),
    ]


@pytest.mark.parametrize("shape", [(2, 1, *SHAPE), (1, 1, 24, 20), (2, 1, 30, 40)])
def test_another_image_among_the_levels_is_copied_and_named(command, shape):
    def list_it(ome):
        levels = ome["multiscales"][0]["datasets"]
        levels.insert(1, levels[0] | {"path": "other"})

    write_ome_zarr("in.zarr", holed(TRUTH), names=ANGLES)
    other = np.full((*shape[:1], TRUTH.shape[1], *shape[2:]), 5, "f4")
    zarr.create_array("in.zarr/other", data=other)
    edit("in.zarr/zarr.json", list_it)
    assert "'other' among its levels" in command("fill in.zarr -o out.zarr", *QUICK)
    assert np.array_equal(zarr.open_array("out.zarr/other")[:], other)
    assert_repaired(zarr.open_array("out.zarr/s2")[:], TRUTH[..., ::2, ::2], holes=HOLES[::2, ::2])
    before, after = (
        zarr.open_group(f"{k}.zarr").attrs["ome"]["multiscales"][0] for k in ("in", "out")
    )
    assert after["datasets"][1] == before["datasets"][1]


def test_a_collection_lists_its_images_with_their_types(command):
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        for name in ("a<b", "c"):
            tiff.write(ramp(0, 4096, dtype="u2"), metadata={"Name": name})
    command("fill in.ome.tif --mask mask.png --method fast -o a.zarr")
    command("unwrap a.zarr --method fast -o b.zarr")
    for store, kind in (("a.zarr", "uint16"), ("b.zarr", "float")):
        yaozarrs.validate_zarr_store(store)
        images = ElementTree.parse(f"{store}/OME/METADATA.ome.xml").findall("{*}Image")
        found = [(each.get("Name"), each[0].get("Type"), each[0].get("SizeX")) for each in images]
        assert found == [("a<b", kind, "40"), ("c", kind, "40")]
        assert zarr.open_group(f"{store}/OME").attrs["ome"]["series"] == ["0", "1"]


def test_settings_that_are_nested_in_a_plain_array_still_open(command):
    zarr.create_array("in.zarr", data=holed(ramp()))
    command("fill in.zarr -o out.zarr", *QUICK)
    attributes = zarr.open_array("out.zarr").attrs
    attributes["napari-cyclic-inpaint"] = json.loads(attributes["napari-cyclic-inpaint"])
    assert "done already" in command("fill in.zarr -o out.zarr", *QUICK)
