"""What the trained folders behind a report's rows say of their training: its settings, its length and its curve."""

import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from autostore_env.agents.options import AgentOptions
from autostore_env.errors import InputError, show
from autostore_env.eval.benchmark.entrants import checksum_of
from autostore_env.eval.benchmark.records import AgentRecord
from autostore_env.intervals import mean_amount
from autostore_env.io.files import read_bytes, read_json
from autostore_env.io.learning_curves import BASELINE_PREFIX, LOG_FILE, RATIO_PREFIX, Curve

MAY_DIFFER = ("format", "version", "seed", "device", "threads", "start_from")
"""The keys of a training configuration in which the seeds of one method may differ."""
MOST_STEPS_APART = 1.25
"""Runs of equal minutes never make quite the same number of steps."""


class TrainingLog(NamedTuple):
    reference: str
    """The agent that the curve is measured against."""
    curve: Curve
    baselines: dict[str, float]
    """Each plain agent's objective over the reference's."""


def check_seeds_of_one_method(agents: Sequence[AgentRecord]) -> None:
    """A mean over runs of unequal budgets or settings would be the result of none of them."""
    configs = {agent.name: config for agent in agents if (config := _read_config(agent))}
    first = next(iter(configs), "")
    for name, config in configs.items():
        for key in sorted(config.keys() & configs[first].keys()):
            if key not in MAY_DIFFER and config[key] != configs[first][key]:
                values = f"{show(first)} has {key}={show(configs[first][key])}, and {show(name)} {show(config[key])}"
                raise InputError(f"its runs must differ only in their seed, but {values}. Give each a row of its own")
    lengths = sorted((log.curve.steps[-1], agent.name) for agent in agents if (log := read_log(agent)))
    if lengths and lengths[-1][0] > MOST_STEPS_APART * lengths[0][0]:
        (fewest, shortest), (most, longest) = lengths[0], lengths[-1]
        raise InputError(
            f"its runs must have equal budgets, but {show(shortest)} trained for {fewest:,.0f} steps and "
            f"{show(longest)} for {most:,.0f}. Train them for the same --steps, or give each a row of its own"
        )


def _is_as_played(agent: AgentRecord) -> bool:
    return os.path.isdir(agent.source) and checksum_of(agent.source, AgentOptions()) == agent.checksum  # noqa: PTH112


def _read_config(agent: AgentRecord) -> dict[str, Any]:
    try:
        config = read_json(Path(agent.source, "policy.json"))["training"]["config"] if _is_as_played(agent) else {}
        return dict(_dotted(config))
    except (InputError, KeyError, TypeError, AttributeError):
        return {}


def _dotted(config: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict) and key != "env":  # A key of the env counts even where only one run has it.
            yield from ((f"{key}.{name}", each) for name, each in value.items())
        else:
            yield key, value


def read_log(agent: AgentRecord) -> TrainingLog | None:
    """Nothing for a folder whose policy is no longer the one that was played, or whose log is damaged."""
    if not _is_as_played(agent):
        return None
    try:
        log = pd.read_csv(io.BytesIO(read_bytes(Path(agent.source, LOG_FILE)))).apply(pd.to_numeric, errors="coerce")
        ratio = next(name for name in log.columns if name.startswith(RATIO_PREFIX))
        points = log.reindex(columns=["steps", ratio, f"{ratio}_low", f"{ratio}_high"]).astype(np.float64)
    except (InputError, ValueError, StopIteration):
        return None
    points = points.replace([-np.inf, np.inf], np.nan).dropna(subset=["steps", ratio])
    if points.empty:
        return None
    baselines = {_agent_in(name): float(log[name].iloc[-1]) for name in log.columns if name.startswith(BASELINE_PREFIX)}
    curve = Curve(*points.sort_values("steps", kind="stable").to_numpy().T)
    return TrainingLog(_agent_in(ratio), curve, {name: each for name, each in baselines.items() if np.isfinite(each)})


def _agent_in(column: str) -> str:
    return column.partition("_")[2].replace("_", "-")


def pooled_log(agents: Sequence[AgentRecord]) -> TrainingLog | None:
    """That of one row of the report, which needs the log of each of its seeds.

    Runs that are timed in minutes validate at different steps, so each is read at the same shares of its own length.
    """
    logs = [log for agent in agents if (log := read_log(agent))]
    if len(logs) < len(agents) or len({log.reference for log in logs}) > 1:
        return None
    if len(logs) == 1:
        return logs[0]
    ends = [log.curve.steps[-1] for log in logs]
    shares = logs[0].curve.steps / max(ends[0], 1)
    ratios = [np.interp(shares * end, log.curve.steps, log.curve.ratio) for log, end in zip(logs, ends, strict=True)]
    points = np.array([mean_amount(seeds) for seeds in np.transpose(ratios)])
    return logs[0]._replace(curve=Curve(shares * np.mean(ends), *points.T))
