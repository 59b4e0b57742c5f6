import signal

import numpy as np
import pytest
import torch

from autostore_env.train import train_policy
from autostore_env.train.episodes import Playing, play_out
from autostore_env.train.evolution import Evolver, even_directions, slope
from autostore_env.train.tuned_layer import TunedLayer
from tests.train.parts import TINY, TINY_SITE, latest, set_up

TUNED = {"direct.weight", "direct.bias"}
SMALL = {"warehouse": {"x": 4, "y": 3, "height": 4}, "fill": 0.7, "orders": 3}


def test_the_slope_by_hand():
    # The first change costs 10% over its pair's mean. The second saves 10%, on a longer episode.
    assert slope(np.eye(2), np.array([11.0, 90]), np.array([9.0, 110])) == pytest.approx([0.5, -0.5])
    assert slope(np.eye(2), np.zeros(2), np.zeros(2)).tolist() == [0, 0]


def test_directions_act_equally_and_apart_and_spare_a_weight_without_effect():
    effects = np.random.default_rng(0).normal(size=(4_000, 3)) @ [[1, 1, 0, 0], [0, 0.5, 0, 0], [0, 0, 3, 0]]

    directions = even_directions(np.full(4_000, 6.0), effects)

    assert np.cov(directions @ effects.T) == pytest.approx(np.eye(3) * 6**2 / 3, rel=0.12, abs=0.1)
    assert not directions[:, 3].any()


@pytest.mark.parametrize(
    ("task", "network", "layer"),
    [
        ("order", None, None),
        ("site", None, None),
        ("site", "site-network", "direct"),
        ("shift", "end-to-end", "summary"),
    ],
)
def test_a_change_that_is_tried_plays_as_it_does_once_made(task, network, layer):
    torch.manual_seed(0)
    config, [group], learner = set_up(task=task, env=SMALL, network=network, evolution={"after": 0, "layer": layer})

    def costs():
        return play_out([Playing(learner.make_envs(group, 6), seed=0)], learner.choose)[0].costs.tolist()

    evolver, before = Evolver(learner, [group], config.evolution, np.random.SeedSequence(0)), costs()
    change = 3 * np.random.default_rng(0).standard_normal(evolver.layer.size, np.float32)
    tried = evolver.play([group], [[*range(6)] * 2], np.repeat([change, 0 * change], 6, axis=0))[0].costs

    evolver.layer.apply(change)

    assert tried.tolist() == pytest.approx(costs() + before)
    assert tried[:6].tolist() != pytest.approx(before)


def test_kinds_of_env_play_side_by_side_as_they_do_alone():
    torch.manual_seed(0)
    mix = [SMALL, SMALL | {"orders": 9, "robots": 1, "dispatch": "agent"}, SMALL | {"orders": 1}]
    config, groups, learner = set_up(task="site", mix=mix, evolution={"after": 0})
    evolver = Evolver(learner, groups, config.evolution, np.random.SeedSequence(0))
    seeds, changes = [[0, 1], [2, 3], [4, 5]], 3 * np.random.default_rng(0).standard_normal((3, 2, evolver.layer.size))

    together = evolver.play(groups, seeds, np.concatenate(changes))
    alone = [evolver.play([group], [own], change)[0] for group, own, change in zip(groups, seeds, changes, strict=True)]

    assert learner.side_by_side(groups) == [groups] and len({each.rounds for each in alone}) == 3
    assert [(each.costs.tolist(), *each[1:]) for each in together] == [
        (each.costs.tolist(), *each[1:]) for each in alone
    ]


def test_a_surveys_effects_are_what_each_weight_adds_to_the_lead():
    torch.manual_seed(0)
    settings = {"network": "site-network", "evolution": {"after": 0, "layer": "direct"}}
    config, groups, learner = set_up(task="site", env=SMALL | {"orders": 2, "robots": 1}, **settings)

    def first_look():
        evolver = Evolver(learner, groups, config.evolution, np.random.SeedSequence(0))
        return evolver.layer, *next(iter(evolver.survey(groups)))

    layer, leads, effects = first_look()
    change = 1e-4 * np.random.default_rng(0).standard_normal(effects.shape[1])
    layer.apply(change)

    clear = np.isfinite(leads) & (leads > 0.01)
    assert clear.sum() > 20
    assert np.median(abs((first_look()[1] - leads)[clear] / (effects @ change)[clear] - 1)) < 0.01


def test_a_sites_policy_names_only_the_rewards_that_changed_it(tmp_path):
    settings = TINY_SITE | {"shaping": "foresight", "evolution": {"after": 64, "pairs": 2}}
    by_ppo, both = (latest(train_policy(tmp_path, steps=steps, **settings)).progress.description for steps in (64, 100))
    assert by_ppo.learned_from == ["foresight's estimates"]
    assert both.learned_from == ["foresight's estimates", "seconds"]


def test_it_follows_ppo_and_a_seed_fixes_it(tmp_path):
    settings = TINY | {"evolution": {"after": 128, "pairs": 4}}
    by_ppo = latest(train_policy(tmp_path / "ppo", steps=128, **settings))
    first, again = (latest(train_policy(tmp_path / name, steps=400, **settings)) for name in ("first", "again"))

    def changed(one, other):
        return {name for name, weight in one.weights.items() if (weight != other.weights[name]).any()}

    assert (changed(first, by_ppo), changed(first, again)) == (TUNED, set())
    assert [entry.steps for entry in first.progress.history][:2] == [0, 128]
    assert by_ppo.progress.description.origin == "PPO from scratch"
    resumed = latest(train_policy(tmp_path / "first", steps=800, **settings))
    assert resumed.progress.description.origin == "PPO from scratch, then evolution strategies"
    assert (changed(resumed, first), resumed.progress.updates) == (TUNED, by_ppo.progress.updates)


def test_a_shortlist_of_one_leaves_nothing_to_tune(tmp_path):
    out = train_policy(tmp_path, steps=50, network={"shortlist": 1}, evolution={"after": 0, "pairs": 2}, **TINY)

    checkpoint = latest(out)
    progress = checkpoint.progress
    assert progress.description.origin == "random weights"
    assert all(np.array_equal(checkpoint.weights[name], checkpoint.kept.weights[name]) for name in TUNED)


def test_ctrl_c_does_not_wait_for_the_update(tmp_path, monkeypatch):
    looks, look = [], TunedLayer.logits

    def interrupted_at_once(self, *arguments):
        looks.append(signal.raise_signal(signal.SIGINT) if len(looks) == 1 else None)
        return look(self, *arguments)

    monkeypatch.setattr(TunedLayer, "logits", interrupted_at_once)
    with pytest.raises(KeyboardInterrupt):
        train_policy(tmp_path, steps=10**6, evolution={"after": 64}, **TINY)

    progress = latest(tmp_path).progress
    assert (len(looks), progress.steps, progress.description.origin) == (2, 64, "PPO from scratch")
