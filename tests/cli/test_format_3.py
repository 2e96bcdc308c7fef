"""Files that version 0.3 wrote must keep working. Never make the fixtures again."""

import json
import shutil
from pathlib import Path

import pytest
import tifffile
from sample_files import gap

from napari_cyclic_inpaint.files.settings_file import read_provenance

FIXTURES = Path(__file__).parents[1] / "fixtures"
SETTINGS = FIXTURES / "settings-format-3.json"
LINES = {
    "filled.tif": "fill in.tif --time-axis t --periodic x --error-map errors.tif",
    "unwrapped.tif": "unwrap in.tif --denoise --weights trust.tif",
    "apart.tif": "unwrap in.tif --time-axis none",
    "given.tif": "denoise in.tif --settings settings.json",
}


@pytest.fixture(autouse=True)
def _finished_results(command):
    shutil.copytree(FIXTURES / "finished-format-3", ".", dirs_exist_ok=True)
    shutil.copy(SETTINGS, "settings.json")


def test_every_stored_value_is_read():
    stored = json.loads(SETTINGS.read_text())
    assert (stored.pop("format"), stored.pop("version")) == (3, "0.3.0")
    written = json.loads(read_provenance(SETTINGS).to_json())
    settings = stored.pop("settings")
    assert settings.pop("noise_model").items() <= written["settings"]["noise_model"].items()
    assert settings.items() <= written["settings"].items()
    assert stored.items() <= written.items()


@pytest.mark.parametrize("result", LINES)
def test_a_finished_result_is_in_the_way(command, result):
    said = command(f"{LINES[result]} -o {result}", status=1)
    assert "in the way, and was made by version 0.3.0" in said


@pytest.mark.parametrize(
    ("line", "result"),
    [
        ("fill in.tif", "filled.tif"),
        ("unwrap in.tif --denoise --weights trust.tif", "unwrapped.tif"),
        ("unwrap in.tif", "apart.tif"),
        ("denoise in.tif", "given.tif"),
    ],
)
def test_a_result_can_be_made_again_from_its_settings(command, line, result):
    command(f"{line} --settings {result} -o again.tif")
    # The long period lets no whole turn pass. Another processor may round a little differently.
    period = 360 if line.startswith(("fill", "denoise")) else 1e6
    assert gap(tifffile.imread("again.tif"), tifffile.imread(result), period) * period < 0.5
