"""A timeline's scene at any time, for a GIF. `page/playhead.js` looks up the same tracks in the browser."""

from autostore_env.render.palette import BLOCKED, demand_step
from autostore_env.render.playback import EMPTY
from autostore_env.render.scene import Bin, Choice, Pose, Scene
from autostore_env.render.timeline import Timeline, apply_change
from autostore_env.render.tracks import between


class Playhead:
    """Moves forwards only."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline, self.stacks = timeline, [list(stack) for stack in timeline.stacks]
        self._steps, self._applied = demand_step(timeline.demand).tolist(), 0

    def advance_to(self, time: float) -> Scene:
        timeline, floor, stacks = self.timeline, self.timeline.floor, self.stacks
        time = min(time, timeline.seconds)
        due = timeline.changes.count(time)
        for change in timeline.changes.values[self._applied : due]:
            apply_change(stacks, change)
        self._applied = due
        targets = [each for each in reversed(timeline.targets) if each.since <= time < each.until]
        wanted = {each.bin: each.mark for each in targets}
        homes = {number: stack for stack, bins in enumerate(stacks) for number in wanted.keys() & bins}
        marks = {homes[each.bin]: each.mark for each in targets if each.bin in homes}

        def shown(number: int) -> Bin:
            return Bin(self._steps[number], wanted.get(number))

        poses = []
        for style, agv in zip(timeline.styles, timeline.agvs, strict=True):
            spot, layer = between(agv.path, time, floor.ramp_seconds), between(agv.gripper, time)[0]
            load, is_blocked = agv.load.at(time), agv.activity.at(time).activity == BLOCKED
            poses.append(Pose(style, spot, layer, None if load == EMPTY else shown(load), is_blocked))
        choice, options = None, [0] * len(stacks)
        if decision := timeline.decisions.at(time):
            choice = decision.step and Choice(decision.agv, decision.step.place)
            # Slashes would flicker in a moving picture, so only the probabilities show.
            options = timeline.options[decision.row, : len(stacks)].clip(0).tolist()
        step = timeline.agvs[timeline.watched.at(time)].latest.at(time).step
        dug, heights = floor.stacks[0] if step is None else step.stack, [*map(len, stacks)]
        return Scene(floor, heights, lambda stack: [*map(shown, stacks[stack])], marks, poses, dug, choice, options)
