"""The network that scores each action of a shortlist with shared weights.

It is written once, with operations that NumPy and torch share: torch trains it, and playing needs no torch.
"""

from collections.abc import Callable, Mapping
from typing import Any

from autostore_env.agents.learned.shortlist.lens import Lens

LOGIT_GAIN = 4.0
"""Good policies are sharp; this gets them there in fewer updates."""


def weight_shapes(lens: Lens, width: int) -> dict[str, tuple[int, ...]]:
    """Inputs come first, but in `direct`, which is a `torch.nn.Linear`. No shape depends on the list's length."""
    candidate, context, wide = len(lens.CANDIDATE_FEATURES), len(lens.CONTEXT_FEATURES), 2 * width
    return {
        "stack_in": (candidate, width),
        "context_in": (context, width),
        "in_bias": (width,),
        "pool_to_summary": (width, wide),
        "context_to_summary": (context, wide),
        "summary_bias": (wide,),
        "stack_hidden": (width, width),
        "summary_hidden": (wide, width),
        "hidden_bias": (width,),
        "score": (width,),
        "value_hidden": (wide, wide),
        "value_bias": (wide,),
        "value": (wide, 1),
        "direct.weight": (candidate, context),
        "direct.bias": (candidate,),
    }


def score(
    weights: Mapping[str, Any], candidates: Any, context: Any, direct: Any, pooling: bool, relu: Callable[[Any], Any]
) -> tuple[Any, Any]:
    """The logit of each candidate, and a summary of the decision for `value`. `relu` may work in place.

    `direct` is what the layer of that name makes of the context: a weight for each feature of a candidate.
    """
    first = candidates @ weights["stack_in"]
    first += (context @ weights["context_in"] + weights["in_bias"])[:, None]
    first = relu(first)
    summary = context @ weights["context_to_summary"] + weights["summary_bias"]
    if pooling:
        summary = summary + first.sum(1) @ weights["pool_to_summary"] / first.shape[1]
    summary = relu(summary)
    second = first @ weights["stack_hidden"]
    second += (summary @ weights["summary_hidden"] + weights["hidden_bias"])[:, None]
    linear = (direct[:, None] @ candidates.mT)[:, 0]
    return LOGIT_GAIN * (relu(second) @ weights["score"] + linear), summary


def value(weights: Mapping[str, Any], summary: Any, relu: Callable[[Any], Any]) -> Any:
    return (relu(summary @ weights["value_hidden"] + weights["value_bias"]) @ weights["value"])[:, 0]
