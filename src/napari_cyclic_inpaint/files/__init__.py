"""Reading and writing images and settings. Internal: the command and the widget use it."""
