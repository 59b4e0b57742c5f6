"""A network that reads the env's observation: finding its class, checking it, and building it for each size."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from gymnasium import spaces

from autostore_env.agents.learned.end_to_end import EndToEnd
from autostore_env.agents.learned.kinds import END_TO_END, KINDS, SITE_NETWORK
from autostore_env.agents.learned.site_network import SiteNetwork
from autostore_env.agents.learned.storage import Description
from autostore_env.agents.loading import describe_exception, import_attribute
from autostore_env.errors import InputError, located, show
from autostore_env.kernels.arrays import Array

Tensors = dict[str, torch.Tensor]
Maker = Callable[..., torch.nn.Module]
Shapes = dict[str, tuple[int, ...]]
OUR_CLASSES: dict[str | None, Maker] = {END_TO_END: EndToEnd, SITE_NETWORK: SiteNetwork}


def find_class(description: Description, all_given: Sequence[str | type]) -> Maker:
    """The class of a policy's network. Only one that the caller has given is imported."""
    if ours := OUR_CLASSES.get(KINDS[description.kind].network):
        return ours
    stored = description.network.name
    if not all_given:
        raise InputError(
            f"its network is {show(stored)}, and code that a file names is not run. "
            "If you trust that code, name it with --network (network=)"
        )
    fitting = (
        [stored] if stored in all_given else [each for each in all_given if class_name(each) == class_name(stored)]
    )
    if len(fitting) != 1:
        fault = "names several classes of that name" if fitting else "is another class"
        raise InputError(f"its network is {show(stored)}, and --network {fault}: {', '.join(map(show, all_given))}")
    [given] = fitting
    with located(f"network {show(given)}"):
        found = import_attribute(given) if isinstance(given, str) else given
        if not (isinstance(found, type) and issubclass(found, torch.nn.Module)):
            raise InputError(f"it must be a subclass of torch.nn.Module, got {show(found)}")
    return found


def class_name(network: str | type) -> str:
    """Without its module, since the file may have moved."""
    return network.rpartition(":")[2].rpartition(".")[2] if isinstance(network, str) else network.__name__


def export_weights(module: torch.nn.Module) -> dict[str, Array]:
    return {name: to_array(tensor) for name, tensor in module.state_dict().items()}


def to_array(tensor: torch.Tensor) -> Array:
    """A copy. NumPy has no bfloat16, and float32 holds each such number exactly."""
    return (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).cpu().numpy().copy()


def restore_weights(module: torch.nn.Module, weights: Mapping[str, Array]) -> None:
    try:
        module.load_state_dict({name: torch.tensor(weight) for name, weight in weights.items()})
    except RuntimeError as error:
        raise InputError(f"the weights don't fit the network: {_first_fault(error)}") from None


class NamedNetwork(torch.nn.Module):
    """Takes observations of any size. For each new size it builds the class again, around the same weights."""

    def __init__(self, maker: Maker, description: Description) -> None:
        super().__init__()
        self._maker, self._spaces, self._architecture = maker, description.observation, description.network
        self._trained = {key: tuple(table.shape) for key, table in self._spaces.items()}
        self._trained["action_mask"] = (self._trained["stacks"][0] + description.chooses_jobs,)
        self.module = self._build(self._trained)
        """The build that was used last. Only it is sure to hold the latest buffers, since `forward` may rebind one."""
        self._builds = {tuple(self._trained.values()): self.module}
        self._try_out()

    def forward(self, observation: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
        module, tables = self.module_for(observation), {key: observation[key] for key in self._trained}
        if module.training != self.training:
            module.train(self.training)
        with self._reporting(_shapes_of(tables)):
            return _checked(module(tables), observation)

    def module_for(self, observation: Tensors) -> torch.nn.Module:
        """The build of the class that takes observations of this size."""
        if missing := self._trained.keys() - observation.keys():
            raise InputError(f"the network reads the table {min(missing)!r}, which this observation lacks")
        shapes = _shapes_of({key: observation[key] for key in self._trained})
        if (size := tuple(shapes.values())) not in self._builds:
            self._builds[size] = self._build(shapes).to(observation["stacks"].device)
        if self._builds[size] is not self.module:
            with self._reporting(shapes):
                try:
                    self._builds[size].load_state_dict(self.module.state_dict(keep_vars=True), assign=True)
                except RuntimeError as error:
                    raise InputError(f"its weights depend on those shapes: {_first_fault(error)}") from None
            self.module = self._builds[size]
        return self.module

    def _build(self, shapes: Shapes) -> torch.nn.Module:
        boxes = {key: spaces.Box(table.low, table.high, shapes[key]) for key, table in self._spaces.items()}
        with self._reporting(shapes):
            space = spaces.Dict(boxes | {"action_mask": spaces.MultiBinary(shapes["action_mask"][0])})
            return self._maker(space, **self._architecture.options)

    def _try_out(self) -> None:
        """Finds a broken class before any work is done, and gives lazy layers their sizes."""
        tables = {key: torch.full((2, *table.shape), 0.5) for key, table in self._spaces.items()}
        self.eval()
        logits, values = self(tables | {"action_mask": torch.ones(2, *self._trained["action_mask"], dtype=torch.int8)})
        with self._reporting(self._trained):
            if any((table != 0.5).any() for table in tables.values()):
                raise InputError("forward must not change the observation in place, which PPO reads again")
            if torch.is_grad_enabled():
                torch.autograd.backward(logits.sum() + values.sum())
                self.zero_grad()
            export_weights(self.module)

    @contextmanager
    def _reporting(self, shapes: Shapes) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            changes = [f"{key} {shapes[key]} for {own}" for key, own in self._trained.items() if shapes[key] != own]
            other = f", given other shapes than it was trained on ({', '.join(changes)})" if changes else ""
            cause = error if isinstance(error, InputError) else f"it raised {describe_exception(error)}"
            raise InputError(f"network {show(self._architecture.name)}{other}: {cause}") from error


def _shapes_of(tables: Tensors) -> Shapes:
    return {key: tuple(table.shape[1:]) for key, table in tables.items()}


def _checked(outputs: Any, observation: Tensors) -> tuple[torch.Tensor, torch.Tensor]:
    """In float32, with a logit for each action. That for resting is 0 where the network gives none."""
    (batch, actions), stacks = observation["action_mask"].shape, observation["stacks"].shape[1]
    parts = outputs if isinstance(outputs, tuple | list) else [outputs]
    found = [tuple(part.shape) if isinstance(part, torch.Tensor) else type(part).__name__ for part in parts]
    if found not in ([(batch, stacks), (batch,)], [(batch, stacks + 1), (batch,)]):
        raise InputError(
            "forward must return logits of shape (batch, stacks) and values of shape (batch,), "
            f"here {(batch, stacks)} and {(batch,)}, got {' and '.join(map(str, found))}"
        )
    logits, values = parts[0].float(), parts[1].float()
    if logits.shape[1] != actions:
        logits = torch.nn.functional.pad(logits, (0, actions - logits.shape[1]))
    return logits, values


def _first_fault(error: RuntimeError) -> str:
    """Torch lists the faults under a heading."""
    return str(error).splitlines()[:2][-1].strip()[:300]
