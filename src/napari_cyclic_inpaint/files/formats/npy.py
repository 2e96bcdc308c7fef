"""NumPy's .npy files. A result's settings follow its pixels, where NumPy does not look."""

from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from ..image import Image, bare_image
from ..limits import MAX_SETTINGS_BYTES, BadFileError
from ..streaming import Stream
from ..windows import RawArray, View

SIGNATURES = (b"\x93NUMPY",)
_RECORD_MARK = b"\nnapari-cyclic-inpaint "


def read(path: Path) -> list[Image]:
    """Open a file from its header alone, so that nothing is ever unpickled."""
    with path.open("rb") as file:
        if npy_format.read_magic(file) == (1, 0):
            shape, fortran, dtype = npy_format.read_array_header_1_0(file)
        else:
            shape, fortran, dtype = npy_format.read_array_header_2_0(file)
        if dtype.hasobject:
            raise BadFileError(
                "It holds pickled Python objects, which are never loaded because they can run "
                "code. Save an array of numbers instead."
            )
        raw = RawArray(path, file.tell(), shape[::-1] if fortran else shape, dtype).check_whole()
        file.seek(max(raw.end, 0))
        _, _, provenance = file.read(MAX_SETTINGS_BYTES).partition(_RECORD_MARK)
    data = View(raw, range(raw.ndim)[::-1]) if fortran else raw
    return [bare_image(data, provenance=provenance.decode("ascii", "replace") or None)]


def write(draft: Path, image: Image, stream: Stream) -> None:
    """Write the pixels in C order."""
    dtype = np.dtype(image.data.dtype)
    with draft.open("wb") as file:
        header = {"descr": dtype.str, "fortran_order": False, "shape": image.shape}
        npy_format.write_array_header_1_0(file, header)
        raw = RawArray(draft, file.tell(), image.shape, dtype)
        file.seek(raw.end)
        file.write(_RECORD_MARK + (image.provenance or "").encode("ascii"))
    stream.into(raw.reserve(), image.data)
