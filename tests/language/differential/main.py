#!/usr/bin/env python3
"""Plays seeded random sequences on the simulator, and compares them with a model of the manual.

Case k has the seed SEED + k, so `main.py BINARY 1 N` repeats case N. The exit status is 1 if a
case fails, and the last line names it.

The model is written from the manual, and not from the compiler's source; keep it so. It takes from
pulser only the leads, lead-in and period that `check` reports, and the random counts and waited
times, which it checks as far as they are known.

    case.py, statements.py, expressions.py   draw a case, and text.py writes its sequence
    values.py, shot.py, rf.py, bus.py        are the model
    results.py, compare.py                   read what was played, and compare it
"""

import argparse
import collections
import json
import pathlib
import shlex
import shutil
import subprocess
import sys
import tempfile

from case import Case
from common import CYCLE, Illegal, Mismatch, require
from compare import TooManyLeads, compare, explain_refusal
from results import Results


def try_case(binary, case, folder, latency_error):
    """Gives the outcome of a case that agrees, and the features that it played."""

    def pulser(*words):
        command = [binary, *words, "--json"]
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, timeout=120, check=False
        )
        status = done.returncode
        require(status in (0, 2), f"`{words[0]}` ended with {status}: {done.stderr[:400]}")
        return json.loads(done.stdout)

    run = ["run", "case.seq", "--trace", "--out=out", *case.run_flags()]
    files = case.files(latency_error) | {"command": shlex.join(["pulser", *run]) + "\n"}
    for name, text in files.items():
        (folder / name).write_text(text)
    reports = []
    for point in case.points():
        flags = case.check_flags(point)
        reports.append(pulser("check", "case.seq", *flags))
        if error := reports[-1].get("error"):
            message = f"{error['message']} ({shlex.join(flags)})"
            return f"refused: {explain_refusal(case, point, message)}", set()
    error = pulser(*run).get("error")
    require(not error, f"`run` refused what `check` took: {error}")
    try:
        return "played", compare(case, reports, Results(folder / "out"))
    except TooManyLeads:
        return "not compared: too many leads to choose from", set()
    except Illegal as reason:
        raise Mismatch(f"it played in spite of this: {reason}") from None


def arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", type=lambda path: pathlib.Path(path).resolve())
    parser.add_argument("cases", type=int)
    parser.add_argument("seed", type=int)
    parser.add_argument("--keep", type=pathlib.Path, help="copy each failing case into this folder")
    parser.add_argument("--go-on", action="store_true", help="do not stop at the first failure")
    parser.add_argument(
        "--wrong-unit",
        action="store_true",
        help="give pulser TTL latencies that are 10 ns too long, to see the comparison fail",
    )
    return parser.parse_args()


def main():
    args = arguments()
    outcomes, coverage, failed = collections.Counter(), collections.Counter(), []
    for seed in range(args.seed, args.seed + args.cases):
        with tempfile.TemporaryDirectory() as name:
            folder, latency_error = pathlib.Path(name), CYCLE * args.wrong_unit
            try:
                outcome, features = try_case(args.binary, Case(seed), folder, latency_error)
            except (Mismatch, subprocess.TimeoutExpired) as error:
                failed.append(seed)
                print(f"case {seed}: {error}", flush=True)
                if args.keep:
                    shutil.copytree(folder, args.keep / str(seed), dirs_exist_ok=True)
                if not args.go_on:
                    break
            else:
                outcomes[outcome] += 1
                coverage.update(features)
    print("Played cases that used each feature:")
    for feature, number in sorted(coverage.items()):
        print(f"{number:6} {feature}")
    print("Outcomes:")
    for outcome, number in outcomes.most_common():
        print(f"{number:6} {outcome}")
    if failed:
        print("FAILED: case " + ", ".join(map(str, failed)))
        return 1
    if 2 * outcomes["played"] < args.cases and args.cases >= 20:
        print("FAILED: too few cases were played to show anything")
        return 1
    print("all cases agree")
    return 0


if __name__ == "__main__":
    sys.exit(main())
