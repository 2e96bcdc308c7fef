"""What we assume of tifffile's internals. A failure here names what a new release has changed."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_cyclic_inpaint.files.formats.tiff import internals

PIXELS = np.random.default_rng(0).integers(0, 999, (2, 20, 40)).astype("u2")
TILED = {"tile": (16, 32), "compression": "zlib", "predictor": True, "byteorder": ">"}


@pytest.fixture
def path(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", PIXELS, **TILED)
    return tmp_path / "in.tif"


def test_a_page_says_how_and_where_its_pixels_are_stored(path):
    with tifffile.TiffFile(path) as tiff:
        assert internals.stored_type(tiff.series[0].keyframe) == ">u2"
        key = internals.page_of(tiff.series[0].keyframe)
        page = internals.page_of(tiff.series[0][1])
        assert internals.page_at(tiff, page.spot[1]) == page
    assert (Path(page.path), page.digest) == (path, key.digest)
    content = path.read_bytes()[page.offsets[0] :][: page.lengths[0]]
    tile = internals.decoder(key)(content, 0)
    assert np.array_equal(tile, PIXELS[1:, :16, :32, None])
    rows = internals.predicted(tile[0], 2).astype(">u2").reshape(16, -1).view("u1")
    assert np.array_equal(internals.decoder(key)(internals.compressed(rows, 8), 0), tile)


def test_a_lost_page_leaves_a_link(path):
    with tifffile.TiffFile(path) as tiff:
        assert internals.link_after_last_page(tiff) == 0
        second = tiff.pages[1].offset
    path.write_bytes(path.read_bytes()[:second])
    with tifffile.TiffFile(path) as tiff:
        assert internals.link_after_last_page(tiff) == second


@pytest.mark.parametrize(("is_big", "sizes"), [(False, (4, 2, 12)), (True, (8, 8, 20))])
def test_the_tables_agree_with_the_specification(is_big, sizes):
    layout = internals.layout_for(">", is_big)
    forms = layout.offsetformat, layout.tagnoformat, layout.tagformat1 + layout.tagformat2[1:]
    assert tuple(map(struct.calcsize, forms)) == sizes
    assert (layout.offsetsize, layout.tagnosize, layout.tagsize) == sizes
    assert (layout.byteorder, layout.is_bigtiff) == (">", is_big)
    assert [internals.TAG_FORMATS[kind] for kind in (2, 3, 5, 16)] == ["1s", "1H", "2I", "1Q"]


def test_imagejs_records_are_parsed():
    found = {tag[0]: tag[3] for tag in tifffile.imagej_metadata_tag({"Labels": ["a", "b"]}, "<")}
    counts = struct.unpack("<3I", found[50838])
    assert internals.imagej_records(found[50839], counts, "<") == {"Labels": ["a", "b"]}


def test_no_other_module_uses_them():
    names = (
        r"filehandle|TiffFrame|TiffPage|FileHandle|tifffile\.tifffile|\bTIFF\.[A-Z]{2}|dataoffsets"
    )
    modules = Path(internals.__file__).parents[3].rglob("*.py")
    users = [each.name for each in modules if re.search(names, each.read_text("utf-8"))]
    assert users == ["internals.py"]
