"""The image, mask and weights of any array type, as planes that are read a box at a time."""
