"""Writing a store like its source, in which only the images' arrays are new."""

import json
import shutil
from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import zarr
from zarr.storage import LocalStore

from ...atomic import files_under, is_store
from ...image import Image
from ...streaming import Stream
from ..attributes import NODATA_KEYS, RECORD_KEY, as_nodata, stale_keys, stated_unit
from ..pyramid import plan_levels
from ..tiff.ome_xml import pixel_type
from ..tiff.sets import as_text
from .multiscales import describe_levels, ome_in, set_windows
from .new_store import COLLECTION_XML, Collection, nodata_attribute, write_arrays
from .stores import METADATA_FILES, XARRAY_NAMES, ZarrOrigin, read


def rewriter(
    draft: Path, images: list[Image], *, as_ome: bool = False
) -> "SameStore | Collection | None":
    """Return a writer of the images' own store, or of a collection for several from elsewhere."""
    origin = images[0].native
    if isinstance(origin, ZarrOrigin) and origin.finest.shape == images[0].shape:
        # A plain array has to become an OME-Zarr image first.
        return None if as_ome and origin.attributes is None else SameStore(draft, images)
    return Collection(draft, images) if len(images) > 1 else None


class SameStore:
    """Writes each image in its place, and copies all else last."""

    def __init__(self, draft: Path, images: list[Image]) -> None:
        self._draft, self._sources = draft, {image.name: image for image in images}

    def add(self, image: Image, stream: Stream) -> Path:
        source = self._sources[image.name]
        origin, folder = source.native, self._draft / image.name
        shutil.rmtree(folder, ignore_errors=True)  # An earlier run may have begun it.
        stale, is_same = stale_keys(source, image), image.still_holds(source.data.dtype)
        if is_same and image.data.dtype.kind in "iu":  # They may be stored with the other sign.
            image = replace(image, data=image.data.astype(origin.finest.dtype))
        options = {
            path: _array_options(array, image, stale) for path, array in origin.arrays.items()
        }
        if origin.attributes is None and image.provenance:  # As text, which NetCDF can hold too.
            options[""]["attributes"][RECORD_KEY] = image.provenance
        levels = plan_levels(image.shape, source.levels)
        extremes = write_arrays(folder, image, levels, options, stream)
        if origin.attributes is not None:
            attributes = {k: deepcopy(v) for k, v in origin.attributes.items() if k not in stale}
            attributes |= {RECORD_KEY: json.loads(image.provenance)} if image.provenance else {}
            ome = ome_in(attributes)
            first, *others = ome["multiscales"]
            describe_levels(first, levels, origin.others)
            ome["multiscales"] = [first] + [
                each for each in others if all(d["path"] not in options for d in each["datasets"])
            ]
            if not is_same:
                set_windows(ome, extremes.of)
            store, version = LocalStore(folder), origin.finest.metadata.zarr_format
            zarr.create_group(store, zarr_format=version, attributes=attributes)
        return folder

    def close(self) -> None:
        """Copy links as what they lead to, so that nothing in the result leads out of it."""
        root = next(iter(self._sources.values())).native.root
        new = {
            root / name / each
            for name, image in self._sources.items()
            for each in (*image.native.arrays, *image.native.obsolete, *METADATA_FILES)
        }
        for file in [] if root in new else files_under(root, without=new):
            target = self._draft / file.relative_to(root)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
        _retype_collection(self._draft, self._sources)
        groups = {group for name in self._sources for group in (Path(name), *Path(name).parents)}
        for group in sorted(groups, reverse=True):
            if _is_consolidated(root / group):
                zarr.consolidate_metadata(LocalStore(self._draft / group))


def _retype_collection(store: Path, names: Iterable[str]) -> None:
    """Make the OME-XML that a result has copied state the types of its new images."""
    with suppress(FileNotFoundError, SyntaxError):  # Most stores have none.
        root = ElementTree.parse(store / COLLECTION_XML).getroot()
        every, listed = root.findall("{*}Image/{*}Pixels"), None
        if is_store(store / "OME"):
            group = zarr.open_group(LocalStore(store / "OME"), mode="r")
            listed = ome_in(group.attrs.asdict()).get("series")
        by_name = dict(zip(listed or map(str, range(len(every))), every, strict=False))
        types = {name: pixel_type(read(store / name)[0]) for name in by_name.keys() & names}
        if changed := [name for name in types if by_name[name].get("Type") != types[name]]:
            for name in changed:
                by_name[name].set("Type", types[name])
                by_name[name].attrib.pop("SignificantBits", None)
            (store / COLLECTION_XML).write_text(as_text(root), "utf-8")


def _is_consolidated(folder: Path) -> bool:
    """Tell whether a group holds a copy of the metadata below it, which has to be made anew."""
    if (folder / "zarr.json").is_file():
        return bool(json.loads((folder / "zarr.json").read_bytes()).get("consolidated_metadata"))
    return (folder / ".zmetadata").is_file() and (folder / ".zgroup").is_file()


def _array_options(array: Any, image: Image, stale: list[str]) -> dict[str, Any]:
    fill, dtype, version = array.fill_value, np.dtype(image.data.dtype), array.metadata.zarr_format
    attributes = {k: v for k, v in array.attrs.asdict().items() if k not in (RECORD_KEY, *stale)}
    if image.unit and not stated_unit(attributes) and "units" in stale:
        attributes["units"] = image.unit
    if NODATA_KEYS[0] in stale:
        fill = np.nan if dtype.kind in "fc" else 0
        nodata = as_nodata(image.nodata, dtype)
        if nodata is not None and version == 2 and XARRAY_NAMES in attributes:
            fill = nodata
        else:
            attributes |= nodata_attribute(image, version)
    options = {"attributes": attributes, "fill_value": fill, "zarr_format": version}
    if version == 2:
        # Without a fill value, a chunk that is left out has no defined content.
        return options | {
            "chunk_key_encoding": {"name": "v2", "separator": "/"},
            "config": {"write_empty_chunks": fill is None},
        }
    return options | {"dimension_names": array.metadata.dimension_names}
