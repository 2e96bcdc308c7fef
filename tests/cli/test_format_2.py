"""Files that version 0.2 wrote must keep working. Never make the fixtures again."""

import json
import shutil
from pathlib import Path

import pytest
import tifffile
from sample_files import gap

from napari_cyclic_inpaint.files.settings_file import read_provenance

FIXTURES = Path(__file__).parents[1] / "fixtures"
SETTINGS = FIXTURES / "settings-format-2.json"
MASKED = "in.tif --mask keep.png --invert-mask"


@pytest.fixture(autouse=True)
def _finished_results(command):
    shutil.copytree(FIXTURES / "finished-format-2", ".", dirs_exist_ok=True)


def test_every_stored_value_is_read():
    stored = json.loads(SETTINGS.read_text())
    assert (stored.pop("format"), stored.pop("version")) == (2, "0.2.0")
    written = json.loads(read_provenance(SETTINGS).to_json())
    settings = stored.pop("settings")
    assert settings.pop("noise_model").items() <= written["settings"]["noise_model"].items()
    assert settings.items() <= written["settings"].items()
    assert stored.items() <= written.items()


@pytest.mark.parametrize(
    "line",
    [
        f"unwrap {MASKED} --find-damage --keep-outside --grow 1 --error-map errors.tif "
        "-o unwrapped.tif",
        "denoise in.tif --method fast -o denoised.tif",
        f"fill {MASKED} -o filled.tif --settings "
        '{"settings":{"start":"fringes","cycles":0,"local":2,"edges":1,"zoom":2,"spectral":1}}',
    ],
)
def test_a_finished_result_is_in_the_way(command, line):
    assert "in the way, and was made by version 0.2.0" in command(line, status=1)


@pytest.mark.parametrize(
    ("line", "result"),
    [
        ("unwrap in.tif --mask keep.png", "unwrapped.tif"),
        ("denoise in.tif", "denoised.tif"),
        ("fill in.tif --mask keep.png", "filled.tif"),
    ],
)
def test_a_result_can_be_made_again_from_its_settings(command, line, result):
    command(f"{line} --settings {result} -o again.tif")
    # Another processor may round a value to the next code.
    assert gap(tifffile.imread("again.tif"), tifffile.imread(result), 180) < 1.5 / 180
