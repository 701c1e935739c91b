"""Exact derivatives against differences of the procedure itself."""

import gc
import weakref
from contextlib import suppress

import numpy as np
import pytest

from gausscompat.autodiff import formulas, fusion, kernels, tracing
from gausscompat.autodiff.operations import Elementwise
from gausscompat.engine.solver.finite_differences import Differences
from gausscompat.errors import GaussError
from gausscompat.estimation.callbacks import Adapted
from gausscompat.estimation.data import Sample
from gausscompat.estimation.model import build_model
from gausscompat.estimation.request import Direction, Procedures
from gausscompat.runtime.registry import registry

X = np.array([0.21, 0.43, -0.32, 0.74, 0.55, 0.16])

OVER_INDICES = {
    "probit": ("m = x*b[1:3]; retp(d.*ln(cdfn(m)) + (1-d).*ln(cdfnc(x*b[1:3])));", 1),
    "log probit": ("retp(lncdfn((2*d-1).*(x*b[1:3])));", 1),
    "logit": ("p = 1/(1+exp(-x*b[1:3])); retp(d.*ln(p) + (1-d).*ln(1-p));", 1),
    "poisson": ("m = x*b[1:3]; retp(z[.,6].*m - exp(m) - lnfact(z[.,6]));", 1),
    "written out": ("m = b[1] + b[2]*x[.,2] - x[.,3].*b[3]/2 + b[2]*y.*d; retp(d.*lncdfn(m/b[4]) - (y - m)^2);", 2),
    "row vector": ("m = b[1:3]'x'; retp(-(y' - m)^2);", 1),
    "tobit": ("m = x*b[1:3]; s = b[4]; retp(d.*lnpdfmvn(y-m,s) + (1-d).*lncdfnc(m/sqrt(s)));", 2),
    "heteroskedastic": ("s = exp(x*b[4:6]); retp(ln(pdfn((y - x*b[1:3])./s)./s));", 2),
    "weibull": ("m = x*b[1:3]; retp(d.*(ln(b[4]) + m + (b[4]-1)*ln(z[.,7])) - exp(m).*z[.,7]^b[4]);", 2),
    "negative binomial": ("m = exp(x*b[1:3]); retp(lngamma(z[.,6]+1/b[4]) - z[.,6].*ln(1+m*b[4]));", 2),
    "mixture": ("retp(ln(b[6]*pdfn(y - x*b[1:3]) + (1-b[6])*pdfn((y-b[4])/b[5])/b[5]));", 4),
    "ordered": ("v = -1e256|b[3]|b[4]|1e256; m = x[.,2:3]*b[1:2]; i = z[.,6];"
                "retp(ln(cdfn(v[i+1]-m) - cdfn(v[i]-m)));", 3),
    "ordered by columns": ("p = cdfn(b[3:4]' - x[.,2:3]*b[1:2]); p = (p~ones(rows(z),1)) - (zeros(rows(z),1)~p);"
                           "retp(ln(sumc((p.*(z[.,6].==1~2~3))')));", 3),
    "multinomial": ("v = x*(zeros(3,1)~reshape(b,2,3)'); retp(sumr(v.*(z[.,6].==1~2~3)) - ln(sumc(exp(v)')));", 2),
    "multinomial in a loop": ("v = zeros(rows(z),3); for j (2,3,1); v[.,j] = x*b[3*j-5:3*j-3]; endfor;"
                              "v = v - maxc(v'); retp(v[.,2] - ln(sumr(exp(v))));", 2),
    "bivariate probit": ("retp(ln(cdfbvn(x*b[1:3], (2*d-1).*(x[.,2:3]*b[4:5]), b[6])));", 3),
    "panel": ("p = cdfn(b[4]*(-1~0~1~2~3) + x*b[1:3]); retp(ln(prodc(p')));", 2),
    "total": ("retp(-sumc((y - x*b[1:3])^2)/b[4] - meanc(exp(x*b[4:6])));", 1),
    "concentrated": ("u = y - x*b[1:3]; s = u'u/rows(u); retp(-0.5*(u.*u/s + ln(2*pi*s)));", 2),
    "system": ("u = (y - x*b[1:3])~(d - x*b[4:6]); retp(-ln(det(u'u)));", 2),
    "guarded": ("if b[4] <= 0; retp(error(0)); endif; p = cdfn(x*b[1:3]); if not (p > 0); retp(0); endif;"
                "retp(ln(p));", 1),
}  # fmt: skip

GENERAL = {
    "garch": "u = (y-b[1])^2; v = meanc(u); w = b[4] + b[6]*(v|trimr(u,0,1)); s = recserar(w,w[1]+b[5]*v,b[5]);"
    "retp(-0.5*(ln(s) + u./s));",
    "moving average": "u = recserar(y~(x*b[1:3]), (b[4]~0)|(0~1), (b[6]~b[1])|(b[3]~b[6])); retp(sumr(u^2));",
    "lags": "u = y - x*b[1:3]; retp(trimr(u - b[4]*missrv(lag1(u),0),1,0)^2 + trimr(lagn(u,-1),0,1));",
    "running": "retp(ln(cumsumc(exp(x*b[1:3]))) + cumprodc(1 + sin(x*b[4:6])/50));",
    "selection": "m = x*b[1:3]; retp(lncdfn(selif(m,d))|lncdfnc(delif(m,d)/b[4]));",
    "inverses": "s = xpnd(b) + 2*eye(3); retp(sumr((x*invpd(s)).*x) + ln(detl) + sumc(vec(inv(s+upmat(s))^2)));",
    "factors": "s = xpnd(b) + 2*eye(3); retp(exp(x*chol(s)*b[1:3]) + lnpdfmvn(x - b[4:6]', s));",
    "solutions": "s = diagrv(b[1:3]*b[4:6]', 2); retp((b[1:3]/s)|solpd(b[4:6],s's)|(exp(y*b[1])/x)|(y/(x+b[1:3]'^2)));",
    "student": "s = xpnd(b) + 2*eye(3); retp(lnpdfmvt(x - b[4:6]', s, 9*b[1]) + tracem(s^2) + x*linsolve(b[1:3],s));",
    "picks": "u = exp(x.*b[1:3]'); retp(subvec(u,z[.,6]) + prodr(u) + dot(u,x)'b[4:6]/rows(z));",
    "argmax": "u = x.*b[1:3]'; retp(subvec(exp(u), maxindc(u')));",
    "patterns": "retp(vec(blockdiag(toeplitz(b[1:2]), diagmat(b[3:4]), 1) + shiftr(reshape(b,5,5),1,b[6]))^2);",
    "eigenvalues": "retp(eigh(xpnd(b))^2);",
    "kronecker": "retp(vecr((b[1:2].*.b[3:4]')^2)|vec(reshape(b,2,3)*~(b[1:2]~(1|2))));",
    "statistics": "u = exp(x.*b[1:3]'); retp(stdc(u[.,2:3])|vech(vcx(u))|maxc(u)|minc(u)|prodc(u[1:7,.]));",
    "moments": "u = x'(y - exp(x*b[1:3])); retp(-u'invpd(x'x)*u);",
    "assignments": "v = zeros(4,1); v[1] = b[1]; for j (2,4,1); v[j] = v[j-1]*b[j] + 1; endfor; retp(rev(v)^3);",
    "growth": "v = {}; for j (1,3,1); v = v|exp(b[j]*b[j+1]); endfor; retp(v);",
    "trap": "i = trapchk(1); trap 1,1; s = invpd(xpnd(b)+2*eye(3)); trap i,1; if scalerr(s); retp(0); endif;"
    "retp(diag(s));",
}


@pytest.mark.parametrize("name", OVER_INDICES)
@pytest.mark.parametrize("least_work", [0, np.inf], ids=["fused", "numpy"])
def test_regression_likelihoods_are_differentiated_over_their_indices(subject, table, name, least_work, monkeypatch):
    monkeypatch.setattr(fusion, "LEAST_WORK", least_work)
    monkeypatch.setattr(kernels, "BLOCK_ROWS", 64)
    body, count = OVER_INDICES[name]
    made = subject(body, np.asfortranarray(table(150)), 6)
    made.agrees_at(X)
    made.agrees_at(X * 1.1, weighted=True)
    assert f"exact derivatives, over {count} ind" in made.gauss.notes


@pytest.mark.parametrize("body", [*GENERAL.values(), *(body for body, _ in OVER_INDICES.values())])
def test_any_procedure_is_differentiated_in_general(subject, table, body):
    made = subject(body, table(20), 6)
    made.agrees_at(X)
    made.agrees_at(X * 1.1, weighted=True)


@pytest.mark.parametrize("name", GENERAL)
def test_kernels_and_general_steps_mix(subject, table, name):
    subject(GENERAL[name], table(70), 6).agrees_at(X, weighted=True)


ARGUMENTS = {
    "atan2": "m,s", "arctan2": "m,s", "lncdfn2": "m,s", "cdfbvn": "m,s,m/2", "lncdfbvn": "m,s,m/2", "missrv": "m,s",
    "substute": "m,d,s", "cdftc": "m,5", "cdfgam": "2.5,m", "cdfchic": "m,3", "cdfbeta": "m,2,3", "pdfn": "y,m,s",
    "where": "d,m,s", "maxv": "m,s-0.7", "minv": "m,s-0.7", "cdfn2": "m,s", "cdfbvn2": "m,s,-s,m,m/2",
    "lncdfbvn2": "m,s,-s,m,m/2", "cdflogistic": "y,m,s", "lnpdft": "m,3*s",
    "beta": "m,s", "cdfn": "y,m,s", "cdfnc": "y,m,s",
}  # fmt: skip


@pytest.mark.parametrize("name", [key[4:] for key in formulas.FORMULAS if key.startswith("lib.")])
@pytest.mark.parametrize("rows", [5, 40])
def test_each_formula_matches_its_built_in(subject, table, name, rows):
    assert name in registry().functions
    body = f"m = 0.3 + x*b[1:3]/10; s = exp(x*b[4:6]/5); retp(s.*{name}({ARGUMENTS.get(name, 'm')}));"
    subject(body, table(rows), 6).agrees_at(X)


def test_operators(subject, table):
    body = (
        "m = x*b[1:3]; retp(m.*((m.>y) + 2*(m.<=0 .or d) + (.not (m.>=1 .and m./=3))) + b[4]^m + 2^m + m^3 - 1/b[5]);"
    )
    subject(body, table(40), 6).agrees_at(X)


def test_blocks_of_rows_add_up(subject, table):
    subject(OVER_INDICES["tobit"][0], table(100), 6, rows=40).agrees_at(X, weighted=True)


def test_procedures_are_followed_through_pointers_structs_and_globals(gauss, subject, table):
    gauss.run("""
        struct pair { matrix slopes; matrix scale; };
        shift = 0.5;
        fn link(m) = exp(m + shift);
        proc apply(g, struct pair *q, x); local g:proc; retp(g(x*q->slopes)/q->scale); endp;
    """)
    made = subject("struct pair q; q.slopes = b[1:3]; q.scale = b[4]; retp(apply(&link, &q, x));", table(40), 6)
    made.agrees_at(X)
    gauss.run("shift = -1;")
    made.agrees_at(X)


def test_a_tiny_probability_keeps_its_derivatives(subject, table):
    made = subject("retp(ln(cdfn(x[.,1]*b[1])));", table(40), 1)
    assert made.model.exact.hessian(np.array([-35.0]), None) / 40 == pytest.approx(-1 + 1 / 35**2, rel=1e-5)


def test_single_rows_are_recorded_if_there_are_many_parameters(subject, table):
    body = "if d; m = x*b[1:3]; else; m = x*b[4:6]; endif; retp(-(y - m)^2*b[7] + ln(b[8]));"
    subject(body, table(15), 8, rows=1).agrees_at(np.append(X, [0.5, 0.7]), weighted=True)


def test_parameters_may_arrive_in_a_struct_and_the_value_leave_in_one(gauss, table):
    gauss["z"] = table(50)
    gauss.run("""
        struct answer { matrix function; };
        struct PV p;
        p = pvPack(pvCreate(), zeros(3,1), "b");
        p = pvPacksm(p, eye(2), "s", eye(2));
        proc (1) = f(struct PV p, z);
            struct answer a;
            a.function = lnpdfmvn(z[.,1 7] - z[.,3:5]*pvUnpack(p, "b"), pvUnpack(p, "s"));
            retp(a);
        endp;
    """)
    ws, x = gauss.ws, X[:5]
    put = registry().functions["pvputparvector"].bind(ws)
    whole = Adapted(ws.variables["f"], lambda x: (put(gauss["p"], x), gauss["z"]), lambda a: a.members["function"])
    model = build_model(ws, Procedures(whole), Sample(), np.ones(5, bool), Direction.MINIMIZE)
    expected = Differences.unbounded(5).jacobian(lambda point: -whole(point[:, None]).ravel(), x)
    np.testing.assert_allclose(model.exact.scores(x), expected, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(model.exact.outer_product(x, None), expected.T @ expected, rtol=1e-6)


@pytest.mark.parametrize("least_work", [0, np.inf], ids=["fused", "numpy"])
@pytest.mark.parametrize("name", ["cdfn", "cdfnc", "lncdfn", "lncdfnc"])
@pytest.mark.parametrize("ends", [[], [-1e256, 1e256, -45, 45, np.nan]])
def test_the_normal_tail_keeps_its_relative_accuracy(subject, name, least_work, ends, monkeypatch):
    monkeypatch.setattr(fusion, "LEAST_WORK", least_work)
    points = np.append(np.linspace(-36, 36, 5001), ends)
    made = subject(f"retp({name}(y + b));", np.tile(points[:, None], 5), 1)
    x = np.zeros(1)
    made.model.contributions(x)
    found = made.model.exact._replay.run(x, kernels.Want.VALUES, None).values
    np.testing.assert_allclose(found, made.plain(x), rtol=5e-13)
    np.testing.assert_allclose(found[2300:2700], made.plain(x)[2300:2700], rtol=5e-15)


@pytest.mark.parametrize("name", [key for key in formulas.FORMULAS if key.startswith("lib.")])
def test_each_formula_outside_its_domain_matches_its_built_in_or_has_no_value(gauss, name):
    """A tape that gives no finite value leaves the point to the procedure."""
    count = ARGUMENTS.get(name[4:], "m").count(",") + 1
    formula, built_in = Elementwise.of(formulas.FORMULAS[name], (False,) * count), registry().functions[name[4:]]
    for args in np.random.default_rng(0).choice([-40, -2.5, -1, -0.3, 0, 0.4, 1, 3, 200], (25 * count, count)):
        with np.errstate(all="ignore"):
            try:
                expected = built_in.bind(gauss.ws)(*args.tolist())
            except GaussError:
                expected = np.nan
            with suppress(FloatingPointError, GaussError), np.errstate(invalid="raise"):
                found = formula.at([np.full((1, 1), arg) for arg in args], 0).value.item()
                assert not np.isfinite(found) or found == pytest.approx(expected, rel=1e-9, abs=1e-300), args


@pytest.mark.parametrize("body", [GENERAL["trap"], GENERAL["solutions"], *(body for body, _ in OVER_INDICES.values())])
def test_a_dropped_tape_frees_its_data_at_once(gauss, subject, table, body):
    """Or else the blocks of a large data set would pile up."""
    subject(body, table(1), 6)
    data = table(1100)  # smaller slices are copies
    alive = weakref.ref(data)
    gc.disable()
    try:
        tracing.record(gauss.ws, tracing.Call(gauss.ws.variables["f"], print), X, [data], {})
        del data
        assert alive() is None
    finally:
        gc.enable()
