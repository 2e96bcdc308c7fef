"""One file has many names: relative, absolute and through links."""

import os
from pathlib import Path

import pytest
import tifffile
from sample_files import assert_repaired, holed, ramp

FILL = "fill --range -pi pi --method fast"

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows")


@pytest.fixture(autouse=True)
def folders(command):
    Path("deep/real").mkdir(parents=True)
    Path("link").symlink_to("deep/real", target_is_directory=True)
    tifffile.imwrite("deep/real/a.tif", holed(ramp()))


@pytest.mark.parametrize("output", ["b.tif", "./new/b.tif", "link/b.tif", "link/../b.tif"])
def test_a_relative_output_is_written(command, output):
    command(f"{FILL} link/a.tif -o {output}")
    assert_repaired(tifffile.imread(output), ramp())


def test_the_parent_of_a_link_is_that_of_its_target(command):
    tifffile.imwrite("deep/b.tif", holed(ramp()))
    tifffile.imwrite("b.tif", holed(-ramp()))
    command(f"{FILL} link/../b.tif -o out.tif")
    assert_repaired(tifffile.imread("out.tif"), ramp())


def test_a_folder_named_twice_is_repaired_once(command):
    command(f"{FILL} link deep/real -o out")
    assert [path.name for path in Path("out").iterdir()] == ["a.tif"]


def test_an_input_is_spared_under_any_name(command):
    before = Path("link/a.tif").read_bytes()
    said = command(f"{FILL} link/a.tif --overwrite -o", Path("deep/real").absolute(), status=1)
    assert "would change an input" in said
    assert Path("link/a.tif").read_bytes() == before
