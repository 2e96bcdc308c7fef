from dataclasses import replace

import numpy as np
import pytest
import tifffile

from napari_cyclic_inpaint.files.conversion import in_stated_unit
from napari_cyclic_inpaint.files.image import Scaling
from napari_cyclic_inpaint.files.opening import open_image
from napari_cyclic_inpaint.files.streaming import Stream
from napari_cyclic_inpaint.files.writing import lost_side_files, writing

BAND = '<PAMRasterBand band="1"><UnitType>°</UnitType><Scale>0.5</Scale></PAMRasterBand>'
XML = f"<PAMDataset>{BAND}</PAMDataset>"


def opened_beside(folder, content):
    tifffile.imwrite(folder / "a.tif", np.zeros((4, 5), "i2"))
    (folder / "a.tif.aux.xml").write_bytes(content)
    return open_image(folder / "a.tif")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_auxiliary_file_is_read_in_any_encoding_of_xml(tmp_path, encoding):
    assert opened_beside(tmp_path, XML.encode(encoding)).scalings == (Scaling(0.5, 0, "°"),)


def test_an_empty_one_says_nothing_and_a_damaged_one_is_named(tmp_path):
    assert not opened_beside(tmp_path, b"").sidecars
    with pytest.raises(ValueError, match=r"a\.tif\.aux\.xml beside it is damaged"):
        opened_beside(tmp_path, XML.encode()[:-9])


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_each_band_has_its_own_no_data(tmp_path, dtype):
    pixels = np.tile(np.arange(5).astype(dtype), (3, 4, 1))
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="minisblack", planarconfig="separate")
    band = '<PAMRasterBand band="{0}"><NoDataValue>{0}</NoDataValue></PAMRasterBand>'
    xml = f"<PAMDataset>{band.format(2)}{band.format(3)}</PAMDataset>"
    (tmp_path / "a.tif.aux.xml").write_text(xml)
    expected = pixels == np.reshape([-1, 2, 3], (3, 1, 1))
    copy(tmp_path / "a.tif", tmp_path / "b.tif")
    for name in ("a.tif", "b.tif"):
        assert np.array_equal(np.isnan(in_stated_unit(open_image(tmp_path / name)).data), expected)


def test_a_stated_range_of_the_values_is_not_left_stale(tmp_path):
    items = '<Metadata><MDI key="v#actual_range">{0,1}</MDI><MDI key="by">us</MDI></Metadata>'
    opened_beside(tmp_path, f"<PAMDataset>{items}</PAMDataset>".encode())
    copy(tmp_path / "a.tif", tmp_path / "b.tif")
    kept = (tmp_path / "b.tif.aux.xml").read_text()
    assert ("actual_range" in kept, ">us<" in kept) == (False, True)


def copy(source, target, overwrite=False, **options):
    image = replace(open_image(source), provenance="{}")
    with writing(target, [image], overwrite=overwrite, **options) as draft:
        draft.add(image, Stream())


@pytest.fixture
def folder(tmp_path):
    """Holds `placed.tif` with two side files, and `bare.tif` with none."""
    for name in ("placed.tif", "bare.tif"):
        tifffile.imwrite(tmp_path / name, np.zeros((4, 5), "u1"))
    for name in ("placed.wld", "placed.prj"):
        (tmp_path / name).write_text(name)
    return tmp_path


def test_a_replaced_result_takes_its_side_files_along(folder):
    copy(folder / "placed.tif", folder / "o.tif")
    (folder / "o.tab").write_text("cell\tarea\n")
    copy(folder / "bare.tif", folder / "o.tif", overwrite=True)
    assert sorted(each.name for each in folder.glob("o.*")) == ["o.tab", "o.tif"]


@pytest.mark.parametrize("name", ["o.wld", "o.TFW", "o.prj", "o_rpc.txt"])
def test_a_stray_side_file_is_not_adopted(folder, name):
    (folder / name).write_text("of another image")
    with pytest.raises(FileExistsError, match="would go with the result"):
        copy(folder / "bare.tif", folder / "o.tif")


@pytest.mark.parametrize("owner", ["o.png", "o.shp", "o.mask"])
def test_the_side_files_of_another_image_are_never_changed(folder, owner):
    for name in (owner, "o.prj"):
        (folder / name).write_text("precious")
    inputs = [folder / owner] * (owner == "o.mask")
    with pytest.raises(FileExistsError, match=f"is needed for {owner}"):
        copy(folder / "placed.tif", folder / "o.tif", overwrite=True, inputs=inputs)
    copy(folder / "bare.tif", folder / "o.tif", overwrite=True, inputs=inputs)
    assert (folder / "o.prj").read_text() == "precious"


def test_a_result_shares_the_side_files_of_an_input_with_its_stem(folder):
    before = (folder / "placed.wld").stat()
    copy(folder / "placed.tif", folder / "placed.png")
    assert (folder / "placed.wld").stat().st_mtime_ns == before.st_mtime_ns


def test_a_lost_side_file_is_noticed(folder):
    images = [open_image(folder / "placed.tif")]
    copy(folder / "placed.tif", folder / "o.tif")
    assert lost_side_files(folder / "o.tif", images) == []
    (folder / "o.wld").unlink()
    assert lost_side_files(folder / "o.tif", images) == [folder / "o.wld"]
    assert lost_side_files(folder / "o.npy", images) == []
