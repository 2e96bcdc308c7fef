"""Files that the first release wrote must keep working. Never make the fixtures again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from sample_files import gap, holed, ramp

from napari_cyclic_inpaint.files.settings_file import read_options

FIXTURES = Path(__file__).parents[1] / "fixtures"
SETTINGS, RESULT = FIXTURES / "settings-format-1.json", FIXTURES / "result-format-1.tif"


def test_every_stored_value_is_read():
    options, stored = read_options(SETTINGS), json.loads(SETTINGS.read_text())["settings"]
    assert (options.noisy, options.value_range, options.nodata) == (False, (0, 180), 255)
    for name, value in stored.items():
        assert np.array_equal(getattr(options.settings, name), value)


@pytest.mark.parametrize("fixture", [SETTINGS, RESULT], ids=["settings", "result"])
def test_the_result_can_be_made_again(command, fixture):
    np.save("in.npy", holed(ramp(0, 180, dtype="u1"), 255))
    command("fill in.npy -o out.npy --settings", fixture)
    # Another processor may round a value to the next code.
    assert gap(np.load("out.npy"), tifffile.imread(RESULT), 180) < 1.5 / 180


@pytest.mark.parametrize(
    "line",
    [
        "fill in.tif --mask mask.png -o tuned.tif",
        "denoise in.tif --range 0 180 --nodata 255 --axes yx --spacing 2 1 --strength 2 "
        "-o flags.tif",
        "fill in.tif --mask mask.png --nodata nan -o given.tif "
        '--settings {"settings":{"alpha":[1,1,0,0],"cycles":9}}',
    ],
)
def test_a_finished_result_is_in_the_way(command, line):
    shutil.copytree(FIXTURES / "finished-format-1", ".", dirs_exist_ok=True)
    assert "in the way, and was made by version 0.1.0" in command(line, status=1)
