import numpy as np

from leslie_gui.scenes.scene import Image
from tests.sessions import scene_of


def images(scene):
    return [layer for layer in scene.plots[0].layers if isinstance(layer, Image)]


def cell_of(image, x, y):
    rows, columns = image.cells.shape
    return int(np.interp(y, image.y, (0, rows))), int(np.interp(x, image.x, (0, columns)))


def category_at(image, x, y):
    value = image.cells[cell_of(image, x, y)]
    return next((c.label for c in image.colouring.categories if c.value == value), value)


def plane(session, **options):
    return scene_of("phase", session, ((0, 1.5), (0, 1.4)), (100, 100), **options)
