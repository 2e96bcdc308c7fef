"""Files that the first release wrote must keep working. Never make the fixtures again."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from sample_files import gap, holed, ramp

from napari_cyclic_inpaint.files.settings_file import read_recipe

FIXTURES = Path(__file__).parents[1] / "fixtures"
SETTINGS, RESULT = FIXTURES / "settings-format-1.json", FIXTURES / "result-format-1.tif"


def test_every_stored_value_is_read():
    recipe, stored = read_recipe(SETTINGS), json.loads(SETTINGS.read_text())["settings"]
    assert (recipe.noisy, recipe.value_range, recipe.nodata) == (False, (0, 180), 255)
    for name, value in stored.items():
        assert np.array_equal(getattr(recipe.settings, name), value)


@pytest.mark.parametrize("fixture", [SETTINGS, RESULT], ids=["settings", "result"])
def test_the_result_can_be_made_again(command, fixture):
    np.save("in.npy", holed(ramp(0, 180, dtype="u1"), 255))
    command("fill in.npy -o out.npy --settings", fixture)
    # Another processor may round a value to the next code.
    assert gap(np.load("out.npy"), tifffile.imread(RESULT), 180) < 1.5 / 180
