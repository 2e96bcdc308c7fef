"""Making and changing the mask."""
