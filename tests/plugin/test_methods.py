"""The Method, how it agrees with Advanced, and what the status says was done."""

from dataclasses import fields, replace

import dask.array as da
import numpy as np
import pytest
from plugin.driver import DAMAGED, HOLES, NOISY, RADIANS, gap
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QWidget
from superqt import QLargeIntSpinBox

from napari_cyclic_inpaint import PRESETS, Settings, convergence, denoise, inpaint
from napari_cyclic_inpaint.files.settings_file import Provenance
from napari_cyclic_inpaint.layers.layer_metadata import recipe
from napari_cyclic_inpaint.noise_model import NoiseModel
from napari_cyclic_inpaint.options import Options

WEIGHTS = "α, β, γ"  # noqa: RUF001


def cppa_fields(ui):
    boxes = [*ui.beside(WEIGHTS, QAbstractSpinBox), *ui.beside("Cycles", QAbstractSpinBox)]
    return [box.value() for box in boxes]


def test_the_cppas_fields_are_filled_in_by_tuning_and_the_preview_follows_them(panel):
    panel.open(NOISY, None)
    panel.pick("Task", "Denoise")
    assert not panel.shows("Cycles")
    panel.pick("Method", "CPPA")
    tuned = panel.run()
    settings = recipe(tuned).settings
    assert np.array_equal(tuned.data, denoise(NOISY, method="cppa"))
    expected = settings.alpha, settings.beta, settings.gamma, settings.cycles
    assert cppa_fields(panel) == pytest.approx(expected, abs=1e-4)
    assert (panel.value("Preset"), panel.shows("Strength")) == ("Tuned to the image", False)
    panel.dial(WEIGHTS, 1.5, 1)
    panel.dial("Cycles", 12)
    settings = replace(settings, beta=1.5, cycles=12)
    assert panel.value("Preset") == "Custom"
    assert gap(panel.preview.data, denoise(NOISY, settings=settings)) < 1e-5
    curve = panel.model.preview.curve
    energy = convergence(NOISY, settings=settings, noisy=True)
    assert (curve.cycles[-1], curve.energy) == (12, pytest.approx(energy[curve.cycles]))
    assert [x for x in panel.in_view(QWidget) if x.accessibleName() == "Energy"]
    assert recipe(panel.run()).settings == settings
    panel.pick("Preset", "Tuned")
    assert cppa_fields(panel) == pytest.approx(expected, abs=1e-4)


def test_a_preset_is_the_papers_and_keeps_its_directions_when_edited(panel, settings_file):
    panel.open()
    panel.pick("Method", "CPPA")
    panel.pick("Preset", "sparse samples")
    preset = PRESETS["Paper: sparse samples"]
    assert cppa_fields(panel) == [1, 1, 1, 700]
    assert np.array_equal(panel.run().data, inpaint(DAMAGED, HOLES, settings=preset))
    panel.type(WEIGHTS, "0.5")
    assert settings_file(panel)["settings"]["alpha"] == [0.5, 0.5, 0, 0]
    settings_file(panel, '{"method": "paper"}')
    assert (panel.value("Method")[:4], cppa_fields(panel)) == ("CPPA", [0.5, 0.25, 0.25, 700])


def test_a_parameter_that_has_no_effect_is_not_offered(panel):
    panel.open()
    panel.pick("Method", "Fast")
    panel.run()
    panel.unfold("Advanced")
    offered = str(panel.offered("Parameter"))
    assert ("alpha" in offered, "speckle" in offered, "local" in offered) == (False, False, True)
    panel.set_parameter("cycles", "3")
    assert (panel.value("Method"), panel.parameter("alpha")) == ("As set under Advanced", "0.5")
    assert recipe(panel.run()).settings.cycles == 3


@pytest.mark.parametrize("method", ["Fast", "CPPA"])
def test_every_box_keeps_what_is_typed_key_by_key(panel, method):
    panel.open()
    panel.switch_preview_off()
    panel.pick("Task", "Denoise")
    panel.pick("Range", "Custom")
    panel.pick("Method", method)
    for heading in ("More mask tools", "Advanced"):
        panel.unfold(heading)
        for box in panel.in_view(QLineEdit):
            is_whole = isinstance(box.parent(), QLargeIntSpinBox)
            box.selectAll()
            for key in (text := "40" if is_whole else "1.5"):
                QTest.keyClick(box, key)
                QApplication.processEvents()
            assert box.text().removesuffix("0" * (not is_whole)) == text


def test_the_status_names_none_of_the_solvers_parameters(panel):
    panel.open()
    panel.run()
    words = set(
        f"{panel.status} {panel.details}".lower().replace(".", " ").replace(",", " ").split()
    )
    assert "filled" in words
    assert not words & {each.name for each in fields(Settings)}


@pytest.mark.parametrize("data", [NOISY, da.from_array(np.stack([NOISY] * 3))], ids=type)
def test_settings_that_smooth_nothing_are_never_reported_as_denoising(ui, data):
    ui.open(data, contrast_limits=RADIANS)
    ui.run()
    ui.press("Advanced")
    ui.set_parameter("cycles", "00")
    ui.press("Advanced")
    ui.pick("Task", "Denoise")
    assert "Advanced" in ui.value("Method")
    for mask in ("holes", "None"):
        ui.pick("Mask", mask)
        result = ui.run()
        assert "smooth nothing" in ui.status + ui.warnings
        assert "enoised" not in ui.status
    assert result is None
    ui.pick("Method", "Automatic")
    assert not np.array_equal(np.asarray(ui.run().data), np.asarray(data))
    assert "enoised" in ui.status


def test_a_strength_of_zero_is_not_called_denoising(panel):
    panel.open(NOISY, None)
    panel.pick("Task", "Denoise")
    panel.dial("Strength", 0)
    panel.settle()
    assert panel.run() is None
    assert "Strength of 0" in panel.status


def test_the_noise_model_has_no_box_but_is_told_saved_and_copied(ui, settings_file):
    noise = NoiseModel(unevenness=5, outliers=0.03)
    ui.open(NOISY, None)
    options = Options(noisy=True, settings=Settings(noise=0.3, noise_model=noise))
    settings_file(ui, Provenance(options).to_json())
    assert "noise_model" not in str(ui.offered("Parameter"))
    ui.set_parameter("cycles", "2")
    result = ui.run()
    assert noise.describe() in ui.details
    saved = settings_file(ui)["settings"]
    assert NoiseModel(**saved["noise_model"]) == noise
    ui.export("Copy as Python")
    exec(QApplication.clipboard().text(), {})
    assert ui.viewer.layers[-1].metadata == result.metadata
