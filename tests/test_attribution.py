"""A result says whose method made it."""

import inspect
import json

import docstring_parser
import numpy as np
import pytest
import tifffile
from napari.layers import Image
from scenes import ball, waves, with_noise
from typer.testing import CliRunner

import napari_cyclic_inpaint as nci
from napari_cyclic_inpaint import layers, masks
from napari_cyclic_inpaint.cli.app import app
from napari_cyclic_inpaint.solver.cppa import cycles

WHOLE = with_noise(waves(48, 48), 8)
HOLED = np.where(ball((48, 48), (20, 20), 4), np.nan, WHOLE)


@pytest.mark.parametrize("method", ["auto", "fast", "paper"])
@pytest.mark.parametrize("repair", [layers.inpaint_layer, layers.denoise_layer])
def test_the_papers_algorithm_is_named_only_if_it_ran(repair, method, monkeypatch):
    record = repair(Image(HOLED), method=method).metadata["cyclic_inpaint"]
    ran, cppa = [], cycles.cppa
    monkeypatch.setattr(cycles, "cppa", lambda *given: ran.append(True) or cppa(*given))
    repair(Image(HOLED), settings=nci.Settings(**record["recipe"]["settings"]))
    assert any("CPPA" in stage for stage in record["stages"]) == bool(ran)
    assert all("Bergmann" in stage for stage in record["stages"]) == (method == "paper")


def test_without_holes_no_stage_of_filling_is_named():
    assert nci.tune(WHOLE, noisy=True).stages[0] == "windowed Fourier filtering"
    assert nci.tune(HOLED, noisy=True).stages[0] == "autoregressive interpolation"


def test_the_command_prints_and_records_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", HOLED)
    said, record, again = (
        CliRunner().invoke(app, line.split()).output
        for line in (
            "unwrap in.tif --method fast -o out.tif",
            "settings out.tif",
            "unwrap in.tif --settings out.tif -o out.tif",
        )
    )
    stages = json.loads(record)["stages"]
    assert (stages[0], stages[-1]) == (
        "autoregressive interpolation",
        "unwrapping by minimum-cost flow",
    )
    assert f"Stages: {', '.join(stages)}" in said
    assert "done already" in again


@pytest.mark.parametrize("module", [nci, masks, layers])
def test_every_public_function_writes_out_its_parameters(module):
    for function in filter(inspect.isfunction, map(vars(module).get, module.__all__)):
        parameters = docstring_parser.parse(function.__doc__).params
        written = [each.arg_name.lstrip("*") for each in parameters if each.description]
        assert written == list(inspect.signature(function).parameters), function.__name__
