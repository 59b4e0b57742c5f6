"""A run's learning curve."""

import numpy as np
from matplotlib.figure import Figure

from autostore_env.io.figures import figure_files, figure_style, looks, new_figure
from autostore_env.io.learning_curves import Curve, draw_curves
from autostore_env.train.checkpoint import Validation
from autostore_env.train.validation import Judge

CURVE = "curve"


@figure_style()
def curve_files(history: list[Validation], judge: Judge) -> dict[str, bytes]:
    """A PNG and a PDF, by their names."""
    return figure_files(curve_figure(history, judge), CURVE)


def curve_figure(history: list[Validation], judge: Judge) -> Figure:
    points = np.array([(each.steps, each.ratio, each.ratio_low, each.ratio_high) for each in history], np.float64)
    curves, span = {"policy": Curve(*points.T)}, np.array([0, history[-1].steps or 1e6])
    for name, score in judge.baselines.items():
        curves[f"{name}, {score.ratio - 1:+.1%}"] = Curve(span, *np.array([score[1:]] * 2, np.float64).T)
    figure, [axes] = new_figure(legend_lines=2)
    draw_curves(axes, curves, looks(curves), judge.reference)
    if not judge.is_unseen:
        axes.set_title("Objective on the training episode")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
