"""Finding and opening the images in a Zarr store."""

import base64
import posixpath
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...atomic import ZARR_MARKERS, is_store
from ...image import Image
from ...limits import BadFileError, check_chunk, damage_in_words, without_pixels
from ...windows import Window, Windowed, as_slice
from .. import attributes as cf
from ..attributes import NODATA_KEYS, RECORD_KEY
from .multiscales import axes_of, is_coarser, ome_in

METADATA_FILES = (*ZARR_MARKERS, ".zattrs", ".zmetadata")
XARRAY_NAMES = "_ARRAY_DIMENSIONS"
_NO_IMAGES = ("labels", "tables", "coordinateTransformations")
_DEEPEST = 8


@dataclass(frozen=True)
class ZarrOrigin:
    """Where an image lies in its store.

    Attributes
    ----------
    attributes
        Those of an OME-Zarr image's group, or `None` for a plain array.
    arrays
        Each level, by its path from the image.
    obsolete
        The arrays of further pyramids over the same pixels, which a result leaves out.
    others
        The arrays that are listed among the levels and are images of their own, which it copies.
    """

    root: Path
    attributes: dict[str, Any] | None
    arrays: dict[str, Any]
    obsolete: tuple[str, ...] = ()
    others: tuple[str, ...] = ()

    @property
    def finest(self) -> Any:
        return next(iter(self.arrays.values()))


class _Chunks(Windowed):
    """A Zarr array whose damage is told in words, not by its codec."""

    def __init__(self, array: zarr.Array, folder: Path | None) -> None:
        self.array, self.shape, self._folder = array, array.shape, folder
        self.dtype = cf.meant_type(array.dtype, array.attrs)

    def check(self) -> None:
        check_chunk(self.array.chunks, self.dtype)
        if self._folder and all(entry.name in METADATA_FILES for entry in self._folder.iterdir()):
            raise without_pixels(self.shape)

    def read(self, window: Window) -> np.ndarray:
        with damage_in_words(f"A chunk of {self.array.store_path} cannot be decoded"):
            return np.asarray(self.array[tuple(map(as_slice, window))], self.dtype)


def read(path: Path) -> list[Image]:
    """Open the finest level of each OME-Zarr image in a store, or else its plain arrays."""
    root = path.absolute()
    if isinstance(node := _node(root, ""), zarr.Array):
        return [_plain(root, "", node, {})]
    found = dict(_walk(root, "", node))
    groups = {name: each for name, each in found.items() if isinstance(each, zarr.Group)}
    unlabelled = {k: v for k, v in groups.items() if "image-label" not in ome_in(v.attrs.asdict())}
    if groups := unlabelled or groups:
        return [_ome(root, name, group, len(groups) == 1) for name, group in groups.items()]
    coordinates = cf.coordinates_in(each.attrs for each in (node, *found.values()))
    images = [
        replace(
            _plain(root, name, array, found),
            among_others=True,
            is_coordinate=name.rpartition("/")[2] in coordinates,
            extras="its other arrays",
        )
        for name, array in found.items()
        if array.ndim > 1 and array.size and array.dtype.kind in "buifc"
    ]
    if not images:
        raise BadFileError("It is a Zarr group with no image in it. Copy or export it again.")
    return images


def _node(root: Path, name: str) -> Any:
    if not is_store(root / name):
        raise BadFileError(f"It lists {name!r:.60}, which is missing. Copy the store again.")
    store = zarr.storage.LocalStore(root / name, read_only=True)
    try:
        return zarr.open_array(store, mode="r")
    except (FileNotFoundError, ValueError):
        if (root / name / ".zarray").exists():
            raise
        return zarr.open_group(store, mode="r", use_consolidated=False)


def _joined(parent: str, child: Any) -> str:
    """Return a path that metadata names. It is written to in a result, so it must stay inside."""
    parts = [part for part in str(child).replace("\\", "/").split("/") if part not in ("", ".")]
    leads_out = any(part == ".." or Path(part).drive or part[1:2] == ":" for part in parts)
    if not parts or leads_out or str(child)[0] in "/\\":
        raise BadFileError(f"It names the path {child!r:.60}, which does not lie inside it.")
    return "/".join([parent, *parts] if parent else parts)


def _walk(root: Path, name: str, node: Any) -> Iterator[tuple[str, Any]]:
    """Yield the OME-Zarr images at or below a node, and the arrays that belong to none."""
    ome = ome_in(node.attrs.asdict())
    if isinstance(node, zarr.Array) or ome.get("multiscales"):
        yield name, node
        return
    listed = ome.get("plate", {}).get("wells") or ome.get("well", {}).get("images") or []
    children = [_joined(name, each["path"]) for each in listed]
    if not children and name.count("/") < _DEEPEST:
        folders = [each.name for each in (root / name).iterdir() if is_store(each)]
        folders.sort(key=lambda text: (int(text) if text.isdecimal() else -1, text))
        children = [_joined(name, each) for each in folders if each not in _NO_IMAGES]
    for child in dict.fromkeys(children):
        yield from _walk(root, child, _node(root, child))


def _plain(root: Path, name: str, array: Any, others: dict[str, Any]) -> Image:
    attributes, fill = _stated(array, {})
    names = getattr(array.metadata, "dimension_names", None) or attributes.get(XARRAY_NAMES) or ()
    coordinates = [others.get(posixpath.join(posixpath.dirname(name), str(k))) for k in names]
    pairs = zip(names, coordinates, strict=True)
    return cf.dataset_image(
        _Chunks(array, None if attributes.get(RECORD_KEY) else root / name),
        attributes,
        [cf.axis_along(k, each, getattr(each, "attrs", {})) for k, each in pairs],
        fill,
        name=name,
        native=ZarrOrigin(root, None, {"": array}),
        extras="its attributes" * bool(array.attrs.keys() - {RECORD_KEY, XARRAY_NAMES}),
    )


def _ome(root: Path, name: str, group: Any, is_alone: bool) -> Image:
    attributes = group.attrs.asdict()
    stored, ome = cf.record_in(attributes), ome_in(attributes)
    attributes.pop(RECORD_KEY, None)
    paths, *others = ([_joined("", d["path"]) for d in m["datasets"]] for m in ome["multiscales"])
    listed = [(path, _node(root, _joined(name, path))) for path in paths]
    axes, arrays = axes_of(ome, listed[0][1].ndim), dict(listed[:1])
    for k, (path, array) in enumerate(listed[1:], 1):
        if is_coarser(ome["multiscales"][0]["datasets"], k, array.shape, listed[0][1].shape, axes):
            arrays[path] = array
    further = tuple(path for path in paths if path not in arrays)
    obsolete = {path for each in others if set(each) & set(paths) for path in each} - set(paths)
    finest, *coarser = arrays.values()
    channels = ome.get("omero", {}).get("channels", [])
    has_more = name or any(each.name not in (*arrays, *METADATA_FILES) for each in root.iterdir())
    notices = ["Of its pyramids, only the first is kept."] * bool(obsolete)
    notices += [
        f"It lists {path!r:.60} among its levels, but that is another image, and was not repaired."
        for path in further
    ]
    image = Image(
        # One of many may be blank, as a well that was not imaged is.
        data=_Chunks(finest, root / name / paths[0] if is_alone and not stored else None),
        axes=axes,
        name=name,
        channel_names=tuple(str(channel.get("label", k)) for k, channel in enumerate(channels)),
        levels=tuple(level.shape for level in coarser),
        native=ZarrOrigin(root, attributes, arrays, tuple(obsolete), further),
        provenance=stored,
        extras="the rest of its store" * bool(has_more),
        notices=tuple(notices),
    )
    return cf.described(image, *_stated(finest, attributes))


def _stated(array: Any, of_group: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """Return the attributes, and the fill value if it means no data, as in xarray's Zarr 2.

    Every array has a fill value, and 0 is the one that nobody chose.
    """
    attributes = array.attrs.asdict()
    attributes["units"] = cf.stated_unit(attributes) or cf.stated_unit(of_group)
    for key in NODATA_KEYS:
        if isinstance(text := attributes.get(key), str) and len(text) == 12 and text[-1] == "=":
            (attributes[key],) = struct.unpack("<d", base64.b64decode(text))
    is_stated = array.metadata.zarr_format == 2 and XARRAY_NAMES in attributes
    return attributes, (array.fill_value or None) if is_stated else None
