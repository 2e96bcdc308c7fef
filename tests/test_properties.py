"""What holds for every shape, dtype, range, mask, chunking and back end."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import QUICK, apart, waves, with_noise

from napari_cyclic_inpaint import Settings, denoise, inpaint

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FLOAT_RANGES = [(-np.pi, np.pi), (0, 2 * np.pi), (0, 360), (-90, 90), (0, 1), (1000.5, 1024)]
CODES = [
    ("u1", (0, 256)),
    ("u1", (0, 180)),
    ("i1", (-128, 128)),
    (">u2", (0, 4096)),
    ("i2", (-4096, 4096)),
    ("u4", (0, 2**32)),
    ("i8", (-180, 180)),
]
FLOATS = [(dtype, ends) for dtype in ("f2", "f4", ">f4", "f8") for ends in FLOAT_RANGES]
SETTINGS = [
    QUICK,
    Settings(cycles=9),
    Settings(alpha=(1, 0, 0, 2), beta=(0, 1), gamma=0, cycles=5, tol=0.1),
    Settings(start="fringes", spectral=1, noise=0.2, speckle=1, cycles=3, decay=0.9),
]


@dataclass(frozen=True)
class Case:
    image: np.ndarray
    mask: np.ndarray
    repair: object
    options: dict

    def run(self, **changes):
        arrays = changes.pop("image", self.image), changes.pop("mask", self.mask)
        return self.repair(*arrays, **self.options | changes)

    @property
    def ends(self):
        return self.options["value_range"]


@st.composite
def cases(draw, kinds=CODES + FLOATS, repairs=(inpaint, denoise), choices=(*SETTINGS, None)):
    rank, batch = draw(st.sampled_from([2, 1, 3])), draw(st.sampled_from([(), (), (2,)]))
    sides = st.sampled_from([(40, 7, 2, 1), (25, 13, 18, 6, 2, 1), (9, 7, 2, 1)][rank - 1])
    plane = draw(st.tuples(*[sides] * rank))
    dtype, (low, high) = draw(st.sampled_from(kinds))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    degrees = with_noise(waves(*batch, *plane), 4, seed=rng.integers(99))
    image = low + degrees / 360 * (high - low)
    image = (image if "f" in dtype else np.floor(image)).astype(dtype)
    mask = rng.random(plane) < draw(st.sampled_from([0.2, 0.5, 0.05]))
    if draw(st.booleans()):
        mask[tuple(slice(start, start + 4) for start in rng.integers(plane))] = True
    mask.flat[rng.integers(mask.size)] = False
    options = {
        "value_range": (low, high),
        "axes": tuple(range(-rank, 0)),
        "settings": draw(st.sampled_from(choices)),
        "backend": draw(st.sampled_from(["numpy", "numba"])),
    }
    return Case(image, mask, draw(st.sampled_from(repairs)), options)


@given(cases(repairs=[inpaint]))
def test_known_pixels_never_move(case):
    result = case.run()
    assert (result.shape, result.dtype) == (case.image.shape, case.image.dtype)
    assert result[..., ~case.mask].tobytes() == case.image[..., ~case.mask].tobytes()


@given(cases(), st.sampled_from([np.nan, np.inf, -np.inf, 6e4, 0]))
def test_what_lies_under_the_mask_has_no_influence(case, junk):
    image = case.image.copy()
    image[..., case.mask] = junk if image.dtype.kind == "f" else np.iinfo(image.dtype).max
    assert np.array_equal(case.run(image=image), case.run())


@given(cases(kinds=[("f8", ends) for ends in FLOAT_RANGES], choices=SETTINGS), st.floats(0, 1))
def test_turning_every_angle_turns_the_result(case, turns):
    low, high = case.ends
    period = high - low
    turned = case.run(image=low + (case.image - low + turns * period) % period)
    assert apart(turned, case.run() + turns * period, period).max() < 1e-4 * period


@given(cases(kinds=[("f8", (0, 360))]), st.sampled_from(FLOAT_RANGES))
def test_the_unit_does_not_matter(case, ends):
    low, scale = ends[0], (ends[1] - ends[0]) / 360
    result = case.run(image=low + case.image * scale, value_range=ends)
    assert apart((result - low) / scale, case.run()).max() < 1e-3


@given(cases(), st.data())
def test_chunked_equals_whole(case, data):
    def chunked(array):
        return da.from_array(array, [data.draw(st.integers(3, 20)) for _ in array.shape])

    result = case.run(image=chunked(case.image), mask=chunked(case.mask))
    assert result.dtype == case.image.dtype
    assert np.array_equal(result.compute(), case.run())


@given(cases())
def test_new_values_are_finite_and_in_range(case):
    new = case.run()[..., case.mask | (case.repair is denoise)].astype(float)
    assert ((case.ends[0] <= new) & (new < case.ends[1])).all()


@given(cases())
def test_the_input_is_not_written(case):
    copy = replace(case, image=case.image.copy(), mask=case.mask.copy())
    result = case.run()
    assert np.array_equal(case.image, copy.image)
    assert np.array_equal(case.mask, copy.mask)
    assert not np.shares_memory(result, case.image)


@given(cases())
def test_the_back_ends_agree(case):
    assert np.array_equal(case.run(backend="numpy"), case.run(backend="numba"))


@settings(max_examples=10)
@given(cases())
def test_runs_agree_from_several_threads_at_once(case):
    expected = case.run()
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(lambda _: case.run(), range(3)):
            assert np.array_equal(result, expected)
