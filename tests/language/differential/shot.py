"""The model of one shot: when each statement plays, and what the TTL pins then do."""

import bisect
import collections
import functools
import itertools

import bus
from common import CYCLE, NS, Illegal, nearest, round_up
from values import Branch, Definition, Names

# What a statement does on one channel. `on`, `off` and `set` have no end.
Span = collections.namedtuple("Span", "start end node values")


@functools.lru_cache(maxsize=64)
def as_curve(function):
    """A `fn` of time alone as a Python function. Every shot asks it for the same times."""
    return functools.cache(lambda t: function.body.of(Names({"t": t})))


class Shot:
    """One shot as the manual has it. `world` gives its leads, counts and waited times.

    The cursor is a pair: an origin, which is on a tick, and the exact time `t` from there. The
    origin moves at each wait, branch and pass of a `repeat`, so `t` is the language's `now`. Each
    `play_` method takes the cursor and gives the next one.
    """

    def __init__(self, case, point, world, least_passes=0):
        self.least_passes = least_passes
        self.case, self.world, self.grid = case, world, case.grid
        self.tracks = collections.defaultdict(list)
        self.waits, self.writes = [], []
        self.resumes = []  # Each lead ends at one of these times.
        self.last = 0  # Nothing so far plays later than this.
        self.at_end = 0  # No `at` so far lasts longer than this.
        self.passes = 0  # The cursor is within this many `repeat` bodies.
        names = Names(point | {definition.name: definition for definition in case.definitions})
        self.features = names.features
        origin, t = self.play_all(case.body, 0, 0, names)
        self.length = self.next_tick(origin, max(t, self.at_end - origin))

    def next_tick(self, origin, t):
        return origin + round_up(max(nearest(t, self.grid), self.last - origin), self.grid)

    def end_ats(self, origin, t):
        if self.at_end > origin + t:
            raise Illegal("an `at` lasts too long")
        self.at_end = 0

    def settle(self, origin, t):
        """The tick on which an arm or a pass ends, or a wait or a branch stands."""
        self.end_ats(origin, t)
        return self.next_tick(origin, t)

    def resume(self, at, node, names):
        self.resumes.append(at + self.world.lead(node, names))
        return self.resumes[-1]

    def add(self, track, node, origin, t, names, values=None):
        length = node.t.of(names) if getattr(node, "t", None) else None
        if length == 0:
            return origin, t
        start = origin + nearest(t, self.grid)
        end = None if length is None else origin + nearest(t + length, self.grid)
        if start == end:
            raise Illegal("rounding erases a pulse")
        self.tracks[track].append(Span(start, end, node, values))
        self.last = max(self.last, end or start)
        return origin, t + (length or 0)

    def play_all(self, body, origin, t, names):
        for node in body:
            names.top.values["now"] = t
            origin, t = getattr(self, "play_" + node.kind)(node, origin, t, names)
        return origin, t

    def play_braces(self, body, origin, t, names):
        return self.play_all(body, origin, t, Names({}, names))

    def play_delay(self, node, origin, t, names):
        return origin, t + node.t.of(names)

    def play_pulse(self, node, origin, t, names):
        return self.add(("ttl", node.ttl.of(names)), node, origin, t, names)

    play_on = play_off = play_pulse

    def play_count(self, node, origin, t, names):
        return self.add(("count", node.name), node, origin, t, names)

    def play_tag(self, node, origin, t, names):
        return self.add(("tag", None), node, origin, t, names)

    def play_tone(self, node, origin, t, names):
        values = [node.frequency.of(names), node.power.of(names)]
        values = [as_curve(v) if isinstance(v, Definition) else float(v) for v in values]
        values.append(float(node.phase.of(names)) if node.phase else 0)
        return self.add(("dds", node.board), node, origin, t, names, values)

    play_set = play_shaped = play_sweep = play_tone

    def play_rf_off(self, node, origin, t, names):
        return self.add(("dds", node.board), node, origin, t, names)

    def play_clock(self, node, origin, t, names):
        line, start = node.ttl.of(names), origin + nearest(t, CYCLE)
        length = node.period * int(node.n.of(names))
        if length:
            if len(set(self.case.latency(line))) > 1:
                raise Illegal("a clock on a line with two latencies")
            self.tracks["ttl", line].append(Span(start, start + length, node, None))
            self.last = max(self.last, start + length - node.period // 2)
        return origin, t + length

    def play_write(self, node, origin, t, names):
        names.note("bus write")
        self.writes.append((origin + nearest(t, self.grid), bus.code(node.volts.of(names))))
        return origin, t + node.t.of(names)

    def play_ramp(self, node, origin, t, names):
        names.note("bus ramp with a curve")
        length = node.t.of(names)
        for since, word in bus.ramp_writes(as_curve(node.curve), length, node.step):
            self.writes.append((origin + nearest(t + since, self.grid), word))
        return origin, t + length

    def play_let(self, node, origin, t, names):
        names.values[node.name] = node.value.of(names)
        return origin, t

    play_var = play_let

    def play_param(self, node, origin, t, names):
        names.values[node.name] = self.case.expressions.overrides.get(node.name, node.value).of(
            names
        )
        return origin, t

    def play_assign(self, node, origin, t, names):
        holder = names.holder(node.name)
        names.note("assignment" if holder is names.values else "assignment to an outer var")
        holder[node.name] = node.value.of(names)
        return origin, t

    def play_call(self, node, origin, t, names):
        return self.play_all(node.block.body, origin, t, node.block.bind(node.arguments, names))

    def play_parallel(self, node, origin, t, names):
        return origin, max(self.play_braces(way, origin, t, names)[1] for way in node.ways)

    def play_at(self, node, origin, t, names):
        start = node.start.of(names)
        if start < 0:
            raise Illegal("an `at` goes back too far")
        if node.start.text.startswith("now"):
            names.note("at now - t")
            names.features.update(["at now - t in a repeat"] * bool(self.passes))
            names.features.update(["at now - t after a wait or branch"] * bool(self.resumes))
        end = self.play_braces(node.body, origin, start, names)[1]
        self.at_end = max(self.at_end, origin + end)
        return origin, t

    def play_for(self, node, origin, t, names):
        if hasattr(node, "values"):
            values = node.values.of(names)
            names.note("parallel for over a list" if node.parallel else "for over a list")
        else:
            values = range(int(node.first.of(names)), int(node.end.of(names)))
            names.note("parallel for over a range" if node.parallel else "for over a range")
        end = t
        for copy, value in enumerate(values):
            inner = Names({node.name: value}, names, copy)
            if node.parallel:
                end = max(end, self.play_all(node.body, origin, t, inner)[1])
            else:
                origin, end = self.play_all(node.body, origin, end, inner)
        return origin, end

    def play_repeat(self, node, origin, t, names):
        first = start = origin + nearest(t, self.grid)
        forks, outer_at_end, self.at_end = False, self.at_end, 0
        self.passes += 1
        for _ in range(max(self.least_passes, int(node.n.of(names)))):
            inner, length = self.play_braces(node.body, start, 0, names)
            forks |= inner != start
            self.end_ats(inner, length)
            start = self.next_tick(inner, length) if forks else start + nearest(length, self.grid)
        self.passes -= 1
        self.at_end = outer_at_end
        if forks:
            self.end_ats(origin, t)
            return start, 0
        end = t + start - first
        # After a loop, 1 ps decides a tie.
        return origin, end + max(-1, min(1, start - origin - nearest(end, self.grid)))

    def play_wait(self, node, origin, t, names):
        at = self.settle(origin, t)
        waited = self.world.waited(len(self.waits))
        self.waits.append((at, node))
        return self.resume(at + waited, node, names), 0

    def holds(self, branch):
        latest = len(self.tracks["count", branch.name]) - 1
        return branch.holds(self.world.count(branch.name, latest))

    def play_if(self, node, origin, t, names):
        test = node.test.of(names)
        if not isinstance(test, Branch):
            names.note(
                "if with a count, decided" if node.of_count else "if decided while compiling"
            )
            return self.play_braces(node.yes if test else node.no, origin, t, names)
        if " and " in node.test.text or " or " in node.test.text:
            names.note("if with a count and more, left as a branch")
        start = self.resume(self.settle(origin, t), node, names)
        arm = node.yes if self.holds(test) else node.no
        return self.settle(*self.play_braces(arm, start, 0, names)), 0

    def play_until(self, node, origin, t, names):
        start = self.settle(origin, t)
        for _ in range(node.most):
            end = self.settle(*self.play_braces(node.body, start, 0, names))
            start = self.resume(end, node, names)
            if self.holds(node.test.of(names)):
                break
        return start, 0

    def busy_until(self, span):
        """Rounding may shorten a clock's last low half, but must leave its last falling edge."""
        if span.node.kind != "clock":
            return span.end
        return span.end - min(self.grid, span.node.period // 2 - 1)

    def changes(self, track):
        """Each time at which a channel changes, with the span that has it from then on, or None."""
        spans = self.tracks.get(track, [])
        timed = sorted((s for s in spans if s.end is not None), key=lambda s: s.start)
        starts = [s.start for s in timed]
        for a, b in itertools.pairwise(timed):
            if self.busy_until(a) > b.start:
                raise Illegal("overlap", a.node.line, b.node.line, b.start)
        changes = {s.end: None for s in timed if s.node.kind != "clock"}
        for hold in (s for s in spans if s.end is None):
            if k := bisect.bisect_left(starts, hold.start):
                before = timed[k - 1]
                ends_clock = hold.node.kind == "off" and before.node.kind == "clock"
                if self.busy_until(before) > hold.start + ends_clock:
                    raise Illegal("overlap", before.node.line, hold.node.line, hold.start)
            changes[hold.start] = hold
        changes.update({s.start: s for s in timed})
        return [(t, changes[t]) for t in sorted(changes) if t < self.length]

    def written_edges(self, line):
        """Each change of a line's level, at the time when its device should follow."""
        level = idle = line in self.case.idle_high
        levels = {}
        for t, span in self.changes(("ttl", line)):
            levels[t] = span is not None and span.node.kind != "off"
            if span and span.node.kind == "clock":
                halves = range(t, min(span.end, self.length), span.node.period // 2)
                levels.update({u: k % 2 == 0 for k, u in enumerate(halves)})
        levels[self.length] = idle
        for t in sorted(levels):
            if levels[t] != level:
                level = levels[t]
                yield t, level

    def edges(self, line):
        """The changes at a line's pin, which is inverted and early as the unit file says."""
        (on, off), edges = self.case.latency(line), []
        for t, level in self.written_edges(line):
            early = t - (on if level else off)
            k = bisect.bisect_right(self.resumes, t)
            if k and early < self.resumes[k - 1]:
                raise Illegal("a latency reaches back over a wait or a branch", line, t)
            if edges and early <= edges[-1][0]:
                raise Illegal("two latencies swallow a pulse or a gap", line, t)
            edges.append((early, int(level != (line in self.case.inverted))))
            if early != t:
                self.features.add("latency" if on == off else "latency with on and off apart")
                self.features.update(["latency after a wait or branch"] * bool(k))
                self.features.update(["latency that needs a lead-in"] * (early < 0))
        return edges

    def judge(self):
        """Raises Illegal for what the manual refuses on a channel."""
        for kind, which in list(self.tracks):
            times = [t for t, _ in self.changes((kind, which))] + [self.length]
            if kind == "ttl":
                self.edges(which)
            if kind == "dds" and any(b - a < 320 * NS for a, b in itertools.pairwise(times)):
                raise Illegal("RF changes too close")
