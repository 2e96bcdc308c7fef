"""Peak memory of the command at one and ten times the data, and in unwrapping volumes.

Usage: python benchmarks/memory.py [unwrapping]

Each case runs in a process of its own, whose resident memory is sampled every 10 ms. That
counts the pages of mapped files too. The data are generated, and take up to 3 GB of disk.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile
import zarr

COMMAND = (sys.executable, "-m", "napari_cyclic_inpaint.cli")
BLOCK = 1000


def fringes(top: int, left: int, side: int) -> np.ndarray:
    """Return a square of wrapped phase, with a hole of 20 x 20 pixels in every 250 x 250."""
    y, x = np.ogrid[top : top + side, left : left + side]
    phase = (12 * np.sin(y / 110) * np.cos(x / 170) + 0.25 * x) % (2 * np.pi) - np.pi
    return np.where((y % 250 // 20 == 5) & (x % 250 // 20 == 5), np.nan, phase).astype(np.float32)


def zarr_plane(folder: Path, side: int) -> tuple[Path, tuple[int, ...]]:
    path = folder / "plane.zarr"
    store = zarr.create_array(path, shape=(side, side), chunks=(BLOCK, BLOCK), dtype=np.float32)
    for top in range(0, side, BLOCK):
        for left in range(0, side, BLOCK):
            store[top : top + BLOCK, left : left + BLOCK] = fringes(top, left, BLOCK)
    return path, store.shape


def tiff_stack(folder: Path, count: int) -> tuple[Path, tuple[int, ...]]:
    path, shape = folder / "stack.tif", (count, 1024, 1024)
    planes = (fringes(250 * k, 0, 1024) for k in range(count))
    tifffile.imwrite(path, planes, shape=shape, dtype=np.float32)
    return path, shape


def noisy_volume(folder: Path, radius: int) -> Path:
    """Write 32 MB of phase with noise of 1 rad. Beyond `radius`, as in air, there is only noise."""
    path, rng = folder / "volume.tif", np.random.default_rng(0)
    z, y, x = np.ogrid[-100:100, -100:100, -100:100]
    deviation = np.where(z**2 + y**2 + x**2 < radius**2, 1, 30)
    phase = 12 * np.sin(y / 30) * np.cos(x / 45) + 0.2 * z + rng.normal(0, deviation)
    tifffile.imwrite(path, (phase % (2 * np.pi) - np.pi).astype(np.float32))
    return path


def measure(source: Path, *task: str) -> tuple[float, float]:
    """Return the peak megabytes and the seconds that the command takes on a file."""
    arguments = [*task, source, "--range", "-pi", "pi", "--output", source.parent / "out"]
    begin, peak = time.perf_counter(), 0
    child = psutil.Popen([*COMMAND, *arguments], stdout=subprocess.DEVNULL)
    while child.poll() is None:
        peak = max(peak, child.memory_info().rss)
        time.sleep(0.01)
    if child.returncode:
        sys.exit(f"The command failed on {source}.")
    return peak / 1e6, time.perf_counter() - begin


def filling() -> None:
    with tempfile.TemporaryDirectory() as folder:
        measure(tiff_stack(Path(folder), 5)[0], "fill")  # Compiling is not what is measured.
    print("| Input | Shape | Data, MB | Peak, MB | Peak over 1x | Time over 1x |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, write, sizes in (
        ("Zarr plane", zarr_plane, (6000, 19000)),
        ("TIFF stack", tiff_stack, (30, 300)),
    ):
        runs = []
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path, shape = write(Path(folder), size)
                runs.append(measure(path, "fill"))
            memory, duration = np.divide(runs[-1], runs[0])
            print(
                f"| {name} | {' x '.join(map(str, shape))} | {4e-6 * np.prod(shape):.0f} "
                f"| {runs[-1][0]:.0f} | {memory:.2f} | {duration:.1f} |",
                flush=True,
            )


def unwrapping() -> None:
    print("| Volume of 200 x 200 x 200, 32 MB | Peak, MB | Peak over the data |")
    print("| --- | --- | --- |")
    for name, radius in ("Noise of 1 rad", 200), ("The same in a ball, in air", 80), ("Air", 0):
        with tempfile.TemporaryDirectory() as folder:
            peak, _ = measure(noisy_volume(Path(folder), radius), "unwrap", "--axes", "0", "1", "2")
        print(f"| {name} | {peak:.0f} | {peak / 32:.0f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] != ["unwrapping"]:
        filling()
    unwrapping()
