"""Repair a folder of phase stacks with one command, then run it again to see it skip them.

Usage: python examples/batch_run.py [FOLDER]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile


def acquire(folder: Path) -> None:
    """Stand in for a microscope: drifting fringes, with the same dust on every frame."""
    y, x = np.ogrid[:200, :260]
    dust = ((y - 60) ** 2 + (x - 90) ** 2 < 12**2) | (np.abs(y - 0.3 * x - 100) < 2)
    tifffile.imwrite(folder / "dust.tif", dust.astype(np.uint8))
    (folder / "night").mkdir(exist_ok=True)
    for well in range(3):
        drift = np.linspace(0, 2, 5)[:, None, None] + well
        phase = np.angle(np.exp(1j * (0.15 * x + 6 * np.sin(y / 50) + drift)))
        tifffile.imwrite(
            folder / "night" / f"well{well}.tif",
            np.where(dust, 0, phase).astype(np.float32),
            imagej=True,
            resolution=(2, 2),
            metadata={"axes": "TYX", "unit": "um", "finterval": 30},
        )


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    acquire(folder)
    arguments = "fill night --mask dust.tif --output repaired --quick-look"
    for _ in range(2):
        print(f"$ cyclic-inpaint {arguments}", flush=True)
        command = [sys.executable, "-m", "napari_cyclic_inpaint.cli", *arguments.split()]
        subprocess.run(command, cwd=folder, check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
