"""Tiled planes, and a cluster."""

import socket

import numpy as np
import psutil
import pytest
import tifffile
import zarr
from distributed import LocalCluster
from sample_files import SHAPE, holed, ramp

from napari_cyclic_inpaint import Settings, inpaint
from napari_cyclic_inpaint.cli import app, report

GIVEN = ("--range", "-pi", "pi", "--settings", '{"settings": {"cycles": 5}}')


def test_a_tiled_plane_equals_the_function_whatever_the_storage(command):
    pixels = ramp(shape=(2100, 2050))
    pixels[1500:1570, 1400:1700] = pixels[:5, :5] = np.nan
    expected = inpaint(pixels, value_range=(-np.pi, np.pi), settings=Settings(cycles=5))
    zarr.create_array("in.zarr", data=pixels, chunks=(333, 1000))
    tifffile.imwrite("in.tif", pixels, tile=(256, 128), compression="zstd")
    command("fill in.zarr -o out.ome.zarr --quick-look", *GIVEN)
    command("fill in.tif -o out.tif", *GIVEN)
    assert np.array_equal(tifffile.imread("out.tif"), expected)
    assert np.array_equal(zarr.open_array("out.ome.zarr/0")[:], expected)
    assert np.array_equal(zarr.open_array("out.ome.zarr/2")[:], expected[::4, ::4])


@pytest.fixture
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


def test_a_cluster_that_loses_a_worker_gives_the_same_file(cluster, command, monkeypatch):
    pixels = holed(ramp(shape=(40, *SHAPE)))
    pixels[37] = np.nan
    tifffile.imwrite("in.tif", pixels, compression="lzw")
    advance, killed = report.Report.advance, []

    def advance_and_kill(self, task, stage, done):
        if stage == "repairing" and done > 0.4 and not killed:
            killed.append(psutil.Process(cluster.workers[0].pid))
            killed[0].kill()
        advance(self, task, stage, done)

    command("fill in.tif -o threads.tif")
    monkeypatch.setattr(report.Report, "advance", advance_and_kill)
    assert "Plane 37" in command(
        f"fill in.tif -o cluster.tif --scheduler {cluster.scheduler_address}"
    )
    assert not killed[0].is_running()
    assert cluster.scheduler.n_tasks >= len(pixels)
    assert np.array_equal(
        tifffile.imread("cluster.tif"), tifffile.imread("threads.tif"), equal_nan=True
    )


def test_a_scheduler_that_does_not_answer_is_named(command, monkeypatch):
    monkeypatch.setattr(app, "_CONNECT_SECONDS", 0.2)
    np.save("in.npy", ramp())
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert address in command(f"fill in.npy -o out --scheduler {address}", status=2)
