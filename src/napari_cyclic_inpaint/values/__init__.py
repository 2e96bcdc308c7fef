"""The user's numbers to angles and back."""
