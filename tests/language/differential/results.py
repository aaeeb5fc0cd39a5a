"""Reads a result folder, by docs/commands.md."""

import bisect
import collections
import csv
import json
import math
import re
import struct

from common import NS, nearest
from rf import OFF


def from_ns(ns):
    return round(float(ns) * NS)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


class Results:
    """`events` goes by a line or board and a quantity, and the others by a point and a shot."""

    def __init__(self, folder):
        self.about = json.loads((folder / "run.json").read_text())
        self.events = collections.defaultdict(list)
        for row in rows(folder / "events.csv"):
            value = OFF if row["value"] == "off" else float(row["value"])
            value /= 1e6 if row["quantity"] == "frequency_hz" else 1
            t = from_ns(row["time_ns"])
            if row["channel"].startswith("b.") and row["quantity"] == "level":
                t = nearest(t, 2 * NS)  # A second unit is within 1 ns of the first.
            number = int(re.search(r"\d+", row["channel"])[0])
            self.events[number, row["quantity"]].append((t, value))
        self.counts = collections.defaultdict(lambda: collections.defaultdict(list))
        for row in rows(folder / "counts.csv"):
            self.counts[int(row["point"]), int(row["shot"])][row["name"]].append(int(row["count"]))
        self.waits = collections.defaultdict(list)
        for row in rows(folder / "waits.csv"):
            wait = (from_ns(row["waited_ns"]), row["timed_out"] == "1")
            self.waits[int(row["point"]), int(row["shot"])].append(wait)
        self.tags = collections.defaultdict(list)
        if (folder / "tags.npy").exists():
            data = (folder / "tags.npy").read_bytes()
            header = 10 + int.from_bytes(data[8:10], "little")
            for point, shot, ns in struct.iter_unpack("<IQd", data[header:]):
                self.tags[point, shot].append(from_ns(ns))

    def value(self, key, t, before):
        """What a quantity is at a time of the trace. It is `before` until its first change."""
        k = bisect.bisect_right(self.events[key], (t, math.inf))
        return self.events[key][k - 1][1] if k else before
