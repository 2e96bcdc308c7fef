"""HDF5 and NetCDF-4, through h5py. A result is a copy of the file, with one dataset new."""

import math
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...axis_roles import Axis
from ..chunk_cache import ChunkCache
from ..image import Image
from ..limits import BadFileError, check_chunk, damage_in_words, library, without_pixels
from ..streaming import Stream, block_shape, block_slices
from ..windows import RawArray, Window, Windowed, as_slice
from . import attributes
from .attributes import DatasetOrigin
from .pairs import as_pairs, complex_type, from_pairs

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LOSSLESS = (1, 2, 3, 4, 307, 32000, 32001, 32004, 32008, 32015)
"""Deflate, shuffle, Fletcher, szip, bzip2, LZF, Blosc, LZ4, bitshuffle and Zstandard."""
_CHUNK_VALUES = 2**18
_METADATA_BYTES = 2**22
_INDEX_BYTES_PER_CHUNK = 256
_WORST_COMPRESSION = 1.02
_MATLAB_CLASSES = {"float32": "single", "float64": "double"}


class _Dataset(Windowed):
    """Opens the file for each window, so that it can be sent to another process."""

    def __init__(self, path: Path, name: str, dataset: Any) -> None:
        self._path, self._name, self._chunks = path, name, dataset.chunks or ()
        self.shape, self.dtype = dataset.shape, _number_type(dataset)
        self._unknown_filters = [k for k in _filters(dataset) if not _h5py().h5z.filter_avail(k)]
        self._is_stored = dataset.is_virtual or dataset.id.get_storage_size() > 0
        self.files = _outer_files(path, dataset)

    def check(self) -> None:
        check_chunk(self._chunks, self.dtype)
        if not self._is_stored:
            raise without_pixels(self.shape)
        if self._unknown_filters:
            library("hdf5plugin", "Its compression", is_extra=False)
            raise BadFileError(
                f"It needs the HDF5 filter {self._unknown_filters[0]}, which is not installed. "
                "Save it with gzip compression."
            )
        for file in self.files:
            if not file.is_file():  # HDF5 would quietly give its fill value.
                raise BadFileError(f"Its pixels are in {file}, which is missing. Put it there.")

    def read(self, window: Window) -> np.ndarray:
        problem = f"{self._name} in {self._path.name} cannot be decoded"
        with _h5py().File(self._path, "r") as file, damage_in_words(problem):
            stored = file[self._name][tuple(map(as_slice, window))]
        return from_pairs(stored) if stored.dtype.names else stored.astype(self.dtype)


def recognises(path: Path) -> bool:
    """Look for the signature, which may follow a user block of 512 bytes times a power of two."""
    with path.open("rb") as file:
        for offset in (0, *(2**k for k in range(9, path.stat().st_size.bit_length()))):
            file.seek(offset)
            if file.read(len(_SIGNATURE)) == _SIGNATURE:
                return True
    return False


def read(path: Path) -> list[Image]:
    """Open every dataset of numbers that has two axes or more."""
    h5py, path = _h5py(), path.absolute()
    with h5py.File(path, "r") as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        outside = [link for link in links.values() if isinstance(link, h5py.ExternalLink)]
        names: dict[Any, list[str]] = {}
        datasets = []
        for name in sorted(links, key=lambda name: isinstance(links[name], h5py.SoftLink)):
            node = None if isinstance(links[name], h5py.ExternalLink) else file.get(name)
            if isinstance(node, h5py.Dataset) and node.file == file:
                datasets.append(node)
                if _is_image(node):
                    names.setdefault(node, []).append(name)
        coordinates = attributes.coordinates_in(each.attrs for each in (file, *datasets))
        images = [_image(path, dataset, *each) for dataset, each in names.items()]
    linked = {link.filename for link in outside}
    if not images:
        cure = f" Name the file that it links to: {', '.join(linked):.200}." if linked else ""
        raise BadFileError(f"It holds no dataset of numbers with two axes or more.{cure}")
    borrowing = [image for image in images if image.files]
    for k, image in enumerate(images):
        needed = linked | {f.name for each in borrowing if each is not image for f in each.files}
        notice = f"Its links to {', '.join(sorted(needed)):.200} stay, and need those beside it."
        images[k] = replace(
            image,
            is_coordinate=image.name.rpartition("/")[2] in coordinates,
            notices=image.notices + (notice,) * bool(needed),
        )
    return images


def check(image: Image) -> None:
    """Make sure of the library. HDF5 holds any image."""
    _h5py()


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write a new file with one dataset."""
    _h5py().File(draft, "w").close()
    with _opened_with_room(draft, image.data.nbytes) as file:
        dataset = file.create_dataset("image", image.shape, image.data.dtype)
        for dimension, axis in zip(dataset.dims, image.axes, strict=True):
            letter = "C" if axis.letter == "S" and not image.rgb else axis.letter  # Bands.
            if label := axis.name or (letter.lower() if letter in "TCZYX" else ""):
                dimension.label = label
        _describe(dataset, image, attributes.NODATA_KEYS)
        stream.into(dataset, image.data)


def rewriter(draft: Path, images: list[Image]) -> "SameFile | None":
    """Return a writer for datasets that came from an HDF5 file."""
    origin = images[0].native
    fits = isinstance(origin, DatasetOrigin) and origin.shape == images[0].shape
    return SameFile(draft, images) if fits and not origin.is_classic else None


class SameFile:
    """Copies the file byte for byte, which keeps its references, and writes into the copy."""

    def __init__(self, draft: Path, images: list[Image]) -> None:
        self._draft, self._sources = draft, {image.name: image for image in images}

    def add(self, image: Image, stream: Stream) -> Path:
        source = self._sources[image.name]
        if not self._draft.exists():
            shutil.copyfile(source.native.path, self._draft)
        with _opened_with_room(self._draft, 0) as file:
            dataset, data = file[image.name], image.data
            if data.dtype.name == _number_type(dataset).name:
                data = data.map_blocks(_as_type, dataset.dtype, dtype=dataset.dtype)
            if data.dtype != dataset.dtype or not _can_take_pixels(dataset):
                dataset = _replaced(file, dataset, image, data.dtype)
            for key in (stale := attributes.stale_keys(source, image)):
                dataset.attrs.pop(key, None)
            _describe(dataset, image, stale)
            room, is_whole = _room_for(dataset), _writes_whole_chunks(data, dataset)
        # A chunk that several blocks share would be decoded and compressed again for each.
        raw = None if is_whole else stream.into_file(self._draft.with_name("pixels"), data)
        with _opened_with_room(self._draft, room) as file:
            dataset = file[image.name]
            if raw is None:
                stream.into(dataset, data)
            else:
                for index in dataset.iter_chunks():
                    dataset[index] = raw[index]
            in_use = {each.byte_offset for each in _packed_chunks(dataset)}
        _erase_chunks(self._draft, source, in_use)
        return self._draft

    def close(self) -> None:
        """Nothing is left to do."""


def _h5py() -> Any:
    h5py = library("h5py", "HDF5")
    with suppress(ImportError):  # Importing it registers further filters, in this process.
        import hdf5plugin  # noqa: F401
    return h5py


@contextmanager
def _opened_with_room(draft: Path, pixel_bytes: int) -> Iterator[Any]:
    """Claim the disk space first, since HDF5 ends the process if it cannot finish a file.

    It writes into the room behind the file's end, and gives back what is left when it closes.
    """
    room = (pixel_bytes + _METADATA_BYTES,)
    RawArray(draft, draft.stat().st_size, room, np.dtype("u1")).reserve()
    with _h5py().File(draft, "r+") as file:
        yield file


def _room_for(dataset: Any) -> int:
    """Return the most bytes by which a file can grow when each pixel of a dataset is written."""
    chunks = dataset.chunks or dataset.shape
    count = math.prod(-(-side // own) for side, own in zip(dataset.shape, chunks, strict=True))
    size = count * (math.prod(chunks) * dataset.dtype.itemsize + _INDEX_BYTES_PER_CHUNK)
    if _filters(dataset):
        return math.ceil(_WORST_COMPRESSION * size)
    return size - dataset.id.get_storage_size()


def _writes_whole_chunks(data: Any, dataset: Any) -> bool:
    """Tell whether each of a dataset's compressed chunks lies within one block of the data."""
    pairs = zip(data.chunks, dataset.chunks, strict=True) if _filters(dataset) else ()
    return all(size % chunk == 0 for sizes, chunk in pairs for size in sizes[:-1])


def _packed_chunks(dataset: Any) -> list[Any]:
    found: list[Any] = []
    if _filters(dataset):
        dataset.id.chunk_iter(found.append)
    return found


def _erase_chunks(draft: Path, source: Image, in_use: set[int]) -> None:
    """HDF5 moves a chunk whose size changes, and leaves the old one, with what was painted out."""
    with _h5py().File(source.native.path) as old, draft.open("r+b") as file:
        for chunk in _packed_chunks(dataset := old[source.name]):
            with suppress(RuntimeError):  # HDF5 misplaces some chunks, so the bytes are compared.
                _, stored = dataset.id.read_direct_chunk(chunk.chunk_offset)
                file.seek(chunk.byte_offset)
                if chunk.byte_offset not in in_use and file.read(chunk.size) == stored:
                    file.seek(chunk.byte_offset)
                    file.write(bytes(chunk.size))


def _filters(dataset: Any) -> list[int]:
    settings = dataset.id.get_create_plist()
    return [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]


def _number_type(dataset: Any) -> np.dtype:
    plain_type = np.dtype(dataset.dtype.str).newbyteorder("=")
    return complex_type(dataset.dtype) or attributes.meant_type(plain_type, dataset.attrs)


def _as_type(numbers: np.ndarray, stored: np.dtype) -> np.ndarray:
    return as_pairs(numbers, stored) if stored.names else numbers.astype(stored)


def _is_image(dataset: Any) -> bool:
    try:
        return dataset.size and dataset.ndim > 1 and _number_type(dataset).kind in "buifc"
    except TypeError:  # NumPy has no such type.
        return False


def _image(path: Path, dataset: Any, name: str, *aliases: str) -> Image:
    data, stated, axes = _Dataset(path, name, dataset), dataset.attrs, []
    is_netcdf = "_NCProperties" in dataset.file.attrs or "_Netcdf4Dimid" in stated
    spans_planes = _filters(dataset) and sum(side > 1 for side in dataset.chunks) > 2
    with suppress(RuntimeError, OSError, KeyError, ValueError):  # A copy may lack its scales.
        axes = [_axis(dimension) for dimension in dataset.dims]
    return attributes.dataset_image(
        ChunkCache(data, dataset.chunks) if spans_planes else data,
        stated,
        axes,
        attributes.netcdf_fill(data.dtype, stated) if is_netcdf else None,
        name=name,
        aliases=aliases,
        among_others=True,
        files=data.files,
        native=DatasetOrigin(path, data.shape),
        extras="its attributes and other datasets",
    )


def _axis(dimension: Any) -> Axis:
    """Take the name from the label or else the scale."""
    scale = dimension[0] if len(dimension) else None
    name = dimension.label or (scale and scale.name.rpartition("/")[2])
    return attributes.axis_along(name, scale, scale.attrs if scale else {})


def _outer_files(path: Path, dataset: Any) -> tuple[Path, ...]:
    """Return the files that a virtual or an external dataset's pixels lie in."""
    if not dataset.is_virtual:
        return tuple(Path(name).absolute() for name, *_ in dataset.external or ())
    names = {source.file_name for source in dataset.virtual_sources()} - {"."}
    # HDF5 tries the name as it is, and beside the file that holds it.
    places = [(path.parent / n, Path(n).absolute(), path.parent / Path(n).name) for n in names]
    return tuple(sorted(next(filter(Path.exists, each), each[0]) for each in places))


def _can_take_pixels(dataset: Any) -> bool:
    """Tell whether writing would change this file alone, and lose nothing."""
    return not (dataset.is_virtual or dataset.external) and set(_filters(dataset)) <= set(_LOSSLESS)


def _replaced(file: Any, old: Any, image: Image, dtype: np.dtype) -> Any:
    """Put a new dataset in the place of another, with its attributes, scales and links."""
    h5py, is_packed = _h5py(), bool(_filters(old))
    new = file.create_dataset(
        None,
        old.shape,
        dtype,
        chunks=old.chunks and block_shape(old.chunks, _CHUNK_VALUES),
        maxshape=old.maxshape if old.chunks else None,
        compression="gzip" if is_packed else None,
        fillvalue=image.nodata if dtype.kind == "f" else None,
    )
    for key in old.attrs.keys() - {"DIMENSION_LIST"}:
        new.attrs.create(key, old.attrs[key], dtype=old.attrs.get_id(key).dtype)
    if "MATLAB_class" in old.attrs and dtype != old.dtype:
        new.attrs["MATLAB_class"] = np.bytes_(_MATLAB_CLASSES.get(dtype.name, dtype.name))
    for before, after in zip(old.dims, new.dims, strict=True):
        for scale in before.values():
            before.detach_scale(scale)
            after.attach_scale(scale)
    _redirect(file, old, new)
    if not is_packed and _can_take_pixels(old):  # Deleting it leaves its pixels in the file.
        for index in block_slices(old.shape):
            old[index] = np.zeros([span.stop - span.start for span in index], old.dtype)
    for name in (image.name, *image.aliases):
        if isinstance(file.get(name, getlink=True), h5py.HardLink):
            del file[name]
            file[name] = new
    return new


def _redirect(file: Any, old: Any, new: Any) -> None:
    """Make the references to a dataset lead to another: in attributes, and in MATLAB's cells."""
    h5py, nodes = _h5py(), [file]
    file.visititems(lambda _, node: nodes.append(node))
    places = [(node.attrs, key, node.attrs.get_id(key)) for node in nodes for key in node.attrs]
    places += [(node, (), node.id) for node in nodes if isinstance(node, h5py.Dataset)]
    for owner, key, stored in places:
        if stored.shape is not None and stored.get_type() == h5py.h5t.STD_REF_OBJ:
            found = np.array(owner[key], h5py.ref_dtype)
            if any(is_old := [bool(each) and file[each] == old for each in found.flat]):
                found.flat[np.flatnonzero(is_old)] = new.ref
                owner[key] = found


def _describe(dataset: Any, image: Image, stale: Sequence[str]) -> None:
    as_stored = partial(_as_type, stored=dataset.dtype)
    dataset.attrs.update(attributes.added(image, dataset.attrs, stale, as_stored))
