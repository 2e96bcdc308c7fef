"""Each kind of damage is found, and what only looks like it is not."""

import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from scenes import DEGREES, apart, ball, same, scattered, waves, with_noise
from scipy import ndimage

from napari_cyclic_inpaint import inpaint, samples
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.masks import find_damage, grow
from napari_cyclic_inpaint.options import Options

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SHAPE = (96, 120)
Y, X = np.indices(SHAPE)
TRUTH = with_noise(waves(*SHAPE), 2)
JUNK = np.random.default_rng(3).uniform(0, 360, SHAPE)
DISCS = ball(SHAPE, (25, 30), 9) | ball(SHAPE, (70, 95), 4)
KINDS = {
    "no signal": (DISCS, JUNK),
    "a scratch": (abs(Y - 0.4 * X - 30) < 1.6, JUNK),
    "stuck": (DISCS, np.full(SHAPE, 77.0)),
    "hot": (scattered(SHAPE, 0.01), JUNK),
    "rows": (np.isin(Y, (0, 20, 41, 42, 70)), (TRUTH + 60 + 2.9 * Y) % 360),
    "half a turn in a column": (X == 50, (TRUTH + 180) % 360),
    "part of a row": ((Y == 50) & (X >= 48), (TRUTH + 25) % 360),
}


def damaged(kind):
    mask, values = KINDS[kind]
    return np.where(mask, values, TRUTH)


@pytest.mark.parametrize("kind", KINDS)
def test_damage_is_marked_and_little_else(kind):
    found, errors = find_damage(damaged(kind)), apart(damaged(kind), TRUTH)
    assert errors[~found].sum() < 0.05 * errors.sum()
    assert np.count_nonzero(found & ~KINDS[kind][0]) < 0.15 * KINDS[kind][0].sum() + 16


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("lines", "start", "stop", "offset"),
    [
        *(
            (*scar, x)
            for scar in ((1, 19, 91), (2, 21, 101), (3, 38, 110))
            for x in (30, -100, 180)
        ),
        (1, 45, 70, 50),
        (2, 7, 45, -100),
    ],
)
def test_a_scar_is_marked_from_end_to_end(transposed, lines, start, stop, offset):
    scar = (Y >= 40) & (Y - lines < 40) & (start <= X) & (stop > X)
    image = (TRUTH + offset * scar) % 360
    found = find_damage(image.T).T if transposed else find_damage(image)
    assert found[scar].all()
    assert np.count_nonzero(found & ~scar) <= 2 * lines


def grains():
    rng = np.random.default_rng(0)
    seeds = rng.uniform(0, 110, (15, 2, 1, 1))
    return rng.uniform(0, 360, 15)[np.hypot(Y - seeds[:, 0], X - seeds[:, 1]).argmin(axis=0)]


@pytest.mark.parametrize(
    "image",
    [
        grains(),
        with_noise(grains(), 1),
        (130.0 * X + 20 * Y) % 360,
        *(with_noise(waves(*SHAPE), sigma) for sigma in (5, 20, 40, 60)),
        JUNK,
        np.round(0.13 * X + 0.07 * Y + 350) % 360,
        np.where(ball(SHAPE, (48, 60), 40), TRUTH, 0),
        np.degrees(samples.cell_phase().truth[300:450, 330:480]) % 360,
        np.degrees(samples.blocks().truth) % 360,
    ],
)
def test_edges_fringes_noise_plateaus_and_backgrounds_are_no_damage(image):
    assert find_damage(image, value_range=DEGREES).mean() < 0.001


def test_grains_that_rounding_has_left_nearly_flat_are_not_stuck():
    image = np.round(with_noise(grains(), 0.25))
    assert find_damage(image, value_range=DEGREES).mean() < 0.03


def test_the_sample_is_repaired_with_no_mask():
    truth, image, mask, _ = samples.cell_phase()
    results = image, inpaint(image, mask), inpaint(image, find_damage(image))
    nothing, best, found = (apart(each, truth, 2 * np.pi).sum() for each in results)
    assert found - best < 0.03 * (nothing - best)
    assert find_damage(image)[~grow(mask)].mean() < 0.0005


@given(st.floats(0, 360), st.sampled_from([(0, 1), (-np.pi, np.pi), (-90, 90)]))
def test_a_turn_or_another_unit_changes_nothing(angle, ends):
    image = ends[0] + (damaged("no signal") + angle) % 360 / 360 * (ends[1] - ends[0])
    assert (find_damage(image, value_range=ends) != find_damage(damaged("no signal"))).sum() <= 3


def test_linear_values_with_hot_and_saturated_pixels():
    truth = (
        2000 + 900 * np.sin(X / 30) * np.cos(Y / 25) + np.random.default_rng(0).normal(0, 4, SHAPE)
    )
    mask = DISCS | scattered(SHAPE, 0.003)
    image = np.where(mask, 5e4, truth)
    assert same(find_damage(image), mask)
    with pytest.warns(UserWarning, match="linear"):
        result = prepare(image, options=Options(find_damage=True)).run()
    assert np.abs(result - truth).max() < 40


def test_complex_grey_and_missing_pixels():
    image, expected = damaged("hot"), find_damage(damaged("hot"))
    assert (find_damage(3 * np.exp(1j * np.radians(image))) != expected).sum() <= 2
    assert same(find_damage(np.dstack([image] * 3)), expected)
    assert find_damage(np.where(DISCS, -1, image), nodata=-1)[DISCS].all()


def test_sensitivity_trades_faint_damage_against_false_marks():
    faint = (TRUTH + 14 * scattered(SHAPE, 0.005)) % 360
    counts = [find_damage(faint, sensitivity=s).sum() for s in (0.5, 1, 2)]
    assert counts[0] <= counts[1] < counts[2] / 2


@pytest.mark.parametrize("shape", [(1, 1), (2, 50), (3, 3), (4, 40), (5, 33), (40, 5)])
def test_tiny_planes(shape):
    assert not find_damage(waves(*shape), value_range=DEGREES).any()


@pytest.mark.parametrize("wrap", [lambda x: da.from_array(x, 31), zarr.array])
def test_lazy_input_gives_the_same_mask_lazily(wrap):
    stack = np.stack([damaged(kind) for kind in KINDS], axis=1)
    found = find_damage(wrap(stack), axes=(0, 2))
    assert isinstance(found, da.Array)
    assert same(found, np.stack([find_damage(damaged(kind)) for kind in KINDS], axis=1))


def test_tiles_find_what_the_whole_plane_does(cut):
    mask = ball((300, 300), (190, 190), 12) | (np.arange(300) == 100)[:, None]
    image = np.where(mask, np.random.default_rng(0).uniform(0, 360, mask.shape), waves(300, 300))
    whole = find_damage(image)
    cut()
    assert (find_damage(image) != whole).sum() <= 5


@pytest.mark.parametrize(
    ("image", "keywords", "words"),
    [
        (TRUTH[0], {}, "two axes"),
        (TRUTH, {"sensitivity": 0}, "sensitivity"),
        (TRUTH, {"shared": True}, "needs a stack"),
        (np.dstack([TRUTH, JUNK, JUNK]), {}, "colour"),
    ],
)
def test_what_cannot_be_searched_is_refused(image, keywords, words):
    with pytest.raises(ValueError, match=words):
        find_damage(image, **keywords)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_dust_that_stays_put_is_found_though_no_frame_shows_it(wrap):
    dust, specimen = ball(SHAPE, (25, 30), 4) | ball(SHAPE, (70, 95), 2), waves(300, 300)
    frames = np.stack([specimen[4 * t : 4 * t + 96, 3 * t : 3 * t + 120] for t in range(32)])
    clean = with_noise(frames, 15)
    stack = (clean + 20 * dust) % 360
    stack[:, 50, 60] = 123
    assert not find_damage(stack[0])[dust].any()
    found = find_damage(wrap(stack), shared=True)
    assert type(found) is type(wrap(stack))
    assert np.asarray(found)[dust].mean() > 0.9
    dust[50, 60] = True
    assert not np.asarray(found)[~ndimage.binary_dilation(dust, iterations=2)].any()
    assert not find_damage(clean, shared=True).any()


def test_a_scratch_is_found_though_it_runs_into_a_rough_part_of_the_specimen():
    domains = np.where(X >= 70, 170 * (JUNK > 180), 0)
    scratch = abs(Y - 40) < 4
    found = find_damage(np.where(scratch, JUNK[::-1], TRUTH + domains) % 360)
    assert found[scratch & (X < 60)].mean() > 0.9
    assert found[~scratch].mean() < 0.02


def test_a_spike_in_one_frame_is_not_shared():
    stack = with_noise(np.stack([waves(*SHAPE)] * 4), 2)
    stack[1, 40, 40] += 100
    assert not find_damage(stack % 360, shared=True)[30:50, 30:50].any()


def test_settled_cells_on_curved_optics_are_spared_and_the_dust_beside_them_is_found():
    y, x = np.indices((160, 200))
    cells = sum(
        height * np.sqrt(np.clip(1 - ((y - cy) ** 2 + (x - cx) ** 2) / radius**2, 0, 1))
        for cy, cx, radius, height in [(40, 40, 7, 120), (110, 50, 14, 200), (60, 100, 25, 60)]
    )
    dust = np.hypot(y - 120, x - 160) < 4
    optics = 20 * x + ((x - 50) ** 2 + (y - 70) ** 2) / 4
    stack = with_noise(np.stack([optics + cells + 20 * dust] * 8), 3) % 360
    found = find_damage(stack, shared=True)
    assert found[dust].mean() > 0.9
    assert not found[~ndimage.binary_dilation(dust, iterations=2)].any()
