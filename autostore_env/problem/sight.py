"""The observation that an agent declares."""

from dataclasses import asdict, dataclass, replace

from gymnasium import spaces

ORDER_TABLES = ("order", "lines")
"""In each model, the table that lists orders. It is the only one whose shape is a choice."""
_MARK = "autostore_sight"


@dataclass(frozen=True)
class Sight:
    """Which observation an agent takes. A field that is `None` is as in the task's default env."""

    lookahead: int | None = None
    """The table of orders has room for so many later ones, and the agent is shown no more."""
    max_order_size: int | None = None
    """And for so many lines of each."""
    tables: tuple[str, ...] | None = None
    """The keys of the observation, beside `action_mask`."""
    chooses_jobs: bool = True
    """Whether it can play under `dispatch="agent"`, where the mask has one more action than there are stacks."""
    listed_lines: int | None = None
    """The length of a site's table `lines`, for a space that tells nothing else."""


def mark(space: spaces.Dict, sight: Sight) -> spaces.Dict:
    """Note on an env's space how its table of orders is made up, which a site's shapes don't tell.

    The note is plain data on that table's `Box`, so it survives wrappers, copies and a Stable-Baselines3 `.zip`.
    """
    for key in space.keys() & ORDER_TABLES:
        setattr(space[key], _MARK, {name: asdict(sight)[name] for name in ("lookahead", "max_order_size")})
    return space


def sight_of(agent: object) -> Sight:
    """What an agent declares: by a `Sight` as its `sight`, or by the `observation_space` of its env."""
    if isinstance(sight := getattr(agent, "sight", None), Sight):
        return sight
    space = getattr(agent, "observation_space", None)
    return sight_in(space) if isinstance(space, spaces.Dict) else Sight()


def sight_in(space: spaces.Dict) -> Sight:
    """The observation of the env that has this space, or has more tables than it."""
    shapes = {key: tuple(table.shape or ()) for key, table in space.items()}
    sight = Sight(tables=tuple(key for key in shapes if key != "action_mask"))
    if "stacks" in shapes and "action_mask" in shapes:
        sight = replace(sight, chooses_jobs=shapes["action_mask"][:1] != shapes["stacks"][:1])
    if len(order := shapes.get("order", ())) == 3:
        return replace(sight, lookahead=order[0] - 1, max_order_size=order[1])
    if len(lines := shapes.get("lines", ())) == 2:
        return replace(sight, **getattr(space["lines"], _MARK, {"listed_lines": lines[0]}))
    return sight
