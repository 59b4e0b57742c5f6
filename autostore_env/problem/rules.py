"""Which task is played, and under which rules."""

from dataclasses import dataclass, fields

from autostore_env import limits
from autostore_env.errors import InputError, check_choice, check_integer, show

# The kernels know each of these by its position.
TASKS = ("relocation", "order", "shift")
SEQUENCES = ("shortest_path", "received")
CLOSED_RULES = ("order", "pending", "none")
OBJECTIVES = ("seconds", "moves")
SITE_OBJECTIVES = ("seconds", "lead_time", "work")
SOURCES = ("target", "any")
DISPATCHES = ("rule", "agent")

SITE = "site"
"""The one task of the model with a fleet. `TASKS` are those of the paper's model."""
ALL_TASKS = (*TASKS, SITE)
SITE_LOOKAHEAD = 20

OBJECTIVE_TOTALS = {"seconds": "seconds", "moves": "relocations", "lead_time": "lead_seconds", "work": "work_seconds"}
"""The total that each objective counts."""

ENV_IDS = {task: f"AutoStore/{task.capitalize()}-v0" for task in ALL_TASKS}


@dataclass(frozen=True, init=False)
class Rules:
    """A task and its rules. A rule given as `None` takes the task's default."""

    task: str
    """`relocation` (first order, digger only), `order` (first order, both AGVs), `shift` (all orders) or `site`."""
    sequence: str | None
    """In which sequence targets are fetched: `shortest_path` or `received`. A site has no such rule."""
    closed: str | None
    """Which stacks take no bins: `order`, `pending` or `none`. A site has no such rule."""
    objective: str
    """`seconds` or `moves`; on a site `seconds`, `lead_time` or `work`."""
    lookahead: int
    """How many later orders an agent may know."""
    source: str | None
    """Which stacks are lifted from: the next `target`'s, or `any` that the agent chooses. A site has no such rule."""
    dispatch: str | None
    """Who hands out a site's jobs: the fixed `rule`, or the `agent`. The paper's model has no such rule."""

    def __init__(
        self,
        task: str = "relocation",
        sequence: str | None = None,
        closed: str | None = None,
        objective: str | None = None,
        lookahead: int | None = None,
        *,
        source: str | None = None,
        dispatch: str | None = None,
    ) -> None:
        site = check_choice("task", task, ALL_TASKS) == SITE
        usual_closed = "none" if source == "any" else "pending" if task == "shift" else "order"
        for name, value, default, choices in (
            ("task", task, task, ALL_TASKS),
            ("sequence", sequence, None if site else "shortest_path", SEQUENCES),
            ("source", source, None if site else "target", SOURCES),
            ("closed", closed, None if site else usual_closed, CLOSED_RULES),
            ("objective", objective, "seconds", SITE_OBJECTIVES if site else OBJECTIVES),
            ("dispatch", dispatch, "rule" if site else None, DISPATCHES),
        ):
            if default is None and value is not None:
                raise InputError(f"{name} is no rule of the task {task!r}, so it can't be {show(value)}; leave it out")
            object.__setattr__(self, name, default if value is None else check_choice(name, value, choices))
        if self.source == "any" and task != "relocation":
            raise InputError(f"source='any' is a rule of the task 'relocation' only, not of {task!r}")
        if self.source == "any" and self.closed != "none":
            raise InputError(f"source='any' needs closed='none', got closed={self.closed!r}")
        usual = SITE_LOOKAHEAD if site else 0
        known = usual if lookahead is None else check_integer("lookahead", lookahead, 0, limits.LOOKAHEAD)
        object.__setattr__(self, "lookahead", known)

    @property
    def serves_all_orders(self) -> bool:
        """Else only an instance's first order is played."""
        return self.task in ("shift", SITE)

    @property
    def chooses_sources(self) -> bool:
        """Whether the agent also says where to dig, and not only where bins go."""
        return self.source == "any" or self.dispatch == "agent"


RULE_NAMES = tuple(field.name for field in fields(Rules))
