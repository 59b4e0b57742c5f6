"""Which model of the warehouse plays which task. Code that serves every model gets its model here."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from autostore_env.engine.protocol import Simulation, View
from autostore_env.engine.rows import Rows
from autostore_env.pair.rows import PairRows
from autostore_env.pair.simulator import Simulator, StateView
from autostore_env.problem.instance import Instance
from autostore_env.problem.rules import SITE, Rules
from autostore_env.site.columns import LINES_PER_ORDER, PLAIN_TABLES
from autostore_env.site.rows import SiteRows
from autostore_env.site.simulator import SiteSimulator, SiteView, set_demand


class Model(NamedTuple):
    """All that differs between the models, for the code above them. `Rules` has each task's objectives and defaults."""

    name: str
    """That of its folders: `pair` or `site`. Two tasks can play each other's policies if they have one model."""
    rows: Callable[..., Rows]
    """`(count, source, rules, longest_order, orders)`."""
    view: Callable[..., View]
    """`(rows, b)`."""
    simulator: Callable[..., Simulation]
    """`(instance, rules, record_events=)`."""
    core_tables: tuple[str, ...]
    """Those of the observation that its kernels always write, so that `Rows.table_names` must have them."""
    real_tables: tuple[str, ...]
    """Those that an env has under the real preset. Without it, it has them only where a rule needs them."""
    set_demand: Callable[..., None] | None
    """`(view, weights)`, in a model that takes a forecast."""
    histograms: tuple[str, ...]
    """The members of its view that a result holds beside the totals and the figures."""
    headlines: Mapping[str, str]
    """For an objective, the figure that stands for it in tables and plots. Without one, its total is shown."""
    result_totals: tuple[str, ...]
    """The totals that a benchmark's rows record."""
    baseline: str
    """The agent that results are compared with."""
    training_baselines: tuple[str, ...]
    """The quick agents that a policy in training is compared with. The last is the reference."""
    constant_info: bool
    """The default of the envs' keyword."""
    usual_order_size: int | None
    """The default of `max_order_size`, in a model whose spaces take orders of any length."""


PAIR = Model(
    name="pair",
    rows=PairRows,
    view=StateView,
    simulator=Simulator,
    core_tables=("agvs", "order", "stacks"),
    real_tables=(),
    set_demand=None,
    histograms=(),
    headlines={},
    result_totals=("seconds", "relocations", "digger_metres", "carrier_metres"),
    baseline="paper",
    training_baselines=("company-m", "greedy", "foresight"),
    constant_info=False,
    usual_order_size=None,
)
FLEET = Model(
    name="site",
    rows=SiteRows,
    view=SiteView,
    simulator=SiteSimulator,
    core_tables=tuple(name for name in PLAIN_TABLES if name != "grid"),
    real_tables=("floor", "status"),
    set_demand=set_demand,
    histograms=("bins_above",),
    headlines={"seconds": "bins_per_hour", "lead_time": "mean_lead_seconds"},
    result_totals=("seconds", "lead_seconds", "work_seconds", "relocations", "parked"),
    baseline="put-back",
    training_baselines=("leave", "foresight", "put-back"),
    constant_info=True,
    usual_order_size=LINES_PER_ORDER,
)
MODELS = {"relocation": PAIR, "order": PAIR, "shift": PAIR, SITE: FLEET}


def simulate(instance: Instance, rules: Rules, *, record_events: bool = False) -> Simulation:
    """A simulation at its first decision."""
    return MODELS[rules.task].simulator(instance, rules, record_events=record_events)
