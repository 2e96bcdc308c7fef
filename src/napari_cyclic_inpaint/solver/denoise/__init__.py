"""Our measure of the noise, and the filter that runs before the paper's cycles."""
