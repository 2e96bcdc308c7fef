"""Inner loops as NumPy and numba twins, and their loader. The paper's own are in `cppa/`."""

LANES = 16
"""Cells in one vector: 64 bytes, a cache line, and a bit each in a uint16."""
