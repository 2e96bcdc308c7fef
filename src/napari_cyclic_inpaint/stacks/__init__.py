"""Cutting the work into planes, holes and tiles; the dask graph."""
