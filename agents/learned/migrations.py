"""Reading the policies of versions 1 and 2, which did not say what they are or what they saw."""

from typing import Any

from autostore_env.agents.learned.kinds import END_TO_END, KINDS, OWN_NETWORK, SHORTLIST, SITE_NETWORK
from autostore_env.errors import InputError
from autostore_env.kernels.arrays import Array
from autostore_env.problem.rules import SITE

SITE_LOOKAHEAD, SITE_ORDER_SIZE = 20, 5
"""The defaults of the site's env in those versions."""


def migrated_network(network: dict[str, Any], task: object) -> dict[str, Any]:
    """The shortlist had no name, and a site's network had that of another class."""
    name = network.get("name")
    if task == SITE and name in (None, END_TO_END):
        return network | {"name": SITE_NETWORK}
    return network | {"name": SHORTLIST if name is None else name}


def migrated_description(fields: dict[str, Any], config: dict[str, Any] | None = None) -> dict[str, Any]:
    """A checkpoint keeps its `config` apart, and a policy has it under `training`."""
    try:
        return fields | _new_keys(fields, config or fields["training"].get("config", {}))
    except KeyError as error:
        raise InputError(f"the key {error} is missing") from None
    except (AttributeError, IndexError, TypeError, ValueError):
        raise InputError("damaged: a key of its network, observation or training has a value of another type") from None


def _new_keys(fields: dict[str, Any], config: dict[str, Any]) -> dict[str, Any]:
    on_site, network = fields["task"] == SITE, migrated_network(fields["network"], fields["task"])
    kind = next((name for name, each in KINDS.items() if each.network == network["name"]), OWN_NETWORK)
    envs = [config.get("env", {}) | own for own in config.get("mix") or [{}]]
    objectives = sorted({env.get("objective") or "seconds" for env in envs})
    shaped, origin = config.get("ppo", {}).get("shaping", True), fields["origin"]
    rewards: list[str] = []
    if "PPO" in origin:
        rewards = ["foresight's estimates"] if shaped and (on_site or "seconds" in objectives) else objectives
    if "evolution" in origin:
        rewards = list(dict.fromkeys(rewards + objectives))
    keys: dict[str, Any] = {"kind": kind, "network": network, "learned_from": rewards}
    if on_site:
        keys["lookahead"] = max(SITE_LOOKAHEAD if env.get("lookahead") is None else env["lookahead"] for env in envs)
        keys["max_order_size"] = max(env.get("max_order_size") or SITE_ORDER_SIZE for env in envs)
    elif network["name"] != SHORTLIST:
        orders, lines, _ = fields["observation"]["order"]["shape"]
        keys |= {"lookahead": orders - 1, "max_order_size": lines}
    return keys


def migrated_weights(tensors: dict[str, Array]) -> dict[str, Array]:
    """Of a shortlist, whose layer `direct` was two plain tensors. A checkpoint's names have a prefix."""
    renamed = {}
    for name, tensor in tensors.items():
        new = name.replace("context_to_direct", "direct.weight").replace("direct_score", "direct.bias")
        renamed[new] = tensor if new == name else tensor.T.copy()
    return renamed
