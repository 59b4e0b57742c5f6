"""What the plots draw, on the suite `two`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from autostore_env import Generator, Simulator
from autostore_env.agents.learned.storage import SHIPPED
from autostore_env.eval import load_results, load_row
from autostore_env.eval.benchmark import plots
from autostore_env.eval.benchmark.folder import read_results
from autostore_env.eval.benchmark.plots import draw_figures, draw_plots, draw_training
from autostore_env.intervals import mean_amount, mean_of
from autostore_env.io.figures import figure_style

pytestmark = pytest.mark.usefixtures("played")


def figures():
    with figure_style():
        return dict(draw_figures(load_results("out"), read_results("out")))


def points(figure):
    """The mean and the ends of the interval of each agent's first point."""
    return [[line.get_ydata()[0], *bars[0].get_segments()[0][:, 1]] for line, _, bars in figure.axes[0].containers]


def test_every_agent_is_drawn_with_its_interval_or_named_as_failed(bench):
    bench("mine:first mine:raises company-m oracle")

    figure = figures()["gap_vs_time"]

    # The optima are 4 and 9 s. `mine:first` takes 7 and 10 s, and `company-m` 4 and 10 s.
    expected = [mean_of(gaps) for gaps in ([75, 100 / 9], [0, 100 / 9], [0, 0])]
    assert np.allclose(points(figure), expected)
    assert figure.axes[0].get_ylabel() == "% above the optimum"
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["mine:first", "mine:raises (failed or unfinished)", "company-m ‡", "oracle"]


@pytest.mark.parametrize(
    ("agents", "measure", "means"),
    [("mine:first greedy", "mine:first", [0, -50 * (3 / 7 + 1 / 10)]), ("mine:raises greedy", "the best", [0])],
)
def test_without_bounds_the_baseline_stands_in_and_else_the_best(bench, agents, measure, means):
    bench(agents)

    figure = figures()["gap_vs_time"]

    assert figure.axes[0].get_ylabel() == f"% above {measure}"
    assert [mean for mean, _, _ in points(figure)] == pytest.approx(means)


def test_a_long_run_is_drawn_over_time(bench, monkeypatch):
    monkeypatch.setattr(plots, "LONG_RUN_ORDERS", 200)
    Generator("shift", warehouse={"x": 4, "y": 3, "height": 5}, orders=200, order_size=4).draw(0).save("long.json")
    bench("greedy", "--task", "shift", suite="long.json")
    instance, rules, actions = load_row("out", "long.json", "greedy")
    simulator = Simulator(instance, rules, record_events=True)
    simulator.play_all(actions)
    ends = [event.end for event in simulator.events if event.kind == "end_order"][9::10]

    [line] = figures()["seconds_over_time"].axes[0].lines

    assert line.get_xdata().tolist() == list(range(5, 200, 10))
    # The clock is read a lift or a delivery into the next order.
    assert np.cumsum(10 * line.get_ydata()) == pytest.approx(ends, abs=5)


def test_a_site_is_drawn_in_lead_times_where_those_are_the_objective(bench, monkeypatch):
    monkeypatch.setattr(plots, "LONG_RUN_ORDERS", 40)
    Generator("site", warehouse={"x": 4, "y": 3, "height": 5}, orders=40, orders_per_hour=99).draw(0).save("site.json")
    bench("leave put-back", "--objective", "lead_time", suite="site.json")
    leave, put_back = load_results("out")["mean_lead_seconds"]

    drawn = figures()

    assert drawn["gap_vs_time"].axes[0].get_ylabel() == "mean lead time,\n% above put-back"
    assert drawn["gap_vs_time"].axes[0].lines[0].get_ydata()[0] == pytest.approx(100 * (leave / put_back - 1))
    assert [line.get_ydata().mean() for line in drawn["seconds_over_time"].axes[0].lines] == pytest.approx(
        [leave, put_back]
    )
    depths = [line.get_xdata() @ line.get_ydata() / 100 for line in drawn["bins_above"].axes[0].lines]
    assert depths == pytest.approx(load_results("out")["mean_bins_above"].tolist())


def trained_folders(**logs):
    for name, log in logs.items():
        (shutil.copytree(SHIPPED["ppo"] / "relocation", Path(name)) / "progress.csv").write_text(log)
    return list(logs)


def test_a_pools_curve_ends_where_its_runs_do_and_a_better_rule_has_its_line(bench):
    names = trained_folders(
        a="steps,minutes,objective,versus_greedy\n0,0,9,2\n100,1,9,1.2\n200,2,9,1\n",
        b="steps,minutes,objective,versus_greedy\n0,0,9,3\n220,1,9,0.8\n",
        c="steps,versus_greedy,versus_greedy_low,versus_greedy_high,baseline_foresight,baseline_bad\n0,2,1,4,0.9,3\n",
        damaged="steps,versus_greedy\n0,two\n",
        retrained="steps,versus_greedy\n0,2\n",
    )
    bench([*names, "greedy"], "--pool", "mine=a,b")
    shutil.copy(SHIPPED["ppo"] / "order/policy.safetensors", "retrained")

    [(_, figure)] = draw_training(read_results("out").manifest)

    pool, single, rule = figure.axes[0].lines
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["mine, 2 seeds", "c, 1 seed", "foresight"]
    assert 1e6 * pool.get_xdata() == pytest.approx([0, 105, 210])
    assert pool.get_ydata() == pytest.approx([150, 55, -10])
    assert (single.get_ydata(), rule.get_ydata()) == (pytest.approx([100]), pytest.approx([-10, -10]))
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(max(100 * (mean_amount(each).high - 1) for each in ([2, 3], [1.2, 1.9])))


def test_runs_of_unequal_budgets_are_no_seeds_of_one_method(bench):
    names = trained_folders(a="steps,versus_greedy\n200,1\n", b="steps,versus_greedy\n400,1\n", c="")
    policy = json.loads(Path("c/policy.json").read_text())
    policy["training"]["config"] |= {"seed": 99, "steps": 7}
    Path("c/policy.json").write_text(json.dumps(policy))

    assert "'a' trained for 200 steps and 'b' for 400" in bench(names, "--pool", "mine=a,b").err
    assert "must differ only in their seed, but 'a' has steps=" in bench(names, "--pool", "mine=a,c").err
    assert not Path("out").exists()


@pytest.mark.parametrize("means", [[0, 26, 36, 39], [0, 0.4, 2, 90], [-70, 0, 20, 5000]])
def test_no_point_lies_far_above_the_last_tick(means):
    axes = Figure().subplots()
    axes.plot(means)

    plots._scale_percentages(axes, np.array(means))

    assert max(tick for tick in axes.get_yticks() if tick <= axes.get_ylim()[1]) > max(means) / 2
    assert axes.get_yscale() == ("linear" if 39 in means else "symlog")


def test_each_plot_is_a_png_and_a_pdf_which_a_second_run_replaces(bench, monkeypatch):
    monkeypatch.setattr(plots, "draw_plots", draw_plots)
    bench(["$a^$=greedy"])
    assert [Path("out/gap_vs_depth" + end).read_bytes()[1:4] for end in (".png", ".pdf")] == [b"PNG", b"PDF"]
    monkeypatch.setattr(plots, "draw_plots", lambda *arguments: {})

    assert bench("greedy", "--overwrite").code == 0
    assert not list(Path("out").glob("*.p??"))
