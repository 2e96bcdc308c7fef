import subprocess
import sys

SCRIPT = """
import queue, sys
from napari.components import ViewerModel
from napari_cyclic_inpaint.plugin.model.widget_model import Model
from napari_cyclic_inpaint.samples import vortex

viewer, posted = ViewerModel(), queue.Queue()
model = Model(viewer, posted.put)
_, damaged, holes, _ = vortex()
viewer.add_image(damaged, name="vortex")
viewer.add_labels(holes, name="holes")
model.run()
while not model.idle:
    posted.get(timeout=100)()
print(viewer.layers[-1].name, [name for name in sys.modules if name.endswith(".QtWidgets")])
"""


def test_the_model_repairs_a_layer_without_qt():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout.strip() == "vortex filled []", done.stderr
