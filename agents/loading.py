"""Importing users' own code by its name, `module:attr`, and reporting what it raises."""

import importlib
import importlib.util
import os
import sys
import traceback
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from autostore_env.agents.protocol import Agent, as_agent
from autostore_env.errors import InputError, located, show, suggest

MESSAGE_CHARACTERS = 300


def load_attribute(name: str, keywords: Mapping[str, Any]) -> Agent:
    """The agent, class or function that `name` names."""
    with located(f"agent {show(name)}"), _loading():
        return as_agent(import_attribute(name), keywords)


def import_attribute(name: str) -> Any:
    """What `module:attr` or `path/to/file.py:attr` names. This runs the module, which may be in the current folder."""
    module_name, _, attributes = name.rpartition(":")
    is_file = module_name.endswith(".py")
    if not attributes or not (is_file or module_name.partition(".")[0]):
        raise InputError("write it as module:attr, such as my_module:Mine")
    with _loading():
        value: Any = _import_file(module_name) if is_file else _import_module(module_name)
        for attribute in attributes.split("."):
            if not hasattr(value, attribute):
                known = [each for each in dir(value) if not each.startswith("_")]
                raise InputError(f"there is no attribute {show(attribute)}. {suggest(attribute, known)}")
            value = getattr(value, attribute)
    return value


@contextmanager
def _loading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"loading it raised {describe_exception(error)}") from None


def source_files(name: str) -> list[Path]:
    """The Python files of the module or package behind `module:attr`, found without running any."""
    module_name = name.rpartition(":")[0]
    if module_name.endswith(".py"):
        return [Path(module_name).absolute()]
    spec = None
    if module_name:
        with searching(Path.cwd()), suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(module_name.split(".")[0])
    if spec is None:
        return []
    if spec.submodule_search_locations:
        return [file for package in spec.submodule_search_locations for file in Path(package).rglob("*.py")]
    return [Path(spec.origin)] if spec.origin else []


@contextmanager
def guarded(name: object) -> Iterator[None]:
    """While an agent runs: its prints stay off our stdout, and its exceptions become a short message."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"agent {show(name)} raised {describe_exception(error)}") from error


def describe_exception(error: BaseException) -> str:
    """One line: the exception, and the last place outside the libraries that it passed."""
    libraries = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]) + os.sep, "<")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(libraries)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    message = " ".join(str(error).split())[:MESSAGE_CHARACTERS]
    return f"{type(error).__name__}: {message}{place}" if message else f"{type(error).__name__}{place}"


@contextmanager
def searching(folder: Path) -> Iterator[None]:
    """Search `folder` first. Then it stays last, where a module's later imports find it and it hides no library."""
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))


def _import_file(text: str) -> ModuleType:
    path = Path(text).absolute()
    name = f"{path.stem}_{zlib.crc32(bytes(path)):x}"  # Two folders may each hold an agent.py.
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"there is no file {show(text)}")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with searching(path.parent):
        spec.loader.exec_module(module)
    return module


def _import_module(name: str) -> ModuleType:
    folder = Path.cwd()
    with searching(folder):
        try:
            module = importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
            here = [file.stem for file in folder.glob("*.py")][:30]
            hint = suggest(name, here) if here else ""
            raise InputError(f"no module {show(name)} is installed or in the current folder. {hint}".strip()) from None
    file = folder / f"{name}.py"
    if file.is_file() and getattr(module, "__file__", None) != str(file):
        raise InputError(f"another module called {show(name)} comes first; name the file, as in {file.name}:attr")
    return module
