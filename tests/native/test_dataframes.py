"""A loop over dataframes gives the same whether it is compiled or not, names and all."""

import numpy as np
import pytest

from gausscompat.runtime.frames.dataframe import Dataframe

START = """
    rndseed 3; d = asDF(rndn(30, 3), "a", "b", "c"); y = d[.,"a"]; h = y; kept = h;
    g = asDF(reshape("p"$|"q"$|"r", 30, 1), "g"); s = 0; out = {}; best = 0;
    struct box { matrix m; }; struct box held; held.m = d;
    proc square(v); retp(v * v'); endp;
    proc flagged(v); retp(hasMetadata(v)); endp;
"""


@pytest.mark.parametrize(
    ("body", "is_compiled"),
    [
        ("s = s + y[t] * d[t,2];", True),
        ("if y[t] > 0; s = s + ln(y[t]) / sumc(d[.,3]); endif;", True),
        ("h[t] = 0.5 * h[t-1] + y[t]^2;", True),
        ("row = d[t,.]; s = s + square(row);", True),
        ("for j (1, 3, 1); cell = d[t,j]; s = s + cell; endfor;", True),
        ("s = s + held.m[t,1]; held.m[t,2] = s;", True),
        ("out = out | d[t,.];", False),
        ("if t == 29; best = d[t,2 1]; endif;", False),
        ("if t == 29; print d[t,.]; endif;", False),
        ("s = s + flagged(d[t,.]);", False),
        ("out = out | lag1(y[t-1:t]) * 2;", False),
        ("out = out | (y[t-1:t] / s);", False),
        ("s = s + g[t];", False),
    ],
)
def test_loops(natively, body, is_compiled):
    code = f"{START} for t (2, 30, 1); {body} endfor;"
    on, off = natively(code), natively(code, native=False)
    assert (on.error, on.printed) == (None, off.printed)
    assert on.native_steps >= 27 or not is_compiled
    pairs = [[run.ws.get(name) for run in (on, off)] for name in ("d", "y", "h", "kept", "s", "out", "best")]
    for found, wanted in [*pairs, [run.ws.get("held").members["m"] for run in (on, off)]]:
        assert type(found) is type(wanted)
        assert type(found) is not Dataframe or found.columns == wanted.columns
        np.testing.assert_allclose(np.asarray(found), np.asarray(wanted), rtol=1e-10)


@pytest.mark.parametrize(
    "loop",
    [
        "for t (1, 20, 1); part = d[t:t+5,.]; s = s + rndu(1, 1); endfor;",
        "t = 0; do while t < 20; t = t + 1; part = selif(d, y .> -t / 9); s = s + rndu(1, 1); endo;",
        "t = 0; do while 1; t = t + 1; part = d[t,.]; h[t] = h[t] + 1; if t == 20; break; endif; endo;",
        "for t (1, 20, 1); for j (1, 3, 1); part = d[t+j,.]; endfor; endfor;",
        "part = 0; for t (1, 20, 1); pair = t | t + 1; part = part + d[pair,2]; endfor;",
        """proc last(x); local t, row; for t (1, 20, 1); row = x[t,.]; endfor; retp(row); endp;
           part = last(asMatrix(d)); part = last(d);""",
    ],
)
def test_a_temporary_has_its_names_after_the_loop(natively, loop):
    code = f'{START} {loop} print part part[.,"b"] s sumc(h);'
    on, off = natively(code), natively(code, native=False)
    assert (on.error, on.printed) == (None, off.printed)
    assert on.native_steps >= 18
