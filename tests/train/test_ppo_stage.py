"""What PPO is given, and what it does with it."""

import gymnasium as gym
import numpy as np
import pytest
import torch

from autostore_env import InputError, Simulator
from autostore_env.agents.learned.shortlist.wrapper import Shortlist
from autostore_env.train import train_policy
from tests.train import networks
from tests.train.parts import TINY, TINY_SITE, WAREHOUSE, latest, set_up


def test_the_shortlist_wrapper_plays_the_listed_stack(toy):
    envs = Shortlist(gym.make_vec("AutoStore/Relocation-v0", 3, instance=toy, observation="none"), 4)
    seen, _ = envs.reset(seed=0)
    assert envs.observation_space.contains(seen)
    assert (envs.actions[0].tolist(), seen["action_mask"][0].tolist()) == ([2, 1, -1, -1], [1, 1, 0, 0])
    first, expected = envs.step(np.array([0, 1, 3]))[1], []
    for stack in (2, 1, 2):  # An empty place stands for the first.
        simulator = Simulator(toy, {"task": "relocation"})
        simulator.play(stack)
        expected.append(-simulator.objective)
    assert first.tolist() == pytest.approx(expected)
    with pytest.raises(InputError, match="places from 0 to 3"):
        envs.step(np.array([0, 0, 4]))
    with pytest.raises(InputError, match="native batch"):
        Shortlist(gym.make_vec("AutoStore/Relocation-v0", 1, vectorization_mode="sync"))


@pytest.mark.parametrize("network", [None, "end-to-end"])
def test_twins_play_the_same_episodes_and_are_rewarded_against_each_other(network):
    envs = set_up(network=network, ppo={"envs": 4, "twins": 2}).ppo().models[0].env
    observations = envs.reset()
    seen = observations["stacks" if network else "candidates"]
    assert np.array_equal(seen[0], seen[1])
    assert not np.array_equal(seen[0], seen[2])
    legal = [np.flatnonzero(mask) for mask in observations["action_mask"]]
    rewards = envs.step(np.array([legal[0][0], legal[1][5], legal[2][1], legal[3][1]]))[1]
    assert rewards == pytest.approx([-rewards[1], -rewards[0], 0, 0], abs=1e-4)
    assert abs(rewards[0]) > 0.01


def test_the_policy_draws_and_scores_as_torchs_distribution_does():
    logits, mask = torch.tensor([[9.0, 0.0, 1.0, 9.0, -1.0]]), torch.tensor([[0, 1, 1, 0, 1]])
    policy, seen = set_up(ppo={"envs": 2}).ppo().models[0].policy, {"action_mask": mask}
    policy.network.forward = lambda seen: (logits.expand(20_000, -1), torch.zeros(20_000))
    expected = torch.distributions.Categorical(logits=logits[0].masked_fill(mask[0] == 0, -1e9))
    torch.manual_seed(0)

    actions, _, log_chances = policy(seen)
    _, again, entropy = policy.evaluate_actions(seen, actions)

    assert set(actions.tolist()) == {1, 2, 4}
    assert np.bincount(actions) / 20_000 == pytest.approx(expected.probs.numpy(), abs=0.01)
    assert torch.allclose(log_chances, expected.log_prob(actions)) and torch.equal(again, log_chances)
    assert torch.allclose(entropy, expected.entropy())


def test_each_stored_observation_stays_with_its_action_and_value():
    torch.manual_seed(0)
    [model] = set_up(network="end-to-end", ppo={"envs": 8, "rollout_steps": 3, "twins": 1}).ppo().models
    model.update(0.0)
    [steps] = model.rollout_buffer.get()
    values, log_chances, _ = model.policy.evaluate_actions(steps.observations, steps.actions.long()[:, 0])
    assert torch.allclose(values, steps.old_values, atol=1e-5) and values.std() > 1e-4
    assert torch.allclose(log_chances, steps.old_log_prob, atol=1e-4)


def test_dropout_clips_no_sample_and_a_rebound_buffer_counts_every_size():
    parts = set_up(**TINY, network=networks.Noisy, mix=[{}, {"warehouse": WAREHOUSE | {"x": 5}}])
    ppo = parts.ppo()
    for turn in range(4):
        ppo.update(64 * turn, 0.0)  # With no budget left, the learning rate is 0.
        assert ppo.models[turn % 2].logger.name_to_value["train/clip_fraction"] == 0
    assert parts.learner.module().batches == 4


def test_kinds_with_the_same_spaces_share_a_batch():
    ppo = set_up(**TINY, mix=[{}, {"warehouse": WAREHOUSE | {"x": 5}}]).ppo()
    assert ppo.models[0] is ppo.models[1]
    assert [source.envs.num_envs for source in ppo.sources] == [4, 4]


@pytest.mark.parametrize(
    ("settings", "shaping", "discount"),
    [
        ({"task": "site"}, "learned", 0),
        ({"task": "site", "shaping": "foresight"}, "foresight", 0),
        ({"task": "site", "shaping": "none"}, "none", 0.99),
        ({"task": "site", "ppo": {"shaping": False}, "network": "site-network"}, "none", 0.99),
        ({"task": "site", "ppo": {"final_shaping": 0.0}}, "learned", 0.99),
        ({"task": "site", "ppo": {"shaping": True}, "env": {"objective": "work"}}, "learned", 0),
        ({"task": "shift", "network": "end-to-end"}, "foresight", 0.5),
        ({"task": "shift", "network": "end-to-end", "env": {"objective": "moves"}}, "none", 0.99),
        ({"env": {"preset": "bay"}}, "blockers", 1),
        ({"env": {"source": "any"}}, "none", 0.98),
    ],
)
def test_the_default_shaping_and_the_discount_that_it_needs(settings, shaping, discount):
    ppo = set_up(**settings).config.ppo
    assert (ppo.shaping, ppo.discount) == (shaping, discount)


def test_each_objective_of_a_site_trains_other_weights(tmp_path):
    env, weights = TINY_SITE["env"] | {"orders": 12, "orders_per_hour": 200}, []
    for objective in ("seconds", "work", "lead_time"):
        checkpoint = latest(
            train_policy(tmp_path / objective, steps=512, **TINY_SITE | {"env": env | {"objective": objective}})
        )
        assert checkpoint.progress.description.learned_from == [f"{objective}, through learned values"]
        weights.append(checkpoint.weights["stack_in"].tobytes())
    assert len(set(weights)) == 3


def test_the_spread_of_returns_and_the_learned_shaping_are_resumed(tmp_path):
    before = latest(train_policy(tmp_path, steps=256, **TINY_SITE)).ppo
    after = latest(train_policy(tmp_path, steps=256, **TINY_SITE)).ppo  # Loads and saves, and has no step to take.
    names = [name for name in before if name.startswith(("spread.", "shaping."))]
    assert before["spread.0"][2] == pytest.approx(256, abs=0.1) and len(names) > 1
    assert all(np.array_equal(before[name], after[name]) for name in names)
