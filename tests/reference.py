"""A slow, plain second reading of the rules in docs/paper-model.md. It shares no code with the package."""

import copy
import itertools
import math
import random

TIE = 1e-9
DEFAULTS = {
    "x": 16, "y": 10, "height": 16, "bin_length": 0.65, "bin_width": 0.45, "bin_height": 0.33,
    "horizontal_speed": 2.6, "vertical_speed": 1.6, "port": [-1, 0], "acceleration": None,
    "grip_seconds": 0, "port_seconds": 0,
}  # fmt: skip
PORT = "port"


class Reference:
    """Plays an instance, given as a file's dict. `legal` is the mask, and `None` after the end."""

    def __init__(
        self, data, task="relocation", sequence="shortest_path", closed="order", objective="seconds", source="target"
    ):
        self.arguments = (data, task, sequence, closed, objective, source)
        self.task, self.sequence, self.closed, self.counts, self.source = task, sequence, closed, objective, source
        self.w = DEFAULTS | data.get("warehouse", {})
        self.stacks = [[str(name) for name in stack] for stack in data["stacks"]]
        self.orders = [[str(name) for name in order] for order in data["orders"]]
        self.free = [0.0] * len(self.stacks)
        self.clock = {"digger": 0.0, "carrier": 0.0}
        self.position = {"digger": PORT, "carrier": PORT}
        self.metres, self.hoisted, self.waited = (dict.fromkeys(self.clock, 0.0) for _ in range(3))
        self.at_port, self.pending, self.relocations, self.actions = None, [], 0, []
        self.side_lifts = 0
        self.game = self.serve()
        self.legal = next(self.game, None)

    def play(self, action):
        assert action in self.legal
        self.actions.append(action)
        try:
            self.legal = self.game.send(action)
        except StopIteration:
            self.legal = None

    def after(self, actions):
        other = Reference(*copy.copy(self.arguments))
        for action in actions:
            other.play(action)
        return other

    @property
    def seconds(self):
        return max(self.clock.values())

    @property
    def objective(self):
        return self.seconds if self.counts == "seconds" else self.relocations

    def legs(self, a, b):
        (ai, aj), (bi, bj) = (self.w["port"] if p == PORT else divmod(p, self.w["y"]) for p in (a, b))
        return abs(ai - bi) * self.w["bin_length"], abs(aj - bj) * self.w["bin_width"]

    def travel(self, a, b):
        v, acceleration = self.w["horizontal_speed"], self.w["acceleration"]

        def leg(d):
            if acceleration is None:
                return d / v
            return d / v + v / acceleration if d >= v * v / acceleration else 2 * math.sqrt(d / acceleration)

        return sum(map(leg, self.legs(a, b)))

    def hoist_metres(self, layer):
        return 2 * (self.w["height"] + 1 - layer) * self.w["bin_height"]

    def hoist(self, layer):
        return self.hoist_metres(layer) / self.w["vertical_speed"] + self.w["grip_seconds"]

    def drive(self, agv, place):
        self.clock[agv] += self.travel(self.position[agv], place)
        self.metres[agv] += sum(self.legs(self.position[agv], place))
        self.position[agv] = place

    def work(self, agv, stack, layer):
        self.drive(agv, stack)
        self.waited[agv] += max(0, self.free[stack] - self.clock[agv])
        self.hoisted[agv] += self.hoist_metres(layer)
        self.clock[agv] = self.free[stack] = max(self.clock[agv], self.free[stack]) + self.hoist(layer)

    def stack_of(self, name):
        return next((index for index, stack in enumerate(self.stacks) if name in stack), None)

    def nearest(self, place, stacks):
        least = min(self.travel(place, stack) for stack in stacks)
        return min(stack for stack in stacks if self.travel(place, stack) <= least + TIE)

    def in_sequence(self, targets):
        if self.sequence == "received" or not targets:
            return targets
        left = sorted({self.stack_of(name) for name in targets})
        path = [self.nearest(self.position["digger"], left)]
        left.remove(path[0])
        if len(left) < 12:
            paths = [[*path, *rest] for rest in itertools.permutations(left)]
            times = [sum(itertools.starmap(self.travel, itertools.pairwise(each))) for each in paths]
            least = min(times)
            path = min(each for each, time in zip(paths, times, strict=True) if time <= least + TIE)
        else:
            while left:
                path.append(self.nearest(path[-1], left))
                left.remove(path[-1])
        return [name for stack in path for name in reversed(self.stacks[stack]) if name in targets]

    def mask(self, dug):
        room = {index for index, stack in enumerate(self.stacks) if len(stack) < self.w["height"]} - {dug}
        pending = {self.stack_of(name) for name in self.pending}
        rows = {
            "order": room - pending - (set() if dug is None else self.held),
            "pending": room - pending,
            "none": room,
        }
        names = list(rows)
        return next(sorted(rows[name]) for name in names[names.index(self.closed) :] if rows[name])

    def set_down(self, agv, name, dug=None):
        self.deciding, self.load = agv, name
        stack = yield self.mask(dug)
        self.work(agv, stack, len(self.stacks[stack]) + 1)
        self.stacks[stack].append(name)

    def choose_source(self, target_stack):
        self.deciding, self.load = "digger", None
        room = {index for index, stack in enumerate(self.stacks) if len(stack) < self.w["height"]}
        legal = [index for index, stack in enumerate(self.stacks) if stack and room - {index}]
        stack = yield [target_stack] if self.side_lifts == 2 * self.w["height"] else legal
        self.side_lifts += stack != target_stack
        return stack

    def serve(self):
        for order in self.orders if self.task == "shift" else self.orders[:1]:
            self.pending = self.in_sequence([name for name in dict.fromkeys(order) if name != self.at_port])
            self.held = {self.stack_of(name) for name in self.pending}
            for target in list(self.pending):
                stack = self.stack_of(target)
                while self.stacks[stack][-1] != target:
                    source = stack if self.source == "target" else (yield from self.choose_source(stack))
                    self.work("digger", source, len(self.stacks[source]))
                    yield from self.set_down("digger", self.stacks[source].pop(), source)
                    self.relocations += 1
                self.side_lifts = 0
                if self.task != "relocation":
                    self.work("carrier", stack, len(self.stacks[stack]))
                self.pending.remove(self.stacks[stack].pop())
                if self.task != "relocation":
                    self.drive("carrier", PORT)
                    self.clock["carrier"] += self.w["port_seconds"]
                    returned, self.at_port = self.at_port, target
                    if returned is not None:
                        yield from self.set_down("carrier", returned)
            self.clock = dict.fromkeys(self.clock, self.seconds)

    def company_m(self):
        here = self.position[self.deciding]
        least = min(self.travel(here, stack) for stack in self.legal)
        tied = [stack for stack in self.legal if self.travel(here, stack) <= least + TIE]
        return min(tied, key=lambda stack: (-len(self.stacks[stack]), stack))

    def next_stack(self):
        for name in self.pending:
            if (stack := self.stack_of(name)) is not None:
                above = self.stacks[stack][self.stacks[stack].index(name) + 1 :]
                if self.deciding == "carrier" or set(above) - set(self.pending):
                    return stack
        return None

    def greedy(self):
        here, onward = self.position[self.deciding], self.next_stack()
        times = {
            stack: self.travel(here, stack)
            + self.hoist(len(self.stacks[stack]) + 1)
            + (0 if onward is None else self.travel(stack, onward))
            for stack in self.legal
        }
        return min(stack for stack in self.legal if times[stack] <= min(times.values()) + TIE)


def brute_force(data, *rules, most_nodes=math.inf):
    """The least objective over every legal plan, or `None` where that takes more than `most_nodes` replays."""
    start, best, prefixes, nodes = Reference(data, *rules), math.inf, [[]], 0
    while prefixes:
        if (nodes := nodes + 1) > most_nodes:
            return None
        game = start.after(prefixes.pop())
        if game.legal is None:
            best = min(best, game.objective)
        elif game.objective < best:
            prefixes += [[*game.actions, stack] for stack in game.legal]
    return best


def random_instance(seed, most_side=3, most_height=4, most_orders=4, most_lines=4):
    """A small, often crowded warehouse with odd physics; repeated lines and empty orders included."""
    draw = random.Random(seed)
    x, y, height = draw.randint(1, most_side), draw.randint(2, most_side), draw.randint(2, most_height)
    warehouse = {"x": x, "y": y, "height": height, "port": draw.choice([[-1, 0], [x, y - 1], [0, y + 2], [-2, -1]])}
    if draw.random() < 0.7:
        warehouse |= {
            "bin_length": draw.choice([0.5, 0.65, 2.0]),
            "bin_width": draw.choice([0.5, 0.45, 1.0]),
            "bin_height": draw.choice([0.1, 0.33, 1.0]),
            "horizontal_speed": draw.choice([0.3, 1.0, 2.6]),
            "vertical_speed": draw.choice([0.5, 1.6]),
            "acceleration": draw.choice([None, 0.8, 5.0]),
            "grip_seconds": draw.choice([0, 0.7]),
            "port_seconds": draw.choice([0, 3.0]),
        }
    most = (x * y - 1) * height + 1
    names = [f"b{number}" for number in range(draw.choice([most, draw.randint(most // 2, most)]))]
    stacks = [[] for _ in range(x * y)]
    for name in names:
        draw.choice([stack for stack in stacks if len(stack) < height]).append(name)
    orders = [draw.choices(names, k=draw.randint(0, most_lines)) for _ in range(draw.randint(1, most_orders))]
    orders[0] = orders[0] or draw.choices(names, k=draw.randint(0, most_lines))
    data = {"format": "autostore-instance", "version": 1, "warehouse": warehouse, "stacks": stacks, "orders": orders}
    if draw.random() < 0.5:
        data["demand"] = {name: draw.expovariate(1) for name in names if draw.random() < 0.8}
    return data


ALL_RULES = list(
    itertools.product(
        ["relocation", "order", "shift"],
        ["shortest_path", "received"],
        ["order", "pending", "none"],
        ["seconds", "moves"],
    )
)
ANY_SOURCE_RULES = list(
    itertools.product(["relocation"], ["shortest_path", "received"], ["none"], ["seconds", "moves"], ["any"])
)


def keywords_of(rules):
    """Of `Rules`, for a tuple of `Reference`'s arguments."""
    return dict(zip(("task", "sequence", "closed", "objective", "source"), rules, strict=False))
