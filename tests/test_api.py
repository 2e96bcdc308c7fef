"""What each option of the public functions does."""

import doctest
import tomllib
from dataclasses import replace
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from scenes import DEGREES, GIVEN, QUICK, apart, ball, same, scattered, slope, waves, with_noise

import napari_cyclic_inpaint
from napari_cyclic_inpaint import Settings, api, denoise, energy, inpaint, settings, tune

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
both = pytest.mark.parametrize("repair", [inpaint, denoise])

TRUTH = waves(56, 64)
NOISY = with_noise(TRUTH, 15)
HOLES = ball(TRUTH.shape, (25, 30), 6)


@pytest.mark.parametrize("module", [api.angles, api.assessment, api.colour, settings])
def test_the_docstrings_examples(module):
    failed, tried = doctest.testmod(module)
    assert tried
    assert not failed


@pytest.mark.parametrize("shape", [(300,), (14, 16, 18)])
def test_signals_and_volumes(shape):
    axes, truth, holes = tuple(range(len(shape))), waves(*shape), scattered(shape, 0.2)
    assert apart(inpaint(np.where(holes, np.nan, truth), axes=axes), truth)[holes].mean() < 1
    noisy = with_noise(truth, 15)
    assert apart(denoise(noisy, axes=axes), truth).mean() < 0.7 * apart(noisy, truth).mean()


@both
def test_a_batch_axis_may_lie_anywhere(repair):
    stack = np.stack([NOISY, TRUTH])
    expected = [repair(plane, HOLES, **GIVEN) for plane in stack]
    for place, axes in enumerate([(1, 2), (2, 0), (-3, -2)]):
        result = repair(np.moveaxis(stack, 0, place), HOLES, axes=axes, **GIVEN)
        assert same(np.moveaxis(result, place, 0), expected)


def test_differences_count_less_along_coarse_axes():
    rows = np.repeat([[10.0], [70.0]] * 8, 20, axis=1)
    holes = np.zeros(rows.shape, bool)
    holes[8, 8:11] = True

    def error(**options):
        return apart(inpaint(rows, holes, value_range=DEGREES, **options), rows).max()

    plain = {"settings": replace(QUICK, carrier=0, cycles=0)}
    assert error(spacing=(20, 1), **plain) < 5 < 30 < error(spacing=(1, 20), **plain)
    assert error(spacing=(20, 1), **plain) == error(spacing=(0.5, 10), axes=(1, 0), **plain)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("axes", (0, 2)),
        ("axes", (0, -2)),
        ("spacing", (1, 1, 1)),
        ("backend", "gpu"),
        ("progress", 3),
        ("settings", {"alpha": 1}),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        inpaint(TRUTH, HOLES, **{name: value})


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_linear_values_do_not_wrap(scale):
    truth = np.add.outer(np.arange(56.0), np.arange(64.0)) * scale + 1000 * scale
    result = inpaint(np.where(HOLES, np.nan, truth), value_range="linear")
    assert np.abs(result - truth).max() < 0.01 * scale
    noisy = truth + np.random.default_rng(0).normal(0, 3 * scale, truth.shape)
    assert np.abs(denoise(noisy, value_range="linear") - truth).mean() < scale


def test_linear_values_too_far_apart_are_refused():
    with pytest.raises(ValueError, match="nodata"):
        inpaint([-1.7e308, np.nan, 1.7e308], value_range="linear")


def test_between_linear_extremes_lies_their_middle():
    line = np.array([2, 0, 254], np.uint8)
    assert inpaint(line, [0, 1, 0], value_range="linear")[1] == 128
    assert inpaint(line, [0, 1, 0], value_range=(0, 256))[1] == 0


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("rise", [0, 0.05])
def test_complex_holes_get_phase_and_magnitude(scale, rise):
    size = scale * (1 + rise * np.arange(64))
    truth = (size * np.exp(1j * np.radians(slope(56, 64)))).astype(np.complex64)
    result = inpaint(np.where(HOLES, np.nan, truth))
    assert result.dtype == np.complex64
    assert same(result[~HOLES], truth[~HOLES])
    assert np.abs(result / truth - 1).max() < 0.02


def test_a_bright_point_does_not_raise_a_dark_holes_magnitude():
    image = np.ones((56, 64), complex)
    image[0, 0] = 1e5
    assert np.abs(inpaint(image, HOLES)[HOLES] - 1).max() < 0.05


def test_complex_denoising_keeps_the_magnitudes():
    image = (1 + HOLES) * np.exp(1j * np.radians(NOISY))
    image[:3] = 0
    result = denoise(image)
    assert np.allclose(np.abs(result), np.abs(image))
    assert apart(np.angle(result, deg=True), TRUTH)[3:].mean() < 0.4 * apart(NOISY, TRUTH).mean()
    with pytest.raises(ValueError, match="always wraps"):
        denoise(image, value_range="linear")


def test_no_new_complex_value_equals_nodata():
    result = inpaint(np.array([1, 2, 3], complex), nodata=2)
    assert result[1] != 2
    assert result[1] == pytest.approx(2, abs=1e-3)


def test_weights_of_any_scale_lower_the_error_alike():
    weights = np.where(np.arange(64) < 32, 1, 0.15) * np.ones((56, 1))
    noisy = with_noise(TRUTH, 6 / weights)
    errors = [
        apart(denoise(noisy, weights=weights * scale), TRUTH).mean() for scale in (1e-15, 1, 1e15)
    ]
    assert max(errors) < 0.2 * apart(noisy, TRUTH).mean()
    # Without weights the unevenness is measured, which comes close but knows less.
    assert max(errors) < 0.95 * apart(denoise(noisy), TRUTH).mean()
    assert max(errors) < 1.01 * min(errors)


def test_equal_weights_fill_a_wide_hole_as_no_weights_do():
    holes = ball(TRUTH.shape, (28, 32), 16)
    weighted = denoise(NOISY, holes, weights=np.full(TRUTH.shape, 3))
    assert apart(weighted, denoise(NOISY, holes)).max() < 1


def test_one_huge_weight_leaves_the_rest_as_good():
    weights = np.ones(TRUTH.shape)
    weights[5, 5] = 1e6
    plain = apart(denoise(NOISY), TRUTH).mean()
    assert apart(denoise(NOISY, weights=weights), TRUTH).mean() < 1.2 * plain


def test_strength_scales_the_smoothing():
    moved = [apart(denoise(NOISY, strength=s), NOISY).mean() for s in (0, 0.3, 1, 10)]
    assert 0 == moved[0] < moved[1] < moved[2] < moved[3]
    without = denoise(NOISY, HOLES, strength=0, **GIVEN)
    assert same(without, inpaint(NOISY, HOLES, **GIVEN))


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (NOISY, {}),
        (NOISY, {"value_range": "linear", "spacing": (2, 1)}),
        (np.exp(1j * np.radians(NOISY)), {}),
        (da.from_array(np.stack([NOISY, TRUTH]), 20), {}),
    ],
)
def test_tuned_settings_give_the_very_same_result(image, options):
    for repair, extra in (inpaint, {}), (denoise, {"weights": 100 + TRUTH}):
        found = tune(image, HOLES, noisy=repair is denoise, **options, **extra).settings
        expected = repair(image, HOLES, **options, **extra)
        assert same(repair(image, HOLES, settings=found, **options, **extra), expected)


def test_the_expected_error_is_in_the_images_unit():
    expected = tune(NOISY, noisy=True).expected_error
    assert 0.5 < expected / apart(denoise(NOISY), TRUTH).mean() < 2
    assert tune(NOISY / 360, noisy=True).expected_error == pytest.approx(expected / 360, rel=0.01)
    assert np.isnan(tune([1.0, np.nan], value_range=DEGREES).expected_error)
    with pytest.raises(ValueError, match="denoising and unwrapping only"):
        tune(NOISY, HOLES, weights=TRUTH)


@both
def test_tol_stops_early_whatever_the_chunks(repair):
    def run(image=NOISY, **fields):
        return repair(image, HOLES, value_range=DEGREES, settings=Settings(**fields))

    assert same(run(cycles=10**6, tol=10), run(cycles=8))
    assert same(run(cycles=40, tol=1e-12), run(cycles=40))
    assert same(run(da.from_array(NOISY, 9), tol=0.01), run(tol=0.01))


def test_energy_by_hand():
    line, result = np.array([340.0, 350, 0, 30]), np.array([340.0, 355, 0, 30])
    options = {"settings": Settings(alpha=2, beta=3, gamma=0), "value_range": DEGREES}
    degree, last = np.pi / 180, [0, 0, 0, 1]
    assert energy(result, line, last, **options) == pytest.approx((2 * 30 + 3 * 25) * degree)
    smoothness, fit = (2 * 50 + 3 * 35) * degree, (5 * degree) ** 2 / 2
    assert energy(result, line, noisy=True, **options) == pytest.approx(smoothness + fit)
    stack = energy([result] * 2, [line] * 2, noisy=True, weights=[4] * 4, axes=1, **options)
    assert stack == pytest.approx(2 * (smoothness + 4 * fit))
    with pytest.raises(ValueError, match=r"\(3,\).*\(4,\)"):
        energy(result[:3], line, **options)


@both
@pytest.mark.parametrize("value_range", [DEGREES, "linear"])
def test_cycles_lower_the_energy(repair, value_range):
    options = {"value_range": value_range, "settings": Settings(cycles=200)}
    result, noisy = repair(NOISY, HOLES, **options), repair is denoise
    after, before = (energy(x, NOISY, HOLES, noisy=noisy, **options) for x in (result, NOISY))
    assert after < before


@pytest.mark.parametrize(
    "call",
    [
        lambda **p: inpaint(np.stack([NOISY] * 3), HOLES, **p),
        lambda **p: denoise(NOISY, HOLES, **p),
        lambda **p: denoise(NOISY, settings=Settings(tol=0.01), **p),
        lambda **p: inpaint(da.from_array(NOISY), HOLES, **p),
        lambda **p: tune(NOISY, HOLES, **p),
    ],
)
def test_progress_rises_to_one_and_an_exception_cancels(call):
    seen = []
    call(progress=seen.append)
    assert seen == sorted(seen)
    assert len(set(seen)) > 5
    assert 0 <= seen[0] <= seen[-2] < seen[-1] == 1

    calls = []

    def cancel(fraction):
        calls.append(fraction)
        if len(calls) == len(seen) // 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        call(progress=cancel)
    assert len(calls) == len(seen) // 2


def test_progress_ends_at_one_with_nothing_to_do():
    for call in inpaint, tune:
        seen = []
        call([1.0, 2.0], value_range=DEGREES, progress=seen.append)
        assert seen[-1] == 1


def test_the_version_is_the_projects():
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
    assert napari_cyclic_inpaint.__version__ == project["project"]["version"]
