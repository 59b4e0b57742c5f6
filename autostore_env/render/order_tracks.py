"""When each order is open, and when each bin is wanted."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from autostore_env.render.playback import Playback, Step

NEVER = 1e15
"""The end of what is still under way where a replay is cut. JSON has no infinity."""


class Span(NamedTuple):
    port: int
    start: float
    end: float


class Target(NamedTuple):
    bin: int
    mark: str
    since: float
    until: float


def order_spans(steps: Sequence[Step], stacks: int) -> dict[int, Span]:
    """In a model that marks no starts, each order starts when the one before it ends."""
    spans = {step.order: Span(step.place - stacks, step.end, NEVER) for step in steps if step.kind == "start_order"}
    previous = min(steps[0].depart, 0.0)
    for step in steps:
        if step.kind == "end_order":
            spans[step.order] = spans.get(step.order, Span(0, previous, NEVER))._replace(end=step.end)
            previous = step.end
    return spans


def find_targets(played: Playback, spans: Mapping[int, Span], orders: Sequence[Sequence[str]]) -> list[Target]:
    """In the sequence in which they are served, so that of two orders that want a bin, the next to get it is first."""
    served: dict[int, dict[int, float]] = defaultdict(dict)
    lifted = {}
    for step in played.steps:
        if step.kind in ("vanish", "deliver"):
            served[step.order][step.bin] = step.end
        elif step.kind == "lift_target":
            lifted[step.order, step.bin] = step.end

    def targets(order: int, span: Span) -> Iterator[Target]:
        """A target's mark is its turn or, where the rules fix no sequence, its port."""
        if played.simulation.rules.sequence:
            for turn, (number, time) in enumerate(served[order].items(), 1):
                yield Target(number, f"#{turn}", span.start, time)
        else:
            for number in dict.fromkeys(played.numbers[name] for name in orders[order]):
                yield Target(number, f"→{span.port}", span.start, served[order].get(number, NEVER))

    found = [(order, target) for order, span in spans.items() for target in targets(order, span)]
    return [target for _, target in sorted(found, key=lambda pair: lifted.get((pair[0], pair[1].bin), pair[1].until))]
