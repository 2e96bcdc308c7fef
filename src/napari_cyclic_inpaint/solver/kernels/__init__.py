"""The inner loops in NumPy and numba, their memory layout, and their loader."""
