"""Derivatives, integrals and smoothers, on problems with known answers."""

import math

import numpy as np
import pytest
from scipy import interpolate

PROCEDURES = """
fn bell(x) = exp(-x.*x); fn power(x, n) = x^n; fn plane(x, y) = x.*y + 1; fn one(x, y, z) = 1;
fn zero(x) = 0; fn diagonal(x) = x; fn ground(x, y) = 0; fn roof(x, y) = y; fn box(x, y, z) = x.*y.*y.*z^3;
fn pair(b) = (b[1]^2*b[2]) | sin(b[2]); fn first(b) = b[1]^2*b[2]; fn cube(z) = z^3; fn steep(x) = x^1.5 + x;
proc walled(x); if x < 0; retp(1e10); endif; retp(3*x); endp;
proc fitted(struct PV p, x); local b; b = pvUnpack(p, "b"); retp(b[1]^2*b[2]*x); endp;
proc scores(struct PV p, x); local b; b = pvUnpack(p, "b"); retp(x.*(2*b[1]*b[2] ~ b[1]^2)); endp;
proc decay(struct DS *d, x); retp(exp(-d->dataMatrix*x)); endp;
struct PV p; p = pvPack(pvCreate(), 3|2, "b");
struct DS d; d.dataMatrix = 4;
"""


@pytest.mark.parametrize(
    ("expression", "want", "tolerance"),
    [
        ("intquad1(&bell, (1~2)|(0~0))", [math.erf(x) * math.sqrt(math.pi) / 2 for x in (1, 2)], 1e-12),
        ("intquad1(&power, 1|0, 1|2|3)", [1 / 2, 1 / 3, 1 / 4], 1e-14),
        ("intquad2(&plane, (1~2)|(0~0), 3|1)", [4, 12], 1e-13),
        ("intquad3(&box, 1|0, 2|0, 1|0)", [1 / 3], 1e-14),
        ("intgrat2(&plane, 1|0, &diagonal|&zero)", [5 / 8], 1e-14),
        ("intgrat3(&one, 1|0, &diagonal|&zero, &roof|&ground)", [1 / 6], 1e-14),
        ("intsimp(&bell, 1|0, 1e-10)", [math.erf(1) * math.sqrt(math.pi) / 2], 1e-10),
        ("integrate1d(&bell, __INFN, __INFP)", [math.sqrt(math.pi)], 1e-10),
        ("integrate1d(&power, 0, 1, -0.5, integrateControlCreate())", [2], 1e-9),
        ("inthp2(&decay, &d, inthpControlCreate(), 0~1)", [1 / 4, math.exp(-4) / 4], 1e-10),
        ("gradp(&pair, 3|2)", [12, 9, 0, math.cos(2)], 1e-9),
        ("gradre(&pair, 3|2)", [12, 9, 0, math.cos(2)], 1e-11),
        ("gradp(&walled, 0)", [3], 1e-9),
        ("gradp(&steep, 0)", [1], 1e-3),
        ("gradcplx(&cube, complex(1, 1)) | hesscplx(&cube, complex(1, 1))", [6j, 6 + 6j], 1e-6),
        ("hessp(&first, 3|2)", [4, 6, 6, 0], 1e-6),
        ("gradmtm(&fitted, p, 1|2, 0|1)", [0, 9, 0, 18], 1e-8),
        ("hessmtw(&fitted, p, 1|2, 0|1) | hessmtg(&scores, p, 1|2)", [8, 12, 12, 0, 12, 18, 18, 0], 1e-5),
        ("polyint(seqa(0,1,9), seqa(0,1,9)^4, 2.5) | _polerr", [2.5**4, 0], 1e-11),
    ],
)
def test_value(gauss, expression, want, tolerance):
    gauss.run(PROCEDURES)
    np.testing.assert_allclose(np.ravel(gauss.value(expression)), want, atol=tolerance, rtol=0)


def test_the_order_of_quadrature_is_a_global(gauss):
    gauss.run(PROCEDURES + "_intord = 2;")
    assert gauss.value("intquad1(&power, 1|-1, 4)") == pytest.approx(2 / 9)


def test_a_divergent_integral_is_reported(gauss):
    gauss.run(PROCEDURES + "y = integrate1d(&power, 0, 1, -1);")
    assert "did not reach its tolerance" in gauss.notes


def test_splines(gauss):
    gauss["x"] = x = np.array([0, 1, 2.5, 3, 5, 6])
    gauss["y"] = y = np.sin(x)
    gauss.run("{ u, v, w } = spline(x, 1|2|3, y.*(1~2~3), 0, 3); { u, taut } = curve(x, y, 1, 0, 1e4, 3);")
    grid = np.linspace(0, 6, 18)
    want = np.outer(interpolate.CubicSpline(x, y, bc_type="natural")(grid), np.linspace(1, 3, 9))
    np.testing.assert_allclose(gauss["w"], want, atol=1e-12)
    np.testing.assert_allclose(gauss["taut"].ravel(), np.interp(grid, x, y), atol=1e-3)
    gauss.run("{ u, v } = curve(seqa(1,1,6), y, 0.5, 2, 1, 1);")
    assert gauss.value("sumc(((v - y)/0.5)^2)") == pytest.approx(2)


@pytest.mark.parametrize(("weights", "passes"), [(1, 3), (2, 0)])
def test_loess_is_clevelands(gauss, weights, passes):
    lowess = pytest.importorskip("statsmodels.nonparametric.smoothers_lowess").lowess
    rng = np.random.default_rng(5)
    gauss["x"] = x = rng.uniform(0, 6, 60)
    gauss["y"] = y = np.sin(x) + rng.standard_t(2, 60) / 5
    gauss.run(f"_loess_Span = 0.4; _loess_WgtType = {weights}; {{ fit, ys, xs }} = loess(y, x);")
    np.testing.assert_allclose(gauss["fit"].ravel(), lowess(y, x, 0.4, passes, return_sorted=False), atol=1e-9)
    gauss.run(
        "struct loessmtControl c; c = loessmtControlCreate(); c.degree = 2; { fit, ys, xs } = loessmt(x^2, x, c);"
    )
    np.testing.assert_allclose(gauss["ys"], gauss["xs"] ** 2, atol=1e-9)


def test_gradp_and_hessp(gauss):
    gauss.run("fn f(x) = x[1]^2*exp(x[2]);")
    np.testing.assert_allclose(gauss.value("gradp(&f,3|0)"), [[6, 9]], rtol=1e-8)
    np.testing.assert_allclose(gauss.value("hessp(&f,3|0)"), [[2, 6], [6, 9]], rtol=1e-6)
