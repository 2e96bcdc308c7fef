"""An image less its background, which stands in for the image and is computed as it is read."""
