"""A bounded sample of a stack, and the range and settings that are chosen from it."""
