"""A scripted napari session: find the damage in a phase image, fill, denoise and unwrap it.

Usage: python examples/napari_session.py [--close]
"""

import sys

import napari
import numpy as np

from napari_cyclic_inpaint import masks
from napari_cyclic_inpaint.layers import denoise_layer, inpaint_layer
from napari_cyclic_inpaint.samples import cell_phase

sample = cell_phase()
viewer = napari.Viewer()
phase = viewer.add_image(
    sample.damaged, name="cell", colormap="twilight", scale=(0.107, 0.107), units="um"
)

holes = masks.find_damage(phase.data)
labels = viewer.add_labels(holes, name="damage", scale=phase.scale, units=phase.units)

filled = viewer.add_layer(inpaint_layer(phase, labels))
viewer.add_layer(denoise_layer(filled, strength=2, unwrap=True))

for layer in (phase, filled):
    error = np.abs(np.angle(np.exp(1j * (layer.data - sample.truth))))[sample.mask].mean()
    print(f"{layer.name}: mean error {error:.2f} rad where it was damaged")
print(
    f"Expected from the image alone: {filled.metadata['cyclic_inpaint']['expected_error']:.2f} rad"
)

if "--close" in sys.argv:
    viewer.close()
else:
    napari.run()
