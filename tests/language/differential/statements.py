"""Draws the random statements of a sequence.

Most get the room that the manual asks for, so that most sequences play. A few do not, to see that
pulser refuses them.
"""

import dataclasses

from bus import BUS_PERIOD
from common import NS, US, Node
from values import (
    Arguments,
    Definition,
    binary,
    built_in,
    chain,
    channel,
    constant,
    count_comparison,
    indexed,
    listed,
    named,
    negation,
    noted,
)

RF_SPACING = 320 * NS


@dataclasses.dataclass(frozen=True)
class Scope:
    """What a statement may use in its place. A `parallel` shares the channels out."""

    lines: tuple = ()
    boards: tuple = ()
    counts: tuple = ()
    tags: bool = False
    bus: bool = False
    clocks: int = 0
    forks: bool = False  # Waits, and branches on a count, may stand here.
    absolute: bool = False  # `at` may count from the start of the shot.
    depth: int = 0
    loops: int = 0
    numbers: tuple = ()
    times: tuple = ()
    variables: tuple = ()  # Each is the name and the kind of a `var` that may be assigned to.

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def with_name(self, name, kind, variable=False):
        field = "times" if kind == "time" else "numbers"
        variables = self.variables + ((name, kind),) * variable
        return self.but(**{field: (*getattr(self, field), name)}, variables=variables)

    def without_channels(self):
        return self.but(lines=(), boards=(), counts=(), tags=False, bus=False, clocks=0)

    def in_repeat(self):
        return self.but(loops=self.loops + 1, variables=())


def picoseconds(t):
    return constant(t, "ps")


def rf_node(kind, board, frequency, power, **fields):
    options = ("t", "rise", "frequency_rate", "power_rate", "frequency_time", "power_time")
    fields = dict.fromkeys(options) | {"phase": None, "mode": "continuous"} | fields
    return Node(kind, board=board, frequency=frequency, power=power, **fields)


class Statements:
    """Each `make_` method gives a list of statements."""

    def __init__(self, case, draw):
        self.case, self.rng, self.grid, self.draw = case, case.rng, case.grid, draw
        self.budget = self.rng.choice([6, 12, 25, 50])
        self.dense = self.rng.random() < 0.3
        self.definitions, self.parameters, self.tracking = [], set(), set()
        self.top, self.serial = None, 0

    def new_name(self, stem):
        self.serial += 1
        return f"{stem}{self.serial}"

    def define(self, definition, stem):
        definition.name = self.new_name(stem)
        self.definitions.append(definition)
        return definition

    def chance(self, probability):
        return self.rng.random() < probability

    def value(self, parameter, plain, computed=None):
        """A `param`, a computed value, or else the plain one."""
        if computed and self.chance(self.case.computing):
            return computed()
        if not self.chance(0.2):
            return plain
        self.parameters.add(parameter)
        return named(parameter)

    def time(self, scope, least=0):
        rng = self.rng
        if self.chance(self.case.computing):
            t = self.draw.time(scope)
            return binary(t, "+", picoseconds(least)) if least else t
        ticks = (
            [1, 1, 2, 3] if self.dense else [1, 2, 5, 8, 12, 22, 23, 24, 25, rng.randint(1, 120)]
        )
        t = least + rng.choice(ticks) * self.grid
        if self.chance(self.case.off_grid):
            t += rng.choice([rng.randrange(self.grid), self.grid // 2, self.grid // 4])
        if self.chance(0.005):
            t += rng.choice([20 * US, 20 * US if scope.loops else 700 * US])
        return self.value("p", picoseconds(0 if self.chance(0.01) else t))

    def passes(self, scope, plain):
        return self.value("n", constant(plain), lambda: self.draw.whole(scope, 4))

    def statements(self, scope, number=None):
        number = number or self.rng.randint(1, 4)
        return [node for _ in range(number) for node in self.statement(scope)]

    def statement(self, scope):
        self.budget -= 1
        lines, boards = bool(scope.lines), bool(scope.boards)
        nests = scope.depth < 5 and self.budget > 0
        branches = nests and scope.forks and not self.case.remote
        computes = bool(self.case.computing)
        weights = {
            "delay": 2,
            "pulse": 4 * lines,
            "level": 1.5 * lines,
            "clock": bool(lines and scope.clocks),
            "rf": 6 * boards,
            "timed_ramp": 0.7 * boards,
            "sweep": 0.5 * (boards and not scope.loops),
            "bus": 5 * scope.bus,
            "count": 2 * bool(scope.counts),
            "tag": scope.tags,
            "parallel": 3 * nests,
            "parallel_for": 1.5 * (nests and len(scope.lines) > 1),
            "for": nests,
            "for_list": nests and computes,
            "block": nests,
            "repeat": 3 * (nests and scope.loops < 4),
            "wait": 1.5 * scope.forks,
            "branch": 4 * branches,
            "until": 1.2 * (branches and scope.loops < 4),
            "if": 1.5 * (nests and computes),
            "name": nests and computes,
            "assignment": 2 * bool(scope.variables),
            "at": 0.6 * (nests and scope.absolute and scope.depth == 0),
            "at_now": 1.2 * lines,
            "since": 0.7 * (nests and lines),
        }
        kind = self.rng.choices(list(weights), list(weights.values()))[0]
        return getattr(self, "make_" + kind)(scope.but(depth=scope.depth + 1))

    def room(self, t, too_short=0.03):
        """A delay that a line's latency needs. It is often the least, and may be too short."""
        ticks = -(-t // self.grid) + (-1 if self.chance(too_short) else self.rng.randrange(2))
        return [Node("delay", t=picoseconds(ticks * self.grid))] if t else []

    def room_after_fork(self):
        return self.room(max(map(max, self.case.latencies.values()), default=0))

    def shortest(self, line):
        """A pulse or a gap of this length is not swallowed by the line's two latencies."""
        known = {channel(n).text: [self.case.latency(n)] for n in self.case.lines}
        pairs = known.get(line.text, self.case.latencies.values())
        spread = max((abs(on - off) for on, off in pairs), default=0)
        return spread and (spread // self.grid + 1) * self.grid

    def make_delay(self, scope, least=0):
        return [Node("delay", t=self.time(scope, least))]

    def make_pulse(self, scope):
        line = self.rng.choice(scope.lines)
        least = self.shortest(line)
        t = self.time(scope, 0 if self.chance(0.03) else least)
        return [Node("pulse", ttl=line, t=t), *self.room(least)]

    def make_level(self, scope):
        line = self.rng.choice(scope.lines)
        return [Node(self.rng.choice(["on", "off"]), ttl=line), *self.room(self.shortest(line))]

    def make_clock(self, scope):
        rng, line = self.rng, self.rng.choice(scope.lines)
        if self.shortest(line) and self.chance(0.95):
            return self.make_pulse(scope)
        period = rng.choice([40, 80, 200, 400] + [20, 60] * (not scope.loops)) * NS
        clock = Node("clock", ttl=line, period=period, n=self.passes(scope, rng.randint(1, 9)))
        return [clock] + [Node("delay", t=picoseconds(self.grid))] * self.chance(0.7)

    def make_count(self, scope):
        return [Node("count", name=self.rng.choice(scope.counts), t=self.time(scope, 400 * NS))]

    def make_tag(self, scope):
        return [Node("tag", t=self.time(scope))]

    def rf_values(self, scope):
        rng, between = self.rng, self.draw.between
        frequency = constant(rng.choice([100, 100, rng.randint(90, 110)]), "MHz")
        power = constant(rng.choice([-5, -5, rng.randint(-30, 15)]), "dBm")
        return (
            self.value("f", frequency, lambda: between(scope, 90, 20, "MHz")),
            self.value("a", power, lambda: between(scope, -15, 20, "dBm")),
        )

    def make_rf(self, scope):
        rng = self.rng
        kind = rng.choice(["tone"] * 6 + ["set", "set", "rf_off", "shaped"])
        node = rf_node(kind, rng.choice(scope.boards), *self.rf_values(scope))
        if kind in ("tone", "shaped"):
            node.t = self.time(scope, RF_SPACING)
        if kind == "shaped":
            node.rise = rng.choice([None, 40 * NS, 120 * NS])
        elif self.chance(0.2):
            node.power_rate = rng.choice([2000, 30000])
        if self.chance(0.5):
            phase = constant(rng.choice([0, 90, 333]), "deg")
            node.phase = self.value("h", phase, lambda: self.draw.between(scope, 0, 360, "deg"))
        node.mode = rng.choice(["continuous"] * 5 + ["absolute", "tracking"])
        if node.mode == "tracking":
            # Near 125 MHz, the board's cycle of 8 ns does not move the phase.
            self.tracking.add(node.board)
            node.frequency = constant(rng.choice(["125.02", "125.05"]), "MHz")
        elif self.chance(0.2):
            node.frequency_rate = rng.choice([300, 2000, 7000])
        rests = node.t is None or self.chance(0.8)
        return [node] + (self.make_delay(scope, RF_SPACING) if rests else [])

    def make_timed_ramp(self, scope):
        rng, board = self.rng, self.rng.choice(scope.boards)
        ramp = rf_node(rng.choice(["tone", "set"]), board, *self.rf_values(scope))
        which = rng.choice(["frequency", "power", "both"])
        if which != "power":  # No step between two frequencies of a case is too steep for 6.5 us.
            ramp.frequency_time = rng.randint(6500, 9000) * NS
        if which != "frequency":
            ramp.power_time = rng.randint(1000, 7000) * NS
        longest = max(ramp.frequency_time or 0, ramp.power_time or 0)
        t = self.time(scope, RF_SPACING if self.chance(0.2) else longest + 400 * NS)
        ramp.t = t if ramp.kind == "tone" else None
        nodes = [ramp] + (self.make_delay(scope, RF_SPACING) if ramp.t else [Node("delay", t=t)])
        if self.chance(0.3) and not self.case.forks:
            return nodes
        start = rf_node("set", board, *self.rf_values(scope))
        if self.chance(0.3) and not self.case.forks:
            start.frequency_rate = 2000
        return [start, *self.make_delay(scope, RF_SPACING), *nodes]

    def make_sweep(self, scope):
        rng, length = self.rng, self.rng.randint(10, 40) * US
        node = rf_node("sweep", rng.choice(scope.boards), *self.rf_values(scope))
        node.t, node.length = picoseconds(length), length
        node.frequency_tolerance = node.power_tolerance = None
        which = rng.choice(["frequency", "power", "both"])
        if which != "power":
            curve = self.draw.curve(95, rng.choice([1, 10]), "MHz", length)
            node.frequency = named(self.define(curve, "curve").name)
            node.frequency_tolerance = rng.choice([None, "0.02", "0.1", "0.5"])
        if which != "frequency":
            curve = self.draw.curve(-20, rng.choice([3, 20]), "dBm", length)
            node.power = named(self.define(curve, "curve").name)
            node.power_tolerance = rng.choice([None, "0.2", "1"])
        return [node, *self.make_delay(scope, RF_SPACING)]

    def make_bus(self, scope):
        rng, pause = self.rng, Node("delay", t=picoseconds(2 * self.grid))
        if self.chance(0.4):
            volts = self.draw.between(scope, -9, 18, "V")
            return [Node("write", volts=volts, t=picoseconds(BUS_PERIOD)), pause]
        length = rng.randint(20, 60) * 200 * NS
        curve = self.draw.curve(rng.randint(-9, 0), rng.choice([9, 2, "0.001"]), "V", length)
        curve, step = self.define(curve, "curve"), rng.choice([1200, 2000]) * NS
        return [Node("ramp", curve=curve, t=picoseconds(length), step=step), pause]

    def make_parallel(self, scope):
        ways = self.rng.randint(2, 4)

        def deal(things):
            owners = [(thing, self.rng.randrange(ways)) for thing in things]
            return [tuple(thing for thing, owner in owners if owner == w) for w in range(ways)]

        shares = {field: deal(getattr(scope, field)) for field in ("lines", "boards", "counts")}
        for field in ("tags", "bus", "clocks"):
            shares[field] = [len(share) for share in deal(range(getattr(scope, field)))]
        scopes = [scope.but(forks=False, **{f: shares[f][w] for f in shares}) for w in range(ways)]
        return [Node("parallel", ways=[self.statements(s, self.rng.randint(1, 3)) for s in scopes])]

    def make_parallel_for(self, scope):
        """Each pass has a TTL line of its own."""
        lines = listed(self.rng.sample(scope.lines, self.rng.randint(2, len(scope.lines))))
        name, inner = self.new_name("j"), scope.without_channels().but(forks=False)
        if self.chance(0.5):
            over, inner = {"values": lines}, inner.but(lines=(named(name),))
        else:
            over = {"first": constant(0), "end": built_in("len", lines)}
            inner = inner.with_name(name, "number").but(lines=(indexed(lines, named(name)),))
        body = self.statements(inner, self.rng.randint(1, 3))
        return [Node("for", name=name, parallel=True, body=body, **over)]

    def make_for(self, scope):
        first = constant(self.rng.choice([0, 0, 0, 1, -2]))
        end = binary(first, "+", self.passes(scope, self.rng.randint(1, 3)))
        body = self.statements(scope.with_name("i", "number"))
        return [Node("for", name="i", parallel=False, first=first, end=end, body=body)]

    def make_for_list(self, scope):
        name, kind = self.new_name("item"), self.rng.choice(["number", "time"])
        values, body = self.draw.list_of(kind, scope), self.statements(scope.with_name(name, kind))
        return [Node("for", name=name, parallel=False, values=values, body=body)]

    def make_repeat(self, scope):
        n = self.rng.choice([1, 2, 2, 3, 3, 5] + [17, 40] * (not scope.loops))
        body = self.statements(scope.in_repeat())
        body += self.make_delay(scope) if self.chance(0.5) else []
        return [Node("repeat", n=self.passes(scope, n), body=body)]

    def make_block(self, scope):
        """Defines a block, and calls it once or twice."""
        rng, draw, top = self.rng, self.draw, self.top
        variables = tuple(v for v in scope.variables if v in top.variables)
        lines = tuple(line for line in scope.lines if line.text.startswith("ttl"))
        inner = scope.but(numbers=top.numbers, times=top.times, variables=variables, lines=lines)
        inner = inner.with_name("x", "number")
        parameters = {"x": None, "y": draw.number(inner, 1), "span": draw.time(inner, 1)}
        inner = inner.with_name("y", "number").with_name("span", "time")
        body = [*self.statements(inner), Node("delay", t=named("span"))]
        block, calls = self.define(Definition("block", None, parameters, body), "part"), []
        for _ in range(rng.randint(1, 2)):
            given = {"x": draw.number(scope), "y": draw.number(scope), "span": draw.time(scope)}
            by_place = [given.pop(name) for name in list(given)[: rng.randint(0, 3)]]
            by_name = [name for name in reversed(given) if name == "x" or self.chance(0.5)]
            arguments = Arguments(by_place, {name: given[name] for name in by_name})
            calls.append(Node("call", block=block, arguments=arguments))
        return calls

    def make_name(self, scope):
        keyword, kind = self.rng.choice(["let", "var"]), self.rng.choice(["number", "time"])
        node = Node(keyword, name=self.new_name(kind), value=self.draw.of_kind(kind, scope))
        return [node, *self.statements(scope.with_name(node.name, kind, keyword == "var"))]

    def make_assignment(self, scope):
        name, kind = self.rng.choice(scope.variables)
        node = Node("assign", name=name, value=self.draw.assigned(name, kind, scope))
        shown = named(name) if kind == "time" else binary(named(name), "*", picoseconds(400 * NS))
        return [node] + [Node("delay", t=shown)] * self.chance(0.4)

    def make_at(self, scope):
        inner = scope.but(lines=scope.lines[:1], boards=scope.boards[:1], counts=("late",))
        body = self.statements(inner.but(clocks=0, bus=False), 1)
        return [Node("at", start=picoseconds(self.rng.randrange(1500) * 20 * NS), body=body)]

    def make_at_now(self, scope):
        """Goes back into a delay, and plays a pulse or a tone there that may outlast the cursor."""
        line, back = self.rng.choice(scope.lines), self.time(scope)
        if scope.boards and self.chance(0.3):
            board, t = self.rng.choice(scope.boards), self.time(scope, RF_SPACING)
            played, rest = rf_node("tone", board, *self.rf_values(scope), t=t), RF_SPACING
        else:
            rest = self.shortest(line)
            played = Node("pulse", ttl=line, t=self.time(scope, rest))
        beyond = built_in("max", binary(played.t, "-", back), picoseconds(0))
        return [
            *[Node("delay", t=back)] * self.chance(0.98),
            Node("at", start=binary(named("now"), "-", back), body=[played]),
            *[Node("delay", t=chain(beyond, "+", picoseconds(rest)))] * self.chance(0.98),
        ]

    def make_since(self, scope):
        """Uses `now` as a number, or to cover some statements with a pulse."""
        now = noted("now as a value", named("now"))
        if self.chance(0.4):
            return [Node("delay", t=chain(now, "%", picoseconds(7 * self.grid)))]
        start, (line, *others) = self.new_name("start"), scope.lines
        inner = scope.but(lines=tuple(others), forks=False)
        least, length = self.shortest(line), self.new_name("length")
        return [
            Node("let", name=start, value=now),
            *self.statements(inner, self.rng.randint(1, 2)),
            *self.make_delay(scope, least + self.grid),
            Node("let", name=length, value=binary(now, "-", named(start))),
            Node("at", start=named(start), body=[Node("pulse", ttl=line, t=named(length))]),
            *self.room(least),
        ]

    def after_fork(self, scope):
        """Often tries what is special there: the first edge of a slow line, and `now`."""
        own = [line.text for line in scope.lines]
        nodes, slow = [], [n for n in self.case.latencies if f"ttl{n}" in own]
        if slow and self.chance(0.3):
            line = self.rng.choice(slow)
            on, off = self.case.latency(line)
            pulse = Node("pulse", ttl=channel(line), t=self.time(scope, off + self.grid))
            nodes += [*self.room(on, too_short=0.2), pulse]
        nodes += self.room_after_fork()
        return nodes + (self.make_at_now(scope) if scope.lines and self.chance(0.1) else [])

    def make_wait(self, scope):
        source = self.rng.choice(["trigger", "trigger", "line"])
        timeout = self.rng.choice([0, 10, 50, 1000, 5000, 20000]) * NS
        return [Node("wait", input=source, timeout=timeout), *self.after_fork(scope)]

    def make_if(self, scope):
        no = self.statements(scope) if self.chance(0.6) else []
        test = self.draw.test(scope)
        return [Node("if", test=test, of_count=False, yes=self.statements(scope), no=no)]

    def count_test(self, name):
        limit = self.value("k", constant(self.rng.randint(1, 3)))
        return count_comparison(name, self.rng.choice([">", ">=", "<", "<="]), limit)

    def certain_count(self, name):
        """A gate that is never of length 0, so that a test may follow it."""
        return Node("count", name=name, t=picoseconds(self.rng.randint(10, 50) * 40 * NS))

    def make_branch(self, scope):
        name, arm = self.rng.choice(scope.counts), scope.but(variables=())
        before = [self.certain_count(name)]
        before += self.statements(scope, 1) if self.chance(0.4) else []
        test = self.count_test(name)
        if self.chance(0.25):
            test = negation(test)
        if self.chance(0.5):
            test = self.draw.joined(scope, 2, test)
        yes = self.after_fork(arm) + self.statements(arm)
        no = self.room_after_fork() + (self.statements(arm) if self.chance(0.6) else [])
        return [*before, Node("if", test=test, of_count=True, yes=yes, no=no)]

    def make_until(self, scope):
        name, body = self.rng.choice(scope.counts), self.statements(scope.in_repeat())
        body.insert(self.rng.choice([0, len(body)]), self.certain_count(name))
        body, most = self.room_after_fork() + body, self.rng.randint(1, 4)
        loop = Node("until", test=self.count_test(name), most=most, body=body)
        return [loop, *self.after_fork(scope)]

    def make_filler(self, line):
        """Enough instructions for deep memory. With forks, they are in an arm that never plays."""
        t = picoseconds(max(2 * self.grid, self.shortest(line)))
        end = self.rng.choice([constant(4200), binary(named("n"), "*", 1500)])
        self.parameters.add("n")
        body = [Node("pulse", ttl=line, t=t), Node("delay", t=t)]
        filler = [Node("for", name="i", parallel=False, first=constant(0), end=end, body=body)]
        if not self.case.forks:
            return filler
        test, yes = count_comparison("c", ">", constant(9999)), self.room_after_fork() + filler
        never = Node("if", test=test, of_count=True, yes=yes, no=self.room_after_fork())
        return [self.certain_count("c"), never]
