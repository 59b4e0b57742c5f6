"""The `rgb_array` frame, and the parts that a GIF shares with it."""

from PIL.Image import Image

from autostore_env.engine.protocol import View
from autostore_env.render.canvas import Box, Canvas
from autostore_env.render.captions import describe_question, describe_totals
from autostore_env.render.grid_views import draw_from_above, draw_from_the_side
from autostore_env.render.labels import LONGEST_LABEL, label_bins
from autostore_env.render.legend import DECIDES, SLASH, draw_legend, grid_legend
from autostore_env.render.scene import Scene

WIDTH, HEIGHT, MARGIN = 960, 448, 16
"""The same for every grid, since a video has one size. Codecs like multiples of 16."""


def draw_frame(view: View) -> Image:
    canvas, scene = Canvas(WIDTH, HEIGHT), Scene.of(view)
    canvas.text((MARGIN, 26), describe_question(view, _label_of_load(view)), 18, bold=True)
    canvas.text((WIDTH - MARGIN, 26), describe_totals(view), 14, "muted", 1)
    draw_side_by_side(canvas, Box(MARGIN, 56, WIDTH - 2 * MARGIN, 352), scene)
    styles = [pose.style for pose in scene.poses]
    draw_legend(canvas, MARGIN, HEIGHT - 20, [*grid_legend(styles, view.site), SLASH, DECIDES])
    return canvas.image()


def _label_of_load(view: View) -> str | None:
    """Of the deciding AGV's bin. A long id is shortened so that it differs from those of the bins in the grid."""
    load = None if view.decider is None else view.agv_loads[view.decider]
    if load is None:
        return None
    stacks = range(view.warehouse.stacks if len(load) > LONGEST_LABEL else 0)
    return label_bins([load, *(name for stack in stacks for name in view.stack(stack))])[0]


def draw_side_by_side(canvas: Canvas, area: Box, scene: Scene) -> None:
    above = Box(area.left, area.top + 20, 0.61 * area.width, area.height - 20)
    side = above._replace(left=above.right + MARGIN, width=area.width - above.width - MARGIN)
    cell = scene.floor.warehouse.cell(scene.dug)
    canvas.text((above.centre[0], area.top + 6), "From above", 12, "muted", 0.5)
    canvas.text((side.centre[0], area.top + 6), f"From the side, through stack {scene.dug} {cell}", 12, "muted", 0.5)
    draw_from_above(canvas, above, scene)
    draw_from_the_side(canvas, side, scene)
