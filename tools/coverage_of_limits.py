"""How often each kind of 95% limit covers the slope of a Poisson regression, by the distance to its bound.

    python tools/coverage_of_limits.py [--samples 200] [--resampled 80] [--only KIND ...]

It is seeded, and prints the table of docs/inference.md. The samples are stratified, so that few are needed:
a large pool is sorted by the slope's score, and one is drawn from each equal slice of it.
"""

from __future__ import annotations

import argparse
import contextlib
import tempfile

import numpy as np

from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace

POOL = 40_000
ROWS = 100
TRUTH = np.array([0.5, 0.3])
DISTANCES = {"Interior": 100.0, "1 s.e. from the bound": 1.0, "On the bound": 0.0}
KINDS = {
    "CMLTlimits": "CMLTlimits(b,cov)",
    "CMLClimits": "CMLClimits(b,cov)",
    "CMLPflClimits": "CMLPflClimits(b,f,z,0,&lpr)",
    "sandwich": "robust(3*z[.,1]~z[.,2:3])",  # tripled counts have the same slope, and are overdispersed
    "CMLBoot": "percentiles(CMLBoot(z,0,&lpr,b))",
    "CMLBayes": "percentiles(CMLBayes(z,0,&lpr,b))",
}
RESAMPLED = ("CMLBoot", "CMLBayes")
PROGRAM = """
library cml; cmlset;
__output = 0; _cml_DirTol = 1e-3; _cml_Select = 2; _cml_BootFname = "draws";
proc lpr(b,z); local m; m = z[.,2:3]*b; retp(z[.,1].*m - exp(m)); endp;
proc percentiles(b,f,g,cov,ret); retp(CMLBlimits("draws")); endp;
proc robust(z);
    local b,f,g,cov,ret;
    _cml_CovPar = 3; { b,f,g,cov,ret } = CML(z,0,&lpr,1.5|0.5); _cml_CovPar = 1;
    retp(CMLClimits(b,cov));
endp;
"""


def coverage(distance: float, samples: int, resampled: int, wanted: list[str]) -> dict[str, list[bool]]:
    """Whether each sample's limits cover the truth. A missing limit does not."""
    random = np.random.default_rng(1)
    x = np.column_stack([np.ones(ROWS), random.standard_normal(ROWS)])
    means = np.exp(x @ TRUTH)
    covariance = np.linalg.inv(x.T @ (x * means[:, None]))
    pool = random.poisson(means, (POOL, ROWS))
    pool = pool[np.argsort(pool @ x @ covariance[1])]
    ws = Workspace(Options(quiet=True, jobs=1))
    interpreter = Interpreter(ws)
    interpreter.run_code(PROGRAM)
    ws.set("_cml_Bounds", [[-99, 99], [TRUTH[1] - distance * np.sqrt(covariance[1, 1]), 99]])
    covered: dict[str, list[bool]] = {kind: [] for kind in wanted}
    for is_resampled, count in ((False, samples), (True, resampled)):
        kinds = [kind for kind in wanted if (kind in RESAMPLED) == is_resampled]
        chosen = ((np.arange(count) + random.random(count)) * POOL / count).astype(int)
        for counts in pool[chosen] if kinds else ():
            ws.set("z", np.column_stack([counts, x]))
            interpreter.run_code("{ b,f,g,cov,ret } = CML(z,0,&lpr,0.5|0.5);")
            for kind in kinds:
                interpreter.run_code(f"limits = {KINDS[kind]};")
                lower, upper = ws.get("limits")[0]
                covered[kind].append(lower <= TRUTH[1] <= upper)
    return covered


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--resampled", type=int, default=80, help="the samples for the bootstrap and the posterior")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        columns = [coverage(distance, args.samples, args.resampled, args.only) for distance in DISTANCES.values()]
    print("| Limits | Samples |", " | ".join(DISTANCES), "|")
    print("|---" * (len(DISTANCES) + 2) + "|")
    for kind in args.only:
        shares = " | ".join(f"{np.mean(column[kind]):.1%}" for column in columns)
        print(f"| `{kind}` | {len(columns[0][kind])} | {shares} |")


if __name__ == "__main__":
    main()
