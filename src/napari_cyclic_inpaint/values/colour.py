"""RGB in 0..1 to a hue in turns and two linear channels, and back."""

import numpy as np

Channels = tuple[np.ndarray, np.ndarray, np.ndarray]

LAB_SPAN = 100.0
"""Lightness and chroma are divided by this, to be of the size of value and saturation."""


def to_hsv(rgb: np.ndarray) -> Channels:
    """Return hue, saturation and value."""
    red, green, blue = np.moveaxis(rgb, -1, 0)
    value = np.maximum(np.maximum(red, green), blue)
    chroma = value - np.minimum(np.minimum(red, green), blue)
    rise = np.where(value == red, green - blue, np.where(value == green, blue - red, red - green))
    sector = np.where(value == red, 0, np.where(value == green, 2, 4))
    hue = (sector + rise / np.where(chroma > 0, chroma, 1)) / 6 % 1
    return hue, chroma / np.where(value > 0, value, 1), value


def from_hsv(hue: np.ndarray, saturation: np.ndarray, value: np.ndarray) -> np.ndarray:
    sector = (hue[..., None] * 6 + (5, 3, 1)) % 6
    dip = np.minimum(sector, 4 - sector).clip(0, 1)
    return value.clip(0, 1)[..., None] * (1 - saturation.clip(0, 1)[..., None] * dip)


def to_lch(rgb: np.ndarray) -> Channels:
    """Return CIE hue, chroma and lightness of sRGB under D65."""
    from skimage.color import rgb2lab

    lightness, a, b = np.moveaxis(rgb2lab(rgb) / LAB_SPAN, -1, 0)
    return np.arctan2(b, a) / (2 * np.pi) % 1, np.hypot(a, b), lightness


def from_lch(hue: np.ndarray, chroma: np.ndarray, lightness: np.ndarray) -> np.ndarray:
    from skimage.color import lab2rgb

    opponent = chroma.clip(0) * np.exp(2j * np.pi * hue)
    lightness = lightness.clip(0, 1)
    # Yellower than this has a negative Z, which no light has.
    yellow = np.minimum(opponent.imag, 1.999 * (lightness + 0.16) / 1.16)
    return lab2rgb(np.stack([lightness, opponent.real, yellow], axis=-1) * LAB_SPAN)


CONVERSIONS = {"hsv": (to_hsv, from_hsv), "lch": (to_lch, from_lch)}
