"""One press of Run: the work, and what is said of it."""
