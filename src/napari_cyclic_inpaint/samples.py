"""Sample images with known truth: real ones from scikit-image, two from the paper, and ours."""

import math
from typing import NamedTuple

import numpy as np

RADIANS = (-math.pi, math.pi)
CELL_TURNS = 5
"""Turns of phase given to the cell's 256 grey levels, so that it shows several fringes."""
PAPER_SIDE = 128
MOVIE_FRAMES = 24
MOVIE_SIDE_PX = 256
NEMATIC_SIDE_PX = 256


class Sample(NamedTuple):
    """An image before and after damage. `mask` is true where it was damaged."""

    truth: np.ndarray
    damaged: np.ndarray
    mask: np.ndarray
    value_range: tuple[float, float] | None


def _wrapped(angle: np.ndarray) -> np.ndarray:
    """Return float32 radians in -π..π. Rounding may reach either end, which is -π."""
    wrapped = ((angle + math.pi) % math.tau - math.pi).astype(np.float32)
    return np.where(np.abs(wrapped) >= math.pi, np.nextafter(np.float32(-math.pi), 0), wrapped)


def _strokes(shape: tuple[int, ...], *strokes: tuple[float, ...]) -> np.ndarray:
    """Return a mask of round-ended strokes, each as (y0, x0, y1, x1, radius)."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    points = y + 1j * x
    mask = np.zeros(shape[:2], bool)
    for y0, x0, y1, x1, radius in strokes:
        offset, direction = points - complex(y0, x0), complex(y1 - y0, x1 - x0)
        along = np.clip((offset / direction).real, 0, 1) if direction else 0
        mask |= np.abs(offset - along * direction) <= radius
    return mask


def _lost(truth: np.ndarray, mask: np.ndarray) -> Sample:
    return Sample(truth, np.where(mask, np.float32(0), truth), mask, RADIANS)


def cell_phase() -> Sample:
    """Return a real quantitative phase image of a cell, wrapped, under dust and scratches.

    The image is scikit-image's ``cell`` (CC0; Paul Müller, Mirjam Schürmann, Salvatore
    Girardo, Gheorghe Cojoc and Jochen Guck, Optics Express 26(8), 2018). The wrapping and the
    damage, where the phase is random as it is wherever no light arrives, are added here.
    """
    from skimage.data import cell

    truth = _wrapped(cell() * (CELL_TURNS * math.tau / 256))
    dust = [(332, 398, 10), (412, 466, 8), (376, 374, 7), (150, 140, 13), (520, 180, 11)]
    dust += [(90, 420, 8), (590, 440, 9), (330, 90, 7), (240, 300, 6)]
    scratches = [(250, 500, 500, 350, 2.5), (420, 40, 350, 530, 1.5), (60, 230, 200, 330, 2)]
    mask = _strokes(truth.shape, *((y, x, y, x, radius) for y, x, radius in dust), *scratches)
    noise = _wrapped(np.random.default_rng(0).uniform(*RADIANS, truth.shape))
    return Sample(truth, np.where(mask, noise, truth), mask, RADIANS)


def cell_movie() -> Sample:
    """Return a movie of the cell on a drifting stage, with dust on the camera and floating debris.

    It is made from the one image of `cell_phase`. The drift, the noise, each frame's phase offset
    and the damage are generated, and the cell itself does not change.
    """
    from scipy import ndimage
    from skimage.data import cell

    rng, phase = np.random.default_rng(0), cell() * (CELL_TURNS * math.tau / 256)
    times, shape = np.arange(MOVIE_FRAMES), (MOVIE_SIDE_PX,) * 2
    corners = np.stack([215 + 2.3 * times, 250 + 1.8 * times + 6 * np.sin(times / 3)], axis=1)
    offsets = np.cumsum(rng.normal(0, 0.05, MOVIE_FRAMES))
    starts, speeds = rng.uniform(0, MOVIE_SIDE_PX, (5, 2)), rng.uniform(-25, 25, (5, 2))
    frames, marks = [], []
    for time, corner, offset in zip(times, corners, offsets, strict=True):
        frame = ndimage.affine_transform(phase, np.eye(2), corner, shape, prefilter=False)
        frames.append(frame + offset + rng.normal(0, 0.03, shape))
        debris = (starts + time * speeds) % MOVIE_SIDE_PX
        specks = [(112, 150, 9), (160, 118, 7), (50, 60, 8)]
        specks += [(y, x, 9 + 2 * k) for k, (y, x) in enumerate(debris)]
        marks.append(_strokes(shape, *((y, x, y, x, radius) for y, x, radius in specks)))
    truth, mask = _wrapped(np.stack(frames)), np.stack(marks)
    noise = _wrapped(rng.uniform(*RADIANS, truth.shape))
    return Sample(truth, np.where(mask, noise, truth), mask, RADIANS)


def stained_tissue() -> Sample:
    """Return a real RGB image of stained colonic glands, under dark dust and fibres.

    The image is scikit-image's ``immunohistochemistry`` (Center for Microscopy and Molecular
    Imaging; no known copyright restrictions). The damage is added here.
    """
    from skimage.data import immunohistochemistry

    truth = immunohistochemistry()
    dust = [(90, 110, 7), (200, 380, 8), (330, 150, 6), (430, 400, 7), (270, 270, 5)]
    fibres = [(40, 260, 190, 470, 2), (470, 60, 380, 300, 2.5), (150, 30, 300, 90, 1.5)]
    mask = _strokes(truth.shape, *((y, x, y, x, radius) for y, x, radius in dust), *fibres)
    return Sample(
        truth, np.where(mask[..., None], np.array([30, 45, 40], np.uint8), truth), mask, None
    )


def _nematic() -> np.ndarray:
    """Return retardance times exp(2i orientation), as a polarisation microscope measures it."""
    y, x = np.indices((NEMATIC_SIDE_PX,) * 2)
    field = 4 * np.exp(1j * (x + 0.5 * y) / 90)
    defects = [(60, 70, 1), (85, 185, -1), (190, 190, 1), (175, 55, -1)]
    for row, column, sign in defects:
        offset = (x - column - 0.5) - 1j * (y - row - 0.5)
        field *= np.tanh(np.abs(offset) / 14) * np.exp(1j * sign * np.angle(offset))
    return field + np.random.default_rng(0).normal(0, 0.15, (*x.shape, 2)) @ (1, 1j)


def nematic() -> Sample:
    """Return a generated liquid crystal's orientation, in degrees anticlockwise, under dust.

    It has two defects of charge +1/2 and two of -1/2, and is noisiest in their cores, where
    `nematic_retardance` vanishes.
    """
    truth = np.degrees(np.angle(_nematic()) / 2).astype(np.float32) % 180
    dust = [(40, 140, 8), (125, 110, 11), (215, 120, 7), (140, 225, 6), (110, 30, 6)]
    scratch = (235, 20, 130, 180, 1.5)
    mask = _strokes(truth.shape, *((y, x, y, x, radius) for y, x, radius in dust), scratch)
    noise = np.random.default_rng(1).uniform(0, 180, truth.shape).astype(np.float32)
    return Sample(truth, np.where(mask, noise, truth), mask, (0, 180))


def nematic_retardance() -> np.ndarray:
    """Return the retardance that goes with `nematic`, in nanometres."""
    return np.abs(_nematic()).astype(np.float32)


def blocks() -> Sample:
    """Return blocks like the paper's: a flat one, and a ramp that wraps twice, cut by strips."""
    truth = np.zeros((PAPER_SIDE, PAPER_SIDE))
    truth[16:52, 24:104] = 2
    truth[72:112, 24:104] = np.linspace(0, 2 * math.tau, 80, endpoint=False)
    mask = np.zeros(truth.shape, bool)
    mask[8:120, 60:68] = True
    for edge in (16, 52, 72, 112):
        mask[edge - 2 : edge + 2, 32:52] = True
    mask[90:94, 32:96] = True
    return _lost(_wrapped(truth), mask)


def vortex() -> Sample:
    """Return the paper's vortex, atan2(y, x), with a disc lost at its centre."""
    y, x = np.meshgrid(*[np.linspace(-0.5, 0.5, PAPER_SIDE)] * 2, indexing="ij")
    return _lost(_wrapped(np.arctan2(y, x)), np.hypot(y, x) < 1 / 6)
