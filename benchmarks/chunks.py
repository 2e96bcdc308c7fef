"""How much longer a compressed NetCDF takes in its library's default chunks than in planes.

Usage: python chunks.py [FRAMES SIDE]

The default chunks of a large variable span many planes. Run it on an idle machine.
"""

import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
from typer.testing import CliRunner

from napari_cyclic_inpaint.cli.app import app


def write(path, frames, side, chunks):
    """Save noisy fringes with a hole in each plane, and return the chunks that they got."""
    rng, (y, x) = np.random.default_rng(0), np.indices((side, side))
    values = np.empty((frames, side, side), "f4")
    for k in range(frames):
        values[k] = np.angle(np.exp(1j * (0.05 * x + 0.1 * k + rng.normal(0, 0.1, x.shape))))
        values[k, np.hypot(y - rng.integers(side), x - rng.integers(side)) < 5] = np.nan
    with netCDF4.Dataset(path, "w") as file:
        names = ("level", "y", "x")
        for name, length in zip(names, values.shape, strict=True):
            file.createDimension(name, length)
        variable = file.createVariable("phase", "f4", names, zlib=True, chunksizes=chunks)
        variable[:] = values
        return variable.chunking()


def fill(path):
    """Return the seconds that filling takes on the clock, and on the processor."""
    begin = np.array([time.perf_counter(), time.process_time()])
    words = ["fill", str(path), "--range", "-pi", "pi", "-o", str(path.with_suffix(".out.nc"))]
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 0, done.output
    return np.array([time.perf_counter(), time.process_time()]) - begin


def main(frames=96, side=512):
    with tempfile.TemporaryDirectory() as folder:
        warm, flat, deep = (Path(folder, f"{name}.nc") for name in ("warm", "flat", "deep"))
        for path in (warm, flat):  # Only a run of full size loads the compiled kernels.
            write(path, frames, side, (1, side, side))
        chunks = write(deep, frames, side, None)
        _, in_planes, by_default = map(fill, (warm, flat, deep))
    clock, processor = by_default / in_planes
    print(f"In planes: {in_planes[0]:.1f} s. In chunks of {chunks}: {by_default[0]:.1f} s.")
    print(f"Ratio: {clock:.2f} on the clock, {processor:.2f} on the processor.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
