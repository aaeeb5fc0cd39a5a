"""Times numpy on a file of tags, for the `stats` benchmark.

A time runs from opening the file to the bins, and leaves out Python's start. Each statistic is
written twice: as it usually is, and as we found it fastest, on a memory map and with `bincount`.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def usual_histogram(tags: Array) -> Array:
    return np.histogram(tags["time_ns"], 1001, (0, 10_010_000))[0][:1000]


def usual_fold(tags: Array) -> Array:
    return np.histogram(tags["time_ns"] % 40, 16, (0, 40))[0]


def usual_g2(tags: Array) -> Array:
    times, shots = tags["time_ns"], tags["shot"]
    pairs = np.zeros(100, dtype=np.intp)
    for shift in range(1, len(times)):
        lags = times[shift:] - times[:-shift]
        lags = lags[(lags < 1000) & (shots[shift:] == shots[:-shift])]
        if len(lags) == 0:
            break
        pairs += np.histogram(lags, 100, (0, 1000))[0]
    return pairs


def histogram(tags: Array) -> Array:
    return np.bincount((tags["time_ns"] / 10_000).astype(np.intp), minlength=1000)[:1000]


def fold(tags: Array) -> Array:
    return np.bincount((tags["time_ns"] / 2.5).astype(np.intp) % 16, minlength=16)


def g2(tags: Array) -> Array:
    # Shots are put a second apart, so that no pair spans two.
    times = tags["time_ns"] + tags["shot"] * 1e9
    pairs = np.zeros(100, dtype=np.intp)
    first = np.flatnonzero(np.diff(times) < 1000)
    for shift in range(1, len(times)):
        first = first[first + shift < len(times)]
        lags = times[first + shift] - times[first]
        near = lags < 1000
        if not near.any():
            break
        first = first[near]
        pairs += np.bincount((lags[near] / 10).astype(np.intp), minlength=100)
    return pairs


def measure(
    statistic: Callable[[Array], Array], path: str, mapped: bool, runs: int
) -> dict[str, Any]:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        bins = statistic(np.load(path, mmap_mode="r" if mapped else None))
        seconds.append(time.perf_counter() - start)
    return {"seconds": statistics.median(seconds), "bins": bins.tolist()}


if __name__ == "__main__":
    name, path, runs = sys.argv[1:]
    versions = [(globals()[f"usual_{name}"], False), (globals()[name], True)]
    print(json.dumps([measure(own, path, mapped, int(runs)) for own, mapped in versions]))
