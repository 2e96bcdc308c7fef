"""Small images and files for the tests of the formats and the command."""

import json
import struct
from pathlib import Path

import numpy as np
import zarr

from napari_cyclic_inpaint.files.streaming import Stream
from napari_cyclic_inpaint.files.writing import writing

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


def write_image(path, image):
    with writing(path, [image], overwrite=False) as draft:
        draft.add(image, Stream())


def write_ome_zarr(path, pixels, version="0.5", names=("a<b", "phase & more")):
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
    channels = [{"label": n, "color": "00FF00", "window": window} for n in names]
    ome = {"multiscales": [{"axes": axes, "datasets": datasets}], "omero": {"channels": channels}}
    if version == "0.5":
        ome["version"] = version
    else:
        ome["multiscales"][0]["version"] = version
    group.attrs.update({"ome": ome} if version == "0.5" else ome)
    return ome


QUICK = ("--range", "-pi", "pi", "--method", "fast")


def assert_repaired(result, truth, period=2 * np.pi, holes=HOLES):
    known = np.broadcast_to(~holes, truth.shape)
    assert result.shape == truth.shape
    assert np.array_equal(result[known], truth[known])
    assert gap(result, truth, period) < 0.02


def ome_xml(positions, frames, file_of, own=None):
    """Describe TYX images of 16 bits. `file_of(p, t)` gives a plane's file and page."""
    xml = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"'
    xml += f' UUID="urn:uuid:{own}">' if own else ">"
    for p in range(positions):
        xml += f'<Image ID="Image:{p}" Name="site{p}"><Pixels ID="Pixels:{p}" Type="uint16" '
        xml += f'DimensionOrder="XYCZT" SizeX="40" SizeY="48" SizeZ="1" SizeC="1" SizeT="{frames}" '
        xml += f'PhysicalSizeX="{p + 1}"><Channel ID="Channel:{p}:0" SamplesPerPixel="1"/>'
        for t in range(frames):
            name, page = file_of(p, t)
            xml += f'<TiffData FirstT="{t}" IFD="{page}" PlaneCount="1">'
            xml += f'<UUID FileName="{name}">urn:uuid:{name}</UUID></TiffData>'
        xml += "</Pixels></Image>"
    return xml + "</OME>"


def write_micro_manager(path, planes, counts, xml=None):
    """Write a stack file as Micro-Manager lays it out, of planes by (position, frame)."""
    summary = {"MicroManagerVersion": "2.0", "Positions": counts[0], "Frames": counts[1]}
    summary = json.dumps(summary | {"Prefix": "run", "ChNames": ["phase"]}).encode().ljust(200)
    body, index, link = bytearray(b"II*\0").ljust(40, b"\0") + summary, b"", 4
    for (p, t), plane in planes.items():
        texts = {51123: json.dumps({"PositionIndex": p, "Frame": t})}
        texts |= {270: xml} if xml and link == 4 else {}
        start, rest = len(body) + 6 + 12 * (12 + len(texts)), plane.astype("<u2").tobytes()
        shorts = {256: 40, 257: 48, 258: 16, 259: 1, 262: 1, 277: 1, 278: 48, 296: 3}
        tags = [(code, 3, 1, value) for code, value in shorts.items()]
        tags += [(273, 4, 1, start), (279, 4, 1, len(rest))]
        tags += [(code, 5, 1, start + len(rest)) for code in (282, 283)]
        rest += struct.pack("<II", 5000, 1)
        for code, text in texts.items():
            tags.append((code, 2, len(text) + 1, start + len(rest)))
            rest += text.encode() + bytes(2 - len(text) % 2)
        struct.pack_into("<I", body, link, len(body))
        index, link = index + struct.pack("<5I", 0, 0, t, p, len(body)), start - 4
        body += struct.pack("<H", len(tags))
        body += b"".join(struct.pack("<HHII", *tag) for tag in sorted(tags)) + bytes(4) + rest
    blocks = [(54773648, 3453623, len(planes), index), (483765892, 347834724, 8, b'{"a": 1}')]
    for k, (mark, own, count, content) in enumerate([*blocks, (99384722, 84720485, 2, b"{}")]):
        struct.pack_into("<II", body, 8 + 8 * k, mark, len(body))
        body += struct.pack("<II", own, count) + content
    struct.pack_into("<II", body, 32, 2355492, len(summary))
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(body)
