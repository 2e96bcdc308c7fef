"""Files that version 0.4 wrote must keep working. Never make the fixtures again."""

import json
import shutil
from pathlib import Path

import pytest
import tifffile
from sample_files import gap

from napari_cyclic_inpaint.files.settings_file import read_provenance

FIXTURES = Path(__file__).parents[1] / "fixtures"
SETTINGS = FIXTURES / "settings-format-4.json"
LINES = {
    "filled.tif": "fill in.tif --mask dust.png --channel phase --other-channels fill --method cppa",
    "heights.tif": "unwrap filled.tif --channel phase --flatten --degree 2 --denoise "
    "--weights-channel amplitude",
    "flat.tif": "flatten in.tif --mask dust.png --channel phase --blank frames",
    "hue.tif": "fill hsv.tif --mask dust.png --stored hsv --range 0 180",
}


@pytest.fixture(autouse=True)
def _finished_results(command):
    shutil.copytree(FIXTURES / "finished-format-4", ".", dirs_exist_ok=True)


def is_within(stored, written):
    if isinstance(stored, dict):
        return all(is_within(value, written[key]) for key, value in stored.items())
    return stored == written


def test_every_stored_value_is_read():
    stored = json.loads(SETTINGS.read_text())
    assert (stored.pop("format"), stored.pop("version")) == (4, "0.4.0")
    assert is_within(stored, json.loads(read_provenance(SETTINGS).to_json()))


@pytest.mark.parametrize("result", LINES)
def test_a_finished_result_counts_as_done(command, result):
    assert "done already" in command(f"{LINES[result]} -o {result}")


@pytest.mark.parametrize("result", LINES)
def test_a_result_can_be_made_again_from_its_settings(command, result):
    task, image, *words = LINES[result].split()
    again = "--mask dust.png" if "--mask" in words else "--denoise"
    command(f"{task} {image} {again} --settings {result} -o again.tif")
    # The long period lets no whole turn pass. Another processor may round a little differently.
    assert gap(tifffile.imread("again.tif"), tifffile.imread(result), 1e6) * 1e6 < 0.5


def test_a_result_keeps_its_figures_and_its_earlier_repair(command):
    (row,) = json.loads(command("report filled.tif --json"))
    assert (row["input"], row["pixels_filled"]) == ("in.tif", 5 * 21)
    (first,) = json.loads(command("settings heights.tif"))["earlier"]
    assert (first["other_channels"], first["outcome"]["mask"]) == ("fill", "dust.png")
