"""Generated angles in degrees, holes for them, and distances on the circle."""

import numpy as np

from napari_cyclic_inpaint import Settings

DEGREES = (0, 360)
QUICK = Settings(start="fringes", step=0.05, cycles=8)
GIVEN = {"value_range": DEGREES, "settings": QUICK}


def slope(*shape):
    """A wrapped plane, which a fill should restore exactly."""
    grids = np.indices(shape, sparse=True)
    return (5.0 + sum(rise * g for rise, g in zip((17, 11, 7), grids[::-1], strict=False))) % 360


def waves(*shape):
    """Curved fringes."""
    grids = np.indices(shape, sparse=True)
    bends = sum(200 * np.sin(grid / (23 + 8 * axis)) for axis, grid in enumerate(grids))
    return (slope(*shape) + bends) % 360


def with_noise(angles, sigma, seed=0):
    return (angles + sigma * np.random.default_rng(seed).normal(size=angles.shape)) % 360


def ball(shape, centre, radius):
    grids = np.indices(shape, sparse=True)
    return sum((g - c) ** 2 for g, c in zip(grids, centre, strict=True)) < radius**2


def scattered(shape, share, seed=1):
    return np.random.default_rng(seed).random(shape) < share


def apart(a, b, period=360):
    """The distance at each pixel. A NaN fails every comparison made with it."""
    offset = (np.asarray(a, float) - np.asarray(b, float)) % period
    return np.minimum(offset, period - offset)


class Counted:
    """A lazy array that notes the size of every read."""

    def __init__(self, array):
        self.array, self.shape, self.dtype, self.reads = array, array.shape, array.dtype, []

    def __getitem__(self, index):
        part = self.array[index]
        self.reads.append(part.size)
        return part


def same(a, b):
    return np.array_equal(np.asarray(a), np.asarray(b))
