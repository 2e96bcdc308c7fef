"""TIFFs of several images, and images of several TIFFs."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
import yaozarrs
import zarr
from sample_files import HOLES, SHAPE, assert_repaired, holed, ome_xml, ramp, write_micro_manager

from napari_cyclic_inpaint.files.formats.tiff import replica
from napari_cyclic_inpaint.files.opening import open_images

TRUTH = ramp(0, 4096, (2, 3, *SHAPE), "u2")
FILL = "fill --mask mask.png --range 0 4096 --method fast"


def planes(positions=(0, 1)):
    return {(p, t): holed(TRUTH[p, t], 0) for t in range(3) for p in positions}


def positions_in(path):
    with tifffile.TiffFile(path, is_mmstack=False) as tiff:
        return {series.name: series.asarray() for series in tiff.series}


def write_positions():
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        for p in range(2):
            metadata = {"axes": "TYX", "Name": f"site{p}", "PhysicalSizeX": p + 1}
            tiff.write(holed(TRUTH[p], 0), photometric="minisblack", metadata=metadata)


def write_set(file_of, companion=False, **more):
    Path("set").mkdir()
    files = {}
    for p, t in np.ndindex(2, 3):
        files.setdefault(file_of(p, t)[0], []).append(holed(TRUTH[p, t], 0))
    for name, pages in files.items():
        xml = ome_xml(2, 3, file_of, name)
        if companion:
            Path("set/all.companion.ome").write_text(ome_xml(2, 3, file_of, "all"))
            xml = xml.split("<Image")[0] + '<BinaryOnly MetadataFile="all.companion.ome"/></OME>'
        options = {"description": xml, "metadata": None, "photometric": "minisblack"}
        tifffile.imwrite(f"set/{name}", np.array(pages), **options, **more)


@pytest.mark.parametrize("ome", [True, False])
def test_micro_manager_keeps_its_positions_and_records(command, ome):
    xml = ome_xml(2, 3, lambda p, t: ("old name.tif", 2 * t + p)) if ome else None
    write_micro_manager("run_MMStack.tif", planes(), (2, 3), xml)
    assert "2 images" in command(f"{FILL} run_MMStack.tif -o out.tif --quick-look")
    with tifffile.TiffFile("run_MMStack.tif") as old, tifffile.TiffFile("out.tif") as new:
        for key in ("Summary", "DisplaySettings", "Comments"):
            assert new.micromanager_metadata[key] == old.micromanager_metadata[key]
        before, after = ([p.aspage().tags[51123].value for p in f.pages] for f in (old, new))
        assert after == before
        assert (new.series[0].kind, new.series[0].axes) == ("mmstack", "TRYX")
        assert_repaired(new.asarray().swapaxes(0, 1), TRUTH, 4096)
    if ome:
        assert_repaired(positions_in("out.tif")["site1"], TRUTH[1], 4096)


def test_micro_manager_becomes_ome_where_its_index_has_no_room(command, monkeypatch):
    monkeypatch.setattr(replica, "MAX_CLASSIC_BYTES", 1000)
    write_micro_manager("run_MMStack.tif", planes(), (2, 3))
    command(f"{FILL} run_MMStack.tif -o out.tif")
    assert_repaired(positions_in("out.tif")["Pos1"], TRUTH[1], 4096)


@pytest.mark.parametrize("ome", [True, False])
def test_a_file_for_each_position_stays_so(command, ome):
    xml = ome_xml(2, 3, lambda p, t: (f"run_MMStack_Pos{p}.tif", t)) if ome else None
    for p in range(2):
        write_micro_manager(f"run/run_MMStack_Pos{p}.tif", planes([p]), (2, 3), xml)
    command(f"{FILL} run -o out")
    assert sorted(os.listdir("out")) == sorted(os.listdir("run"))
    assert "2 skipped" in command(f"{FILL} run -o out")
    command(f"{FILL} run -o all.tif")
    for result in ("out/run_MMStack_Pos0.tif", "all.tif"):
        assert_repaired(tifffile.imread(result).swapaxes(0, 1), TRUTH, 4096)
    if ome:
        assert list(positions_in("out/run_MMStack_Pos1.tif")) == ["site1"]


def test_a_run_that_was_stopped_keeps_the_planes_that_it_has(command):
    xml = ome_xml(2, 9, lambda p, t: ("run_MMStack.tif", 2 * t + p))
    write_micro_manager("run_MMStack.tif", dict(list(planes().items())[:5]), (2, 9), xml)
    command(f"{FILL} run_MMStack.tif -o out.tif")
    first, second = open_images(Path("out.tif"))
    assert_repaired(first.data[:], TRUTH[0], 4096)
    assert_repaired(second.data[:], TRUTH[1, :2], 4096)


@pytest.mark.parametrize("companion", [False, True])
def test_every_file_of_a_set_is_read_once_guarded_and_checksummed(command, companion):
    write_set(lambda p, t: (f"t{t}.ome.tif", p), companion)
    assert "set of" in command(f"{FILL} set -o out")
    assert os.listdir("out") == ["t0.ome.tif"]
    assert_repaired(np.array(list(positions_in("out/t0.ome.tif").values())), TRUTH, 4096)
    said = command(f"{FILL} set/t0.ome.tif -o set/t2.ome.tif --overwrite", status=1)
    assert "would change an input" in said
    assert "done already" in command(f"{FILL} set -o out")
    with open("set/all.companion.ome" if companion else "set/t1.ome.tif", "a") as file:
        file.write("\n")
    assert "in the way" in command(f"{FILL} set -o out", status=1)


@pytest.mark.parametrize("companion", [False, True])
def test_a_file_that_was_taken_from_its_set_is_repaired_with_a_note(command, companion):
    write_set(lambda p, t: (f"p{p}.ome.tif", t), companion)
    os.rename("set/p1.ome.tif", "p1.ome.tif")
    assert "missing" in command(f"{FILL} p1.ome.tif -o out.tif")
    assert_repaired(tifffile.imread("out.tif"), TRUTH[1], 4096)


def test_positions_pass_to_a_collection_or_a_stack_or_are_picked(command):
    write_positions()
    command(f"{FILL} in.ome.tif -o out.ome.zarr --quick-look")
    yaozarrs.validate_zarr_store("out.ome.zarr")
    assert_repaired(zarr.open_array("out.ome.zarr/1/0")[:], TRUTH[1], 4096)
    assert open_images(Path("out.ome.zarr"))[1].axes[-1].scale == 2
    command(f"{FILL} in.ome.tif -o out.npy --quick-look")
    assert_repaired(np.load("out.npy"), TRUTH, 4096)
    assert "site0 (3, 48, 40), site1" in command(f"{FILL} in.ome.tif -o out.nii", status=1)
    command(f"{FILL} in.ome.tif --dataset site1 -o one.ome.tif")
    found = positions_in("one.ome.tif")
    assert np.array_equal(found["site0"], holed(TRUTH[0], 0))
    assert_repaired(found["site1"], TRUTH[1], 4096)
    assert "done already" in command(f"{FILL} in.ome.tif --dataset site1 -o one.ome.tif")


def test_each_position_gets_its_own_mask(command):
    write_positions()
    masks = np.zeros(TRUTH.shape, bool)
    masks[1] = HOLES
    np.save("masks.npy", masks)
    said = command("fill in.ome.tif --mask masks.npy --range 0 4096 --method fast -o out.tif")
    assert re.findall(r"(site.): .*; (\d+) pixels", said) == [("site0", "0"), ("site1", "231")]


def test_each_position_gets_its_own_settings_back(command):
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        for name, period in (("a", 360), ("b", 180)):
            tiff.write(holed(ramp(0, period)), metadata={"Name": name})
    command("fill in.ome.tif --method fast -o out.tif")
    assert "done already" in command("fill in.ome.tif -o out.tif --settings out.tif")
    command("fill in.ome.tif -o again.tif --settings out.tif")
    assert np.array_equal(positions_in("again.tif")["b"], positions_in("out.tif")["b"])
    assert "settings of a" in command("settings out.tif")
    assert json.loads(command("settings out.tif --dataset b"))["value_range"] == [0, 180]


@pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows")
def test_a_set_of_links_to_scattered_files_is_refused_with_the_cure(command):
    """As git-annex and DataLad keep their files."""
    write_set(lambda p, t: (f"p{p}t{t}.ome.tif", 0))
    for k, file in enumerate(list(Path("set").iterdir())):
        Path(f"store{k}").mkdir()
        file.symlink_to(file.rename(f"store{k}/content").absolute())
    assert "not as links" in command(f"{FILL} set -o out.tif", status=1)
    assert not Path("out.tif").exists()


@pytest.mark.parametrize("is_one_each", [True, False])
def test_the_makers_records_of_a_set_stay_or_their_loss_is_named(command, is_one_each):
    def file_of(p, t):
        return (f"{p}.ome.tif", t) if is_one_each else (f"{t}.ome.tif", p)

    write_set(file_of, extratags=[(60000, 4, 1, 20000, True)])
    for file in Path("set").iterdir():
        file.write_bytes(file.read_bytes().ljust(20000, b"\0") + 3 * file.name.encode())
    said = command(f"{FILL} set -o out")
    assert ("maker's records" in said) != is_one_each
    for file in Path("out").iterdir():
        assert file.read_bytes()[20000:].startswith(3 * file.name.encode()) == is_one_each
        with tifffile.TiffFile(file) as tiff:
            assert (60000 in tiff.pages.first.tags) == is_one_each


@pytest.mark.parametrize("verb", ["fill", "unwrap"])
def test_the_loss_of_micro_managers_summary_is_named(command, verb):
    write_micro_manager("run_MMStack.tif", planes([0]), (1, 3))
    said = command(f"{FILL} run_MMStack.tif -o out.tif".replace("fill", verb))
    with tifffile.TiffFile("out.tif") as tiff:
        has_summary = "Summary" in (tiff.micromanager_metadata or {})
    assert has_summary == (verb == "fill") == ("Micro-Manager records" not in said)
