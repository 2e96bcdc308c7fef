"""The mathematics: angles in, angles out."""
