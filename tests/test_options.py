import json

import numpy as np
import pytest
from scenes import Counted, ball, same, waves, with_noise

from napari_cyclic_inpaint import Settings
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options


def test_options_survive_json():
    options = Options(
        noisy=np.True_,
        value_range=np.array([0, 180], np.uint8),
        nodata=np.int64(2**62 + 1),
        axes=range(2),
        spacing=[np.float32(2), 1],
        settings=Settings(alpha=(1, 2, 3, 4), tol=0.1),
    )
    assert Options.from_dict(json.loads(json.dumps(options.to_dict()))) == options
    assert options.nodata == 2**62 + 1


BAD = {
    "value_range": [(1, 1), (360, 0), (0, np.inf), (0, np.nan), 360, "degrees", (0, 10**400)],
    "nodata": ["0", (0, 1), True, 10**400],
    "axes": [(), (0, 1, 2, 3), (0.5,), True],
    "time_axis": [(0, 1), 0.5, True],
    "periodic": [0.5, True],
    "spacing": [(0, 1), (-1, 1), (np.nan, 1)],
    "strength": [-1, np.nan, 1e7, None],
    "space": ["rgb", ["hsv"]],
    "channels": ["red"],
    "noisy": ["yes", None],
}


@pytest.mark.parametrize(("name", "value"), [(n, v) for n, values in BAD.items() for v in values])
def test_a_bad_value_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        Options(**{name: value})


@pytest.mark.parametrize("mapping", [{"alpah": 1}, {"settings": {"alpah": 1}}])
def test_an_unknown_key_is_named(mapping):
    with pytest.raises(ValueError, match="Unknown key 'alpah'"):
        Options.from_dict(mapping)


def test_nan_needs_no_mention_as_nodata():
    assert Options(nodata=np.nan) == Options()


@pytest.mark.parametrize("noisy", [False, True])
def test_resolved_options_repeat_the_result_without_a_sample(noisy):
    image, holes = with_noise(waves(40, 40), 10), ball((40, 40), (20, 20), 5)
    options = Options(noisy=noisy, axes=(1, 0), spacing=(3, 2), strength=2)
    job, counted = prepare(image, holes, options=options), Counted(image)
    again = prepare(counted, holes, options=job.options)
    assert not counted.reads
    assert again.options == job.options
    assert same(again.run(), job.run())
