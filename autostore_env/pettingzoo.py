"""A site for PettingZoo, with one agent for each robot. It needs the extra `autostore-env[pettingzoo]`."""

from importlib.util import find_spec
from typing import Any

__all__ = ["env"]


def env(**keywords: Any) -> Any:
    """A site as a PettingZoo env, whose robots act in turn. `keywords` are those of `gym.make`."""
    if find_spec("pettingzoo") is None:
        raise ModuleNotFoundError("this needs PettingZoo: pip install 'autostore-env[pettingzoo]'", name="pettingzoo")
    from pettingzoo.utils import OrderEnforcingWrapper

    from autostore_env.envs.turns import SiteTurns

    return OrderEnforcingWrapper(SiteTurns(**keywords))
