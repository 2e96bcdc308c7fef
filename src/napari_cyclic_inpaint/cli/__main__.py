"""Run the command as `python -m napari_cyclic_inpaint.cli`."""

from .app import main

main()
