"""TIFF: plain, ImageJ, OME and GeoTIFF."""

from .reader import read
from .writer import check_ome, write, write_ome

__all__ = ["check_ome", "read", "write", "write_ome"]
