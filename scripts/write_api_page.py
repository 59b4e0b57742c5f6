"""Writes docs/api.md from the public names and their docstrings: `python scripts/write_api_page.py`."""

import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import autostore_env
from autostore_env.engine.protocol import Event, Leg
from autostore_env.pair.simulator import Agv
from autostore_env.site.simulator import Errand, OpenOrder, Robot

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
MODULES = ("", ".pettingzoo", ".agents", ".agents.milp", ".train", ".eval", ".render", ".importers")
MEMBERS = {
    "Instance": ("load", "save", "from_dict", "to_dict", "checksum"),
    "Warehouse": ("stacks", "slots", "cell"),
    "Generator": ("draw",),
    "Floor": ("load", "parse"),
    "Simulator": ("play", "play_all"),
    "SiteSimulator": ("set_demand",),
}
"""Those that are public, of the classes that have private ones too. Every member of a view is public."""
RECORDS = {
    "`events`": Event,
    "`legs`": Leg,
    "`digger`, `carrier`": Agv,
    "`robots`": Robot,
    "`open_orders`": OpenOrder,
    "`errands`": Errand,
}
NOT_CALLED = ("InputError", "Agent", "StateView", "SiteView", "Solution", "ImportedOrders")
HIDDEN_PARAMETERS = ("self", "cls", "unknown", "misspelt")
"""The last two only catch misspelt keywords, for a helpful message."""

INTRODUCTION = """# The public API

What this page lists keeps working in later releases, as do the env ids, their keywords and observations, and the
commands' flags. [The changelog](../CHANGELOG.md) gives each exception. Everything else is private, whatever its name.
Bad input raises `InputError`; the command line prints its message and exits with status 2.
`help(name)` explains each name and member. `scripts/write_api_page.py` writes this page.
"""
VIEWS = """## Views

A *view* is a live, read-only look at one warehouse, such as `env.unwrapped.state`, and a *simulator* is a view that can
be played. A *place* is a stack index, or `warehouse.stacks + p` for port `p`. Bins are named by their ids, as text.

A simulator also has the `actions` played so far and, with `record_events`, its `events`. With traffic it then has
`start_cells` and `legs` too.
"""


def signature(name: str, value: Any) -> str:
    if not callable(value) or name in NOT_CALLED:
        return f"`{name}`"
    parameters = inspect.signature(value.__init__ if inspect.isclass(value) else value).parameters.values()
    kept = [each.replace(annotation=each.empty) for each in parameters if each.name not in HIDDEN_PARAMETERS]
    return f"`{name}{inspect.Signature(kept)}`"


def summary(value: Any) -> str:
    """The first sentence of its docstring."""
    text = (value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)) or ""
    if inspect.isclass(value) and text.startswith(f"{value.__name__}("):  # What a dataclass makes up.
        return ""
    paragraph = " ".join(text.split("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z`])", paragraph)[0]


def listing(entries: dict[str, Any]) -> Iterator[str]:
    """What has no docstring shares the last item."""
    plain = []
    for name, value in entries.items():
        if isinstance(value, tuple) or not summary(value):
            plain.append(signature(name, value))
        else:
            yield f"- {signature(name, value)}: {summary(value)}"
    if plain:
        yield f"- {', '.join(plain)}"
    yield ""


def public_names(module: Any) -> dict[str, Any]:
    entries = {}
    for name in sorted(module.__all__):
        entries[name] = value = getattr(module, name)
        entries |= {f"{name}.{member}": getattr(value, member) for member in MEMBERS.get(name, ())}
    return entries


def members(view: type) -> dict[str, Any]:
    return {name: getattr(view, name) for name in dir(view) if not name.startswith("_")}


def lines() -> Iterator[str]:
    yield INTRODUCTION
    for path in MODULES:
        module = importlib.import_module(f"autostore_env{path}")
        yield f"## `{module.__name__}`\n"
        yield from listing(public_names(module))
    yield VIEWS
    pair, site = members(autostore_env.StateView), members(autostore_env.SiteView)
    for title, entries in (
        ("Every view has", {name: value for name, value in site.items() if name in pair}),
        ("A `StateView` adds", {name: value for name, value in pair.items() if name not in site}),
        ("A `SiteView` adds", {name: value for name, value in site.items() if name not in pair}),
    ):
        yield f"{title} {', '.join(signature(name, value) for name, value in entries.items())}.\n"
    yield "### Fields\n"
    for name, record in RECORDS.items():
        yield f"- {name}: {', '.join(f'`{field}`' for field in record._fields)}"
    yield ""


def page() -> str:
    return "\n".join(lines())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
