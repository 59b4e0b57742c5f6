"""Draws docs/images/observation.png, one decision as an agent sees it: `python scripts/draw_observation.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from autostore_env import SITE_STACK_COLUMNS, Generator, SiteSimulator
from autostore_env.agents import make_agent

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "observation.png"
SKIPPED_DECISIONS = 600
COLUMNS = {
    "fill": "how full it is",
    "drive": "the drive there",
    "top_demand": "the demand for its top bin",
    "due": "how soon a bin in it is wanted",
}


def main() -> None:
    site, agent = SiteSimulator(Generator("site").draw(0)), make_agent("leave", "site")
    while len(site.actions) < SKIPPED_DECISIONS or site.decision != "dig":
        site.play(agent.act(site.observe(), site))
    seen, grid = site.observe(), site.warehouse
    x, y = site.agv_cells[site.decider]

    figure = Figure(figsize=(10, 4.9), layout="constrained")
    side, *from_above = figure.subplots(2, 3).flat
    slots = seen["grid"][:, y].T
    side.imshow(np.where(slots > 0, slots, np.nan), cmap="Greens", vmin=0, vmax=1, origin="lower", aspect="auto")
    side.imshow(np.where(slots < 0, 1, np.nan), cmap="Oranges", vmin=0, vmax=1.7, origin="lower", aspect="auto")
    side.plot(x, grid.height, "v", color="crimson")
    side.set_title("grid, one row from the side\ndark is popular, orange is ordered", fontsize=10)

    maps = {
        f"stacks, column {name}\n{text}": seen["stacks"][:, SITE_STACK_COLUMNS.index(name)]
        for name, text in COLUMNS.items()
    }
    maps["action_mask\nthe dark stacks are legal"] = seen["action_mask"]
    for axes, (title, values) in zip(from_above, maps.items(), strict=True):
        axes.imshow(values.reshape(grid.x, grid.y).T, cmap="Blues", origin="lower", aspect="auto")
        axes.plot(x, y, "o", color="crimson", markeredgecolor="white")
        axes.set_title(title, fontsize=10)
    for axes in figure.axes:
        axes.set(xticks=[], yticks=[])
    figure.savefig(PICTURE, dpi=90)


if __name__ == "__main__":
    main()
