"""Repairing a plane tile by tile, at once or through dask."""
