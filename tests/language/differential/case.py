"""One random case: a unit file, a sequence, and the flags to run them with."""

import itertools
import random
import re

import bus
from common import CYCLE, MARKER, NS, US, Node
from expressions import TABLE, TWICE, Expressions
from statements import Scope, Statements, picoseconds
from text import sequence_text
from values import channel

# The params that a scan may step, with their units: a time, a number of passes, a frequency, an
# amplitude, a phase, and the threshold of a count.
UNITS = {"p": "ps", "n": "", "f": "MHz", "a": "dBm", "h": "deg", "k": ""}


class Case:
    def __init__(self, seed):
        self.seed, self.rng = seed, random.Random(seed)
        self.draw_unit()
        self.draw_lab()
        self.draw_sequence()

    def some(self, things, share):
        return [thing for thing in things if self.rng.random() < share]

    def draw_unit(self):
        rng = self.rng
        self.grid = rng.choice([10, 10, 40, 40, 40, 40, 20, 100]) * NS
        self.bus = rng.random() < 0.12
        free = [n for n in range(MARKER) if not (self.bus and n in bus.LINES)]
        self.lines = rng.sample(free, rng.randint(1, 6))
        self.inverted = self.some(self.lines, 0.25)
        self.idle_high = self.some(self.lines, 0.2)
        self.latencies = {}  # Each is the time to go on and the time to go off.
        for line in self.some(self.lines, rng.choice([0, 0.6])):
            on, off = (rng.choice([0, 1, 4, 13, 20, rng.randrange(150)]) * CYCLE for _ in range(2))
            self.latencies[line] = (on, on if rng.random() < 0.3 else off)
        self.boards = rng.sample(range(16), rng.choice([0, 1, 1, 2, 2, 3, 4, 8]))
        self.idle_tones = {
            board: (rng.randint(80, 120), rng.randint(-30, 0))
            for board in self.some(self.boards, 0.3)
        }
        self.external = {
            board: rng.choice([8, 55, 333, 650, 2000]) * NS
            for board in self.some(self.boards, 0.25)
        }
        self.mains_delay = rng.choice([0, 0, 700, 3000]) * NS
        # A second unit plays these. The marker and the line of the loopback stay on the first.
        channels = [f"ttl{n}" for n in self.lines[1:]] + [f"dds{b}" for b in self.boards]
        self.remote = self.some(channels, 0.5 * (rng.random() < 0.15))

    def draw_lab(self):
        rng = self.rng
        self.light = rng.choice(["loopback", "generator", "background"])
        self.generator = rng.choice([200, 330, 1030]) * NS
        slots = sorted(rng.sample(range(1, 150), rng.choice([0, 2, 8, 20])))
        self.triggers = [slot * 2 * US + rng.randrange(500) * NS for slot in slots]
        self.shots = rng.choice([1, 2, 3, 5])

    def draw_sequence(self):
        rng = self.rng
        self.off_grid = rng.choice([0, 0, 0.2, 0.7])  # This share of the times is off the grid.
        self.computing = rng.choice([0, 0.15, 0.3, 0.6])  # This share of the values is computed.
        self.forks = rng.random() < 0.55
        self.choices = {
            "p": [rng.choice([0, 10, 11, 12, 20, 23, 25, 40, 100]) * 40 * NS for _ in range(4)],
            "n": [rng.choice([0, 1, 2, 3, 4, 7]) for _ in range(4)],
            "f": [rng.randint(90, 110) for _ in range(4)],
            "a": [rng.randint(-30, 10) for _ in range(4)],
            "h": [rng.choice([0, 0, 90, 215]) for _ in range(4)],
            "k": [rng.randint(1, 4) for _ in range(4)],
        }
        draw = self.expressions = Expressions(rng, self.grid, self.off_grid)
        make = Statements(self, draw)
        top = Scope(
            lines=tuple(map(channel, self.lines)),
            boards=tuple(self.boards),
            counts=("c", "d", "e"),
            tags=True,
            bus=self.bus,
            clocks=4,
            forks=self.forks,
            absolute=not self.forks,
        )
        if self.computing:
            make.parameters.add("k")
            top = draw.declare(top.with_name("k", "number"))
        make.top = top
        body = make.statements(top, rng.randint(2, 9))
        if rng.random() < (0.2 if self.forks else 0.02) and not self.remote:
            place = rng.choice([0, len(body)])
            body[place:place] = make.make_filler(top.lines[-1])
        marker = Node("pulse", ttl=channel(MARKER), t=picoseconds(self.grid))
        body.insert(rng.choice([0, len(body)]), marker)
        self.body = draw.declarations + body
        self.definitions = draw.functions + [TWICE] * bool(draw.functions) + make.definitions
        self.parameters, self.tracking = sorted(make.parameters), make.tracking
        scanned = rng.sample(self.parameters, min(len(self.parameters), rng.choice([0, 1, 1, 2])))
        self.scan = {
            name: list(dict.fromkeys(self.choices[name]))[: 5 - len(scanned)] for name in scanned
        }
        self.shuffle = rng.random() < 0.4

    def latency(self, line):
        return self.latencies.get(line, (0, 0))

    def files(self, latency_error=0):
        """The text of each file. With a `latency_error`, the unit files differ from the model."""
        heading = [f"param {n} = {self.choices[n][0]} {UNITS[n]}".strip() for n in self.parameters]
        text = sequence_text(heading, self.definitions, self.body)
        text = re.sub(r"(ttl|dds)\d+", lambda m: "b." * (m[0] in self.remote) + m[0], text)
        return {
            "case.seq": text,
            "pulser.toml": self.unit_text(False, latency_error),
            "b.toml": self.unit_text(True, latency_error),
            TABLE: self.expressions.table_text(),
        }

    def unit_text(self, remote, latency_error):
        out = [f'grid = "{self.grid} ps"']
        if not remote:
            out.append(f'inputs.line.delay = "{self.mains_delay} ps"')
            out += ['[units.a]\n[units.b]\nfile = "b.toml"'] * bool(self.remote)
            out += [bus.UNIT_TEXT] * self.bus
        for n in (n for n in self.lines if (f"ttl{n}" in self.remote) == remote):
            out.append(f"[ttl.t{n}]\nline = {n}\ninvert = {str(n in self.inverted).lower()}")
            out.append(f'idle = "{"high" if n in self.idle_high else "low"}"')
            if n in self.latencies:
                on, off = (f'"{t + latency_error} ps"' for t in self.latencies[n])
                out.append("latency = " + (on if on == off else f"{{ on = {on}, off = {off} }}"))
        for b in (b for b in self.boards if (f"dds{b}" in self.remote) == remote):
            out.append(f"[dds.d{b}]\nboard = {b}")
            out.append(f'latency = {{ external = "{self.external.get(b, 0)} ps" }}')
            if b in self.idle_tones:
                mhz, dbm = self.idle_tones[b]
                out.append(f'idle = {{ frequency = "{mhz} MHz", amplitude = "{dbm} dBm" }}')
        return "\n".join(out) + "\n"

    def points(self):
        """The value of each param at each point of the scan."""
        first = {name: values[0] for name, values in self.choices.items()}
        combinations = itertools.product(*self.scan.values())
        return [first | dict(zip(self.scan, values, strict=True)) for values in combinations]

    def list_flags(self):
        overrides = self.expressions.overrides
        return [f"--set={name}={value.text.replace(' ', '')}" for name, value in overrides.items()]

    def check_flags(self, point):
        return self.list_flags() + [f"--set={n}={point[n]}{UNITS[n]}" for n in self.scan]

    def run_flags(self):
        light = {
            "loopback": f"ttl{self.lines[0]}",
            "generator": f"{self.generator // NS}ns",
            "background": "1.5MHz",
        }
        flags = [f"--shots={self.shots}", f"--seed={self.seed}", "--state=state"]
        flags += [f"--sim={self.light}={light[self.light]}", "--sim=mains=100kHz"]
        if self.triggers:
            flags.append("--sim=trigger=" + ",".join(f"{t // NS}ns" for t in self.triggers))
        scans = [
            f"--scan={name}=" + ",".join(f"{value}{UNITS[name]}" for value in values)
            for name, values in self.scan.items()
            if len(values) > 1
        ]
        return flags + self.list_flags() + scans + ["--shuffle"] * bool(scans and self.shuffle)
