"""The audit's cost, as a share of the same fit without it.

    python tools/bench_audit.py [--repeats 5]

Each CML call is timed in CPU seconds with the audit's checks and without them, by turns, and the least times are
compared. Without them a fit still finds its covariance.
"""

from __future__ import annotations

import argparse
import time
from contextlib import ExitStack
from typing import NamedTuple
from unittest import mock

from gausscompat.engine.likelihood.audit import auditor, poles
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace

PROCEDURES = """
library cml; cmlset; __output = 0; rndseed 1;
proc logit(b,z); local m; m = z[.,2:cols(z)]*b; retp(z[.,1].*m - ln(1 + exp(m))); endp;
proc tobit(b,z);
    local k, m, s, seen;
    k = rows(b); m = z[.,2:k]*b[1:k-1]; s = exp(b[k]); seen = z[.,1] .> 0;
    retp(seen.*(lnpdfn((z[.,1] - m)/s) - b[k]) + (1 - seen).*lncdfn(-m/s));
endp;
proc garch(b,y);
    local e, h;
    e = y - b[1]; h = zeros(rows(y),1); h[1] = meanc(e^2);
    for t(2, rows(y), 1); h[t] = b[2] + b[3]*e[t-1]^2 + b[4]*h[t-1]; endfor;
    retp(-0.5*(ln(h) + (e^2)./h));
endp;
"""
REGRESSORS = "x = ones({n},1)~rndn({n},{k}-1); m = x*ones({k},1)*0.3 + rndn({n},1);"
LOGIT = REGRESSORS + "z = (m .> 0)~x; start = zeros({k},1);"
TOBIT = REGRESSORS + "z = (m.*(m .> 0))~x; start = zeros({k}+1,1);"
GARCH = """
z = rndn({n},1); v = 1;
for t(1, {n}, 1); z[t] = z[t]*sqrt(v); v = 0.1 + 0.15*z[t]^2 + 0.75*v; endfor;
start = 0|0.2|0.1|0.7;
"""


class Work(NamedTuple):
    name: str
    procedure: str
    data: str


WORKS = [
    Work("Logit, 200 rows, 3 parameters", "logit", LOGIT.format(n=200, k=3)),
    Work("Tobit, 1,000 rows, 8 parameters", "tobit", TOBIT.format(n=1000, k=7)),
    Work("Logit, 5,000 rows, 20 parameters", "logit", LOGIT.format(n=5000, k=20)),
    Work("Tobit, 50,000 rows, 8 parameters", "tobit", TOBIT.format(n=50_000, k=7)),
    Work("GARCH in a loop, 2,000 rows", "garch", GARCH.format(n=2000)),
]


def cost(work: Work, exact: bool, repeats: int) -> float:
    interpreter = Interpreter(Workspace(Options(quiet=True, jobs=1, exact_derivatives=exact)))
    interpreter.run_code(PROCEDURES + work.data)

    def seconds(audited: bool) -> float:
        with ExitStack() as stack:
            if not audited:
                stack.enter_context(mock.patch.object(auditor, "_examine", lambda case: None))
                stack.enter_context(mock.patch.object(poles, "check", lambda case: None))
            began = time.process_time()
            interpreter.run_code(f"call CML(z, 0, &{work.procedure}, start);")
            return time.process_time() - began

    pairs = [(seconds(audited=True), seconds(audited=False)) for _ in range(repeats + 1)][1:]  # the first compiles
    with_audit, without = (min(times) for times in zip(*pairs, strict=True))
    return with_audit / without - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    print("| Fit | By default | `--derivatives numeric` |\n|---|---|---|")
    for work in WORKS:
        shares = " | ".join(f"{cost(work, exact, repeats):.0%}" for exact in (True, False))
        print(f"| {work.name} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
