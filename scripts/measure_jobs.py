"""Prints the table of docs/results/jobs.md, and draws docs/images/lookahead.png. It plays validation seeds."""

from dataclasses import replace
from pathlib import Path

from autostore_env import Generator, Rules
from autostore_env.agents import make_agent
from autostore_env.agents.batched_play import load_rows, play_rows_out
from autostore_env.intervals import mean_amount, ratio_of
from autostore_env.io.figures import draw_band, figure_style, looks, new_figure

PAUSE_SECONDS = 1_800
CASES = {
    "default site": (8, "seconds", {"orders": 6_000}),
    "real preset": (4, "seconds", {"preset": "real"}),
    "16 robots, 2 open orders": (8, "seconds", {"orders": 1_000, "robots": 16, "open_orders": 2}),
    "30 orders and a pause": (200, "lead_time", {"orders": 30, "pauses": [[0, PAUSE_SECONDS]]}),
    "77 orders an hour": (8, "lead_time", {"orders": 1_500, "orders_per_hour": 77}),
}
"""The number of instances, the objective, and the generator's keywords."""
LOOKAHEADS, DEMANDS = (0, 2, 5, 10, 20, 35, 60, 100), {"80/20": 0.8, "equal": 0.2}


def draw(count, keywords):
    generator = Generator("site", **keywords)
    return [replace(generator.draw(seed, "validation"), rules=None) for seed in range(count)]


def figures(instances, agent, objective, **rules):
    """For each instance its bins an hour, or the mean time from the release or the pause's end to an order's end."""
    rows = load_rows(instances, Rules("site", objective=objective, **rules))
    seconds, lead_seconds, *_ = play_rows_out(rows, make_agent(agent, "site")).totals
    if objective == "seconds":
        return [3_600 * sum(map(len, each.orders)) for each in instances] / seconds
    return lead_seconds / len(instances[0].orders) - (PAUSE_SECONDS if instances[0].site.pauses else 0)


def print_table():
    for case, (count, objective, keywords) in CASES.items():
        instances = draw(count, keywords)
        for agent in ("foresight", "put-back"):
            fixed, chosen = (figures(instances, agent, objective, dispatch=each) for each in ("rule", "agent"))
            change, low, high = (100 * ratio - 100 for ratio in ratio_of(chosen, fixed))
            print(f"{case}, {agent}: {fixed.mean():.0f} {chosen.mean():.0f} {change:+.1f}% [{low:+.1f}, {high:+.1f}]")


def draw_lookaheads():
    figure, panels = new_figure(len(DEMANDS), legend_lines=1, sharex=True)
    for axes, (demand, share) in zip(panels, DEMANDS.items(), strict=True):
        instances = draw(4, {"orders": 600, "robots": 16, "open_orders": 2, "demand_share": share})
        for dispatch, look in looks(("agent", "rule")).items():
            played = [figures(instances, "foresight", "seconds", dispatch=dispatch, lookahead=n) for n in LOOKAHEADS]
            means = list(zip(*map(mean_amount, played), strict=True))
            draw_band(axes, range(len(LOOKAHEADS)), *means, look, label=f"dispatch={dispatch}")
            print(demand, dispatch, [round(mean) for mean in means[0]])
        axes.set(title=f"{demand} demand", ylabel="bins an hour")
        axes.set_xticks(range(len(LOOKAHEADS)), LOOKAHEADS)
    panels[-1].set_xlabel("lookahead, in orders")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(Path(__file__).parents[1] / "docs/images/lookahead.png", dpi=130)


if __name__ == "__main__":
    print_table()
    with figure_style():
        draw_lookaheads()
