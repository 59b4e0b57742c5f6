"""The agents of a run, in a form that can be sent to the processes that play them."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import cloudpickle

import autostore_env
from autostore_env import agents as agents_package
from autostore_env.agents.loading import source_files
from autostore_env.agents.options import AgentOptions
from autostore_env.agents.protocol import as_agent
from autostore_env.agents.registry import BUILT_IN
from autostore_env.errors import InputError, check_names, show
from autostore_env.eval.benchmark.records import AgentRecord
from autostore_env.eval.benchmark.suites import one_line
from autostore_env.eval.result_folders import Machine

ANYTIME = ("paper", "oracle", "search")
"""The built-in agents that take options. They stop thinking by themselves."""
NO_FILES = hashlib.sha256().hexdigest()
"""The checksum of a Python object."""
_PLAY_NO_PART = ("eval", "train", "render", "importers", "cli", "agents")


@dataclass(frozen=True)
class Entrant:
    name: str
    source: str
    """What `--agent` took, or the name of a Python object."""
    options: AgentOptions
    checksum: str
    pickled: bytes | None = None
    """The Python object, on its way to the process that plays it."""

    @property
    def built_in(self) -> bool:
        return self.pickled is None and self.source in BUILT_IN

    @property
    def options_that_matter(self) -> dict[str, Any]:
        # As JSON, so that they equal those of a stored row. Rows without them stay as they were.
        keywords = json.loads(json.dumps(self.options.own_keywords(), default=str))
        own = {"agent_options": keywords} if keywords else {}
        if not self.built_in:
            return {"time_limit": self.options.time_limit, **own}
        unused = ("allow_pickle", "network", "agent_options", *(() if self.source == "search" else ("base",)))
        options = asdict(self.options) if self.source in ANYTIME else {}
        used = {name: value for name, value in options.items() if name not in unused}
        return used | own if used.get("base") not in (None, *BUILT_IN) else used

    def record(self, machine: Machine) -> AgentRecord:
        options = {name: _plain(value) for name, value in self.options_that_matter.items()}
        source = one_line(self.source)
        return AgentRecord(name=self.name, source=source, checksum=self.checksum, options=options, machine=machine)


def _plain(option: Any) -> str | float | bool | None:
    if isinstance(option, dict):
        return json.dumps(option, sort_keys=True)
    return option if option is None or isinstance(option, str | bool) else float(option)


def enter(agents: Sequence[Any] | Mapping[str, Any], options: AgentOptions) -> list[Entrant]:
    """`agents` by name, or as a list in which text may be `NAME=AGENT`."""
    pairs = list(agents.items()) if isinstance(agents, Mapping) else [_named(agent) for agent in agents]
    if not pairs:
        raise InputError("name at least one agent, such as greedy")
    entrants: list[Entrant] = []
    for name, agent in pairs:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"an agent's name must be some text, got {show(name)}")
        if one_line(name) in [entrant.name for entrant in entrants]:
            raise InputError(f"two agents are called {show(name)}; name them apart, as in --agent NAME=AGENT")
        if name in BUILT_IN and str(agent) != name:
            raise InputError(f"{show(name)} is a built-in agent's name; choose another for {show(agent)}")
        if isinstance(agent, str | os.PathLike):
            source = f"./{agent}" if not isinstance(agent, str) and str(agent) in BUILT_IN else str(agent)
            entrants.append(Entrant(one_line(name), source, options.for_name(name), checksum_of(source, options)))
        else:
            entrants.append(_enter_object(one_line(name), agent, options.for_name(name)))
    owners = {key.rpartition(".")[0] for key in options.own_keywords()} - {""}
    check_names("agent in an agent option", sorted(owners), [name for name, _ in pairs])
    return entrants


def _named(agent: Any) -> tuple[str, Any]:
    if isinstance(agent, str) and "=" in agent[1:] and not os.path.lexists(agent):  # A folder may be runs/lr=0.1.
        split = agent.index("=", 1)
        return agent[:split], agent[split + 1 :]
    return (str(agent) if isinstance(agent, str | os.PathLike) else _object_name(agent)), agent


def _object_name(agent: object) -> str:
    return str(getattr(agent, "__name__", type(agent).__name__))


def _enter_object(name: str, agent: object, options: AgentOptions) -> Entrant:
    if not isinstance(agent, type):
        as_agent(agent)
    try:
        pickled = cloudpickle.dumps(agent)
    except Exception as error:
        raise InputError(
            f"agent {show(name)} can't be copied to the process that plays it ({error}); pass it as 'module:attr'"
        ) from None
    return Entrant(name, f"<{_object_name(agent)}>", options, NO_FILES, pickled)


def is_unchanged_built_in(agent: AgentRecord) -> bool:
    """Only then does a checksum vouch for rows. A user's agent may read any file."""
    wholly_ours = agent.source in BUILT_IN and agent.options.get("base") in (None, *BUILT_IN)
    return wholly_ours and agent.checksum == checksum_of(agent.source, AgentOptions())


def checksum_of(source: str, options: AgentOptions) -> str:
    """Of the files behind an agent, none of which is run. For a built-in one, all of ours that bear on play."""
    if source in BUILT_IN:
        own_base = source == "search" and options.base not in (None, *BUILT_IN)
        return _digest(source + _package_digest() + (checksum_of(str(options.base), options) if own_base else ""), [])
    if source.lower().endswith(".zip"):
        return _digest("zip", [Path(source)])
    if os.path.isdir(source):  # noqa: PTH112 (`Path.is_dir` raises on a name that is too long)
        return _digest("folder", Path(source).glob("policy.*"))
    return _digest(source.rpartition(":")[2], source_files(source))


def _package_digest() -> str:
    """`agents` lies inside the package when that is installed, and beside it in a checkout."""
    parts = [part for part in Path(autostore_env.__file__).parent.iterdir() if part.name not in _PLAY_NO_PART]
    core = [file for part in parts for file in (part, *part.rglob("*.py")) if file.suffix == ".py"]
    agents = Path(agents_package.__file__).parent
    own = [file for kind in ("py", "json", "safetensors") for file in agents.rglob(f"*.{kind}")]
    return _digest(_digest("", core), own)


def _digest(salt: str, files: Iterable[Path]) -> str:
    digest = hashlib.sha256(salt.encode(errors="replace"))
    for path in sorted(filter(os.path.isfile, files)):
        with suppress(OSError), path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
