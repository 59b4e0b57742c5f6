"""A slow, plain second reading of the rules in docs/site.md. It shares no code with the package.

Each job is a generator. It yields the time at which its next step ends, or the kind of choice that it waits for.
Nothing is counted up or cached: rooms, legal stacks and totals are worked out anew whenever they are asked for.
"""

import math
import random
from dataclasses import dataclass, field

from tests.reference import DEFAULTS, random_instance


def microseconds(seconds):
    return math.floor(seconds * 1e6 + 0.5)


@dataclass
class Robot:
    cell: tuple
    job: object = None
    awaits: object = None
    bound_to: int | None = None
    serves: bool = False
    rests: bool = False
    digs: int | None = None
    owes: int = 0
    carries: str | None = None
    parked: list = field(default_factory=list)


@dataclass
class Order:
    release: int
    untaken: list
    unpicked: list
    finish: int | None = None


class SiteReference:
    """Plays an instance, given as a file's dict. `legal` is the mask, and `None` after the end."""

    def __init__(self, data, dispatch="rule", lookahead=20):
        self.w, site = DEFAULTS | data["warehouse"], data["site"]
        self.height, self.parking = self.w["height"], site.get("parking", True)
        self.most_open = site.get("open_orders", 3)
        self.dispatch, self.lookahead, self.demand = dispatch, lookahead, data.get("demand")
        self.no_stack = {x * self.w["y"] + y for x, y in site.get("no_stack", [])}
        self.pauses = [[microseconds(at) for at in pause] for pause in site.get("pauses", [])]
        self.ports = [tuple(cell) for cell in site.get("ports", [self.w["port"]])]
        self.stacks = [[str(name) for name in stack] for stack in data["stacks"]]
        self.robots = [Robot(self.ports[index % len(self.ports)]) for index in range(site["robots"])]
        releases = data.get("release_seconds", [0] * len(data["orders"]))
        lines = [list(dict.fromkeys(map(str, order))) for order in data["orders"]]
        self.orders = [Order(microseconds(at), [*own], [*own]) for at, own in zip(releases, lines, strict=True)]
        self.unopened, self.open = list(self.orders), [[] for _ in self.ports]
        self.booked, self.busy = [0] * len(self.ports), {}
        self.now = self.work = self.relocations = self.parked = 0
        self.seen = set()
        """The rare situations that came up, so that a test can tell that it met them."""
        self.run()

    @property
    def totals(self):
        ends = [self.now if order.finish is None else order.finish for order in self.orders]
        lead = sum(max(end - order.release, 0) for end, order in zip(ends, self.orders, strict=True))
        times = {"seconds": self.now / 1e6, "lead_seconds": lead / 1e6, "work_seconds": self.work / 1e6}
        return times | {"relocations": self.relocations, "parked": self.parked}

    def known_orders(self, lookahead):
        return [order for order in self.unopened[:lookahead] if order.release <= self.now]

    @property
    def paused(self):
        return any(start <= self.now < end for start, end in self.pauses)

    @property
    def unfinished(self):
        return any(order.finish is None for order in self.orders)

    def real_stacks(self):
        return [(stack, names) for stack, names in enumerate(self.stacks) if stack not in self.no_stack]

    def cell(self, stack):
        return divmod(stack, self.w["y"])

    def leg(self, metres):
        speed, acceleration = self.w["horizontal_speed"], self.w["acceleration"]
        if acceleration is None:
            return microseconds(metres / speed)
        if metres >= speed**2 / acceleration:
            return microseconds(metres / speed + speed / acceleration)
        return microseconds(2 * math.sqrt(metres / acceleration))

    def travel(self, a, b):
        return self.leg(abs(a[0] - b[0]) * self.w["bin_length"]) + self.leg(abs(a[1] - b[1]) * self.w["bin_width"])

    def hoist(self, layer):
        down_and_up = 2 * (self.height + 1 - layer) * self.w["bin_height"] / self.w["vertical_speed"]
        return microseconds(down_and_up + self.w["grip_seconds"])

    def drive(self, robot, cell, hoist=0):
        duration = self.travel(robot.cell, cell) + hoist
        robot.cell = cell
        self.work += duration
        return self.now + duration

    def occupy(self, robot, stack):
        assert self.busy.setdefault(stack, robot) is robot, "two robots use one stack"

    def lift(self, robot, stack):
        assert self.busy[stack] is robot
        yield self.drive(robot, self.cell(stack), self.hoist(len(self.stacks[stack])))
        robot.carries = self.stacks[stack].pop()

    def set_down(self, robot, stack):
        self.occupy(robot, stack)
        self.stacks[stack].append(robot.carries)
        robot.carries = None
        yield self.drive(robot, self.cell(stack), self.hoist(len(self.stacks[stack])))

    def job(self, robot, port, order, target, s):
        while self.stacks[s][-1] != target:
            yield from self.lift(robot, s)
            d = yield "dig"
            robot.owes -= 1
            self.relocations += 1
            self.parked += len(self.stacks[d]) == self.height
            yield from self.set_down(robot, d)
            if len(self.stacks[d]) == self.height + 1:
                robot.parked.append(d)
            else:
                del self.busy[d]
        yield from self.lift(robot, s)
        aside = None
        if robot.parked:
            aside = yield "aside"
            yield from self.set_down(robot, aside)
            while robot.parked:
                d = yield "restack"
                robot.parked.remove(d)
                yield from self.lift(robot, d)
                del self.busy[d]
                yield from self.set_down(robot, s)
        del self.busy[s]
        robot.digs = None
        if aside is not None:
            yield from self.lift(robot, aside)
            del self.busy[aside]
        if order is not None:
            yield from self.deliver(robot, port, order, target)
        d = yield "return"
        robot.owes -= 1
        yield from self.set_down(robot, d)
        del self.busy[d]

    def deliver(self, robot, port, order, target):
        yield self.drive(robot, self.ports[port])
        self.booked[port] = max(self.now, self.booked[port]) + microseconds(self.w["port_seconds"])
        yield self.booked[port]
        robot.bound_to = None
        order.unpicked.remove(target)
        if not order.unpicked:
            order.finish = self.now
            self.open[port] = [other for other in self.open[port] if other is not order]

    def go_on(self, robot, answer=None):
        try:
            robot.awaits = robot.job.send(answer)
        except StopIteration:
            robot.job = robot.awaits = None
            self.end_rests()

    def end_rests(self):
        for robot in self.robots:
            robot.rests = False

    def legal_for(self, robot):
        if robot.awaits == "restack":
            return sorted(robot.parked)
        limit = self.height + (self.parking and robot.awaits != "return")
        return [stack for stack, names in self.real_stacks() if stack not in self.busy and len(names) < limit]

    def nearest(self, robot, stacks):
        def time(stack):
            hoist = 0 if robot.awaits == "restack" else self.hoist(len(self.stacks[stack]) + 1)
            return self.travel(robot.cell, self.cell(stack)) + hoist, stack

        return min(stacks, key=time)

    def plain_agent(self, name):
        """What `put-back` or `leave` chooses."""
        if self.decision == "job":
            lines = [stack for stack in self.legal if stack < len(self.stacks) and self.errand(stack)[1]]
            return self.nearest(self.decider, lines) if lines else len(self.stacks)
        if self.decision == "restack":
            return self.decider.parked[-1]
        liked = [stack for stack in self.legal if (len(self.stacks[stack]) == self.height) == (name == "put-back")]
        return self.nearest(self.decider, liked or self.legal)

    def play(self, action):
        assert action in self.legal
        if self.decision != "job":
            self.go_on(self.decider, action)
        elif action == len(self.stacks):
            self.decider.rests = True
        else:
            self.start(self.decider, action, *self.errand(action))
        self.run()

    def run(self):
        self.legal = self.decider = self.decision = None
        while True:
            if self.end_a_step() or self.open_an_order():
                continue
            if robot := self.first_to_decide():
                if robot.awaits != "aside":
                    self.legal, self.decider, self.decision = self.legal_for(robot), robot, robot.awaits
                    return
                self.go_on(robot, self.nearest(robot, self.legal_for(robot)))
            elif self.dispatch == "agent" and self.ask_for_a_job():
                return
            elif self.dispatch == "agent" or not self.start_a_job():
                if not self.unfinished and not self.running():
                    return
                times = [robot.awaits for robot in self.robots if isinstance(robot.awaits, int)]
                changes = [order.release for order in self.orders]
                changes += [at for pause in self.pauses for at in pause if self.unfinished]
                times += [at for at in changes if at > self.now]
                assert times, "deadlock"
                self.seen |= set() if self.running() else {"pause"}
                self.now = min(times)
                if self.now in changes:
                    self.end_rests()

    def running(self):
        return [robot for robot in self.robots if robot.job]

    def end_a_step(self):
        ending = [robot for robot in self.robots if robot.awaits == self.now]
        if ending:
            self.seen |= {"steps end together"} if len(ending) > 1 else set()
            self.go_on(ending[0])
        return bool(ending)

    def open_an_order(self):
        fewest = min(self.open, key=len)
        if not self.unopened or self.unopened[0].release > self.now or len(fewest) >= self.most_open:
            return False
        order = self.unopened.pop(0)
        self.end_rests()
        if order.unpicked:
            fewest.append(order)
        else:
            self.seen.add("empty order")
            order.finish = self.now
        return True

    def first_to_decide(self):
        for robot in self.robots:
            if isinstance(robot.awaits, str):
                if self.legal_for(robot):
                    return robot
                self.seen.add(f"no stack for {robot.awaits}")
        return None

    def admitted(self, s, owes):
        dug = {s} | {robot.digs for robot in self.running()}
        room = sum(self.height - len(names) + self.parking for at, names in self.real_stacks() if at not in dug)
        return not self.running() or room - sum(robot.owes for robot in self.running()) >= owes

    def start_a_job(self):
        idle = [robot for robot in self.robots if not robot.job]
        ports = sorted(range(len(self.ports)), key=lambda port: sum(robot.bound_to == port for robot in self.robots))
        lines = [(port, order, name) for port in ports for order in self.open[port] for name in order.untaken]
        if lines and idle and self.paused:
            self.seen.add("closed ports")
        if not idle or self.paused:
            return False
        for port, order, name in lines:
            s = next((stack for stack, names in enumerate(self.stacks) if name in names), None)
            if s is None or s in self.busy:
                self.seen.add("bin is carried" if s is None else "stack is busy")
                continue
            owes = len(self.stacks[s]) - self.stacks[s].index(name)
            if not self.admitted(s, owes):
                self.seen.add("not admitted")
                continue
            self.start(min(idle, key=lambda robot: self.travel(robot.cell, self.cell(s))), s, name, order, port)
            return True
        return False

    def start(self, robot, s, target, order, port):
        """Without an order it is a fetch."""
        if order is not None:
            order.untaken.remove(target)
        self.occupy(robot, s)
        robot.bound_to, robot.digs, robot.serves = port, s, order is not None
        robot.owes = len(self.stacks[s]) - self.stacks[s].index(target)
        robot.job = self.job(robot, port, order, target, s)
        self.go_on(robot)

    def untaken_lines(self):
        """Of the open orders, the oldest first."""
        ports = {id(order): port for port, orders in enumerate(self.open) for order in orders}
        return [
            (name, order, ports[id(order)]) for order in self.orders if id(order) in ports for name in order.untaken
        ]

    @property
    def free(self):
        lines_wait = self.untaken_lines() and not self.paused
        return self.unfinished and (not lines_wait or any(robot.serves for robot in self.running()))

    def errand(self, s):
        """The target, and the order and the port that it is served for; or `None`."""
        from_the_top, lines = self.stacks[s][::-1], self.untaken_lines()
        for name in from_the_top:
            for line in lines:
                if line[0] == name and not self.paused:
                    return line
        if not self.free or not from_the_top:
            return None
        known = {line[0] for line in lines} | {
            name for order in self.known_orders(self.lookahead) for name in order.untaken
        }
        weights = self.demand if self.demand and any(self.demand.values()) else {}
        wanted = max(from_the_top, key=lambda name: weights.get(name, 0))
        target = next((name for name in from_the_top if name in known), wanted)
        return None if target == from_the_top[0] else (target, None, None)

    def ask_for_a_job(self):
        awake = [robot for robot in self.robots if not robot.job and not robot.rests]
        errands = {s: self.errand(s) for s, _ in self.real_stacks() if awake and s not in self.busy}
        legal = [
            s for s, errand in errands.items() if errand and self.admitted(s, self.stacks[s][::-1].index(errand[0]) + 1)
        ]
        if legal:
            self.seen.add("may rest" if self.free else "must serve")
            self.decider, self.decision = awake[0], "job"
            self.legal = [*legal, len(self.stacks)] if self.free else legal
        return bool(legal)


def random_site(seed, most_side=4):
    """A small, often crowded site: more robots than work, shared bins, empty orders, pauses and many ties."""
    data = random_instance(seed, most_side, most_height=5, most_orders=9)
    draw, x, y = random.Random(f"site {seed}"), data["warehouse"]["x"], data["warehouse"]["y"]
    ports = draw.sample([[-1, 0], [-1, y - 1], [x, 0], [x + 3, y], [0, -2], [x - 1, y]], draw.randint(1, 3))
    site = {"robots": draw.choice([1, 2, 3, 4, 6, 12]), "parking": draw.random() < 0.7, "ports": ports}
    data |= {"version": 2, "site": site | {"open_orders": draw.randint(1, 3)}}
    if draw.random() < 0.6:
        gaps = [draw.choice([0, 0, 0.5, 3, draw.uniform(0, 10), 200]) for _ in data["orders"]]
        data["release_seconds"] = [sum(gaps[: count + 1]) for count in range(len(gaps))]
    return data
