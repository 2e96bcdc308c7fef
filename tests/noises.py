"""Kinds of noise, in degrees, and the error that denoising leaves of them."""

import io

import numpy as np
from PIL import Image
from scenes import DEGREES, apart
from scipy.ndimage import gaussian_filter, zoom
from skimage import color

from napari_cyclic_inpaint import denoise, tune


def white(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def blurred(shape, width=0.8, seed=0):
    field = gaussian_filter(white(shape, seed), width)
    return field / field.std()


def band_limited(shape, cutoff=0.25):
    frequency = np.sqrt(sum(f**2 for f in np.ix_(*map(np.fft.fftfreq, shape))))
    field = np.fft.ifftn(np.fft.fftn(white(shape)) * (frequency < cutoff)).real
    return field / field.std()


def rising(shape):
    """A level that grows tenfold along the last axis."""
    return np.geomspace(0.25, 2.5, shape[-1]) * np.ones(shape)


def with_outliers(noise, share=0.03):
    rng = np.random.default_rng(1)
    return np.where(rng.random(noise.shape) < share, rng.uniform(0, 360, noise.shape), noise)


KINDS = {
    "white": lambda shape: 12 * white(shape),
    "blurred": lambda shape: 12 * blurred(shape),
    "band-limited": lambda shape: 12 * band_limited(shape),
    "uneven": lambda shape: 12 * white(shape) * rising(shape),
    "outliers": lambda shape: with_outliers(6 * white(shape)),
    "dense outliers": lambda shape: with_outliers(3 * white(shape), 0.3),
    "rows": lambda shape: 3 * white(shape) + 15 * white((*shape[:-1], 1), 2),
    "columns": lambda shape: 3 * white(shape) + 15 * white(shape[-1:], 2),
    "mixed": lambda shape: with_outliers(8 * blurred(shape, 0.7) * rising(shape), 0.02),
}


def options(image):
    return {"value_range": DEGREES, "axes": tuple(range(image.ndim))}


def tuned(image, mask=None, **more):
    return tune(image % 360, mask, noisy=True, **options(image) | more)


def denoised(image, mask=None, **more):
    return denoise(image % 360, mask, **options(image) | more)


def error(result, truth, where=True):
    return apart(result, truth).mean(where=where)


def _complex_white(shape):
    return white(shape, 1) + 1j * white(shape, 2)


def _measured(wave):
    return np.angle(wave, deg=True), np.abs(wave)


def hologram(truth):
    """A wave whose noise was cut out of a narrow band with it."""
    frequency = np.hypot(*np.ix_(*map(np.fft.fftfreq, truth.shape)))
    noise = np.fft.ifft2(np.fft.fft2(_complex_white(truth.shape)) * (frequency < 0.13))
    return _measured(np.exp(1j * np.radians(truth)) + 0.3 * noise / noise.std())


def polarimeter(truth):
    """A strong wave in patches, and between them one that is weaker than the noise."""
    strength = np.where(blurred(truth.shape, 3, 5) > 0.3, 4, 0.5)
    return _measured(strength * np.exp(1j * np.radians(truth)) + 0.6 * _complex_white(truth.shape))


def structure_tensor(truth):
    """A wave in smooth noise so strong that it has vortices."""
    noise = gaussian_filter(_complex_white(truth.shape), 2)
    return _measured(np.exp(1j * np.radians(truth)) + 0.7 * noise / noise.std())


def resampled(truth):
    return truth + zoom(20 * white([side // 4 for side in truth.shape]), 4, order=1), None


def jpeg(truth):
    """The hue of a pale picture."""
    value = 0.6 + 0.1 * blurred(truth.shape, 2)
    rgb = color.hsv2rgb(np.stack(np.broadcast_arrays(truth / 360 % 1, 0.15, value.clip(0, 1)), -1))
    Image.fromarray(np.uint8(255 * rgb + 0.5)).save(file := io.BytesIO(), "jpeg", quality=50)
    return 360 * color.rgb2hsv(np.array(Image.open(file)))[..., 0], None
