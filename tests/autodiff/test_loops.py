"""Derivatives through loops over the observations agree with differences, or give way to them."""

import numpy as np
import pytest

from gausscompat.autodiff import looped

POINT = np.array([0.3, 0.2, 0.4])


def over_rows(step, before=""):
    return f"v = zeros(rows(y),1); {before} for i (1,rows(y),1); {step} endfor; retp(v);"


FILTERS = {
    "GARCH": """u = (y - b[1])^2; w = zeros(rows(y),1); w[1] = meanc(u); i = 2;
        do until i > rows(y); w[i] = 0.1 + b[2]*u[i-1] + b[3]*w[i-1]; i = i + 1; endo; retp(-(ln(w) + u./w)/2);""",
    "threshold GARCH": over_rows(
        "u = y[i] - b[1]; v[i] = -ln(s) - u^2/s; s = 0.1 + b[2]*abs(u) + b[3]*s; if u < 0; s = s + u^2/9; endif;",
        "s = 1;",
    ),
    "Kalman": over_rows(
        """m = w*m; p = w*p*w' + eye(2); u = z[i,1 4]' - m; s = inv(p + eye(2)*exp(b[3]));
        v[i] = -(ln(detl) + u's*u)/2; m = m + p*s*u; p = p - p*s*p;""",
        "w = (b[1]~b[2])|(1~0); m = 0|0; p = eye(2);",
    ),
    "regimes": over_rows(
        "u = (w*p).*pdfn(y[i] - (b[1]|-1)); v[i] = ln(sumc(u)); p = u/sumc(u);",
        "s = cdfn(b[2:3]); w = (s[1]~(1 - s[2]))|((1 - s[1])~s[2]); p = 0.5|0.5;",
    ),
    "growth and a global": "v = {}; for i (1,rows(y),1); last = x[i,.]*b; v = v|(-(y[i] - last)^2); endfor; retp(v);",
}
# Each is of the vector `u`, and of the positive definite matrix `w`.
RULES = """exp(u) log(u) sqrt(u) sin(u) cos(u) tan(u) sinh(u) cosh(u) tanh(u) atan(u) erf(u) lnpdfn(u) cdfnc(u)
    cdfni(u/3) lncdfn(u) lncdfnc(u) gamma(u) lngamma(u) lnfact(u) prodc(u) stdc(u) maxc(u) minc(u) u^u 1./u u.*.u
    u*~u invpd(w) det(w) chol(w) solpd(u,w) u/w u/u[1] vech(w) diagrv(w,u) cumsumc(u) rev(u)' +u""".split()


@pytest.fixture(autouse=True)
def any_length(monkeypatch):
    monkeypatch.setattr(looped, "_LONGEST_SECOND_ORDER", 10_000)


@pytest.mark.parametrize("name", FILTERS)
def test_filters(subject, table, name):
    made = subject(FILTERS[name], table(150), 3)
    made.agrees_at(POINT, weighted=True)
    assert "exact derivatives, through its loops" in made.gauss.notes


@pytest.mark.parametrize("first", range(0, len(RULES), 10))
def test_rules(subject, table, gauss, first):
    gauss.ws.options.native = False
    total = " + ".join(f"sumc(vec({rule}))" for rule in RULES[first : first + 10])
    slow = "s = 0; for i (1,200,1); s = s + b[1]/200; endfor;"
    made = subject(f"{slow} u = (s|b[2]*b[3]) + 0.3; w = u*u' + eye(2); retp({total});", table(5), 3)
    made.agrees_at(POINT)
    assert "through its loops" in gauss.notes


def test_procedures_that_it_calls_and_blocks_of_data(subject, table, gauss):
    gauss.run('proc (2) = step(e, h, a); if h < 0; print "bad"; endif; retp(-ln(h) - e^2/h, 0.2 + a*e^2 + h/2); endp;')
    body = over_rows("{ u, s } = step(y[i] - b[1], s, b[2]*b[3]); v[i] = u;", "s = 1;")
    subject(body, table(300), 3, rows=150).agrees_at(POINT, weighted=True)


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ("v[i] = -(y[i] - median(b))^2;", "it has a long loop and no derivative of median is known"),
        ("v[i] = -(y[i] - x[i,.]*b)^2; carried = carried + b[1]/1e9;", "it fails"),
        ("v[i] = -(y[i] - round(1e9*b[1])/1e9 - b[2] - b[3])^2;", "it is not smooth"),
    ],
)
def test_differences_serve_otherwise(subject, table, gauss, step, reason):
    gauss.run("carried = 0;")
    made = subject(over_rows(step, "s = 0; for i (1,200,1); s = s + b[1]; endfor;"), table(150), 3)
    assert made.model.exact.gradient(POINT, None) is None
    assert f"differences, because {reason}" in gauss.notes


def test_the_fits_of_a_study_share_the_code(gauss):
    gauss.run(
        f"""library cml; cmlset; __output = 0; rndseed 1; _cml_Bounds = {{ -9 9, 0.01 1, 0 0.9 }};
        proc f(b,y); local u,w,i; {FILTERS["GARCH"]} endp;
        proc fit; local b,v,g,c,r; {{ b,v,g,c,r }} = cml(rndn(300,1),0,&f,0|0.1|0.5); retp(r); endp;"""
    )
    gauss.run("call fit;")
    count = len([name for name in gauss.ws.helpers if name.startswith("Driver")])
    gauss.run("call fit;")
    assert count == len([name for name in gauss.ws.helpers if name.startswith("Driver")]) == 2
