"""Agents and learners reach the kernels' state through the accessors alone, and those agree with the view."""

import ast
import re

import numpy as np
import pytest

from autostore_env import Instance, Rules, Simulator
from autostore_env.pair import accessors as pair
from autostore_env.pair.simulator import core_state
from tests.conftest import ROOT
from tests.reference import ALL_RULES, random_instance

MAKES_A_STATE = re.compile(r"(.*\.)?(core_state|take_rows|draw_episodes)\(.*\)|(.*\.)?(_?state|root)")


def touched_fields(source):
    """Each `x.field` where `x` is called a state, is annotated as one, or comes from a function that makes one."""
    nodes = list(ast.walk(ast.parse(source)))
    states = {
        node.arg for node in nodes if isinstance(node, ast.arg) and ast.unparse(node.annotation or node) == "State"
    }
    for node in nodes:
        if isinstance(node, ast.Assign) and MAKES_A_STATE.fullmatch(ast.unparse(node.value)):
            states.update(map(ast.unparse, node.targets))
    return [
        ast.unparse(node)
        for node in nodes
        if isinstance(node, ast.Attribute) and node.attr in pair.State._fields
        if ast.unparse(node.value) in states or MAKES_A_STATE.fullmatch(ast.unparse(node.value))
    ]


def test_a_touched_field_is_seen():
    source = "def f(level: State, view):\n end = take_rows(level, 0)\n level.rows, end.free, x.root.grid, view.free"
    assert touched_fields(source) == ["level.rows", "end.free", "x.root.grid"]


def test_no_agent_or_learner_touches_a_field_of_the_state():
    files = [path for folder in ("agents", "train") for path in (ROOT / folder).rglob("*.py")]
    # That one file sets rows up to observe, in the fields that every model has.
    touched = {path.name: touched_fields(path.read_text()) for path in files if path.name != "seeing.py"}
    assert {name: fields for name, fields in touched.items() if fields} == {}
    assert len(files) > 50


def test_the_accessors_agree_with_the_view():
    for seed, rules in enumerate(ALL_RULES):
        view = Simulator(Instance.from_dict(random_instance(seed, most_side=3)), Rules(*rules, lookahead=seed % 3))
        state = core_state(view)
        while not view.done:
            status, positions = pair.status_of(state, 0), [list(view.locate(each)) for each in view.targets]
            assert (status.digging, status.returning) == (view.decision == "dig", view.decision == "return")
            assert (status.relocations, status.port_taken) == (view.relocations, view.port_bin is not None)
            assert pair.target_positions(state, 0).tolist() == positions
            targets = [pair.target_at(state, 0, turn) for turn in range(status.targets_left)]
            assert [list(pair.locate(state, 0, each)) for each in targets] == positions
            for ahead, order in zip(range(1, status.later_orders + 1), view.later_orders, strict=True):
                bins = [pair.later_bin(state, 0, ahead, line) for line in range(pair.later_order_size(state, 0, ahead))]
                assert [pair.locate(state, 0, each) for each in bins] == list(map(view.locate, order))
            assert pair.stacks_of(state, 0).demand == pytest.approx(view.slot_demand.sum(axis=1), abs=1e-4)
            assert pair.objectives(state).tolist() == [view.objective]
            view.play(np.flatnonzero(pair.legal_masks(state)[0])[-1])
