"""Choosing `Settings` from the data: hold-out trials and risk estimates."""
