import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scenes import GIVEN, Counted, apart, ball, slope

from napari_cyclic_inpaint import inpaint
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options
from napari_cyclic_inpaint.stacks.tiles import deep

TRUTH = slope(500, 500)


@pytest.fixture
def _low_limit(cut, monkeypatch):
    cut()
    monkeypatch.setattr(deep, "MAX_HOLE_BOX_PX", 200**2)


@pytest.mark.usefixtures("_low_limit")
def test_a_hole_past_the_limit_is_refused_as_soon_as_it_can_be_seen():
    holes, image = ball(TRUTH.shape, (250, 250), 160), Counted(TRUTH)
    words = r"limit.* 40,000 .*Give a mask"
    with pytest.raises(ValueError, match=words):
        inpaint(image, holes)
    assert not image.reads
    job = prepare(image, Counted(holes), options=Options(**GIVEN))
    for late in job.count_holes, job.lazy().compute:
        with pytest.raises(ValueError, match=words):
            late()


@pytest.mark.usefixtures("_low_limit")
def test_a_long_scratch_is_not_past_the_limit():
    y, x = np.indices(TRUTH.shape)
    holes = (np.abs(y - x) < 40) & (np.abs(y - 250) < 200)
    assert apart(inpaint(np.where(holes, np.nan, TRUTH), **GIVEN), TRUTH).max() < 0.5


def test_a_1500_pixel_hole_is_filled_in_memory_proportional_to_its_area():
    truth = slope(2048, 2048).astype(np.float32)
    holes = ball(truth.shape, (1024, 1024), 750)
    image = np.where(holes, np.nan, truth)
    tracemalloc.start()
    try:
        result = inpaint(image, **GIVEN)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert apart(result, truth).max() < 1
    assert peak < 160 * 1500**2


CAPPED = """
import resource
import dask, dask.array as da, numpy as np, psutil
from napari_cyclic_inpaint import inpaint

dask.config.set(scheduler="sync")
most = psutil.Process().memory_info().vms + 2**30
resource.setrlimit(resource.RLIMIT_AS, (most, most))
shape = 60_000, 60_000
image = np.broadcast_to(np.float32(1), shape)
row = np.arange(shape[1]) > 100
mask = da.broadcast_to(da.from_array(row, 2000), shape, chunks=(2000, 2000))
for call in (
    lambda: inpaint(image, np.broadcast_to(row, shape), value_range=(0, 360)),
    lambda: inpaint(image, mask, value_range=(0, 360)),
    lambda: inpaint(da.ones(shape, chunks=2000), mask, value_range=(0, 360))[0, 0].compute(),
):
    try:
        call()
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap.")
def test_the_real_limit_is_refused_under_a_memory_cap():
    done = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True)
    assert done.stdout.count(f"{deep.MAX_HOLE_BOX_PX:,}") == 3, done.stderr
