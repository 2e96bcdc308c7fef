"""Our ways to fill a hole, which run before the paper's cycles."""
