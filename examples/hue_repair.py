"""Remove dark dust from a stained section, with no window, and save a before and after.

Usage: python examples/hue_repair.py [OUTPUT.png]
"""

import sys

import numpy as np
from skimage.io import imsave

from napari_cyclic_inpaint import inpaint_rgb, masks
from napari_cyclic_inpaint.samples import stained_tissue

sample = stained_tissue()

# The dust is darker than any stain.
holes = masks.from_threshold(sample.damaged.max(axis=-1), below=50)
repaired = inpaint_rgb(sample.damaged, holes, space="lch")

for name, image in (("damaged", sample.damaged), ("repaired", repaired)):
    error = np.abs(image.astype(float) - sample.truth)[sample.mask].mean()
    print(f"{name}: mean error {error:.1f} of 255 levels where it was damaged")

output = sys.argv[1] if len(sys.argv) > 1 else "hue_repair.png"
imsave(output, np.hstack([sample.damaged, repaired]))
print(f"Wrote {output}")
