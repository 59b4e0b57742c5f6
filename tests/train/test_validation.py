"""What a validation plays and costs, its intervals, and the learning curve."""

import json

import numpy as np
import pytest

from autostore_env import Generator
from autostore_env.train import train_policy, validation
from autostore_env.train.checkpoint import Exam, Validation
from autostore_env.train.curve import curve_figure
from autostore_env.train.validation import Judge, paired_score
from tests.train.parts import TINY, TINY_SITE, WAREHOUSE, latest, set_up


@pytest.mark.parametrize(
    ("own", "reference", "score"),
    [
        ([[2, 20, 200]], [[1, 10, 100]], (74, 2, 2, 2)),  # Only a paired interval has no width here.
        ([[3]], [[2]], (3, 1.5, None, None)),
        ([[-3]], [[-2]], (-3, 0.5, None, None)),  # A wrapper's rewards may be positive, and more is still better.
    ],
)
def test_a_score_has_a_paired_interval(own, reference, score):
    assert paired_score(list(np.array(own)), list(np.array(reference))) == pytest.approx(score)


def test_validation_takes_at_most_a_tenth_of_a_budget_of_steps(tmp_path):
    env = TINY_SITE["env"] | {"orders": 400}
    progress = latest(train_policy(tmp_path, task="site", env=env, shaping="foresight", steps=120_000)).progress
    assert progress.exam.lines < 3 * 400 and len(progress.history) >= 2
    assert 0.03 < progress.validation_steps / 120_000 <= 0.1


def test_and_of_one_of_minutes_even_where_more_is_asked_for(tmp_path, monkeypatch):
    """On a clock by which each round of a validation takes 0.01 s, and each update 1 s."""
    now, play = [0.0], validation.play_out

    def timed_play(*arguments, **keywords):
        played = play(*arguments, **keywords)
        now[0] += 0.01 * max(each.rounds for each in played)
        return played

    def timed_update(self):
        now[0] += 1
        return 1

    monkeypatch.setattr(validation, "play_out", timed_play)
    monkeypatch.setattr("autostore_env.train.run.Run._update_by_ppo", timed_update)
    for module in ("run", "validation"):
        monkeypatch.setattr(f"autostore_env.train.{module}.monotonic", lambda: now[0])
    settings = TINY_SITE | {"env": TINY_SITE["env"] | {"orders": 400}, "validations": 50}
    progress = latest(train_policy(tmp_path, minutes=3, **settings)).progress
    assert now[0] == pytest.approx(60 * progress.minutes) and now[0] < 185
    assert 0.03 < progress.validation_minutes / 3 <= 0.1
    assert progress.steps >= 162


def test_the_size_of_an_exam_says_whether_it_cuts_episodes():
    parts = set_up(**TINY_SITE)  # Four orders of 3 lines on average.
    sizes = [Judge(*parts, Exam(baselines=["put-back"], episodes=2, lines=lines)).size for lines in (11, 12)]
    assert sizes == ["2 episodes, cut to about 11 lines", "2 episodes"]


def test_judging_on_the_training_order_is_not_called_validation(tmp_path, autostore):
    Generator(warehouse=WAREHOUSE).draw(0).save(tmp_path / "one.json")
    (tmp_path / "tiny.json").write_text(json.dumps(TINY | {"env": {"instance": "one.json"}}))
    said = autostore("train", "--config", tmp_path / "tiny.json", "--steps", 64, "--out", tmp_path / "run").out
    assert "On the order that it was trained on" in said and "validation" not in said.lower().replace(str(tmp_path), "")
    assert latest(tmp_path / "run").kept.description.training["chosen_on"] == "training"


def test_a_sites_curve_has_bands_and_goes_on_from_validations_without_one():
    judge = Judge(*set_up(**TINY_SITE), None)
    rule = judge.baselines["foresight"]
    old = Validation.parse({"steps": 0, "minutes": 0.0, "objective": 9.0, "ratio": 2.0})
    new = Validation(steps=10, minutes=1, objective=9, ratio=1.1, ratio_low=1.05, ratio_high=1.2)

    [axes] = curve_figure([old, new], judge).axes

    bands = [band.get_paths()[0].vertices[:, 1] for band in axes.collections]
    ends = [[band.min(), band.max()] for band in bands]
    assert [line.get_label().split(",")[0] for line in axes.lines] == ["policy", "leave", "foresight", "put-back"]
    assert axes.lines[0].get_ydata() == pytest.approx([100, 10])
    assert rule.ratio_low < rule.ratio < rule.ratio_high
    assert np.allclose([ends[0], *ends[2:]], [[5, 20], 100 * (np.array(rule[2:]) - 1), [0, 0]])
