"""A scene from above and from the side. `page/grid_views.js` draws the same in the browser."""

import numpy as np

from autostore_env.render.canvas import Box, Canvas
from autostore_env.render.palette import CHANCE_LOOKS, ILLEGAL, RAMPS, height_looks
from autostore_env.render.scene import Bin, Pose, Scene

LARGEST_CELL, SMALLEST_LETTERED_CELL, SMALLEST_LETTERED_BIN = 96, 12, 12
MOST_SIDE_COLUMNS = 40
FAINTEST_HEAT = 0.02
"""A stack shows its probability from this share of the highest one."""


def draw_from_above(canvas: Canvas, area: Box, scene: Scene) -> None:
    floor = scene.floor
    first_column, first_row, columns, rows = floor.bounds
    width = _whole(min(area.width / columns, area.height / rows / floor.aspect, LARGEST_CELL))
    height = _whole(min(area.height / rows, width))
    left = round(area.centre[0] - width * (columns / 2 + first_column))
    top = round(area.centre[1] - height * (rows / 2 + first_row))

    def cell(column: float, row: float) -> Box:
        return Box(left + column * width, top + row * height, width - (height > 4), height - (height > 4))

    for patch in floor.patches:
        corner = cell(patch.column, patch.row)
        canvas.box(Box(corner.left, corner.top, patch.columns * width, patch.rows * height), patch.kind)
    for port in floor.ports:
        canvas.line([cell(*spot).centre for spot in port.way], "line", 3)
    _draw_stacks(canvas, {stack: cell(*floor.spots[stack]) for stack in floor.stacks}, scene)
    for port in floor.ports:
        box = cell(*port.way[0]).grown(max(11 - height, 0) / 2)
        canvas.box(box, "ink", radius=3)
        if box.width >= 22 or len(floor.ports) > 1:
            name = port.name if box.width >= 40 else port.name.split()[-1]
            canvas.text(box.centre, name, min(1.5 * box.width / len(name), 0.6 * box.height, 14), "paper", 0.5)
        if port.note:
            note = Box(box.left, box.top - 13 if port.way[0][1] > 0 else box.bottom, box.width, 13)
            canvas.box(note, "paper")
            canvas.text(note.centre, port.note, 10, "muted", 0.5)
    canvas.box(cell(0, floor.spots[scene.dug][1])._replace(width=width * floor.columns - 1).grown(1), None, "muted")
    if (choice := scene.choice) is not None and choice.stack is not None:
        canvas.box(cell(*floor.spots[choice.stack]).grown(2), None, scene.poses[choice.agv].style.colour, 2.5, 3)
    _draw_agvs(canvas, [cell(*pose.spot) for pose in scene.poses], scene)


def _draw_agvs(canvas: Canvas, cells: list[Box], scene: Scene) -> None:
    smallest = 13 if len(cells) <= 24 else 7  # A large fleet would hide its grid.
    side, spots = min(max(0.72 * cells[0].height, smallest), 44), np.array([pose.spot for pose in scene.poses])
    order = np.argsort(spots[:, 0], kind="stable").tolist()
    for rank, agv in enumerate(order):
        # AGVs often share a place, so they draw apart as they meet.
        pose, (x, y) = scene.poses[agv], cells[agv].centre
        closeness = np.maximum(1 - np.abs(spots[order] - pose.spot).max(axis=1), 0)
        body = Box(x + (closeness[:rank].sum() - closeness[rank:].sum()) * side / 2, y - side / 2, side, side)
        if scene.choice == (agv, None):
            canvas.box(body.grown(6), None, "deciding", 3, side / 4 + 4)
        if pose.load is not None and pose.load.mark is not None:
            canvas.box(body.grown(min(side / 6, 3)), "target", radius=side / 4 + 1)
        canvas.box(body, "blocked" if pose.is_blocked else pose.style.colour, radius=side / 4)
        size = side * min(0.68, 1.2 / len(pose.style.letter))
        canvas.text(body.centre, pose.style.letter, size, "paper", 0.5, bold=True)


def _draw_stacks(canvas: Canvas, cells: dict[int, Box], scene: Scene) -> None:
    layers, any_cell = scene.floor.layers, cells[scene.dug]
    size = min(max(min(0.52 * any_cell.height, 0.4 * any_cell.width), 9), 16)
    looks, faintest = height_looks(layers), FAINTEST_HEAT * max(*scene.options, 0)
    for stack, box in cells.items():
        option, bins = scene.options[stack], scene.heights[stack]
        fill, ink, text = CHANCE_LOOKS[option] if option > faintest else looks[bins]
        canvas.box(box, fill)
        if is_target := stack in scene.marks:
            # A probability or a parked bin shows around a target's badge.
            canvas.box(box.grown(-0.14 * box.height) if option > faintest or bins > layers else box, "target", "ink")
            ink, text = "ink", scene.marks[stack] or text
        if box.height < SMALLEST_LETTERED_CELL:
            text = ""
        if option == ILLEGAL:
            diagonal = [(box.left + 1, box.bottom - 1), (box.right - 1, box.top + 1)]
            canvas.line(
                diagonal, "ink" if is_target else "muted" if bins > layers else "slash", 1.5 if is_target else 1
            )
            if is_target and text:
                canvas.box(box.grown(-0.3 * box.height), "target")
        if text:
            canvas.text(box.centre, text, size * min(2.6 / len(text), 1), ink, 0.5, bold=is_target)


def draw_from_the_side(canvas: Canvas, area: Box, scene: Scene) -> None:
    """The row of the stack being dug, with the AGVs that are in it."""
    floor, layers = scene.floor, scene.floor.layers
    dug_column, dug_row = floor.spots[scene.dug]
    first, _, columns, _ = floor.bounds
    if floor.columns > MOST_SIDE_COLUMNS:
        columns = MOST_SIDE_COLUMNS
        first = min(max(dug_column - columns // 2, 0), floor.columns - columns)
    width = _whole(min(area.width / columns, LARGEST_CELL))
    height = _whole(min((area.height - 14) / (layers + 1), 0.85 * width))
    left = round(area.centre[0] - width * (columns / 2 + first))
    ground = round(area.centre[1] + (height * (layers + 1) + 14) / 2)
    gap, rail = max(round(0.07 * width), 1), ground - layers * height - 1

    def slot(column: float, layer: float) -> Box:
        return Box(left + column * width + gap, ground - layer * height, width - 2 * gap, height - (height > 3))

    shown = [column for column in range(floor.columns) if first <= column < first + columns]
    canvas.box(Box(slot(shown[0], 0).left - gap, rail, len(shown) * width, ground - rail), "panel")
    canvas.line([(left + first * width, rail), (left + (first + columns) * width, rail)], "muted")
    for patch in floor.patches:
        if patch.columns == 1 and patch.row == dug_row and patch.column in shown:
            canvas.box(Box(slot(patch.column, 0).left - gap, rail, width, ground - rail), patch.kind)
    for column, row in (port.way[0] for port in floor.ports):
        if first <= column < first + columns and (column not in shown or row == dug_row):
            canvas.box(slot(column, layers)._replace(height=5), "ink")
    for pose in reversed(scene.poses):
        if first <= pose.spot[0] <= first + columns - 1 and abs(pose.spot[1] - dug_row) < 0.5:
            _draw_hoist(canvas, slot(pose.spot[0], layers + 1), slot(pose.spot[0], pose.layer), pose)
    for column in shown:
        stack = floor.stack_at[dug_row][column]
        for layer, each in enumerate([] if stack is None else scene.bins(stack), 1):
            if layer > layers:
                canvas.box(slot(column, layer).grown(2), "parked")
            _draw_bin(canvas, slot(column, layer), each)
    canvas.box(Box(slot(dug_column, 0).left - gap, rail, width, ground - rail + 1), None, "muted")


def _draw_hoist(canvas: Canvas, home: Box, gripper: Box, pose: Pose) -> None:
    colour = pose.style.colour
    canvas.box(Box(home.left - 2, home.top - 13, home.width + 4, home.height + 12), colour, radius=3)
    canvas.box(home, "paper")
    canvas.text((home.centre[0], home.top - 7), pose.style.letter, 9, "paper", 0.5, bold=True)
    for x in (home.left + 0.25 * home.width, home.left + 0.75 * home.width):
        canvas.line([(x, home.top), (x, gripper.top)], colour)
    if pose.load is not None:
        _draw_bin(canvas, gripper, pose.load)
    canvas.box(Box(gripper.left, gripper.top - 1.5, gripper.width, 2), colour)


def _draw_bin(canvas: Canvas, box: Box, shown: Bin) -> None:
    if shown.mark is None:
        canvas.box(box, RAMPS["demand"][shown.step])
        return
    canvas.box(box, "target", "ink" if box.height > 4 else None)
    if shown.mark and box.height >= SMALLEST_LETTERED_BIN:
        canvas.text(box.centre, shown.mark, min(0.7 * box.height, 0.4 * box.width, 16), "ink", 0.5, bold=True)


def _whole(pixels: float) -> float:
    """Whole pixels keep edges crisp, where there are enough of them."""
    return int(pixels) if pixels >= 6 else pixels
