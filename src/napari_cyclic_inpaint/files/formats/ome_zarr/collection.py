"""Several images in one OME-Zarr store, laid out as bioformats2raw does."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import zarr

from ...atomic import is_store
from ...image import Image
from ...streaming import Stream
from ..tiff.ome_xml import pixel_type
from ..tiff.sets import as_text
from .multiscales import ome_in
from .new_store import VERSION, check, write
from .stores import read

_XML = "OME/METADATA.ome.xml"
_NAMESPACE = "{http://www.openmicroscopy.org/Schemas/OME/2016-06}"


class Collection:
    """Writes the images as the groups 0, 1 and so on, and the OME-XML that lists them."""

    def __init__(self, draft: Path, images: list[Image]) -> None:
        for image in images:
            check(image)
        self._draft, self._paths = draft, {image.name: str(k) for k, image in enumerate(images)}

    def add(self, image: Image, stream: Stream) -> Path:
        folder = self._draft / self._paths[image.name]
        shutil.rmtree(folder, ignore_errors=True)  # An earlier run may have begun it.
        write(folder, image, stream)
        return folder

    def close(self) -> None:
        groups: dict[str, Any] = {
            "": {"bioformats2raw.layout": 3},
            "OME": {"series": list(self._paths.values())},
        }
        for path, own in groups.items():
            group = zarr.open_group(
                zarr.storage.LocalStore(self._draft / path), mode="a", zarr_format=3
            )
            group.attrs["ome"] = {"version": VERSION, **own}
        root = ElementTree.Element(_NAMESPACE + "OME")
        for name, path in self._paths.items():
            (image,) = read(self._draft / path)
            sides = dict.fromkeys("XYZCT", 1) | dict(zip(image.letters, image.shape, strict=True))
            shown = "".join(c if c.isprintable() else " " for c in name)
            element = ElementTree.SubElement(root, "Image", ID=f"Image:{path}", Name=shown)
            facts = {"ID": f"Pixels:{path}", "DimensionOrder": "XYZCT", "Type": pixel_type(image)}
            facts |= {f"Size{letter}": str(side) for letter, side in sides.items()}
            ElementTree.SubElement(ElementTree.SubElement(element, "Pixels", facts), "MetadataOnly")
        (self._draft / _XML).write_text(as_text(root), "utf-8")


def retype_collection(store: Path, names: Iterable[str]) -> None:
    """Make the OME-XML that a result has copied state the types of its new images."""
    with suppress(FileNotFoundError, SyntaxError):  # Most stores have none.
        root = ElementTree.parse(store / _XML).getroot()
        every, listed = root.findall("{*}Image/{*}Pixels"), None
        if is_store(store / "OME"):
            group = zarr.open_group(zarr.storage.LocalStore(store / "OME"), mode="r")
            listed = ome_in(group.attrs.asdict()).get("series")
        by_name = dict(zip(listed or map(str, range(len(every))), every, strict=False))
        types = {name: pixel_type(read(store / name)[0]) for name in by_name.keys() & names}
        if changed := [name for name in types if by_name[name].get("Type") != types[name]]:
            for name in changed:
                by_name[name].set("Type", types[name])
                by_name[name].attrib.pop("SignificantBits", None)
            (store / _XML).write_text(as_text(root), "utf-8")
