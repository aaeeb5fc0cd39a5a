"""Compares what pulser played, or that it refused, with the model."""

import bisect
import collections
import itertools
import math

import bus
from common import MARKER, US, Illegal, Mismatch, require, round_up
from results import from_ns
from rf import OFF, SLACK, rf_curves
from shot import Shot

# The model does not foresee these refusals: `set` and `tone` at one time, and short clocks in deep
# memory.
UNFORESEEN = ("changes twice at the same time", "proved on time in deep memory")


class TooManyLeads(Exception):
    """The copies of a statement have different leads, in too many combinations to try."""


class ImaginedWorld:
    """Random counts, to look for the reason of a refusal on every way through a shot."""

    def __init__(self, rng):
        self.rng = rng

    def count(self, name, index):
        return self.rng.choice([0, 0, 1, 2, 3, 9, 10_000])

    def waited(self, index):
        return 0

    def lead(self, node, names):
        return 2 * US


class ReportedWorld:
    """The leads, counts and waited times of one shot that was played.

    `pulser check` gives leads by line, and the copies of a line may differ. `picks` chooses among
    them, and `choices` collects where there was a choice.
    """

    def __init__(self, leads, picks, counts, waits):
        self.leads, self.picks, self.counts, self.waits = leads, picks, counts, waits
        self.choices = {}

    def count(self, name, index):
        require(index < len(self.counts[name]), f"count {index} of {name} is missing")
        return self.counts[name][index]

    def waited(self, index):
        require(index < len(self.waits), f"wait {index} is missing")
        return self.waits[index][0]

    def lead(self, node, names):
        leads, copy = sorted(self.leads[node.line]), (node.line, names.path)
        require(leads, f"no lead is reported for line {node.line}")
        if len(leads) > 1:
            self.choices[copy] = leads
        return self.picks.get(copy, leads[0])


def compare_lines(case, shot, results, before):
    """Gives the shot's time 0 in the trace, and how many edges of each line are now explained."""
    marks = results.events[MARKER, "level"]
    require(before[MARKER] < len(marks), "the shot is missing from the trace")
    zero = marks[before[MARKER]][0] - shot.edges(MARKER)[0][0]
    after = collections.Counter(before)
    for line in [MARKER, *case.lines]:
        expected = shot.edges(line)
        after[line] += len(expected)
        edges = results.events[line, "level"][before[line] : after[line]]
        for want, got in itertools.zip_longest(expected, [(t - zero, int(v)) for t, v in edges]):
            require(want == got, f"ttl{line}: expected {want}, got {got}; time 0 is {zero} ps")
    return zero, after


def compare_bus(shot, results, zero, explained):
    """Reads the bus as a device does, at each strobe."""

    def word(lines, t):
        return sum(int(results.value((n, "level"), t, 0)) << k for k, n in enumerate(lines))

    for t, expected in sorted(shot.writes):
        rise = zero + t + bus.STROBE_DELAY
        fall = rise + bus.STROBE_LENGTH
        strobe = results.events[bus.STROBE, "level"][explained[bus.STROBE] :][:2]
        require(strobe == [(rise, 1), (fall, 0)], f"the strobe of the write at {t} ps is {strobe}")
        explained[bus.STROBE] += 2
        for u in (zero + t, rise, fall):
            got = word(bus.ADDRESS_LINES, u), word(bus.DATA_LINES, u)
            require(got == (bus.ADDRESS, expected), f"the write of {expected} at {t} ps is {got}")


def compare_rf(case, shot, results, zero, board):
    start = zero - case.external.get(board, 0)
    frequency, power, tones = rf_curves(shot, board)
    idle = case.idle_tones.get(board, (0, OFF))
    quantities = [(frequency, "frequency_hz", idle[0]), (power, "amplitude_dbm", idle[1])]
    for curve, quantity, before in quantities:
        events = results.events[board, quantity]
        first, end = (bisect.bisect_left(events, (t,)) for t in (start, start + shot.length))
        # A value is checked when it comes, just before it goes, and around each written change.
        times = {t - start + shift for t, _ in events[first:end] for shift in (-1, 0)}
        times |= {t + shift for t in curve.times[1:] for shift in (-SLACK - 1, SLACK + 1)}
        for t in sorted(t for t in times if t > SLACK):  # The last shot may still show earlier.
            got = results.value((board, quantity), start + t, before)
            if not curve.allows(t, got):
                where = f"dds{board} {quantity} at {t} ps"
                raise Mismatch(f"{where}: expected {curve.at(t)}, got {got}; time 0 is {start} ps")
    added, slack = None, 0.01  # The phase modes have added this, and it is known this well.
    for span in tones:
        if span.node.mode == "tracking":
            added, slack = (span.values[0] - 125) * span.start * 360e-6, 0.5
        elif span.node.mode == "absolute":
            added, slack = 0, 0.01
        if added is not None or board not in case.tracking:
            got = results.value((board, "phase_deg"), start + span.start + SLACK + 1, 0)
            error = (got - span.values[2] - (added or 0) + 180) % 360 - 180
            require(abs(error) < slack, f"dds{board} phase at {span.start} ps is {error} deg off")


def compare_photons(case, shot, world, tags, rises):
    """`rises` are those of the line that the loopback takes to the PMT input."""

    def inside(times, span):
        return times[bisect.bisect_left(times, span.start) : bisect.bisect_left(times, span.end)]

    def fits_generator(number, span):
        return abs(number * case.generator - (span.end - span.start)) < case.generator

    windows = sorted(shot.tracks["tag", None], key=lambda span: span.start)
    require(tags == sorted(tags), "the tags are out of order")
    require(tags == [t for w in windows for t in inside(tags, w)], "a tag is outside every window")
    if case.light == "loopback":
        expected = [t for window in windows for t in inside(rises, window)]
        require(tags == expected, f"expected the tags {expected[:9]}, got {tags[:9]}")
    elif case.light == "generator":
        require(len({t % case.generator for t in tags}) < 2, "the tags are out of step")
        for window in windows:
            require(fits_generator(len(inside(tags, window)), window), f"tags at {window.start} ps")
    for name in {name for kind, name in shot.tracks if kind == "count"} | set(world.counts):
        gates, counts = (
            sorted(shot.tracks["count", name], key=lambda s: s.start),
            world.counts[name],
        )
        require(len(gates) == len(counts), f"{len(counts)} counts of {name}, not {len(gates)}")
        for gate, got in zip(gates, counts, strict=True):
            where = f"count {name} at {gate.start} ps is {got}"
            if case.light == "loopback":
                require(got == len(inside(rises, gate)), f"{where}, not {len(inside(rises, gate))}")
            elif case.light == "generator":
                require(fits_generator(got, gate), where)
            if any(w.start <= gate.start and gate.end <= w.end for w in windows):
                require(got == len(inside(tags, gate)), f"{where}, unlike its tags")


def compare_waits(case, shot, world, lead_in):
    require(len(shot.waits) == len(world.waits), f"{len(world.waits)} waits, not {len(shot.waits)}")
    edges = [t - lead_in for t in case.triggers]
    for (at, node), (waited, timed_out) in zip(shot.waits, world.waits, strict=True):
        where = f"the wait at {at} ps, line {node.line}, took {waited} ps"
        require(waited == node.timeout if timed_out else waited <= node.timeout, where)
        if node.input == "line" or case.remote:
            continue
        missed = any(at + SLACK < edge < at + waited - 2 * SLACK for edge in edges)
        require(not missed, where + " and missed an edge")
        met = any(abs(at + waited - edge) <= 2 * SLACK for edge in edges)
        require(timed_out or met, where + " with no edge there")


def compare_lead_in(case, shot, lead_in):
    """The lead-in holds the earliest pin. With no RF, it is no longer than the manual says."""
    earliest = min([0] + [t for line in case.lines for t, _ in shot.edges(line)[:1]])
    least = round_up(-earliest, case.grid)
    require(lead_in >= least, f"the lead-in is {lead_in} ps, but a pin moves at {earliest} ps")
    if not case.boards and not case.remote:
        require(lead_in <= max(least, case.grid), f"the lead-in is {lead_in} ps, not {least} ps")


def compare_shot(case, point, report, results, key, before, known):
    """Gives the model's shot, its time 0 in the trace, and the edges that are now explained.

    `known` is the model's shot, if that has been worked out already.
    """
    leads, lead_in = collections.defaultdict(set), from_ns(report["lead_in_ns"])
    for lead in report["leads"]:
        leads[lead["line"]].add(from_ns(lead["lead_ns"]))
    attempts, failure = [{}], None
    for picks in attempts:
        world = ReportedWorld(leads, picks, results.counts[key], results.waits[key])
        try:
            shot = known or Shot(case, point, world)
            zero, after = compare_lines(case, shot, results, before)
            compare_bus(shot, results, zero, after)
            for board in case.boards:
                compare_rf(case, shot, results, zero, board)
            line = case.lines[0]
            pin = results.events[line, "level"][max(0, before[line] - 1) : after[line]]
            compare_photons(case, shot, world, results.tags[key], [t - zero for t, v in pin if v])
            compare_waits(case, shot, world, lead_in)
            compare_lead_in(case, shot, lead_in)
            return shot, zero, after
        except Mismatch as error:
            failure = failure or error
            if not picks and world.choices:
                if math.prod(map(len, world.choices.values())) > 256:
                    raise TooManyLeads from None
                combinations = itertools.product(*world.choices.values())
                attempts += [dict(zip(world.choices, c, strict=True)) for c in combinations]
    raise Mismatch(f"point {key[0]}, shot {key[1]}: {failure}")


def compare(case, reports, results):
    """Compares every shot of a run. Gives the features that those shots used."""
    about, points = results.about, case.points()
    require(about["complete"], "the run is not complete")
    require(about["shots_done"] == case.shots * len(points), "shots are missing")
    require(about["records_lost"] == 0, "tags were lost")
    explained, end, features = collections.Counter(), None, set()
    for index in about["shuffle"]["order"] if about["shuffle"] else range(len(points)):
        point, report, zeros, known = points[index], reports[index], [], None
        for key in ((index, number) for number in range(case.shots)):
            shot, zero, explained = compare_shot(
                case, point, report, results, key, explained, known
            )
            known = None if report["leads"] else shot  # With no fork, all shots are alike.
            require(zero == 0 if end is None else zero >= end, f"shot {key} starts at {zero} ps")
            zeros.append(zero)
            end = zero + shot.length
            features |= shot.features
        if not report["leads"]:
            length, period = from_ns(report["length_ns"]), from_ns(report["period_ns"])
            require(length == shot.length, f"point {index} lasts {length} ps, not {shot.length}")
            periods = {b - a for a, b in itertools.pairwise(zeros)}
            require(periods <= {period}, f"point {index} has the periods {periods} ps")
    read_at_strobes = (bus.DATA_LINES + bus.ADDRESS_LINES) * case.bus
    for (line, quantity), events in results.events.items():
        if quantity == "level" and line not in read_at_strobes:
            require(len(events) == explained[line], f"ttl{line} has edges that were not written")
    return features


def explain_refusal(case, point, message):
    """Gives the manual's rule by which a point is refused."""
    # The text of a `repeat` is worked out even if it has no pass, and an `at` in it must fit.
    for least_passes in [0] + [1] * ("`at`" in message):
        try:
            for _ in range(40 if case.forks else 1):
                Shot(case, point, ImaginedWorld(case.rng), least_passes).judge()
        except Illegal as reason:
            return reason.args[0]
    for words in UNFORESEEN:
        if words in message:
            return words
    raise Mismatch(f"refused for no reason that the model knows: {message}")
