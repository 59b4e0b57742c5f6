"""Evolution for the shortlist network: it tunes the linear term of a stack's score."""

from functools import partial

import numpy as np
import torch

from autostore_env.agents.learned import shortlist_network
from autostore_env.agents.learned.features import CONTEXT_FEATURES, CONTEXT_WIDTH, STACK_WIDTH
from autostore_env.agents.learned.named_network import export_weights, restore_weights
from autostore_env.agents.learned.shortlist_agent import PolicyAgent, best_stacks
from autostore_env.agents.learned.storage import Description, Policy
from autostore_env.agents.pair.base import play_out
from autostore_env.kernels.arrays import Array
from autostore_env.pair.accessors import State
from autostore_env.train.config import Evolution
from autostore_env.train.episodes import seeded_episodes
from autostore_env.train.evolution import SURVEY_EPISODES, Evolver, Look, Survey
from autostore_env.train.splits import Group

ON_ONE_ORDER = ("returning", "last_here", "left_here", "left_later", "last_target", "slack", "best_time")
OVER_A_SHIFT = (
    *("returning", "last_here", "last_target", "slack", "knows_orders", "skew"),
    *("load_chill", "load_heat", "load_fame", "load_due"),
)
"""The rows of `context_to_direct` that are tuned, beside `direct_score`. Each one more adds noise."""


class ShortlistEvolver(Evolver):
    def __init__(
        self,
        description: Description,
        module: torch.nn.Module,
        groups: list[Group],
        settings: Evolution,
        seeds: np.random.SeedSequence,
    ) -> None:
        self._module, self._weights = module, export_weights(module)
        self._agent = PolicyAgent(Policy(description, self._weights))
        names = OVER_A_SHIFT if description.task == "shift" else ON_ONE_ORDER
        self._contexts = [CONTEXT_FEATURES.index(name) for name in names]
        super().__init__((1 + len(names)) * STACK_WIDTH, groups, settings, seeds)

    def apply(self, change: Array) -> None:
        """A change is in logits, with a row for `direct_score` and then one for each tuned context."""
        direct, *by_context = change.reshape(-1, STACK_WIDTH) / shortlist_network.LOGIT_GAIN
        self._weights["direct_score"] += direct
        self._weights["context_to_direct"][self._contexts] += by_context
        restore_weights(self._module, self._weights)

    def play(self, group: Group, seeds: list[int], changes: Array) -> tuple[Array, int]:
        steps, changes = [], changes.reshape(len(seeds), -1, STACK_WIDTH)

        def choose(state: State, rows: Array) -> Array:
            stacks, logits, features, context = self._look(state, rows)
            steps.append(len(rows))
            direct = context[:, None] @ changes[rows]
            return best_stacks(stacks, logits + (direct @ features.mT)[:, 0])

        return play_out(seeded_episodes(group.task, group.keywords, seeds).state, choose), sum(steps)

    def survey(self, group: Group) -> Survey:
        survey = Survey()

        def choose(state: State, rows: Array) -> Array:
            stacks, logits, features, context = self._look(state, rows)
            survey.step(partial(_leads_and_effects, logits, features, context))
            return best_stacks(stacks, logits)

        play_out(seeded_episodes(group.task, group.keywords, self._new_seeds(SURVEY_EPISODES)).state, choose)
        return survey

    def _look(self, state: State, rows: Array) -> tuple[Array, Array, Array, Array]:
        """The shortlists, their logits, and the two factors of the tuned term: stacks' features, and the context."""
        self._check_go_on()
        view, logits = self._agent.shortlist(state, rows)
        context = np.ones((len(rows), 1 + len(self._contexts)), np.float32)
        context[:, 1:] = view.features[:, -CONTEXT_WIDTH:][:, self._contexts]
        return view.stacks, logits, view.features[:, :-CONTEXT_WIDTH].reshape(len(rows), -1, STACK_WIDTH), context


def _leads_and_effects(logits: Array, features: Array, context: Array) -> Look:
    ranked, each = np.argsort(-logits, axis=1)[:, :2], np.arange(len(logits))
    best, second = (each, ranked[:, 0]), (each, ranked[:, -1])
    effects = context[:, :, None] * (features[best] - features[second])[:, None]
    return logits[best] - logits[second], effects.reshape(len(logits), -1)
