"""What a release did, every later one does. The stored values were recorded on that release: never edit them."""

import json
from pathlib import Path

import pytest
from gymnasium.envs.registration import load_env_creator

from tests.released import behaviour, surface
from tests.released.record import released_digests

PINS = json.loads(Path(__file__).with_name("46bd353.json").read_text())
DIGESTS = released_digests()
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
CATCH_ALLS = ("VAR_POSITIONAL", "VAR_KEYWORD")


@pytest.mark.parametrize("name", DIGESTS)
def test_behaviour_is_as_released(name):
    assert behaviour.CASES[name]() == DIGESTS[name]


def breaks(released, now):
    """How a call that worked with the `released` parameters could fail with those of `now`."""
    positional = [each for each in released if each[1] in BY_POSITION]
    if now[: len(positional)] != positional:
        yield "the positional parameters differ"
    for name, kind, default in released:
        if kind in CATCH_ALLS and kind not in [each[1] for each in now]:
            yield f"{name} is gone"
        if kind == "KEYWORD_ONLY" and [name, default] not in [[each[0], each[2]] for each in now]:
            yield f"{name} is gone, or has another default"
    for name, kind, default in now:
        if default is None and kind not in CATCH_ALLS and name not in [each[0] for each in released]:
            yield f"{name} is new, and required"


def test_a_break_in_a_signature_is_seen():
    first, flag = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "0"]
    assert not list(breaks([first, flag], [first, ["c", "POSITIONAL_OR_KEYWORD", "1"], flag]))
    for now in ([flag], [first], [first, ["b", "KEYWORD_ONLY", "1"]], [first, flag, ["c", "KEYWORD_ONLY", None]]):
        assert list(breaks([first, flag], now))


def test_released_names_can_be_called_as_before():
    now = surface.names()
    assert set(PINS["names"]) <= set(now)
    for name, released in PINS["names"].items():
        if isinstance(released, list):
            assert not list(breaks(released, now[name])), name
        elif released is not None:
            assert now[name] == released


def test_released_flags_can_be_given_as_before():
    now = surface.flags()
    commands = {name.split()[0] for name in PINS["flags"]}
    for name, released in PINS["flags"].items():
        # A default may move from the flag into the command, and a flag may become optional.
        assert now[name]["default"] in (released["default"], "None"), name
        assert (now[name]["switch"], now[name]["repeats"]) == (released["switch"], released["repeats"]), name
    for name, flag in now.items():
        if flag["required"] and name.split()[0] in commands:
            assert PINS["flags"][name]["required"], name


def test_stored_env_specs_still_name_the_envs():
    now = surface.specs()
    for name, (single, vector, keywords) in PINS["specs"].items():
        assert now[name] == [single, vector, keywords]
        assert load_env_creator(single)(**keywords).action_space.n == 160
        assert load_env_creator(vector)(num_envs=2, **keywords).num_envs == 2
