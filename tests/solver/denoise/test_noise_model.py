"""The noise model as it is stored, checked, described and reused."""

import ast
import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from noises import KINDS, denoised, error, tuned
from scenes import same, waves

from napari_cyclic_inpaint import Settings
from napari_cyclic_inpaint.files.settings_file import Provenance
from napari_cyclic_inpaint.noise_model import NoiseModel
from napari_cyclic_inpaint.options import Options

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRUTH = waves(96, 120)
NOISY = TRUTH + KINDS["mixed"](TRUTH.shape)


@pytest.fixture(scope="module")
def found():
    return tuned(NOISY).settings


def test_it_survives_json_and_its_repr(found):
    model = found.noise_model
    assert model.spectrum
    assert len(repr(model)) < 1000
    for stored in json.loads(json.dumps(asdict(model))), ast.literal_eval(repr(model)):
        assert replace(found, noise_model=stored) == found
        assert hash(replace(found, noise_model=stored)) == hash(found)
    read = Provenance.from_json(Provenance(Options(noisy=True, settings=found)).to_json())
    assert same(denoised(NOISY, settings=read.options.settings), denoised(NOISY))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("colour", 1),
        ("spectrum", [1] * 10),
        ("spectrum", [0] * 9),
        ("spectrum", 1),
        ("spectrum", "123456789"),
        ("depth_spectrum", [[1]] * 9),
        ("responses", [1, np.nan]),
        ("typical_weight", 0),
        ("unevenness", np.inf),
        ("outliers", 3),
        ("outliers", True),
        ("outliers", [0.1]),
        ("stripes", [-1, 0]),
        ("stripe_cutoffs", [0, 0]),
        ("filtered", None),
        ("lag", 3),
        ("noise_share", 0),
    ],
)
def test_a_bad_field_is_named(key, value):
    with pytest.raises(ValueError, match=f"noise_model.*{key}"):
        Settings(noise_model={key: value})


def test_its_words():
    assert NoiseModel().describe() == "white noise"
    model = NoiseModel(spectrum=(1,) * 9, unevenness=4, outliers=0.03, stripes=(0, 0.3))
    words = "correlated, uneven noise with 3% outliers and column offsets of 17"
    assert model.describe(180 / np.pi) == words


@pytest.mark.parametrize("shape", [(900,), (1, 900), (20, 30, 32), (64, 50)])
def test_a_planes_settings_serve_any_rank(found, shape):
    truth = waves(*shape)
    image = truth + KINDS["outliers"](shape)
    assert error(denoised(image, settings=found), truth) < 0.7 * error(image, truth)


@pytest.mark.parametrize("shape", [(1,), (3,), (2, 2), (5, 40), (30, 30), (2, 3, 4), (3, 26, 26)])
@pytest.mark.parametrize(("noise", "strength"), [(0, 1), (0.2, 1e-9), (1e-12, 1), (1e20, 1e6)])
def test_any_valid_model_runs_on_any_shape(shape, noise, strength):
    model = {
        "spectrum": np.geomspace(1e4, 1e-9, 81),
        "depth_spectrum": [1e-9] * 9,
        "responses": [1e-6, 1e3],
        "unevenness": 9,
        "outliers": 1,
        "stripes": [10, 1e-9],
    }
    settings = Settings(
        noise=noise, speckle=1, noise_model=model, cycles=2, median_passes=1, averaging=0.5
    )
    image = waves(*shape) + KINDS["white"](shape)
    weights = np.geomspace(1e-20, 1e20, image.size).reshape(shape)
    for each in None, weights:
        result = denoised(image, settings=settings, strength=strength, weights=each)
        assert ((result >= 0) & (result < 360)).all()
