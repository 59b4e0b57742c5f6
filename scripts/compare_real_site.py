"""Prints the figures of docs/results/real-site.md, and draws docs/images/density.png. It plays validation seeds."""

from pathlib import Path

import numpy as np

from autostore_env import Generator, Rules, SiteView
from autostore_env.agents import make_agent
from autostore_env.agents.batched_play import load_rows, play_rows_out
from autostore_env.intervals import mean_amount, ratio_of
from autostore_env.io.figures import draw_band, figure_style, looks, new_figure

INSTANCES, STACKS, FLEETS = 8, 500, (5, 10, 15, 20, 25, 33, 42, 50, 65)
KINDS = {
    "without traffic": {"traffic": False},
    "traffic, no turn time": {"turn_seconds": 0},
    "traffic, turns of 1 s (the preset)": {},
}


def play(**keywords):
    """The finished runs of `put-back` on the real preset."""
    generator = Generator(preset="real", **keywords)
    rows = load_rows([generator.draw(seed, "validation") for seed in range(INSTANCES)], Rules("site"))
    play_rows_out(rows, make_agent("put-back", "site"))
    return [SiteView(rows, row) for row in range(INSTANCES)]


def figure_of(views, name="bins_per_hour"):
    return np.array([view.figures()[name] for view in views])


def show(label, estimate):
    print(f"{label}: {estimate.value:.3f} [{estimate.low:.3f}, {estimate.high:.3f}]")


def closed_form(seed):
    """The mean number of blockers, from the true weights. Without a half-life, the same seed shows them."""
    site = Generator(preset="real").site
    instance = Generator("site", warehouse=Generator(preset="real").warehouse, ports=site.ports).draw(
        seed, "validation"
    )
    weights = np.array(list(instance.demand.values()), np.float32)
    weights /= weights.mean()
    return (len(weights) / STACKS - 1) * np.mean([np.mean(own * weights / (own + weights)) for own in weights])


def main():
    for height in (16, 8):
        views = play(warehouse={"height": height})
        show(f"{height} levels, bins an hour for each robot", mean_amount(figure_of(views) / 20))
        show("  bins above a target", mean_amount(figure_of(views, "mean_bins_above")))
        show("  share on top", mean_amount([view.bins_above[0] / view.bins_above.sum() for view in views]))
    show("closed form at 16 levels", mean_amount([closed_form(seed) for seed in range(INSTANCES)]))

    rates = {
        kind: [figure_of(play(robots=robots, **keywords)) for robots in FLEETS] for kind, keywords in KINDS.items()
    }
    free, *with_traffic = KINDS
    for kind in with_traffic:
        for robots, own, other in zip(FLEETS, rates[kind], rates[free], strict=True):
            show(f"{kind}, {robots} robots, {own.mean():.0f} of {other.mean():.0f}", ratio_of(own, other))
    with figure_style():
        figure, [axes] = new_figure(legend_lines=len(KINDS))
        axes.axvspan(100 / 25, 100 / 15, color="0.9")
        for kind, look in looks(KINDS).items():
            bands = zip(*map(mean_amount, rates[kind]), strict=True)
            draw_band(axes, 100 * np.array(FLEETS) / STACKS, *bands, look, label=kind)
        axes.set(xlabel="robots for every 100 stacks", ylabel="bins an hour", ylim=0, xlim=0)
        figure.legend(loc="outside lower center")
        figure.savefig(Path(__file__).parents[1] / "docs/images/density.png", dpi=130)


if __name__ == "__main__":
    main()
