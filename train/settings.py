"""From a TOML or JSON file, with flags or keywords over it, to a run's configuration."""

import json
import os
import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from autostore_env.agents.learned.kinds import BUILT_IN_NETWORKS, SHORTLIST
from autostore_env.agents.learned.migrations import migrated_network
from autostore_env.envs.episodes import RULE_KEYWORDS
from autostore_env.errors import InputError, check_choice, located, show
from autostore_env.io.files import PathLike, check_format, instance_files, read_bytes, read_json
from autostore_env.problem.generator import KEYWORDS
from autostore_env.problem.instance import Instance
from autostore_env.problem.presets import PRESETS
from autostore_env.problem.rules import ALL_TASKS
from autostore_env.problem.settling import settle_shared_rules
from autostore_env.problem.site import Site
from autostore_env.problem.warehouse import Warehouse
from autostore_env.train.config import FORMAT, VERSION, Config, OwnCode

SHIPPED_CONFIGS = Path(__file__).with_name("configs")
CONFIG_BYTES = 2**20
TABLES = ("env", "network", "ppo", "evolution")
SHORT_NAMES = {"network": "network.name", "shaping": "ppo.shaping", "instance": "env.instance"}


def load_config(source: PathLike | None, overrides: dict[str, Any]) -> tuple[Config, OwnCode]:
    """A file, or the name of a shipped policy's, with `overrides` on top: `ppo.envs`, or tables to merge."""
    fields = {} if source is None else _read_file(source)
    if overrides.keys() & {"minutes", "steps"}:
        fields |= {"minutes": None, "steps": None}
    settings, own = _take_code(_dotted(overrides))
    for key, value in _as_json(settings).items():
        _override(fields, key, value)
    check_choice("task", fields.get("task", "relocation"), ALL_TASKS)
    config = Config.parse(fields)
    _anchor_paths(config, Path.cwd())
    _check(config, settings, own)
    return _with_settled_task(config), own


def load_instances(named: object) -> dict[str, Instance]:
    """By their files."""
    names: list[Any] = named if isinstance(named, list) else [named]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"instance must be a file, a folder or a list of them, got {show(named)}")
    return {str(path): Instance.load(path) for path in instance_files(map(Path, names))}


def _take_code(settings: dict[str, Any]) -> tuple[dict[str, Any], OwnCode]:
    """The caller's functions leave only their names in the settings."""
    code = {}
    for name, key in (("wrapper", "wrapper"), ("shaping", "ppo.shaping"), ("instance", "env.instance")):
        value = settings.get(key)
        if callable(value) or (name == "shaping" and not isinstance(value, str | bool | None)):
            code[name] = settings.pop(key)
            settings[f"code.{name}"] = getattr(value, "__name__", type(value).__name__)
    if (wrapper := settings.pop("wrapper", None)) is not None:
        raise InputError(f"wrapper must be a class or a function that wraps a vector env, got {show(wrapper)}")
    if "shaping" in code:
        settings["ppo.shaping"] = "own"
    return settings, OwnCode(settings.get("network.name"), **code)


def _with_settled_task(config: Config) -> Config:
    """Where neither flags nor the configuration name the task or a rule, a preset or the instance files may."""
    given = config.model_dump(include={"task"}, exclude_unset=True)
    tasks = set()
    for own in config.mix or [config.env]:
        keywords = config.env | own
        if keywords.get("instance") is not None:
            instances = load_instances(keywords["instance"])
            rules = {name: value for name, value in keywords.items() if name in RULE_KEYWORDS}
            settled = settle_shared_rules(given | rules, instances)
            tasks.add(settled.task)
            stated = {name for each in instances.values() for name in each.rules or ()} & set(RULE_KEYWORDS)
            own |= {name: getattr(settled, name) for name in sorted(stated)}
        elif keywords.get("preset") is not None and not given:
            tasks.add(PRESETS[check_choice("preset", keywords["preset"], PRESETS)][0])
    if len(tasks) > 1:
        raise InputError(f"the mix is meant for the tasks {' and '.join(sorted(tasks))}; choose one with --task")
    return config.model_copy(update={"task": tasks.pop()}) if tasks else config


def _check(config: Config, settings: dict[str, Any], own: OwnCode) -> None:
    """`settings` are those that the caller gave, and not a file."""
    network, all_keywords = config.network, (config.env, *config.mix)
    if (config.minutes is None) == (config.steps is None):
        raise InputError("give either --minutes or --steps (minutes or steps), such as --minutes 2")
    if config.evolution.model_fields_set and "after" not in config.evolution.model_fields_set:
        raise InputError("evolution needs evolution.after, the steps of PPO before it, such as --set evolution.after=0")
    has_instances = "instance" in config.env or own.instance is not None
    if has_instances and any(name in keywords for keywords in config.mix for name in KEYWORDS):
        raise InputError("this configuration's mix shapes generated instances; for your own, add --set 'mix=[]'")
    if any("shaping" in keywords for keywords in all_keywords):
        raise InputError("env.shaping would also shape the validation; set it with --shaping (shaping=)")
    for name in {*config.code, *(["shaping"] if config.ppo.shaping == "own" else [])}:
        if getattr(own, name) is None:
            raise InputError(f"the configuration was made with your own {name}; give train_policy that as {name}=")
    if config.start_from is not None and any(key.startswith("network.") and key != "network.name" for key in settings):
        raise InputError("network can't be set with start_from, whose own network is kept")
    if unused := network.model_fields_set - set(network.used_keys):
        whose = "needs --network" if network.name == SHORTLIST else "is a key of the shortlist; use network.options"
        raise InputError(f"network.{min(unused)} {whose}")
    if network.name not in BUILT_IN_NETWORKS and own.network is None:
        raise InputError(
            f"the configuration's network is {show(network.name)}, and code that a file names is not run. "
            "If you trust that code, name it with --network (network=)"
        )


def _dotted(settings: dict[str, Any]) -> dict[str, Any]:
    """Tables as their keys, so that they are merged with the file's."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if key in TABLES and isinstance(value, dict):
            flat |= {f"{key}.{name}": value[name] for name in value}
        elif key not in SHORT_NAMES:
            flat[key] = value
        elif value is not None:
            flat[SHORT_NAMES[key]] = value
    return flat


def _override(fields: dict[str, Any], key: str, value: object) -> None:
    *tables, name = parts = key.split(".")
    table = fields
    for part in tables:
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise InputError(f"{show(key)} can't be set: {show(part)} is no table")
    table[name] = value
    if tables[:1] == ["env"] and isinstance(fields.get("mix"), list):
        # The file's mix lies over its env, but under what is given here.
        for keywords in fields["mix"]:
            if isinstance(keywords, dict):
                keywords.pop(parts[1], None)


def _as_json(settings: dict[str, Any]) -> dict[str, Any]:
    """As they will be read back from the run's folder."""

    def plain(value: object) -> object:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        if isinstance(value, type):
            return f"{value.__module__}:{value.__qualname__}"
        if isinstance(value, Warehouse):
            return asdict(value)
        if isinstance(value, Site):
            return value.to_dict()
        raise InputError(
            f"a setting is stored as JSON, which can't hold {show(value)}; give an instance or a floor as a file"
        )

    try:
        stored: dict[str, Any] = json.loads(json.dumps(settings, default=plain))
    except TypeError as error:
        raise InputError(f"a setting can't be stored as JSON: {error}") from None
    return stored


def _anchor_paths(config: Config, folder: Path) -> None:
    """Absolute paths mean the same from any folder, the run's own included."""
    for keywords in (config.env, *config.mix):
        if (named := keywords.get("instance")) is not None:
            paths = named if isinstance(named, list) else [named]
            keywords["instance"] = [str(folder / each) if isinstance(each, str) else each for each in paths]
        if isinstance(keywords.get("floor"), str):
            keywords["floor"] = str(folder / keywords["floor"])


def _read_file(source: PathLike) -> dict[str, Any]:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"config must be a file's path, got {show(source)}; give other settings as keywords")
    shipped = {path.stem: path for path in SHIPPED_CONFIGS.glob("*.toml")}
    path = shipped[source] if isinstance(source, str) and source in shipped else Path(source)
    if path.suffix.lower() == ".json":
        data = read_json(path, CONFIG_BYTES)
    else:
        content = read_bytes(path, CONFIG_BYTES)
        try:
            data = tomllib.loads(content.decode("utf-8-sig"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not TOML in UTF-8: {error}") from None
    with located(path):
        # A file written by hand need not say what it is.
        data = {"format": FORMAT, "version": VERSION} | data if isinstance(data, dict) else data
        fields = _as_json(check_format(data, FORMAT, VERSION))
        config = Config.parse(fields if data["version"] == VERSION else migrated_config(fields))
    _anchor_paths(config, path.absolute().parent)
    return config.model_dump(exclude_unset=True)


def migrated_config(fields: dict[str, Any]) -> dict[str, Any]:
    """From versions 1 and 2."""
    network = fields.get("network", {})
    return fields | {"network": migrated_network(network, fields.get("task"))} if isinstance(network, dict) else fields


def parse_setting(text: str) -> tuple[str, Any]:
    """`ppo.envs=64` as a key and a value. `null` is `None`, and any other value that is not TOML is text."""
    key, is_setting, value = text.partition("=")
    if not is_setting:
        raise InputError(f"--set takes KEY=VALUE, such as ppo.envs=64, got {show(text)}")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), None if value.strip() == "null" else value
