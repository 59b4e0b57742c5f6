"""A run's figures, against the simulator's own."""

from types import SimpleNamespace

import numpy as np
import pytest

from autostore_env import Generator, Rules, SiteSimulator
from autostore_env.eval.sweep.measures import measure
from autostore_env.eval.sweep.question import Question


@pytest.mark.parametrize("dispatch", ["rule", "agent"])
def test_lead_times_and_depths_agree_with_the_simulator_and_shares_leave_out_the_pauses(dispatch):
    keywords = {"orders": 12, "orders_per_hour": 60, "robots": 3, "traffic": True, "pauses": [[200, 300]]}
    site = Generator("site", warehouse={"x": 5, "y": 4, "height": 4}, **keywords).draw(0)
    rules, random = Rules("site", dispatch=dispatch), np.random.default_rng(0)
    simulator = SiteSimulator(site, rules)
    while not simulator.done:
        simulator.play(random.choice(np.flatnonzero(simulator.action_mask())))
    totals = simulator.totals | simulator.figures()
    row = SimpleNamespace(agent="random", error=None, rules=rules, actions=simulator.actions, totals=totals)

    outcome = measure(None, [site], [row], Question())
    for name in ("mean_lead_seconds", "p95_lead_seconds"):
        assert outcome.estimate(name).value == pytest.approx(totals[name])
    assert outcome.bins_above.tolist() == np.trim_zeros(simulator.bins_above, "b").tolist()
    picking = 8 * sum(map(len, site.orders))
    assert outcome.estimate("port_utilisation").value == pytest.approx(picking / 2 / (simulator.seconds - 100))
