"""The linear layer that evolution tunes. Each row of a batch can try its own change to it."""

import numpy as np
import torch
from torch import Tensor, nn

from autostore_env.agents.learned.named_network import Tensors, to_array
from autostore_env.agents.learned.network_agent import legal_logits
from autostore_env.engine.protocol import Observation
from autostore_env.errors import InputError, show
from autostore_env.kernels.arrays import Array
from autostore_env.train.learner import Learner


class TunedLayer:
    """A change has a row for each tuned input, then one for the bias if there is one, and a column for each output."""

    def __init__(self, learner: Learner, name: str | None) -> None:
        layers = {key: each for key, each in learner.module().named_modules() if isinstance(each, nn.Linear)}
        lens = learner.lens
        if name is None and lens is not None:
            name = "direct"
        if name is None or name not in layers:
            raise InputError(
                f"evolution tunes one torch.nn.Linear of the network ({', '.join(layers) or 'it has none'}), got "
                f"{show(name)}. Name it with --set evolution.layer=NAME, or do without by --set evolution.after=null"
            )
        self._learner, self._name, self._weight, self._bias = learner, name, layers[name].weight, layers[name].bias
        if not isinstance(self._weight, nn.Parameter):
            raise self._refusal("computes its weight from others, as under weight_norm, so a change would not last")
        self._inputs = list(range(self._weight.shape[1]))
        if lens is not None:
            self._inputs = [lens.CONTEXT_FEATURES.index(cue) for cue in lens.cues(learner.description.task)]
        self._shape = (len(self._inputs) + (self._bias is not None), len(self._weight))
        self.size = self._shape[0] * self._shape[1]

    def check(self, observations: Observation) -> None:
        """Refuse, before PPO spends its steps, a layer through which no change can reach a logit."""
        tensors = self._learner.tensors(observations, np.arange(len(observations["action_mask"])))
        changes = self.shaped(np.zeros((len(tensors["action_mask"]), self.size))).requires_grad_()
        [effects] = torch.autograd.grad(self.logits(tensors, changes).amax(dim=1).sum(), changes, allow_unused=True)
        if effects is None:
            raise self._refusal("is not called on the way to the logits, as a value's layer or an attention's out_proj")

    def shaped(self, changes: Array) -> Tensor:
        """From flat changes, one for each row."""
        return torch.as_tensor(changes).reshape(-1, *self._shape).to(self._weight)

    @torch.no_grad()
    def apply(self, change: Array) -> None:
        [rows] = self.shaped(change)
        self._weight[:, self._inputs] += rows[: len(self._inputs)].T
        if self._bias is not None:
            self._bias.add_(rows[-1])

    def logits(self, observations: Tensors, changes: Tensor) -> Tensor:
        """Under each row's own change, with minus infinity for the illegal actions."""

        def changed(layer: object, inputs: tuple[Tensor, ...], out: Tensor) -> Tensor:
            if out.ndim < 2 or len(out) != len(changes):
                raise self._refusal("must have the batch's rows on the first axis of its input")
            given = inputs[0].reshape(len(out), -1, inputs[0].shape[-1])[..., self._inputs]
            if self._bias is not None:
                given = nn.functional.pad(given, (0, 1), value=1.0)
            return out + (given.to(changes) @ changes).view_as(out).to(out)

        with self._learner.module(observations).get_submodule(self._name).register_forward_hook(changed):
            return legal_logits(self._learner.network, observations)

    def leads_and_effects(self, observations: Tensors) -> tuple[Array, Array]:
        """The best action's lead over the second, and the slope of that lead in each tuned weight."""
        changes = self.shaped(np.zeros((len(observations["action_mask"]), self.size))).requires_grad_()
        logits = self.logits(observations, changes)
        best = logits.topk(min(2, logits.shape[1])).values
        leads = best[:, 0] - best[:, -1]
        [effects] = torch.autograd.grad(leads.sum(), changes)
        return to_array(leads.detach()), to_array(effects.flatten(1))

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"evolution.layer {show(self._name)} {cause}; name another")
