"""1,000 resamples of a fit that takes 20 ms or more, in one process and on two workers.

    python tools/bench_workers.py [--resamples 1000]

Each time is that of a whole run of the command, so it includes starting the workers.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from gausscompat.formats.datasets import open_dataset

LEAST = 0.020  # seconds for a fit
PROGRAM = """
library cml; cmlset;
rndseed 1;
x = ones({rows},1)~rndn({rows},5);
y = x*seqa(-.5,.2,6) + rndn({rows},1) .> 0;
proc lpr(b,z); retp(lncdfn(z[.,1].*(z[.,2:7]*b))); endp;
_cml_NumSample = {resamples}; _cml_BootFname = "draws";
call CMLBoot((2*y - 1)~x,0,&lpr,zeros(6,1));
print 60*_cml_IterData[2];
"""


def run(rows: int, resamples: int, jobs: int) -> tuple[float, float, np.ndarray]:
    """The seconds of the whole run and of its fits, and the estimates."""
    code = PROGRAM.format(rows=rows, resamples=resamples)
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "gausscompat", "--jobs", str(jobs), "-e", code]
        printed = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout
        return time.perf_counter() - began, float(printed), open_dataset(Path(folder, "draws.dat")).read()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--resamples", type=int, default=1000)
    count = parser.parse_args().resamples
    rows = 2000
    while (pace := (run(rows, 60, 1)[1] - run(rows, 10, 1)[1]) / 50) < 1.15 * LEAST:
        rows = int(rows * min(1.4 * LEAST / max(pace, 1e-3), 8))
    (alone, fitting, expected) = run(rows, count, 1)
    (shared, _, found) = run(rows, count, 2)
    print(f"{len(found)} resamples of a probit of {rows} x 6, at {1000 * fitting / count:.1f} ms a fit")
    print(f"one process {alone:.1f} s, two workers {shared:.1f} s: {alone / shared:.2f}x (target 1.6x)")
    print(f"largest difference between their estimates: {np.abs(found - expected).max():.1g}")


if __name__ == "__main__":
    main()
