"""Which figures `autostore speed` measures, and what it holds each against."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from statistics import median
from typing import Any

from autostore_env.cli.terminal import progress_bar
from autostore_env.eval.speed import timing
from autostore_env.eval.speed.timing import CARTPOLE, batch_rate
from autostore_env.models import MODELS
from autostore_env.problem.generator import Generator
from autostore_env.problem.rules import ENV_IDS, SITE, Rules

SYNC, SINGLE = "CartPole, SyncVectorEnv of 256", "CartPole, single"
USUAL_TASKS = ("relocation", "shift")
BATCH, RATE, DECISION = 256, "steps/s", "µs a decision"
REAL_SITE = "AutoStore/Site-v1"
HUGE_SITE: dict[str, Any] = {"warehouse": {"x": 100, "y": 100}, "ports": 20}
LARGE_REAL_SITE: dict[str, Any] = {"preset": "real", "warehouse": {"x": 64, "y": 64}, "robots": 160, "ports": 20}
SHIFT_STEPS, SITE_STEPS = 4_000, 12_000
"""Longer than an episode under random actions, so that each row's reset is paid for."""
REAL_SITE_STEPS = 4_000
"""A tenth or so of an episode, which pays for the first reset alone."""
TrainingRate = Callable[..., float]
"""`(task, updates, threads, network=None)`."""


@dataclass(frozen=True)
class Measurement:
    part: str
    name: str
    unit: str
    measure: Callable[[], float]
    against: tuple[str, ...] = ()
    """The names of earlier figures."""


def _scaled(steps: int, quick: bool) -> int:
    return max(2, steps // 40) if quick else steps


def list_measurements(task: str | None, quick: bool, training_rate: TrainingRate) -> list[Measurement]:
    """Without a task, those of `relocation` and `shift`."""
    tasks = USUAL_TASKS if task is None else (task,)
    of_model = {"pair": _of_the_papers_model, "site": _of_a_site}[MODELS[tasks[0]].name]
    return [
        Measurement("steps", SYNC, RATE, partial(batch_rate, CARTPOLE, BATCH, _scaled(200, quick))),
        Measurement("steps", SINGLE, RATE, partial(timing.single_rate, CARTPOLE, _scaled(30_000, quick))),
        *of_model(tasks, quick, training_rate),
    ]


def _of_a_site(tasks: Sequence[str], quick: bool, training_rate: TrainingRate) -> Iterator[Measurement]:
    for name, env_id, steps in (("site", ENV_IDS[SITE], SITE_STEPS), ("Site-v1", REAL_SITE, REAL_SITE_STEPS)):
        compact = partial(batch_rate, env_id, BATCH, _scaled(steps, quick), observation="compact")
        single = partial(timing.single_rate, env_id, _scaled(30_000, quick))
        yield Measurement("steps", f"{name}, 256 compact", RATE, compact, (SYNC,))
        yield Measurement("steps", f"{name}, single", RATE, single, (SINGLE,))
    yield from _site_growth(quick)
    yield from _traffic(quick)
    yield from _runs("100×100×16, 200 robots, 20 ports", quick, robots=200, **HUGE_SITE)
    yield from _runs("64×64×16 with traffic, 160 robots, 20 ports", quick, turn_seconds=0, **LARGE_REAL_SITE)
    for threads in (1, 2):
        rate = partial(training_rate, SITE, 1 if quick else 8, threads)
        yield Measurement("training", f"PPO, site, threads={threads}", RATE, rate)


def _site_growth(quick: bool) -> Iterator[Measurement]:
    def microseconds(steps: int, **keywords: Any) -> float:
        return 1e6 / batch_rate(ENV_IDS[SITE], 8, _scaled(steps, quick), observation="compact", **keywords)

    def growth(name: str, steps: int, *against: str, **keywords: Any) -> Measurement:
        return Measurement("growth", name, DECISION, partial(microseconds, steps, **keywords), against)

    yield growth("400 orders", 10 * SITE_STEPS)
    yield growth("4,000 orders", 10 * SITE_STEPS, "400 orders", orders=4_000)
    yield growth("100×100×16, 20 robots", SITE_STEPS, robots=20, orders=2_000, **HUGE_SITE)
    yield growth("100×100×16, 200 robots", SITE_STEPS, "100×100×16, 20 robots", robots=200, orders=2_000, **HUGE_SITE)


def _traffic(quick: bool) -> Iterator[Measurement]:
    """With `put-back` on the real preset, and no turn time."""

    def replayed(traffic: bool, count: int, keywords: dict[str, Any]) -> timing.Replayed:
        generator = Generator(**keywords, traffic=traffic, turn_seconds=0, orders=_scaled(2_000, quick))
        return timing.replayed("put-back", [generator.draw(seed) for seed in range(count)])

    @cache  # No clock bears on it.
    def percent_lost(robots: int) -> float:
        free, blocked = (replayed(traffic, 4, {"preset": "real", "robots": robots}) for traffic in (False, True))
        return 100 * (1 - blocked.bins_per_hour / free.bins_per_hour)

    def in_the_core(traffic: bool) -> float:
        return replayed(traffic, 1, LARGE_REAL_SITE).microseconds

    def in_the_env(traffic: bool) -> float:
        generator = Generator(**LARGE_REAL_SITE, traffic=traffic, turn_seconds=0, orders=_scaled(2_000, quick))
        return timing.stepped_microseconds("put-back", REAL_SITE, generator.draw(0))

    for robots in (20, 33):
        name = f"bins an hour lost to traffic, 25×20×16, {robots} robots"
        yield Measurement("traffic", name, "%", partial(percent_lost, robots))
    for where, microseconds in (("the core alone", in_the_core), ("an env's step", in_the_env)):
        free, blocked = (f"64×64×16, 160 robots, {word} traffic, {where}" for word in ("without", "with"))
        yield Measurement("traffic", free, DECISION, partial(microseconds, False))
        yield Measurement("traffic", blocked, DECISION, partial(microseconds, True), (free,))


def _runs(site: str, quick: bool, **keywords: Any) -> Iterator[Measurement]:
    orders, peaks = _scaled(20_000, quick), list[float]()

    def seconds() -> float:
        taken, megabytes = timing.run_command("put-back", Generator(SITE, orders=orders, **keywords).draw(0))
        peaks.append(megabytes)
        return taken

    yield Measurement("run", f"run with put-back, {site}, {orders:,} orders", "s", seconds)
    yield Measurement("run", f"its peak memory, {site.partition(',')[0]}", "MB", peaks.pop)


def _of_the_papers_model(tasks: Sequence[str], quick: bool, training_rate: TrainingRate) -> Iterator[Measurement]:
    for task in tasks:
        yield from _steps(task, quick)
    for task in tasks:
        for count in (BATCH, 4_096):
            one = f"{task}, {count} on 1 thread"
            rate = partial(_compact_rate, task, count, _scaled(250_000 // count + 100, quick))
            yield Measurement("threads", one, RATE, rate)
            yield Measurement("threads", f"{task}, {count} on 2 threads", RATE, partial(rate, threads=2), (one,))
    yield from _growth(quick)
    for task in tasks:
        for threads in (1, 2):
            rate = partial(training_rate, task, 1 if quick else 4, threads)
            yield Measurement("training", f"PPO, {task}, threads={threads}", RATE, rate)
            rate = partial(training_rate, task, 1 if quick else 8, threads, "end-to-end")
            yield Measurement("training", f"end-to-end, {task}, threads={threads}", RATE, rate)
    yield Measurement(
        "startup", "a new process to its first step", "s", partial(timing.startup_seconds, ENV_IDS["shift"])
    )


def _compact_rate(task: str, count: int, steps: int, **keywords: Any) -> float:
    return batch_rate(ENV_IDS[task], count, steps, observation="compact", **keywords)


def _steps(task: str, quick: bool) -> Iterator[Measurement]:
    env_id, steps = ENV_IDS[task], SHIFT_STEPS if Rules(task).serves_all_orders else 1_500
    for kind in ("compact", "full"):
        copying = f"{task}, copying {kind}"
        rate = partial(timing.copy_rate, env_id, BATCH, _scaled(500, quick), observation=kind)
        yield Measurement("steps", copying, RATE, rate)
        rate = partial(batch_rate, env_id, BATCH, _scaled(steps, quick), observation=kind)
        yield Measurement("steps", f"{task}, 256 {kind}", RATE, rate, (SYNC, copying))
    single = partial(timing.single_rate, env_id, _scaled(30_000, quick))
    yield Measurement("steps", f"{task}, single", RATE, single, (SINGLE,))


def _growth(quick: bool) -> Iterator[Measurement]:
    def growth(name: str, task: str, count: int, steps: int, *against: str, **keywords: Any) -> Measurement:
        rate = partial(_compact_rate, task, count, _scaled(steps, quick), **keywords)
        return Measurement("growth", name, RATE, rate, against)

    wide, huge = ({"warehouse": {"x": side, "y": side}} for side in (40, 100))
    yield growth("160 stacks", "shift", 32, SHIFT_STEPS)
    yield growth("1,600 stacks", "shift", 32, 2_000, "160 stacks", **wide)
    yield growth("10,000 stacks", "shift", 32, 1_000, "160 stacks", **huge)
    yield growth("100 orders", "shift", 32, 40_000)
    yield growth("1,000 orders", "shift", 32, 40_000, "100 orders", orders=1_000)
    yield growth("100 lines", "shift", 32, 5_000, orders=5, order_size=100)
    yield growth("1,000 lines", "shift", 32, 5_000, "100 lines", orders=5, order_size=1_000)
    yield growth("256 envs", "relocation", BATCH, 1_000)
    yield growth("4,096 envs", "relocation", 4_096, 200, "256 envs")
    for name, keywords in (("160", {}), ("1,600", wide), ("10,000", huge)):
        memory = partial(timing.megabytes, ENV_IDS["shift"], **keywords)
        yield Measurement("growth", f"memory of one env, {name} stacks", "MB", memory)


def measure(figures: Sequence[Measurement], task: str | None, rounds: int) -> list[dict[str, Any]]:
    """Each figure's median. The rounds take turns, so that a slow spell of the machine hits all figures alike."""
    values: dict[str, list[float]] = {figure.name: [] for figure in figures}
    timing.single_rate(ENV_IDS[task or "shift"], 1)  # Compiles, if need be.
    with progress_bar() as bar:
        for figure in bar.track(list(figures) * rounds, description="measuring"):
            values[figure.name].append(figure.measure())
    return [
        {
            "part": figure.part,
            "name": figure.name,
            "value": median(values[figure.name]),
            "unit": figure.unit,
            "rounds": values[figure.name],
            "ratios": {other: median(values[figure.name]) / median(values[other]) for other in figure.against},
        }
        for figure in figures
    ]
