"""Judging a policy on validation episodes, beside the rules of thumb, within a tenth of the run's budget."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from autostore_env.agents.batch_agent import BatchAgent
from autostore_env.agents.learned.kinds import is_block_relocation
from autostore_env.agents.registry import make_agent
from autostore_env.errors import InputError
from autostore_env.intervals import mean_ratio
from autostore_env.kernels.arrays import Array
from autostore_env.models import MODELS
from autostore_env.problem.generator import KEYWORDS, Generator
from autostore_env.problem.instance import Instance
from autostore_env.problem.settling import AGENTS_OWN
from autostore_env.train.checkpoint import Exam
from autostore_env.train.config import Config, Envs
from autostore_env.train.episodes import WHOLE_EPISODES, Played, Playing, play_out
from autostore_env.train.learner import Learner
from autostore_env.train.splits import Group, native, with_orders

BUDGET_SHARE, USUAL_VALIDATIONS = 0.1, 10
LONG_EPISODES, SINGLE_ORDERS, FEWEST_SINGLE_ORDERS = 16, 400, 8
TRIAL_LINES, TRIAL_SINGLE_ORDERS = 24, 32
LEAST_ROUNDS = 5
"""The exam is so short that its share pays for this many: the baselines, three validations, and a margin."""
STEPS_FOR_A_ROUND, STEPS_FOR_A_DECISION, BASELINE_SHARE = 30, 0.6, 0.25
"""A network's play, in steps of training that take about as long; and a baseline's, as a share of that."""
FUNCTION_SEEDS = 0x5A11DA7E
"""Sets the draws of a user's function for validation apart from those for training."""


class Score(NamedTuple):
    """The fields of a `Validation` that judge an agent."""

    objective: float
    ratio: float
    ratio_low: float | None = None
    ratio_high: float | None = None


class Judge:
    """Plays a run's exam, and counts what that takes."""

    def __init__(self, config: Config, groups: list[Group], learner: Learner, exam: Exam | None) -> None:
        """Without an `exam`, it sets the longest one that the budget allows."""
        self._config, self._groups, self._learner = config, groups, learner
        self.minutes = self.steps = self._last_share = 0.0
        """What validation has taken since this start of the run."""
        self._decisions = 0
        self.is_unseen = all(group.is_judged_unseen for group in groups)
        self.exam = exam or self._set_exam()
        self.reference = self.exam.baselines[-1]
        played = {name: self._play_baseline(name) for name in self.exam.baselines}
        if not self._decisions:
            raise InputError("env: these episodes need no decision, so there is nothing to learn")
        self._reference_costs = played[self.reference]
        self.baselines = {name: paired_score(costs, self._reference_costs) for name, costs in played.items()}

    def score(self) -> Score:
        """Of the learner's present weights."""
        before = self.share(self.minutes, self.steps)
        costs = self._play_network(self.exam)
        self._last_share = self.share(self.minutes, self.steps) - before
        return paired_score(costs, self._reference_costs)

    @property
    def size(self) -> str:
        """Of the exam, in words."""
        episodes = sum(map(len, {id(costs): costs for costs in self._reference_costs}.values()))
        cut = f", cut to about {self.exam.lines:,} lines" if self.is_cut else ""
        return f"{episodes:,} episode{'' if episodes == 1 else 's'}{cut}"

    @property
    def is_cut(self) -> bool:
        """Whether the exam ends some episodes early."""
        whole = self.exam.model_copy(update={"lines": None})
        return any(_episodes(group, self.exam)[1] != _episodes(group, whole)[1] for group in self._groups)

    def share(self, minutes: float, steps: float) -> float:
        """Of the run's budget. One of steps counts no time, so that the machine's load changes no result."""
        return steps / self._config.steps if self._config.steps else minutes / (self._config.minutes or 1)

    def affords(self, spent_share: float, share_done: float) -> bool:
        """Whether there is room for a validation now, and for the last one."""
        if self._config.steps and self._config.validations:
            return True
        return spent_share + 2 * self._last_share <= BUDGET_SHARE * share_done

    def _set_exam(self) -> Exam:
        """A short trial shows what playing costs. Long episodes are then cut, or there are fewer single orders."""
        config, rules = self._config, self._groups[0].rows.rules
        baselines = ["min-max"] if is_block_relocation(rules) else list(MODELS[config.task].training_baselines)
        episodes = config.validation_episodes or (LONG_EPISODES if rules.serves_all_orders else SINGLE_ORDERS)
        exam = Exam(baselines=baselines, episodes=episodes)
        if config.steps and config.validation_episodes:
            return exam
        trial = {"lines": TRIAL_LINES} if rules.serves_all_orders else {"episodes": TRIAL_SINGLE_ORDERS}
        self._play_network(exam.model_copy(update=trial))
        cost = self.share(self.minutes, self.steps)
        scale = (BUDGET_SHARE - cost) / (LEAST_ROUNDS * cost)
        if rules.serves_all_orders:
            return exam.model_copy(update={"lines": max(1, int(scale * TRIAL_LINES))})
        fitting = max(FEWEST_SINGLE_ORDERS, int(scale * TRIAL_SINGLE_ORDERS))
        return exam.model_copy(update={"episodes": min(episodes, fitting)})

    def _play_network(self, exam: Exam) -> list[Array]:
        def play(groups: list[Group]) -> list[Played]:
            batches = [_begin(group, exam, partial(learner.make_envs, group)) for group in groups]
            return play_out(batches, learner.choose)

        learner = self._learner
        return self._play(play, learner.side_by_side(self._different), 1.0)

    def _play_baseline(self, name: str) -> list[Array]:
        agent = make_agent(name, self._config.task)
        assert isinstance(agent, BatchAgent)

        def play(groups: list[Group]) -> list[Played]:
            """An agent with rules of its own plays under them, where the group names none."""
            [group] = groups
            keywords: dict[str, Any] = {} if group.wrapper else {"observation": "none"}
            keywords |= {rule: getattr(agent, rule, None) for rule in AGENTS_OWN if rule not in group.keywords}
            batch = _begin(group, self.exam, partial(group.make_envs, **keywords))
            return play_out([batch], partial(_choose_by_rule, agent, batch.envs))

        return self._play(play, [[group] for group in self._different], BASELINE_SHARE)

    @property
    def _different(self) -> list[Group]:
        """A mix repeats a group to give it more weight, and that is played once."""
        return list({id(group): group for group in self._groups}.values())

    def _play(self, play: Callable[[list[Group]], list[Played]], sets: list[list[Group]], effort: float) -> list[Array]:
        """The costs of each group's episodes."""
        started, costs = monotonic(), {}
        for groups in sets:
            for group, played in zip(groups, play(groups), strict=True):
                costs[id(group)] = played.costs
                self.steps += effort * (STEPS_FOR_A_ROUND * played.rounds + STEPS_FOR_A_DECISION * played.steps)
                self._decisions += played.steps
        self.minutes += (monotonic() - started) / 60
        return [costs[id(group)] for group in self._groups]


def _begin(group: Group, exam: Exam, make_envs: Callable[..., Envs]) -> Playing:
    count, keywords, reset = _episodes(group, exam)
    return Playing(make_envs(count, **keywords | WHOLE_EPISODES, copy=False), **reset)


def _choose_by_rule(agent: BatchAgent[Any], envs: Envs, observations: object, rows: Array) -> Array:
    return agent.choose(native(envs).rows.state, rows)


def _episodes(group: Group, exam: Exam) -> tuple[int, dict[str, Any], dict[str, Any]]:
    """Their number, the keywords of an env for them, and those of its `reset`."""
    source = group.keywords.get("instance")
    if source is None:
        drawn = Generator(group.task, **{name: value for name, value in group.keywords.items() if name in KEYWORDS})
        keywords = {"orders": _orders_within(exam, [sum(drawn.order_size) / 2] * drawn.orders)}
        return exam.episodes, keywords, {"seed": 0, "options": {"stream": "validation"}}
    instances: list[Instance] = group.judged_on[: exam.episodes]
    if callable(source):
        instances = [source(np.random.default_rng([FUNCTION_SEEDS, index])) for index in range(exam.episodes)]
    for index, whole in enumerate(instances):
        if (orders := _orders_within(exam, list(map(len, whole.orders)))) < len(whole.orders):
            instances[index] = with_orders(whole, list(range(orders)))
    return len(instances), {"instance": instances}, {"seed": 0, "options": {"instance": instances}}


def _orders_within(exam: Exam, sizes: Sequence[float]) -> int:
    """How many orders of these sizes the exam has room for; at least one."""
    return max(1, int(np.searchsorted(np.cumsum(sizes), exam.lines or np.inf, side="right")))


def paired_score(own: list[Array], reference: list[Array]) -> Score:
    """From each group's episodes. Where a wrapper's rewards make costs negative, a lower ratio is still better."""
    shifts = [abs(theirs.mean()) - theirs.mean() + 1e-9 for theirs in reference]
    sides = zip(own, reference, shifts, strict=True)
    ratio, *ends = mean_ratio([(mine + shift, theirs + shift) for mine, theirs, shift in sides])
    return Score(float(np.mean([each.mean() for each in own])), ratio, *filter(math.isfinite, ends))
