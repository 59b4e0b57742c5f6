"""The Gymnasium environment: the batch, with one row."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from autostore_env.engine.protocol import Observation, View
from autostore_env.engine.rows import ENDED, ILLEGAL
from autostore_env.engine.shaping import Shaping
from autostore_env.engine.views import read_action
from autostore_env.envs.arguments import read_options, seed_for
from autostore_env.envs.episodes import Batch
from autostore_env.errors import InputError, check_choice, check_flag

if TYPE_CHECKING:
    from autostore_env.render.viewer import Viewer

RENDER_MODES = ["ansi", "rgb_array", "human"]
ROW = np.zeros(1, np.int64)


class AutoStoreEnv(gymnasium.Env[Observation, Any]):
    """Choose the stack for each bin that a robot must set down. `docs/concepts.md` has the keywords.

    ## Observation
    A dict of `grid` (what each slot holds), `stacks` (a row of features for each stack), `action_mask`, and tables of
    the robots and the known orders, which `docs/paper-model.md` and `docs/site.md` list.

    ## Action
    A stack index. `action_masks()` gives the legal ones. An illegal one is replaced by the nearest legal stack,
    sets `info["illegal_action"]` and costs `illegal_penalty`; with `illegal_action="raise"` it is refused.
    Under `source="any"` or `dispatch="agent"` some decisions choose where to dig. The latter adds a last action, rest.

    ## Reward
    Minus the growth of the objective up to the next decision: in seconds, or in blockers set down.
    With `shaping`, that true reward is in `info["true_reward"]`.

    ## Termination
    When the task's last order is served. That `info` holds the episode's times and distances.

    ## Truncation
    Only by `max_episode_steps`, which is what ends an episode with `endless=True`.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        task: str = "relocation",
        *,
        observation: str = "full",
        copy: bool = True,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        self._batch = Batch(1, task, keywords, ("observation", "copy", "render_mode"))
        self._layout = self._batch.layout(observation)
        self._copy = check_flag("copy", copy)
        self.render_mode = None if render_mode is None else check_choice("render_mode", render_mode, RENDER_MODES)
        self._action_count = self._batch.rows.action_count
        self.observation_space = cast("gymnasium.Space[Observation]", self._batch.space(self._layout))
        self.action_space = gymnasium.spaces.Discrete(self._action_count)
        self._action, self._outcome = np.zeros(1, np.int64), self._batch.rows.new_outcome()
        self._frame = self._layout.new_frame(1)
        self._begun = self._running = False
        self._batch.seed([self.np_random_seed])
        self.__setstate__(self.__dict__)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in ("_tables", "_as_batch", "_viewer")}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self.__dict__.update(fields)
        # Views of the frame would be pickled as copies, so they are made anew.
        self._tables, self._as_batch = self._layout.single(self._frame), self._layout.batch(self._frame)
        self._viewer: Viewer | None = None

    @property
    def state(self) -> View:
        """A live, read-only view of the warehouse. Its `clone()` is a simulator to search on."""
        self._check_begun()
        return self._batch.view(0)

    @property
    def shaping(self) -> Shaping | None:
        """What shapes the rewards, also where the keyword only named it."""
        return self._batch.shaping

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal now."""
        self._check_begun()
        mask = self._tables.get("action_mask")
        return self.state.action_mask() if mask is None else mask.astype(np.bool_)

    def set_demand(self, weights: Mapping[Any, float]) -> Observation:
        """On a site, replace the weights that agents see by a forecast, a rate for each bin id; and observe again."""
        self._check_begun()
        self._batch.set_demand(0, weights)
        self._batch.observe(ROW, self._frame)
        return self._observation()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start the next episode, or the one in `options["instance"]`, or go on from `options["state"]`."""
        options, batch = read_options(options, ["instance", "state"]), self._batch
        if (first := seed_for(self, seed)) is not None:
            super().reset(seed=None if seed is None else first)
            batch.seed([first])
        if options.get("state") is not None:
            batch.restore(ROW, options["state"])
            batch.observe(ROW, self._frame)
            self._begun = self._running = True
        else:
            if options.get("instance") is None:
                self._begun = self._running = False  # A draw that fails leaves half an episode in the row.
                batch.load_next(ROW)
            else:
                batch.load_given(ROW, options["instance"])
            self._begun = self._running = True
            self._step()
        if self.render_mode == "human":
            self.render()
        if not batch.constant_info:
            return self._observation(), {}
        shaped = {} if batch.shaping is None else {"true_reward": 0.0}
        return self._observation(), {"illegal_action": False, **self.state.totals, **shaped, **self._details()}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            self._check_begun()
            raise ResetNeeded("The episode has ended; call reset() before the next step.")
        batch, outcome = self._batch, self._outcome
        self._action[0] = stack = read_action(action, self._action_count)
        if batch.raises and not self.state.action_mask()[stack]:
            raise InputError(f"action {stack} is illegal: {self.state.why_illegal(stack)}")
        if batch.shaping is not None:
            noted = batch.shaping.before(batch.rows, self._as_batch, self._action)
        flags = self._step()
        reward, ended = outcome.reward.item(), flags & ENDED != 0
        self._running = not ended
        info: dict[str, Any] = {"illegal_action": flags & ILLEGAL != 0}
        if ended or batch.constant_info:
            info.update(zip(batch.rows.TOTALS, outcome.totals[:, 0].tolist(), strict=True))
            for name in batch.counts:
                info[name] = int(info[name])
        if batch.details:
            info |= self._details()
        if batch.shaping is not None:
            info["true_reward"], reward = reward, batch.shaped(noted, self._as_batch, outcome).item()
        if batch.endless and not ended:
            batch.top_up()
        if self.render_mode == "human":
            self.render()
        return self._observation(), reward, ended and not batch.endless, ended and batch.endless, info

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("Pass render_mode to gym.make to get a picture.")
            return None
        if self._viewer is None:
            from autostore_env.render.viewer import Viewer

            self._viewer = Viewer(self.render_mode, self.metadata["render_fps"])
        return self._viewer.render(self.state)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def _step(self) -> int:
        batch = self._batch
        return batch.rows.KERNELS.step(batch.rows.state, ROW, self._action, batch.penalty, self._outcome, self._frame)

    def _details(self) -> dict[str, Any]:
        details = self._batch.rows.details() if self._batch.details else {}
        return {name: values[0] if values.ndim > 1 else values.item() for name, values in details.items()}

    def _observation(self) -> Observation:
        return {key: table.copy() for key, table in self._tables.items()} if self._copy else dict(self._tables)

    def _check_begun(self) -> None:
        if not self._begun:
            raise ResetNeeded("Call reset() first.")
