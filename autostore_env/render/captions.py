"""The words beside a picture."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

from autostore_env.engine.protocol import View
from autostore_env.render.agv_tracks import Latest
from autostore_env.render.palette import CERTAIN, ILLEGAL, agv_styles
from autostore_env.render.playback import EMPTY, Decision, Step
from autostore_env.render.timeline import Timeline
from autostore_env.render.tracks import Track

QUESTIONS = {
    "source": "Which stack does {agv} lift from?",
    "job": "Which stack does {agv} dig in next?",
    "dig": "Where does {agv} set bin {bin} down?",
    "restack": "Which parked bin does {agv} put back next?",
    "return": "Where does {agv} return bin {bin}?",
}
CHOICES = {
    "source": "Lifts bin {bin} from {place}",
    "job": "Serves order {order} from {place}",
    "fetch": "Digs ahead in {place}",
    "dig": "Blocker {bin} → {place}",
    "park": "Blocker {bin} → parked on {place}",
    "restack": "Bin {bin} goes back from {place}",
    "return": "Returning bin {bin} → {place}",
}
STEPS = {
    "lift_blocker": "lifts blocker {bin} from {place}",
    "set_blocker": "sets blocker {bin} down on {place}",
    "park": "parks blocker {bin} on {place}",
    "lift_target": "lifts bin {bin} out of {place}",
    "set_aside": "sets bin {bin} aside on {place}",
    "lift_parked": "lifts parked bin {bin} from {place}",
    "set_restack": "puts bin {bin} back on {place}",
    "lift_aside": "takes bin {bin} up again from {place}",
    "deliver": "takes bin {bin} to {place}",
    "set_return": "returns bin {bin} to {place}",
}
USUAL_RULES = (None, 0, "seconds", "target", "rule")


class StepWords(NamedTuple):
    line: str
    bin: int
    """The one that the line names."""
    stack: int
    """The one for the side view."""
    note: str
    """Why that stack is shown."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _tenths(seconds: float) -> int:
    """The one way in which a time is rounded. `clock` in `page/canvas.js` does the same."""
    return (round(seconds * 1e6) + 50_000) // 100_000


def in_seconds(seconds: float) -> str:
    return f"{_tenths(seconds) / 10:,.1f} s"


def clock(seconds: float) -> str:
    minutes, tenths = divmod(_tenths(seconds), 600)
    return f"{minutes if minutes < 60 else f'{minutes // 60}:{minutes % 60:02}'}:{tenths / 10:04.1f}"


def describe_question(view: View, load: str | None) -> str:
    """What is being decided. `load` is the name to give the deciding AGV's bin."""
    if view.decider is None:
        return "Done"
    style = agv_styles(view.agv_names)[view.decider]
    agv = f"the {style.name}" if style.name == style.kind else style.name
    return QUESTIONS[str(view.decision)].format(agv=agv, bin=load)


def describe_totals(view: View) -> str:
    orders = f"{counted(view.order_index + view.done, 'order')} done"
    return f"{orders} · {in_seconds(view.seconds)} · {counted(view.totals['relocations'], 'relocation')}"


def describe_rules(timeline: Timeline) -> str:
    rules = {name: value for name, value in asdict(timeline.rules).items() if value not in USUAL_RULES}
    return " · ".join(f"{name}={value}" for name, value in rules.items() if name != "task")


def describe_orders(skipped: int, count: int, noun: str = "order") -> str:
    if skipped:
        return f"{noun}s {skipped + 1:,} to {skipped + count:,}" if count > 1 else f"{noun} {skipped + 1:,}"
    return f"the first {count:,} {noun}s" if count > 1 else f"the first {noun}"


def describe_replay(timeline: Timeline) -> str:
    size, shown, held = timeline.instance.warehouse, len(timeline.orders.times), len(timeline.instance.orders)
    parts = [f"{timeline.rules.task} task", f"{size.x}×{size.y}×{size.height}"]
    parts += [counted(count, kind) for kind, count in Counter(style.kind for style in timeline.styles).items()]
    parts.append(counted(len(timeline.ports), "port"))
    if timeline.site.traffic:
        parts.append("traffic")
    parts.append(counted(held, "order") if shown == held else f"{describe_orders(timeline.skipped, shown)} of {held:,}")
    return " · ".join(parts)


def describe_progress(timeline: Timeline) -> Track[str]:
    """How far the work has come, at each time that this changes."""
    served, progress = sorted(target.until for target in timeline.targets), Track[str]()
    released = [seconds - timeline.start_seconds for seconds in timeline.instance.release_seconds or ()]
    opened = [span.start for span in timeline.spans.values()]
    times = {*timeline.orders.times, *timeline.relocations.times, *timeline.pauses.times, *served, *released, *opened}
    for time in sorted({0.0, timeline.seconds, *(time for time in times if 0 < time < timeline.seconds)}):
        state = f"{counted(timeline.skipped + timeline.orders.count(time), 'order')} done"
        if time >= timeline.seconds:
            state = f"done in {in_seconds(timeline.seconds)}"
        elif not timeline.rules.serves_all_orders:
            state = f"{bisect_right(served, time):,} of {counted(len(served), 'target')}"
        elif released:
            # The simulator rounds a release time, so its order may open a little before it.
            state += f", {max(bisect_right(released, time) - bisect_right(opened, time), 0):,} waiting"
        if timeline.pauses.at(time):
            state = f"ports closed · {state}"
        progress.switch(time, f"{state} · {counted(timeline.relocations.count(time), 'relocation')}")
    return progress


def _fill_in(words: dict[str, str], kind: str, step: Step, timeline: Timeline, labels: Sequence[str]) -> str:
    floor, port = timeline.floor, step.place - timeline.floor.warehouse.stacks
    place = f"stack {step.place} {floor.warehouse.cell(step.place)}" if port < 0 else floor.ports[port].name
    if step.kind == "set_blocker" and step.layer > floor.layers:
        kind = "park"
    return words[kind].format(
        bin=labels[step.bin], place="the port" if place == "port" else place, order=step.order + 1
    )


def describe_decision(timeline: Timeline, decision: Decision, labels: Sequence[str]) -> str:
    options, step = timeline.options[decision.row], decision.step
    choice = "Rests"
    if step is not None:
        kind = "fetch" if decision.kind == "job" and step.is_fetch else decision.kind
        choice = _fill_in(CHOICES, kind, step, timeline, labels)
    line = f"Decision {timeline.first_decision + decision.row + 1:,}, {timeline.styles[decision.agv].name}. {choice}"
    line += f", of {(options != ILLEGAL).sum():,} legal"
    if timeline.has_probabilities:
        line += f", with {options[-1 if step is None else step.place] / CERTAIN:.1%}"
    return line


def describe_steps(timeline: Timeline, agv: int, labels: Sequence[str]) -> Track[StepWords]:
    name = timeline.styles[agv].name.capitalize()

    def words(latest: Latest) -> StepWords:
        step, is_under_way = latest
        if step is None:
            return StepWords(f"{name} is idle", EMPTY, timeline.floor.stacks[0], "not yet touched")
        if step.kind == "set_return":
            note = "takes a bin" if is_under_way else "took a bin"
        else:
            note = "being dug" if is_under_way and step.kind != "deliver" else "last dug"
        if not is_under_way:
            state = "is idle" if step.load == EMPTY else f"holds bin {labels[step.load]}"
            return StepWords(f"{name} {state}", step.load, step.stack, note)
        line = f"{name} {_fill_in(STEPS, step.kind, step, timeline, labels)}"
        if step.is_fetch:
            line += ", digging ahead"
        elif step.kind != "set_return":
            line += f", for order {step.order + 1:,}"
        return StepWords(line, step.bin, step.stack, note)

    return timeline.agvs[agv].latest.mapped(words)


def describe_port(timeline: Timeline, index: int, labels: Sequence[str]) -> Track[tuple[str, int]]:
    """What goes on at a port, and the number of the bin that this names."""
    port, lines = timeline.ports[index], Track[tuple[str, int]]()
    spans = {order: span for order, span in timeline.open_spans.items() if span.port == index}
    times = {*port.bin.times, *port.queue.times, *(time for span in spans.values() for time in span[1:])}
    coming, present = Track([span.start for span in spans.values()], [*spans]), list[int]()
    opened = 0
    for time in sorted({0.0, *(time for time in times if 0 < time <= timeline.seconds)}):
        number, due = port.bin.at(time), coming.count(time)
        present = [order for order in (*present, *coming.values[opened:due]) if spans[order].end > time]
        opened, parts = due, ["no bin" if number == EMPTY else f"bin {labels[number]}"]
        if waiting := port.queue.at(time):
            parts.append(f"{waiting:,} in queue")
        if present:
            parts.append(f"{'orders' if len(present) > 1 else 'order'} {', '.join(str(each + 1) for each in present)}")
        lines.switch(time, (f"{timeline.floor.ports[index].name.capitalize()}: {' · '.join(parts)}", number))
    return lines
