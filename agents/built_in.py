"""The names of the built-in agents."""

from autostore_env.errors import InputError
from autostore_env.problem.rules import SITE, TASKS

PAIR_AGENTS = {
    "random": "random_agent:RandomAgent",
    "company-m": "pair.heuristics:CompanyM",
    "greedy": "pair.heuristics:Greedy",
    "min-max": "pair.heuristics:MinMax",
    "foresight": "pair.foresight.agent:Foresight",
    "paper": "pair.paper:Paper",
    "oracle": "pair.oracle.agent:Oracle",
    "ppo": "learned.trained:shipped_ppo",
    "end-to-end": "learned.trained:shipped_end_to_end",
    "search": "pair.search.agent:Search",
}
"""For the paper's model. Each is called as `maker(task, options)`, and imported only then."""
SITE_AGENTS = {
    "random": "random_agent:RandomAgent",
    "put-back": "site.plain:PutBack",
    "leave": "site.plain:Leave",
    "dedicated": "site.storage:Dedicated",
    "class-based": "site.storage:ClassBased",
    "foresight": "site.foresight:Foresight",
    "search": "site.search:Search",
    "ppo": "learned.trained:shipped_ppo",
}
BUILT_IN = tuple(PAIR_AGENTS | SITE_AGENTS)
DEPENDS_ON_TASK = ("foresight", "oracle", "ppo", "end-to-end", "search")
"""Each of the others is one and the same in every task that it plays."""
_MAKERS_OF_TASK = dict.fromkeys(TASKS, PAIR_AGENTS) | {SITE: SITE_AGENTS}


def tasks_of(name: str) -> list[str]:
    """Those that a built-in agent has a maker for."""
    return [task for task, makers in _MAKERS_OF_TASK.items() if name in makers]


def maker_of(name: str, task: str) -> tuple[str, str]:
    """The module and the attribute that make a built-in agent for a task."""
    makers = _MAKERS_OF_TASK[task]
    if name not in makers:
        tasks = tasks_of(name)
        its_tasks = f"the tasks {', '.join(tasks)}" if len(tasks) > 1 else f"the task {tasks[0]!r}"
        raise InputError(f"the agent {name!r} plays {its_tasks}, not {task!r}. Choose from: {', '.join(makers)}.")
    module, attribute = makers[name].split(":")
    return module, attribute
