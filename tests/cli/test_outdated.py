"""Version 0.2.0 got some files wrong. No result of it counts as done.

It made the fixtures, from int16 at 0.0001 rad, an image with a world file and a drifting movie.
"""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _finished_results(command):
    shutil.copytree(
        Path(__file__).parents[1] / "fixtures/misread-format-2", ".", dirs_exist_ok=True
    )


@pytest.mark.parametrize(
    "line",
    [
        "unwrap scaled.tif --range -31416 31416 -o unwrapped.tif",
        "fill scaled.tif --range -31416 31416 -o numbers.npy",
        "fill scaled.tif --range -31416 31416 -o right.tif",
        "fill placed.tif --range -31416 31416 -o unplaced.tif",
        "unwrap movie.tif --range -pi pi -o jumping.tif",
    ],
)
def test_an_old_result_is_left_named_and_made_again_on_request(command, line):
    result = Path(line.split()[-1])
    line, before = line + " --nodata 0 --method fast", result.read_bytes()
    assert f"{result} is in the way, and was made by version 0.2.0" in command(line, status=1)
    assert result.read_bytes() == before
    assert "pixels filled" in command(f"{line} --overwrite")
    assert command(line).strip().endswith("done already, skipped")
