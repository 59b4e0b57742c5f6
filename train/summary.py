"""What `autostore train` says at the end of a run."""

from pathlib import Path

from autostore_env.agents.learned.kinds import BUILT_IN_NETWORKS
from autostore_env.envs.episodes import RULE_KEYWORDS
from autostore_env.train.folder import HELD_OUT
from autostore_env.train.run import Run


def summary(run: Run, out: Path) -> list[str]:
    config, best, progress, judge = run.config, run.best, run.progress, run.judge
    rivals = ", ".join(f"{best.ratio / each.ratio - 1:+.2%} against {name}" for name, each in judge.baselines.items())
    spent = f"{60 * progress.validation_minutes:.1f} s, {progress.validation_minutes / progress.minutes:.0%} of the run"
    lines = [
        f"Trained for {progress.steps:,} steps in {progress.minutes:.1f} minutes: {progress.description.origin}.",
        f"It learned from: {'; '.join(progress.description.learned_from) or 'nothing'}.",
    ]
    if judge.is_unseen:
        lines += [
            f"Validation took {spent}: {len(progress.history)} times {judge.size}.",
            f"Kept the policy of step {best.steps:,}. On validation episodes: {rivals}.",
        ]
    else:
        lines += [
            f"Choosing among its weights took {spent}. There are too few orders to keep any apart for that.",
            f"Kept the policy of step {best.steps:,}. On the order that it was trained on: {rivals}.",
        ]
    if judge.is_cut:
        lines.append("Cut episodes miss what a layout costs later: compare agents with `autostore benchmark`.")
    if best.steps == 0:
        lines.append("Training did not improve on the weights that it started with.")
    unseen = f"{out / HELD_OUT}/*.json" if run.held_out else "FILE"
    rules = "".join(f" --{name} {config.env[name]}" for name in RULE_KEYWORDS if config.env.get(name) is not None)
    named = "" if config.network.name in BUILT_IN_NETWORKS else f" --network {config.network.name}"
    return [*lines, f"Play it: autostore run {unseen} --task {config.task}{rules} --agent {out}{named}"]
