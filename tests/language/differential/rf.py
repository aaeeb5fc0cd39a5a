"""The model of a DDS board: the frequencies and powers that it may have at each time of a shot.

A ramp moves in steps that the manual only bounds, so the model gives a band, as (low, high).
Frequencies are in MHz, and powers in dBm.
"""

import bisect
import itertools
import math

from common import NS

OFF, LOWEST = -99.0, -37.0  # The first stands for no RF, and the second is the lowest gain.
DARK = (OFF, OFF)
SLACK = 10 * NS  # An RF change lands within this of its written time.
ARRIVAL = 400 * NS  # A ramp that is given by its time arrives within this of that time.


def hull(*values):
    return min(values), max(values)


class Curve:
    """A band over time, in pieces. A ramp may be late by `lag`, and a value off by `error`.

    A sweep can keep no closer than its curve moves in `reach`.
    """

    def __init__(self, band, lag, error, reach):
        self.lag, self.error, self.reach = lag, error, reach
        self.times, self.pieces, self.goal = [-math.inf], [lambda since: band], band

    def at(self, t):
        k = bisect.bisect_right(self.times, t) - 1
        return self.pieces[k](t - self.times[k])

    def allows(self, t, value):
        bands = (self.at(u) for u in (t, t - SLACK, t + SLACK))
        return any(low - self.error <= value <= high + self.error for low, high in bands)

    def add(self, t, goal, piece):
        self.times.append(t)
        self.pieces.append(piece)
        self.goal = goal

    def jump(self, t, band):
        self.add(t, band, lambda since: band)

    def ramp_at_rate(self, t, start, goal, per_ms):
        def piece(since):
            least = 0.999 * per_ms / 1e9 * max(0, since - self.lag)
            most = 1.001 * per_ms / 1e9 * (since + self.lag / 2 + SLACK)
            return hull(*(v + max(-m, min(m, goal - v)) for v in start for m in (least, most)))

        self.add(t, (goal, goal), piece)

    def ramp_in_time(self, t, start, goal, length):
        def piece(since):
            least = (
                1 if since >= length + ARRIVAL else max(0, since - self.lag) / (length + ARRIVAL)
            )
            # The last step may be tiny, so the one before it may all but arrive.
            most = min(1, (since + ARRIVAL + self.lag / 2) / length)
            return hull(*(v + share * (goal - v) for v in start for share in (least, most)))

        self.add(t, (goal, goal), piece)

    def go(self, t, start, goal, per_ms, length):
        if length:
            self.ramp_in_time(t, start, goal, length)
        elif per_ms:
            self.ramp_at_rate(t, start, goal, per_ms)
        else:
            self.jump(t, (goal, goal))

    def sweep(self, span, function, tolerance):
        """Follows a function of time. `tolerance(range)` gives how far it may stray."""
        length, steps = span.end - span.start, 256
        # The grid may change the length by a tick, but the sweep still covers the whole curve.
        samples = [float(function(span.node.length * k // steps)) for k in range(steps + 1)]

        def value(since):
            k, share = divmod(max(0, min(since / length, 1)) * steps, 1)
            return samples[int(k)] * (1 - share) + samples[min(int(k) + 1, steps)] * share

        wanted = tolerance(max(samples) - min(samples))

        def piece(since):
            near = [value(since + self.reach * k / 4) for k in range(-4, 5)]
            margin = max(wanted, *(4 * abs(b - a) for a, b in itertools.pairwise(near)))
            return value(since) - margin, value(since) + margin

        self.add(span.start, piece(length), piece)


def rf_curves(shot, board):
    """The frequency and the power of a board over one shot, and its tones."""
    idle = shot.case.idle_tones.get(board)
    idle_frequency, idle_power = ((idle[0],) * 2, (idle[1],) * 2) if idle else ((0, 1000), DARK)
    held = (math.ceil(320 * NS / shot.case.grid) + 1) * shot.case.grid  # A sweep's first value.
    frequency = Curve(idle_frequency, 520 * NS, 1e-6, 2 * (held + 256 * NS))
    power = Curve(idle_power, 140 * NS, 0.01, 2 * (held + 64 * NS))
    has_frequency, lit, tones = bool(idle), bool(idle), []
    fade = None  # The earliest and the latest time at which a fade switches the RF off.
    for t, span in shot.changes(("dds", board)):
        node = span.node if span else None
        lit = lit and not (tones and tones[-1].end == t)  # A tone ends at once.
        if fade and fade[0] < t:
            power.jump(fade[0], (OFF, power.at(fade[0])[1]))
        if fade and fade[1] < t:
            power.jump(fade[1], DARK)
        fading, fade = fade and t <= fade[1], None
        present = tuple(max(LOWEST, v) for v in power.at(t))
        if node is None or node.kind == "rf_off":
            if node and node.power_rate and (lit or fading):
                power.ramp_at_rate(t, present, LOWEST, node.power_rate)
                lengths = [(v - LOWEST) * 1e9 / node.power_rate for v in present]
                fade = (t + max(0, lengths[0] - SLACK), t + lengths[1] * 1.001 + 700 * NS)
                frequency.jump(t, hull(*frequency.at(t), *frequency.goal))
            else:
                power.jump(t, DARK)
                frequency.jump(t, frequency.at(t))
            lit = False
            continue
        play_frequency(frequency, span, has_frequency, shot.features)
        start = (LOWEST, present[1]) if power.goal[0] == OFF else present
        play_power(power, span, start, shot.features)
        has_frequency, lit = True, node.kind != "shaped"
        tones.append(span)
    if fade and fade[0] < shot.length:
        power.jump(fade[0], (OFF, power.at(fade[0])[1]))
    frequency.jump(shot.length, idle_frequency)
    power.jump(shot.length, idle_power)
    return frequency, power, tones


def play_frequency(curve, span, has_frequency, features):
    t, node, mhz = span.start, span.node, span.values[0]
    if callable(mhz):
        features.add("sweep of the frequency")
        curve.sweep(span, mhz, lambda covered: float(node.frequency_tolerance or 1e-4 * covered))
    elif has_frequency:
        features.update(["frequency ramp by its time"] * bool(node.frequency_time))
        curve.go(t, curve.at(t), mhz, node.frequency_rate, node.frequency_time)
    else:
        curve.jump(t, (mhz, mhz))


def play_power(curve, span, start, features):
    t, node, dbm = span.start, span.node, span.values[1]
    if callable(dbm):
        features.add("sweep of the power")
        curve.sweep(span, dbm, lambda covered: float(node.power_tolerance or 0.05))
    elif node.kind == "shaped":
        rise = node.rise or (span.end - t) // 2
        curve.jump(t, (OFF, dbm))
        if span.end - t > 2 * rise + 60 * NS:
            curve.jump(t + rise + 20 * NS, (dbm - 0.05, dbm))
            curve.jump(span.end - rise - 20 * NS, (OFF, dbm))
    else:
        features.update(["amplitude ramp by its time"] * bool(node.power_time))
        curve.go(t, start, dbm, node.power_rate, node.power_time)
