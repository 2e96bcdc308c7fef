"""What a careful user does today: a linear method on cosine and sine."""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.restoration import denoise_tv_chambolle, inpaint_biharmonic


def on_circle(method, phase, *arguments):
    """Apply a method for channels in 0..1 to the cosine and the sine."""
    out = method((np.stack([np.cos(phase), np.sin(phase)], axis=-1) + 1) / 2, *arguments) - 0.5
    return np.arctan2(out[..., 1], out[..., 0])


def biharmonic(channels, mask):
    return inpaint_biharmonic(channels, mask, channel_axis=-1)


def _by_channel(method, channels, dtype):
    white = np.iinfo(dtype).max
    levels = np.rint(np.moveaxis(channels, -1, 0) * white).astype(dtype, order="C")
    return np.stack([method(plane) for plane in levels], axis=-1) / white


def _opencv(flag):
    return lambda channels, mask: _by_channel(
        lambda plane: cv2.inpaint(plane, mask.astype(np.uint8), 3, flag), channels, np.uint16
    )


def frequency_selective(channels, mask):
    def fill(plane):
        out = np.zeros_like(plane)
        cv2.xphoto.inpaint(plane, (~mask).astype(np.uint8), out, cv2.xphoto.INPAINT_FSR_FAST)
        return out

    return _by_channel(fill, channels, np.uint8)


INPAINTERS = {
    "scikit-image": biharmonic,
    "OpenCV NS": _opencv(cv2.INPAINT_NS),
    "OpenCV Telea": _opencv(cv2.INPAINT_TELEA),
    "OpenCV FSR": frequency_selective,
}
DENOISERS = {
    "Gaussian": [
        lambda channels, s=s: gaussian_filter(channels, (s, s, 0))
        for s in (0.4, 0.6, 0.8, 1.1, 1.5, 2, 3, 4)
    ],
    "scikit-image TV": [
        lambda channels, w=w: denoise_tv_chambolle(channels, w, channel_axis=-1)
        for w in (0.015, 0.03, 0.06, 0.1, 0.2, 0.4)
    ],
}
