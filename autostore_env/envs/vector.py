"""The native vector environment: one kernel call steps the whole batch."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from autostore_env.engine.protocol import Observation, View
from autostore_env.engine.rows import ENDED, Outcome, Rows
from autostore_env.engine.shaping import Shaping
from autostore_env.envs.arguments import read_options, seed_for
from autostore_env.envs.episodes import Batch
from autostore_env.envs.threads import Stepper
from autostore_env.errors import InputError, check_choice, check_flag, check_integer, check_seed, show
from autostore_env.kernels.arrays import Array

Info = dict[str, Any]
MOST_ENVS, MOST_THREADS = 2**20, 256


class AutoStoreVectorEnv(VectorEnv[Observation, Any, Array]):
    """`num_envs` warehouses. With `reset(seed=s)`, row `i` plays what a single env seeded `s + i` would."""

    def __init__(
        self,
        num_envs: int = 1,
        task: str = "relocation",
        *,
        observation: str = "full",
        copy: bool = True,
        threads: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError("the native vector env draws no pictures; pass vectorization_mode='sync' for that")
        self.num_envs = check_integer("num_envs", num_envs, 1, MOST_ENVS)
        self._batch = Batch(
            self.num_envs, task, keywords, ("observation", "copy", "threads", "autoreset_mode", "max_episode_steps")
        )
        self._layout = self._batch.layout(observation)
        self._stepper = Stepper(self._batch, check_integer("threads", threads, 1, MOST_THREADS))
        self.autoreset_mode = _read_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        unlimited = max_episode_steps in (None, -1)  # Gymnasium's way to lift a limit.
        self._step_limit = None if unlimited else check_integer("max_episode_steps", max_episode_steps, 1, 2**62)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._action_count = self._batch.rows.action_count
        self.single_observation_space = self._batch.space(self._layout)
        self.single_action_space = spaces.Discrete(self._action_count)
        self.observation_space = _batched(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._copy, self._frame = check_flag("copy", copy), self._layout.new_frame(self.num_envs)
        self._all = np.arange(self.num_envs)
        self._everywhere = np.ones(self.num_envs, np.bool_)
        self._total_masks = [f"_{name}" for name in self._batch.rows.TOTALS]
        self._ended = self._all[:0]
        """The rows whose episode is over and has not been replaced."""
        self._begun = False
        first = check_seed(self.np_random_seed)
        self._batch.seed(range(first, first + self.num_envs))

    @property
    def rows(self) -> Rows:
        """The arrays of all rows, for compiled code that reads them through a model's accessors."""
        return self._batch.rows

    @property
    def shaping(self) -> Shaping | None:
        """What shapes the rewards, also where the keyword only named it."""
        return self._batch.shaping

    def state(self, index: int) -> View:
        """A live, read-only view of one row."""
        self._check_begun()
        return self._batch.view(check_integer("index", index, 0, self.num_envs - 1))

    def action_masks(self) -> NDArray[np.bool_]:
        """Shape (num_envs, actions): which are legal now."""
        self._check_begun()
        return self._batch.masks()

    def set_demand(self, index: int, weights: Mapping[Any, float]) -> Observation:
        """Give one row of sites a forecast, a rate for each bin id, and observe all again."""
        self._check_begun()
        self._batch.set_demand(check_integer("index", index, 0, self.num_envs - 1), weights)
        self._batch.observe(self._all, frame := self._new_frame())
        return self._layout.batch(frame)

    def reset(
        self, *, seed: int | Sequence[int | None] | Array | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start new episodes: in every row, or in those of `options["reset_mask"]`.

        The option `instance` may list one for each row. With `stream`, the seeds draw from that one of the generator.
        """
        options, batch = read_options(options, ["instance", "state", "reset_mask", "stream"]), self._batch
        chosen = self._read_reset_mask(options.get("reset_mask"))
        seeds = [each if wanted else None for each, wanted in zip(self._read_seeds(seed), chosen, strict=True)]
        batch.seed(seeds, options.get("stream") or "play")
        rows, restoring = self._all[chosen], options.get("state") is not None
        if restoring:
            batch.restore(rows, options["state"])
        elif options.get("instance") is None:
            self._begun = False  # A draw that fails leaves half an episode in its row.
            batch.load_next(rows)
        else:
            batch.load_given(rows, options["instance"])
        frame = self._new_frame()
        if not restoring:
            self._stepper.begin(rows, frame)
        batch.observe(self._all[restoring | ~chosen], frame)
        self._begun, self._ended, self._steps[rows] = True, self._ended[~chosen[self._ended]], 0
        if not batch.constant_info:
            return self._layout.batch(frame), {}
        totals = np.array([list(batch.view(b).totals.values()) for b in range(self.num_envs)], np.float64).T
        info = self._totals(totals, chosen) | _entry("illegal_action", np.zeros_like(chosen), chosen)
        shaped = {} if batch.shaping is None else _entry("true_reward", np.zeros(self.num_envs), chosen)
        return self._layout.batch(frame), info | shaped

    def step(self, actions: Any) -> tuple[Observation, Array, Array, Array, Info]:
        self._check_begun()
        if self.autoreset_mode is AutoresetMode.DISABLED and len(self._ended):
            raise ResetNeeded(f"Env {self._ended[0]} has ended; reset it with options={{'reset_mask': ...}}.")
        batch, stacks, restarting = self._batch, self._read_actions(actions), self._ended
        if batch.shaping is not None:
            noted = batch.shaping.before(batch.rows, self._layout.batch(self._frame), stacks)
        frame, outcome = self._new_frame(), batch.rows.new_outcome()
        self._begun = False  # Until the step is whole: a user's function may raise.
        flags = self._stepper.step(restarting, stacks, outcome, frame)
        tables, rewards, stepped = self._layout.batch(frame), outcome.reward, self._everywhere.copy()
        stepped[restarting] = False
        shown = self._everywhere if batch.constant_info else stepped
        info = _entry("illegal_action", outcome.illegal, shown)
        if batch.shaping is not None:
            rewards = np.where(stepped, batch.shaped(noted, tables, outcome), 0.0)
            info |= _entry("true_reward", outcome.reward, shown)
        terminated, truncated = outcome.ended, np.zeros(self.num_envs, np.bool_)
        if batch.endless:
            batch.top_up()
            terminated, truncated = truncated, terminated  # A row ends only if its spare orders needed no decision.
        if self._step_limit is not None:
            self._steps += 1
            self._steps[restarting] = 0
            truncated = truncated | (self._steps >= self._step_limit)
        self._ended = self._all[:0]
        if flags & ENDED or self._step_limit is not None or batch.constant_info:
            over = outcome.ended if self._step_limit is None else terminated | truncated
            self._ended = over.nonzero()[0]
            if self.autoreset_mode is AutoresetMode.SAME_STEP and len(self._ended):
                info |= self._restart_ended(over, outcome, tables)
            elif len(self._ended) or batch.constant_info:
                info |= self._totals(outcome.totals, shown if batch.constant_info else over)
        self._begun = True
        return tables, rewards, terminated, truncated, info

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_stepper"):
            self._stepper.close()

    def _restart_ended(self, over: Array, outcome: Outcome, tables: Observation) -> Info:
        """Begin the ended rows' next episodes. Their last step moves to `final_obs` and `final_info`."""
        last = np.full(self.num_envs, None, object)
        for b in self._ended.tolist():
            last[b] = {key: table[b].copy() for key, table in tables.items()}
        final = _entry("illegal_action", outcome.illegal & over, over) | self._totals(outcome.totals, over)
        if self._batch.shaping is not None:
            final |= _entry("true_reward", outcome.reward * over, over)
        self._batch.load_next(self._ended)
        first_totals = self._stepper.begin(self._ended, self._frame)
        self._steps[self._ended], self._ended = 0, self._all[:0]
        shown = self._everywhere if self._batch.constant_info else ~over
        info = _entry("final_obs", last, over) | _entry("final_info", final, over)
        info |= _entry("illegal_action", outcome.illegal & ~over, shown)
        if self._batch.shaping is not None:
            info |= _entry("true_reward", np.where(over, 0.0, outcome.reward), shown)
        if self._batch.constant_info:
            info |= self._totals(np.where(over, first_totals, outcome.totals), shown)
        return info

    def _totals(self, totals: Array, shown: Array) -> Info:
        kinds = self._batch.rows.TOTALS
        info: Info = dict(zip(kinds, totals if shown is self._everywhere else totals * shown, strict=True))
        info.update(zip(self._total_masks, shown[None].repeat(len(kinds), axis=0), strict=True))
        for name in self._batch.counts:
            info[name] = info[name].astype(np.int64)
        if self._batch.details:
            for name, values in self._batch.rows.details().items():
                values[~shown] = 0
                info |= _entry(name, values, shown)
        return info

    def _new_frame(self) -> Any:
        if self._copy:
            self._frame = self._layout.new_frame(self.num_envs)
        return self._frame

    def _read_seeds(self, seed: object) -> Sequence[Any]:
        if isinstance(seed, Sequence) or (isinstance(seed, np.ndarray) and seed.ndim):
            if len(seed) != self.num_envs:
                raise InputError(f"seed must be a number or a list of {self.num_envs}, got {show(seed)}")
            return list(seed)
        if (first := seed_for(self, seed)) is None:
            return [None] * self.num_envs
        super().reset(seed=None if seed is None else first)
        return range(first, first + self.num_envs)

    def _read_actions(self, actions: Any) -> Array:
        """Check every action before any is played, so that a refused step changes nothing."""
        try:
            given = np.asarray(actions)
        except ValueError:
            given = np.empty(0)
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu":
            raise InputError(f"actions must be {self.num_envs} whole numbers, one for each env, got {show(actions)}")
        stacks = given.astype(np.int64)
        stacks[self._ended] = 0  # These rows restart, whatever the action.
        unsigned = stacks.view(np.uint64)  # In which a negative action is huge.
        if unsigned[b := unsigned.argmax()] >= self._action_count:
            raise InputError(f"env {b}: an action is an index from 0 to {self._action_count - 1}, got {given[b]}")
        if self._batch.raises:
            legal = self.action_masks()[self._all, stacks]
            if not legal[first := int(legal.argmin())]:
                why = self.state(first).why_illegal(stacks[first])
                raise InputError(f"env {first}: action {stacks[first]} is illegal: {why}")
        return stacks

    def _read_reset_mask(self, mask: object) -> Array:
        if mask is None:
            return np.ones(self.num_envs, np.bool_)
        if not isinstance(mask, np.ndarray) or mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask must be an array of {self.num_envs} booleans, got {show(mask)}")
        if not mask.all():
            self._check_begun()
        return mask

    def _check_begun(self) -> None:
        if not self._begun:
            raise ResetNeeded("Call reset() first.")


def _entry(name: str, values: object, shown: Array) -> Info:
    """A key of Gymnasium's vector `info`, with its mask of the rows that have it."""
    return {name: values, f"_{name}": shown.copy()}


def _read_mode(mode: object) -> AutoresetMode:
    modes = {spelling: each for each in AutoresetMode for spelling in (each.name, each.value)}
    return mode if isinstance(mode, AutoresetMode) else modes[check_choice("autoreset_mode", mode, modes)]


def _batched(space: spaces.Dict, count: int) -> spaces.Dict:
    """As `batch_space`, whose bounds would take several times the memory of the batch itself."""
    batched = batch_space(space, 1)
    assert isinstance(batched, spaces.Dict)
    for box in batched.values():
        assert isinstance(box, spaces.Box)
        shape = (count, *box.shape[1:])
        for name in ("low", "high", "bounded_below", "bounded_above"):
            setattr(box, name, np.broadcast_to(getattr(box, name), shape))
        box._shape = shape
    return batched
