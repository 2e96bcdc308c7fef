"""Small images and files for the tests of the formats and the command."""

import numpy as np
import zarr

SHAPE = (48, 40)
HOLES = np.zeros(SHAPE, bool)
HOLES[10:16, 8:15] = HOLES[30:35, 24:31] = True


def ramp(low=-np.pi, high=np.pi, shape=SHAPE, dtype="f4"):
    """A wrapped slope, which a repair restores almost exactly."""
    slopes = (0.011, 0.023, 0.05, 0.03)[-len(shape) :]
    turns = sum(k * index for k, index in zip(slopes, np.indices(shape), strict=True)) + 0.004
    return (low + turns % 1 * (high - low)).astype(dtype)


def holed(pixels, value=np.nan):
    return np.where(HOLES, value, pixels).astype(pixels.dtype)


def gap(a, b, period=2 * np.pi):
    """The largest distance on the circle, in turns; NaN if a pixel is."""
    return np.abs(((np.asarray(a, float) - b) / period + 0.5) % 1 - 0.5).max()


def write_ome_zarr(path, pixels, version="0.5"):
    """Write a CZYX image with a pyramid placed as averaging places it; return its metadata."""
    options = {"dimension_names": list("czyx")} if version == "0.5" else {}
    group = zarr.create_group(path, zarr_format=3 if version == "0.5" else 2)
    datasets = []
    for step in (1, 2, 4):
        shape = (*pixels.shape[:2], *(side // step for side in pixels.shape[2:]))
        level = pixels if step == 1 else np.ones(shape, pixels.dtype)
        group.create_array(f"s{step}", data=level, chunks=(1, 2, 7, 16), **options)
        shift = (step - 1) / 4
        steps = [
            {"type": "scale", "scale": [1, 2, 0.5 * step, 0.5 * step]},
            {"type": "translation", "translation": [0, 0, 10 + shift, 20 + shift]},
        ]
        datasets.append({"path": f"s{step}", "coordinateTransformations": steps})
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    window = {"min": -4, "max": 4, "start": -4, "end": 4}
    channels = [{"label": n, "color": "00FF00", "window": window} for n in ("a<b", "phase & more")]
    ome = {"multiscales": [{"axes": axes, "datasets": datasets}], "omero": {"channels": channels}}
    if version == "0.5":
        ome["version"] = version
    else:
        ome["multiscales"][0]["version"] = version
    group.attrs.update({"ome": ome} if version == "0.5" else ome)
    return ome
