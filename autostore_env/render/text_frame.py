"""The `ansi` frame. It is plain text, so it reads the same in a terminal, a log and a failed test."""

from collections import defaultdict
from itertools import zip_longest

from autostore_env.engine.protocol import View
from autostore_env.render.captions import describe_question, describe_totals
from autostore_env.render.floor_plan import Spot
from autostore_env.render.labels import one_line
from autostore_env.render.palette import ILLEGAL
from autostore_env.render.scene import Scene


def draw_text(view: View) -> str:
    scene, site = Scene.of(view), view.site
    above, side = _from_above(view, scene), _from_the_side(view, scene.dug)
    width = max(map(len, above)) + 3
    body = [(left.ljust(width) + right).rstrip() for left, right in zip_longest(above, side, fillvalue="")]
    legend = ["number: bins in the stack", "*: target", "x: not legal"]
    for entry, occurs in (
        ("P: parked bin on top", site.parking),
        (".: no stack", site.no_stack),
        ("#: wall", site.no_track),
    ):
        if occurs:
            legend.append(entry)
    legend += dict.fromkeys(f"{pose.style.kind[0].upper()}: {pose.style.kind}" for pose in scene.poses)
    question = describe_question(view, one_line(view.agv_loads[view.decider or 0]))
    return "\n".join([question, describe_totals(view), "", *body, "", "   ".join(legend), ""])


def _from_above(view: View, scene: Scene) -> list[str]:
    floor, agvs = scene.floor, defaultdict[Spot, str](str)
    for name, cell in zip(view.agv_names, view.agv_cells, strict=True):
        agvs[floor.spot(cell)] += name[0].upper() + name.partition("_")[2]
    # With traffic, robots also drive on the track that lies beside the grid.
    left, top, across, down = floor.bounds if view.site.traffic else (0, 0, floor.columns, floor.rows)
    columns, rows = range(left, left + across), range(top, top + down)
    digits = max(len(str(number)) for number in (floor.layers, columns[0], columns[-1]))
    cells = {floor.spot(cell): "#".rjust(digits) for cell in view.site.no_track}
    for stack in floor.stacks:
        bins, mark = scene.heights[stack], "x" if scene.options[stack] == ILLEGAL else ""
        parked = "P" if bins > floor.layers else ""
        cells[floor.spots[stack]] = f"{bins:>{digits}}{parked}{'*' if stack in scene.marks else mark}"
    texts = [[cells.get((column, row), ".".rjust(digits)) + agvs[column, row] for column in columns] for row in rows]
    widths = [max(digits + 3, *(len(text) + 1 for text in column)) for column in zip(*texts, strict=True)]
    heads = "".join(f"{column:>{digits}}".ljust(width) for column, width in zip(columns, widths, strict=True))
    lines = [("x\\y" if floor.turned else "y\\x") + " | " + heads, "----+" + "-" * (sum(widths) + 1)]
    lines += [f"{row:>3} | {''.join(map(str.ljust, line, widths))}" for row, line in zip(rows, texts, strict=True)]
    lines.append("")
    for port, cell, held in zip(floor.ports, view.ports, view.port_bins, strict=True):
        lines.append(f"{port.name} {cell}: {'empty' if held is None else f'bin {one_line(held)}'} {agvs[port.way[0]]}")
    return lines


def _from_the_side(view: View, stack: int) -> list[str]:
    targets = set(view.targets)
    bins = [one_line(name) + (" *" if name in targets else "") for name in view.stack(stack)]
    width = max([3, *map(len, bins)])
    layers = enumerate(bins + [""] * (view.warehouse.height - len(bins)), 1)
    lines = [f"{layer:>3} | {name:<{width}} |" for layer, name in layers]
    return [f"stack {stack} {view.warehouse.cell(stack)}", *reversed(lines)]
