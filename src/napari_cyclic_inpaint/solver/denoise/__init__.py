"""Our measure of the noise, and the filters that run before the paper's cycles."""
