"""Past a limit, the refusal needs next to no memory."""

import os
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from sample_files import ramp

CAPPED = """
import resource, psutil
from napari_cyclic_inpaint.cli import main
cap = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
main()
"""
SMALL = np.zeros((16, 16), "u1")


def capped(line, status):
    # Each thread would reserve 64 MB of addresses that it never uses, and their number varies.
    environment = os.environ | {"MALLOC_ARENA_MAX": "1"}
    words = [sys.executable, "-c", CAPPED, *line.split()]
    done = subprocess.run(words, capture_output=True, text=True, timeout=120, env=environment)
    assert done.returncode == status, done.stderr
    return done.stderr


def tiff_claiming(name, tags, **options):
    tifffile.imwrite(name, SMALL, **({"metadata": None} | options))
    with tifffile.TiffFile(name, mode="r+") as tiff:
        for tag, value in tags.items():
            tiff.pages[0].tags[tag].overwrite(value)


def png_claiming(name, side):
    Image.fromarray(SMALL).save(name)
    content = Path(name).read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + content[24:29]
    Path(name).write_bytes(content[:12] + header + zlib.crc32(header).to_bytes(4) + content[33:])


pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The cap is Linux's")


def test_headers_that_claim_huge_images(command):
    sides = {"ImageWidth": 500_000, "ImageLength": 500_000}
    tiff_claiming("plain.tif", sides | {"RowsPerStrip": 500_000})
    tiff_claiming("strip.tif", sides | {"RowsPerStrip": 500_000}, compression="zlib")
    tiff_claiming("tiles.tif", sides, tile=(16, 16))
    tiff_claiming("vast.tif", dict.fromkeys(sides, 2**31))
    tifffile.imwrite("imagej.tif", SMALL, description="ImageJ=1.5\nimages=900000000", metadata=None)
    tiff_claiming("shaped.tif", {270: '{"shape": [900000000, 16, 16]}'}, metadata={})
    xml = tifffile.OmeXml()
    xml.addimage("u1", (16, 16), (1, 1, 1, 16, 16, 1))
    huge = xml.tostring(declaration=True).replace('SizeT="1"', 'SizeT="900000000"')
    tifffile.imwrite("ome.tif", SMALL, description=huge, metadata=None)
    png_claiming("vast.png", 500_000)
    png_claiming("hollow.png", 11_000)
    Image.fromarray(SMALL).save("vast.jpg")
    jpeg = Path("vast.jpg").read_bytes().replace(b"\x08\0\x10\0\x10", b"\x08\xff\0\xff\0")
    Path("big.jpg").write_bytes(jpeg)
    Path("vast.jpg").unlink()
    with open("vast.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    zarr.create_array("hollow.zarr", shape=(10**6, 10**6), chunks=(100, 100), dtype="f4")
    zarr.create_array("chunk.zarr", shape=(10**5, 10**5), chunks=(10**5, 10**5), dtype="f4")
    zarr.create_array("vast.zarr", shape=(10**9, 10**9), chunks=(9, 9), dtype="f4")[0, 0] = 1
    zarr.create_array("long.zarr", shape=(10**8, 9, 9), chunks=(1, 9, 9), dtype="f4")[0] = 1

    lines = capped("fill . --mask mask.png -o out", status=1).splitlines()
    assert len(lines) == 15
    for line in lines:
        assert any(cause in line for cause in ("limit", "cut short", "It claims")), line


def test_huge_and_deep_settings(command):
    np.save("in.npy", ramp())
    with open("huge.json", "wb") as file:
        file.truncate(2**33)
    Path("deep.json").write_text("[" * 60_000)
    assert "64 KiB" in capped("fill in.npy --settings huge.json -o out", status=2)
    assert "nested" in capped("fill in.npy --settings deep.json -o out", status=2)


def test_a_hole_past_the_limit(command):
    store = zarr.create_array("in.zarr", shape=(20_000, 20_000), chunks=(1000, 1000), dtype="u1")
    store[0, 0] = 1
    said = capped("fill in.zarr --range 0 256 --nodata 0 --no-keep-outside -o out.zarr", status=1)
    assert "limit" in said
    assert "Give a mask" in said
    assert not Path("out.zarr").exists()
