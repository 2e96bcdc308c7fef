import pickle
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from napari_cyclic_inpaint.files import chunk_cache
from napari_cyclic_inpaint.files.chunk_cache import ChunkCache
from napari_cyclic_inpaint.files.windows import View

VALUES = np.arange(7 * 9 * 11, dtype="i2").reshape(7, 9, 11)


class Counted(View):
    reads = 0

    def read(self, window):
        self.reads += 1
        return super().read(window)


@pytest.fixture
def source(monkeypatch):
    monkeypatch.setattr(chunk_cache, "_LEAST_BLOCK_VALUES", 1)
    return Counted(VALUES, range(3))


def test_each_chunk_is_decoded_once(source):
    cache = ChunkCache(source, (4, 5, 4))
    assert np.array_equal([cache[k] for k in range(7)], VALUES)
    assert source.reads == 2 * 2 * 3
    assert np.array_equal(pickle.loads(pickle.dumps(cache))[:], VALUES)


@pytest.mark.parametrize("free", [0, 2000, 10**9])
def test_any_window_is_right_however_full_the_disk(source, monkeypatch, free):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=free))
    cache, rng = ChunkCache(source, (4, 5, 4)), np.random.default_rng(0)
    for _ in range(60):
        index = tuple(slice(*sorted(rng.integers(0, 12, 2)), rng.integers(1, 7)) for _ in range(3))
        assert np.array_equal(cache[index], VALUES[index])
