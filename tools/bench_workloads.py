"""Time the programs of tools/workloads beside their twins in plain NumPy and SciPy: python tools/bench_workloads.py

Each NAME.cmd and NAME.py print the same labelled numbers, which must agree. A time is the least CPU seconds of a whole
process with one BLAS thread, so it includes start-up, and compiling unless the code is cached from an earlier run.
The twins need statsmodels. This script needs a POSIX system.
"""

from __future__ import annotations

import argparse
import os
import re
import shlex
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).resolve().parent / "workloads"
AGREEMENT = 1e-3  # relative; the twins' optimisers stop at other points


class Run(NamedTuple):
    seconds: float
    peak_memory: int
    numbers: list[float]


def run(command: list[str]) -> Run:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(command, cwd=FOLDER, env=environment, stdout=subprocess.PIPE, text=True)
    assert process.stdout
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        sys.exit(f"{shlex.join(command)} has failed")
    numbers = [float(word) for word in re.sub(r"@@\w+", "", printed).split()]
    return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss, numbers)


def agree(found: list[float], wanted: list[float]) -> bool:
    if len(found) != len(wanted):
        return False
    return all(abs(a - b) <= AGREEMENT * max(abs(b), 0.01) for a, b in zip(found, wanted, strict=True))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=sorted(path.stem for path in FOLDER.glob("*.cmd")))
    parser.add_argument("--command", default="gausscompat run --quiet")
    parser.add_argument("--repeat", type=int, default=3)
    args = parser.parse_args()
    ratios = []
    all_agree = True
    print("| Program | Seconds | Twin's | Time | Memory |\n|---|---|---|---|---|")
    for name in args.names:
        commands = ([*shlex.split(args.command), f"{name}.cmd"], [sys.executable, f"{name}.py"])
        pairs = [[run(command) for command in commands] for _ in range(args.repeat)]
        ours, twin = (min(runs) for runs in zip(*pairs, strict=True))
        ratios.append(ours.seconds / twin.seconds)
        memory = ours.peak_memory / twin.peak_memory
        print(f"| `{name}` | {ours.seconds:.2f} | {twin.seconds:.2f} | {ratios[-1]:.2f} | {memory:.2f} |", flush=True)
        if not agree(ours.numbers, twin.numbers):
            print(f"{name} prints {ours.numbers}, and its twin {twin.numbers}")
            all_agree = False
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
