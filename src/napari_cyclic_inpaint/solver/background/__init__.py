"""The smooth background that optics add to a phase image, fitted without unwrapping."""
