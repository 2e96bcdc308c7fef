"""TIFF: plain, ImageJ, OME, Micro-Manager and GeoTIFF."""

from .reader import read
from .replica import rewriter
from .writer import check_ome, write, write_ome

__all__ = ["SIGNATURES", "check_ome", "read", "rewriter", "write", "write_ome"]

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
