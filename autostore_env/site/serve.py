"""What happens next on a site, from one decision to the next."""

from autostore_env.kernels.arrays import NOTHING, Array
from autostore_env.kernels.compiling import inline, inner, kernel
from autostore_env.kernels.simd import natural
from autostore_env.site import timers
from autostore_env.site.demand.estimate import count_lines, lines_to_count, start_estimate
from autostore_env.site.dispatch.errands import next_to_choose, take_errand
from autostore_env.site.dispatch.rule import serve_next_line
from autostore_env.site.jobs import decide, end_step
from autostore_env.site.layout import fill_stacks
from autostore_env.site.mask import has_legal, is_legal, nearest_legal
from autostore_env.site.motion.requests import next_booked
from autostore_env.site.motion.track import clear_track
from autostore_env.site.orders import has_unfinished, open_order, order_can_open, release_orders
from autostore_env.site.pauses import next_turn, pass_turns
from autostore_env.site.physics import port_place
from autostore_env.site.stages import ASIDE, DONE, IDLE, JOB, LOADED
from autostore_env.site.state import NEVER, TICKS_PER_SECOND, State
from autostore_env.site.timing import start_stage, time_step


@inline
def objective(state: State, b: int) -> float:
    """In seconds."""
    row = state.rows[b]
    ticks: float = (float(row.clock), row.lead_ticks, row.work_ticks)[row.objective]
    return ticks / TICKS_PER_SECOND


@inner
def _begin(state: State, b: int) -> None:
    """Set up a LOADED row, with the robots idle and dealt out over the ports."""
    fill_stacks(state, b)
    row, robots, ports = state.rows[b], state.robots[b], state.ports[b]
    row.clock = row.decider = row.timers = row.asking = row.events = 0
    row.untaken = row.open = row.released = row.opened = row.dropped = row.finished = row.leads = 0
    row.picks = row.relocations = row.parked = row.jobs = row.serving = row.counted = 0
    row.turns_passed = row.wakings = row.reopened = row.cells_along_x = row.cells_along_y = row.layers_hoisted = 0
    row.lead_ticks = row.finished_lead_ticks = row.work_ticks = row.job_ticks = row.queue_ticks = row.charged = 0.0
    row.port_wait_ticks = row.blocked_ticks = 0.0
    row.listed = False
    row.idle, state.depths[b, :] = len(robots), 0
    for index in range(len(robots)):
        robot, state.idle[b, index] = robots[index], index
        robot.stage, robot.place = IDLE, port_place(state, index % len(ports))
        robot.load = robot.target = robot.stack = robot.aside = robot.rests_since = NOTHING
        robot.port = robot.job = robot.job_stack = NOTHING
        robot.ends = robot.parked = robot.owes = robot.job_layer = robot.work_ticks = robot.job_ticks = 0
    for index in range(len(ports)):
        port = ports[index]
        port.booked = port.bound = port.orders = port.lines = port.untaken = 0
    for stack in range(state.errands.shape[1]):
        state.errands[b, stack].ranked_at = NOTHING
    if row.traffic:
        clear_track(state, b)
    if row.half_life > 0:
        start_estimate(state, b, row.equal_demand)
    release_orders(state, b)
    pass_turns(state, b)


@inline
def play(state: State, b: int, action: int) -> None:
    """Begin a LOADED row, or make a legal decision; then run on to the next one, or to the end."""
    row, robot, routed = state.rows[b], natural(state.rows[b].decider), False
    if row.phase == LOADED:
        robot = NOTHING
        _begin(state, b)
    elif row.phase != JOB:
        decide(state, b, robot, natural(action))
    elif not take_errand(state, b, robot, natural(action)):
        robot = NOTHING
    while True:
        if robot != NOTHING and (routed or start_stage(state, b, natural(robot))):
            time_step(state, b, natural(robot))
        robot, routed = NOTHING, False
        if row.timers and state.timers[b, 0].ends == row.clock:
            robot = natural(timers.pop(state.timers[b], row.timers))
            row.timers -= 1
            end_step(state, b, robot)
            continue
        if order_can_open(state, b):
            open_order(state, b)
            continue
        if lines_to_count(state, b):
            count_lines(state, b)

        robot = _take_next_asking(state, b)
        if robot != NOTHING:
            if state.robots[b, robot].stage != ASIDE:
                row.phase, row.decider = state.robots[b, robot].stage, robot
                return
            decide(state, b, natural(robot), natural(nearest_legal(state, b, natural(robot))))
            continue
        if row.agent_dispatches:
            robot = next_to_choose(state, b)
            if robot != NOTHING:
                row.phase, row.decider = JOB, robot
                return
        else:
            robot = serve_next_line(state, b)

        if robot == NOTHING and row.traffic and state.road[b, 0].waiting:
            robot, routed = next_booked(state, b), True
        if robot == NOTHING and not _move_clock(state, b):
            row.phase = DONE
            return


@inline
def _take_next_asking(state: State, b: int) -> int:
    """The robot with the lowest index that waits for a choice and has a legal stack, or NOTHING."""
    row, asking = state.rows[b], state.asking[b]
    for position in range(row.asking):
        robot = natural(asking[position])
        if has_legal(state, b, state.robots[b, robot].stage):
            row.asking -= 1
            for later in range(position, row.asking):
                asking[later] = asking[later + 1]
            return robot
    return NOTHING


@inline
def _move_clock(state: State, b: int) -> bool:
    """To the next end of a step, the next release or the next turn of a pause. Returns False if the run is over."""
    row = state.rows[b]
    until = state.timers[b, 0].ends if row.timers else NEVER
    if row.released < row.orders:
        until = min(until, state.release[b, natural(row.released)])
    if row.turns and has_unfinished(state, b):
        until = min(until, next_turn(state, b))
    if until == NEVER:
        if has_unfinished(state, b) or row.idle < state.robots.shape[1]:
            raise RuntimeError("the site is stuck with work left, which its rules should rule out; please report this")
        return False
    passed = float(until - row.clock)
    row.lead_ticks += passed * (row.open + row.released - row.opened)
    row.job_ticks += passed * (state.robots.shape[1] - row.idle)
    row.clock = until
    release_orders(state, b)
    pass_turns(state, b)
    return True


@kernel
def play_actions(state: State, b: int, actions: Array) -> int:
    """Begin the row if need be, and play `actions` up to the first that is illegal. Returns how many it played."""
    played = 0
    while True:
        stack = 0
        if state.rows[b].phase != LOADED:
            if played == len(actions) or state.rows[b].phase == DONE or not is_legal(state, b, actions[played]):
                return played
            stack = actions[played]
            played += 1
        play(state, b, stack)
