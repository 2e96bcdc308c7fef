"""The napari plugin: a model that knows no Qt, a thin widget over it, and the sample data."""
