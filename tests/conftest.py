"""Seeded property tests, and tiles small enough to test."""

from dataclasses import replace

import pytest
from hypothesis import HealthCheck, settings

from napari_cyclic_inpaint.stacks.source import tiling

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def cut(monkeypatch):
    """A function after which small images are tiled, with the real halos and cells."""

    def into_small_tiles():
        for rank, tile in {1: 1536, 2: 192, 3: 48}.items():
            small = replace(tiling.SIZES[rank], untiled=1, tile=tile)
            monkeypatch.setitem(tiling.SIZES, rank, small)

    return into_small_tiles
