"""No result is readable by more people than what it was made from, or what it replaces."""

import os

import numpy as np
import pytest
import tifffile
import zarr
from sample_files import write_image

from napari_cyclic_inpaint.files.opening import open_image
from napari_cyclic_inpaint.files.saving import save_array
from napari_cyclic_inpaint.files.streaming import Stream
from napari_cyclic_inpaint.files.writing import writing

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
PIXELS = np.ones((4, 5), "u1")


@pytest.fixture
def source(tmp_path):
    before = os.umask(0o022)
    tifffile.imwrite(tmp_path / "in.tif", PIXELS)
    (tmp_path / "in.wld").write_text("a place")
    yield tmp_path / "in.tif"
    os.umask(before)


def modes(folder):
    """Return the modes of all that is under a folder, without the right to enter."""
    return {each.stat().st_mode & 0o666 for each in folder.rglob("*")}


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.zarr", "a.npy"])
@pytest.mark.parametrize(("mode", "expected"), [(0o600, 0o600), (0o440, 0o640), (0o777, 0o644)])
def test_a_result_and_its_side_files_follow_the_input(source, name, mode, expected):
    source.chmod(mode)
    write_image(source.parent / "out" / name, open_image(source))
    assert modes(source.parent / "out") == {expected}


@pytest.mark.parametrize("private", ["", "c/0/0"])
def test_a_store_is_private_if_its_folder_or_its_pixels_are(source, private):
    zarr.create_array(store := source.with_name("in.zarr"), data=PIXELS)
    (store / private).chmod(0o700)
    write_image(source.parent / "out/a.tif", open_image(store))
    assert modes(source.parent / "out") == {0o600}


def test_another_group_does_not_inherit_the_rights_of_the_inputs(source):
    others = {1} if os.getuid() == 0 else set(os.getgroups())
    if not (others := others - {source.stat().st_gid}):
        pytest.skip("The user is in one group only")
    os.chown(source, -1, others.pop())
    source.chmod(0o640)
    write_image(source.parent / "out/a.tif", open_image(source))
    assert modes(source.parent / "out") == {0o600}


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_draft_is_private_and_overwriting_widens_nothing(source, name):
    write_image(path := source.parent / "out" / name, image := open_image(source))
    path.chmod(0o700)
    with writing(path, [image], overwrite=True) as draft:
        draft.add(image, Stream())
        assert [each.stat().st_mode & 0o077 for each in path.parent.glob(".*/*")] == [0]
    assert modes(path.parent) == {0o600}


@pytest.mark.parametrize("role", ["origin", "inputs"])
def test_a_saved_layer_follows_the_files_that_it_came_from(source, role):
    source.chmod(0o600)
    made_from = {role: source if role == "origin" else [source]}
    save_array(source.parent / "out/a.tif", PIXELS[:2], options=None, **made_from)
    assert modes(source.parent / "out") == {0o600}
