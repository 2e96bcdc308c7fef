"""Movies through the command."""

import numpy as np
import tifffile

from napari_cyclic_inpaint import inpaint, samples


def test_a_file_with_moving_holes_is_filled_along_its_time_unless_told_otherwise(command):
    truth, _, mask, ends = samples.cell_movie()
    damaged = np.where(mask, np.nan, truth)[:4]
    tifffile.imwrite("in.tif", damaged, imagej=True, metadata={"axes": "TYX"})
    line = "fill in.tif --method fast --range -pi pi -o"
    for flags, time_axis in ("", 0), ("--time-axis t", 0), ("--time-axis none", None):
        command(f"{line} out.tif --overwrite {flags}")
        expected = inpaint(damaged, time_axis=time_axis, value_range=ends, method="fast")
        assert np.array_equal(tifffile.imread("out.tif"), expected)
