"""Time the ordinary path against the same work written in Python, in one run: python tools/bench_evaluator.py"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace

PROCEDURES = """
proc series(n);
    local i, x, s;
    i = 1; x = 0.5; s = 0;
    do while i <= n;
        x = 3.7*x*(1 - x);
        if x > 0.5; s = s + x/i; else; s = s - ln(x)*x; endif;
        i = i + 1;
    endo;
    retp(s);
endp;

proc garch(b, e);
    local h, s, w, a, c;
    w = b[1]; a = b[2]; c = b[3]; h = 1; s = 0;
    for t (2, rows(e), 1);
        h = w + a*e[t-1]^2 + c*h;
        s = s + ln(h) + e[t]^2/h;
    endfor;
    retp(s);
endp;

proc probit(b, z);
    local p;
    p = cdfn(z[.,2:13]*b);
    retp(sumc(z[.,1].*ln(p) + (1 - z[.,1]).*ln(1 - p)));
endp;
"""


def series(n: float) -> float:
    i = 1.0
    x = 0.5
    s = 0.0
    while i <= n:
        x = 3.7 * x * (1 - x)
        s = s + x / i if x > 0.5 else s - math.log(x) * x
        i += 1
    return s


def garch(b: Any, column: Any) -> float:
    (w, a, c) = b.ravel().tolist()
    e = column.ravel()
    h = 1.0
    s = 0.0
    for t in range(1, len(e)):
        h = w + a * e[t - 1] ** 2 + c * h
        s += math.log(h) + e[t] ** 2 / h
    return s


def probit(b: Any, z: Any) -> float:
    p = ndtr(z[:, 1:] @ b[:, 0])
    y = z[:, 0]
    return (y * np.log(p) + (1 - y) * np.log(1 - p)).sum()


def best_times(functions: list[Callable[..., float]], args: tuple[Any, ...], rounds: int = 15) -> list[float]:
    """The least processor time of each, taken in turns."""
    best = [math.inf] * len(functions)
    for _ in range(rounds):
        for n, function in enumerate(functions):
            began = time.thread_time()
            function(*args)
            best[n] = min(best[n], time.thread_time() - began)
    return best


def main() -> None:
    random = np.random.default_rng(1)
    data = np.column_stack([random.integers(0, 2, 200_000), random.normal(size=(200_000, 12))])
    interpreter = Interpreter(Workspace(Options(native=False)))
    interpreter.run_code(PROCEDURES)
    work: list[tuple[str, Callable[..., float], tuple[Any, ...]]] = [
        ("scalar loop, 200,000 steps", series, (200_000.0,)),
        ("GARCH loop over a vector, 50,000 steps", garch, (np.array([[0.1], [0.1], [0.8]]), data[:50_000, 1:2].copy())),
        ("probit likelihood, 200,000 x 12", probit, (np.full((12, 1), 0.1), data)),
    ]
    print(f"{'work':<42}{'GAUSS ms':>10}{'Python ms':>11}{'ratio':>7}")
    for label, peer, args in work:
        ours = interpreter.ws.get(peer.__name__)
        with interpreter.running():
            assert math.isclose(ours(*args), peer(*args), rel_tol=1e-9)
            mine, theirs = best_times([ours, peer], args)
        print(f"{label:<42}{1e3 * mine:10.1f}{1e3 * theirs:11.1f}{mine / theirs:7.2f}")


if __name__ == "__main__":
    main()
