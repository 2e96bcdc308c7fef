"""napari's viewer: what it shows, what is selected, and which layers belong together."""
