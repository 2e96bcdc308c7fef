"""Adds whole periods to a repaired image: tile by tile, and from each frame to the next."""
