"""Time native loops and start-up against their peers, in one run: python tools/bench_native.py

Each filter is fitted once by CML, to list the parameters that a fit tries. A fresh process then
evaluates the GAUSS procedure at all of them, so loading LLVM and compiling are in its time.
NumPy's evaluations all take the same time, so one in 25 is run and checked, and the time is scaled up.
"""

from __future__ import annotations

import compileall
import ctypes
import io
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import gausscompat
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.runtime.options import Options
from gausscompat.runtime.workspace import Workspace

OBSERVATIONS = 2000
SAMPLED = 25

GARCH = """
proc garch(b, e);
    local h, s, t;
    h = 1; s = 0; t = 2;
    do while t <= rows(e);
        h = b[1] + b[2]*e[t-1]^2 + b[3]*h;
        s = s + ln(h) + e[t]^2/h;
        t = t + 1;
    endo;
    retp(s);
endp;
"""

GARCH_FIT = """
library cml; cmlset; __output = 0; _cml_CovPar = 3;
_cml_Bounds = { -10 10, 0.0001 10, 0 1, 0 1 }; _cml_C = { 0 0 -1 -1 }; _cml_D = -0.999;
proc loglik(b, y);
    local e2, h, t;
    e2 = (y - b[1])^2; h = zeros(rows(y), 1); h[1] = meanc(e2); t = 2;
    do until t > rows(y);
        h[t] = b[2] + b[3]*e2[t-1] + b[4]*h[t-1];
        t = t + 1;
    endo;
    retp(-0.5*(ln(2*pi) + ln(h) + e2./h));
endp;
proc fit;
    local b, f, g, covariance, code;
    { b, f, g, covariance, code } = cml(y, 0, &loglik, 0|0.1|0.1|0.8);
    retp(covariance);
endp;
"""

GARCH_IN_C = """
#include <math.h>
double garch(const double *b, const double *e, long n) {
    double h = 1, s = 0;
    for (long t = 1; t < n; t++) {
        h = b[0] + b[1]*(e[t-1]*e[t-1]) + b[2]*h;
        s = s + log(h) + e[t]*e[t]/h;
    }
    return s;
}
"""

# Two AR(2) components, of which the second series sees both.
KALMAN = """
proc likelihood(b, y);
    local f, h, q, r, a, p, t, v, s, w, k, ll;
    f = (b[1]~b[2]~0~0)|(1~0~0~0)|(0~0~b[3]~b[4])|(0~0~1~0);
    h = (1~0~0~0)|(b[5]~0~1~0);
    q = eye(4).*(exp(b[6])|0|exp(b[7])|0);
    r = eye(2).*exp(b[8:9]);
    a = zeros(4, 1); p = eye(4); ll = zeros(rows(y), 1); t = 1;
    do while t <= rows(y);
        a = f*a;
        p = f*p*f' + q;
        v = y[t,.]' - h*a;
        s = h*p*h' + r;
        w = inv(s);
        ll[t] = -ln(2*pi) - 0.5*(ln(det(s)) + v'w*v);
        k = p*h'w;
        a = a + k*v;
        p = p - k*h*p;
        t = t + 1;
    endo;
    retp(ll);
endp;
"""

# An AR(1) about a mean that switches between two regimes, so four states.
REGIME = """
proc likelihood(b, y);
    local p, q, m, mu, before, sigma, chances, joint, ll;
    p = 1/(1 + exp(-b[1])); q = 1/(1 + exp(-b[2]));
    m = (p~0~p~0)|((1-p)~0~(1-p)~0)|(0~(1-q)~0~(1-q))|(0~q~0~q);
    mu = b[3 4 3 4]; before = b[3 3 4 4]; sigma = exp(b[5 6 5 6]);
    chances = ones(4, 1)/4; ll = zeros(rows(y), 1);
    for t (2, rows(y), 1);
        joint = (m*chances).*pdfn((y[t] - mu - b[7]*(y[t-1] - before))./sigma)./sigma;
        ll[t] = ln(sumc(joint));
        chances = joint/sumc(joint);
    endfor;
    retp(ll);
endp;
"""

FIT = """
library cml; cmlset; __output = 0; tried = {};
proc noting(b, y); tried = tried|b'; retp(likelihood(b, y)); endp;
{ b, f, g, covariance, code } = cml(y, 0, &noting, start);
"""


def kalman(b: Any, y: Any) -> float:
    f = np.array([[b[0], b[1], 0, 0], [1, 0, 0, 0], [0, 0, b[2], b[3]], [0, 0, 1, 0]])
    h = np.array([[1, 0, 0, 0], [b[4], 0, 1, 0]])
    q = np.diag([math.exp(b[5]), 0, math.exp(b[6]), 0])
    r = np.diag(np.exp(b[7:9]))
    a = np.zeros(4)
    p = np.eye(4)
    total = 0.0
    for observed in y:
        a = f @ a
        p = f @ p @ f.T + q
        v = observed - h @ a
        s = h @ p @ h.T + r
        w = np.linalg.inv(s)
        total += -math.log(2 * math.pi) - 0.5 * (math.log(np.linalg.det(s)) + v @ w @ v)
        k = p @ h.T @ w
        a = a + k @ v
        p = p - k @ h @ p
    return total


def regime(b: Any, column: Any) -> float:
    p, q = 1 / (1 + np.exp(-b[:2]))
    m = np.array([[p, 0, p, 0], [1 - p, 0, 1 - p, 0], [0, 1 - q, 0, 1 - q], [0, q, 0, q]])
    mu = b[[2, 3, 2, 3]]
    before = b[[2, 2, 3, 3]]
    sigma = np.exp(b[[4, 5, 4, 5]])
    y = column.ravel()
    chances = np.full(4, 0.25)
    total = 0.0
    scale = sigma * math.sqrt(2 * math.pi)
    for t in range(1, len(y)):
        z = (y[t] - mu - b[6] * (y[t - 1] - before)) / sigma
        joint = (m @ chances) * np.exp(-0.5 * z * z) / scale
        density = joint.sum()
        total += math.log(density)
        chances = joint / density
    return total


def kalman_data(random: np.random.Generator) -> tuple[Any, list[float]]:
    x = random.normal(size=(OBSERVATIONS, 2))
    for t in range(2, OBSERVATIONS):
        x[t] += [1.1, 0.4] * x[t - 1] + [-0.4, 0.3] * x[t - 2]
    return x @ [[1, 0.5], [0, 1]] + 0.7 * random.normal(size=x.shape), [0.5, 0, 0.5, 0, 0, 0, 0, 0, 0]


def regime_data(random: np.random.Generator) -> tuple[Any, list[float]]:
    high = np.cumsum(random.random(OBSERVATIONS) < 0.05) % 2
    noise = random.normal(size=OBSERVATIONS) * (1 - 0.4 * high)
    for t in range(1, OBSERVATIONS):
        noise[t] += 0.3 * noise[t - 1]
    return (3 * high - 1 + noise)[:, None], [1, 1, -0.5, 0.5, 0, 0, 0]


def session(code: str, **values: Any) -> Interpreter:
    interpreter = Interpreter(Workspace(Options(exact_derivatives=False, quiet=True), io.StringIO()))
    for name, value in values.items():
        interpreter.ws.set(name, value)
    interpreter.run_code(code)
    return interpreter


def timed(function: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    began = time.thread_time()
    result = function(*args)
    return time.thread_time() - began, result


def replay(code: str, tried: Any, y: Any) -> tuple[float, list[float]]:
    import scipy.linalg  # noqa: F401  (as any fit has)

    interpreter = session(code)
    likelihood = interpreter.ws.get("likelihood")
    with interpreter.running():
        return timed(lambda: [likelihood(b[:, None], y).sum() for b in tried])


def row(work: str, peer: str, ours: float, theirs: float, verdict: str) -> None:
    print(f"{work:<44}{peer:<14}{1e3 * ours:9.1f}{1e3 * theirs:10.1f}  {verdict}", flush=True)


def compare_garch(random: np.random.Generator) -> None:
    if not (compiler := shutil.which("cc")):
        return print("GARCH loop: skipped, as there is no C compiler")
    b = np.array([[0.1], [0.1], [0.8]])
    with tempfile.TemporaryDirectory() as folder:
        library = str(Path(folder, "garch.so"))
        command = [compiler, "-O2", "-shared", "-fPIC", "-xc", "-", "-lm", "-o", library]
        subprocess.run(command, input=GARCH_IN_C, text=True, check=True)
        in_c = ctypes.CDLL(library).garch
    in_c.restype = ctypes.c_double
    in_c.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_long]
    ours = session(GARCH).ws.get("garch")
    for e in (random.normal(size=(n, 1)) for n in (1_000_000, OBSERVATIONS)):
        calls = 1_000_000 // len(e)
        best = [math.inf, math.inf]
        peers = [(ours, (b, e)), (in_c, (b.ctypes.data, e.ctypes.data, len(e)))]
        assert math.isclose(*(function(*args) for function, args in peers), rel_tol=1e-12)
        for _ in range(10):
            for n, (function, args) in enumerate(peers):
                best[n] = min(best[n], timed(list, (function(*args) for _ in range(calls)))[0])
        work = f"GARCH loop, {calls} x {len(e):,} steps"
        row(work, "C at -O2", best[0], best[1], f"{best[0] / best[1]:.2f}x the time (target: at most 3)")


def compare_filter(name: str, code: str, peer: Callable[[Any, Any], float], y: Any, start: list[float]) -> None:
    fitted = session(FIT + code, y=y, start=start).ws
    assert fitted.get("code") == 0
    tried = fitted.get("tried")
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        ours, found = fresh.submit(replay, code, tried, y).result()
    theirs, wanted = timed(lambda: [peer(b, y) for b in tried[::SAMPLED]])
    np.testing.assert_allclose(found[::SAMPLED], wanted, rtol=1e-9)
    theirs *= len(found) / len(wanted)
    work = f"{name}, {len(tried)} x {len(y):,} steps"
    row(work, "NumPy", ours, theirs, f"{theirs / ours:.0f}x the speed (target: at least 30)")


def compare_start() -> None:
    command = shutil.which("gausscompat", path=str(Path(sys.executable).parent))
    ours = [command] if command else [sys.executable, "-m", "gausscompat"]
    programs = {"print 1;": " (target: at most 2.5)", "print sumc(1|2);": ""}
    commands = [[sys.executable, "-c", "import numpy"], *([*ours, "-e", program] for program in programs)]
    best = [math.inf] * len(commands)
    for _ in range(15):
        for n, each in enumerate(commands):
            began = time.perf_counter()
            subprocess.run(each, check=True, capture_output=True)
            best[n] = min(best[n], time.perf_counter() - began)
    for (program, target), took in zip(programs.items(), best[1:], strict=True):
        row(f'gausscompat -e "{program}"', "import numpy", took, best[0], f"{took / best[0]:.2f}x the time{target}")


def compare_garch_fit(random: np.random.Generator) -> None:
    """A whole fit with its covariance, once both sides are warm."""
    try:
        from arch import arch_model
    except ImportError:
        print("The GARCH fit is left out: pip install arch")
        return
    y = np.empty(OBSERVATIONS)
    variance = 1.0
    for t, shock in enumerate(random.normal(size=OBSERVATIONS)):
        y[t] = math.sqrt(variance) * shock
        variance = 0.05 + 0.08 * y[t] ** 2 + 0.87 * variance
    with gausscompat.Workspace(quiet=True) as ws:
        ws["y"] = y
        ws.run(GARCH_FIT)
        fits = {"ours": lambda: ws.call("fit"), "arch": lambda: arch_model(y).fit(disp="off").std_err}
        seconds: dict[str, list[float]] = {name: [] for name in fits}
        for _ in range(SAMPLED):
            for name, fit in fits.items():
                start = time.process_time()
                fit()
                seconds[name].append(time.process_time() - start)
    ours, theirs = (1e3 * float(np.median(times)) for times in seconds.values())
    print(f"{'GARCH(1,1) fit of 2,000 observations':<44}{'arch':<14}{ours:9.1f}{theirs:10.1f}")


def main() -> None:
    compileall.compile_dir(Path(gausscompat.__file__).parent, quiet=1)  # as installing does
    random = np.random.default_rng(1)
    print(f"{'work':<44}{'peer':<14}{'ours ms':>9}{'peer ms':>10}")
    compare_garch(random)
    compare_garch_fit(np.random.default_rng(2))
    compare_filter("Kalman filter", KALMAN, kalman, *kalman_data(random))
    compare_filter("Regime filter", REGIME, regime, *regime_data(random))
    compare_start()


if __name__ == "__main__":
    main()
