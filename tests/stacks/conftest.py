from dataclasses import replace

import pytest

from napari_cyclic_inpaint.stacks import tiling


@pytest.fixture
def cut(monkeypatch):
    """A function after which small images are tiled, with the real halos and cells."""

    def into_small_tiles():
        for rank, tile in {1: 1536, 2: 192, 3: 48}.items():
            small = replace(tiling.SIZES[rank], untiled=1, tile=tile)
            monkeypatch.setitem(tiling.SIZES, rank, small)

    return into_small_tiles
