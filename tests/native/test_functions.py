"""Every operator and built-in of compiled code agrees with the ordinary one, on usual and on awkward values."""

import numpy as np
import pytest

from gausscompat.errors import GaussError
from gausscompat.native.functions import FUNCTIONS
from gausscompat.native.linear import FACTORISATIONS
from gausscompat.runtime.values import MISSING

ELEMENTWISE = """abs exp ln log sqrt sin cos tan sinh cosh tanh arcsin asin arccos acos atan arctan floor int ceil trunc
    fix round real gamma lngamma lnfact erf erfc pdfn lnpdfn cdfn cdfnc cdfni lncdfn lncdfnc""".split()
OF_MATRIX = """rows cols vec vecr diag lowmat upmat rev lag1 sumc sumr prodc meanc stdc maxc minc maxindc minindc
    cumsumc cumprodc ismiss scalmiss scalerr packr prodr""".split()
PAIRWISE = [f"{name}(x, y)" for name in "atan2 fmod maxv minv miss missrv missex".split()] + [
    f"x {symbol} y" for symbol in "+ - .* ./ ^ % == /= < <= > >= .== ./= .< .<= .> .>= .and .or .xor .eqv".split()
]
ON_SCALARS = ["x and y", "x or y", "x xor y", "x eqv y", "not x", ".not x", "-x", "x^2", "x^3", "x*y", "x/y"]
OTHERS = [
    "pi*x", "zeros(rows(x), 2)", "ones(2, cols(x))", "eye(cols(x))", "seqa(2, 0.5, rows(x))", "reshape(x, 5, 4)",
    "trimr(x|x|x, 1, 1)", "submat(x, 1|1, 0)", "lagn(x, 2)", "lagn(x, -1)", "moment(x, 0)", "moment(x, 1)", "x'y",
    "x.*.y[1,.]", "x*~y", "x~y~x", "x|y|x", "selif(x, y[.,1] .> 0.2)", "delif(x, y[.,1] .> 0.9)", "x[rows(x):1,.]",
    "substute(x, y .> 0.5, 7)", "seqa(1, 1, 1)*(1:rows(x))", "vech(x'x)", "diagrv(x'x, sumc(y))",
    "xpnd(vech(x'x))", "corrvc(x'x)", "sortind(x[.,1])", "sortc(x, 1)", "sortr(x, 1)",
    "indexcat(x[.,1] .> 0.5, 1)", "x[.,1]'y[.,1]",
    "x*y'", "sumc(x.*y)", "sumc((x.*y)')", "maxindc(x')", "x[1 1:rows(x),.]", "reshape(x, cols(x), rows(x))",
    "x^0.3", "x^-1", "x^y[1,.]", "atan2(x, y[1,.])",
]  # fmt: skip
LINEAR = ["inv(x)", "det(x)", "chol(x)", "invpd(x)", "solpd(y, x)", "y/x", "inv(x)*detl", "chol(x)*detl"]
AWKWARD = [0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 2.0, -2.5, 3.0, 40.0, -40.0, 800.0, 1e-300, np.inf, -np.inf, MISSING]


def check(natively, expression, cases):
    """The first case must run in machine code; the others may be handed back, but must agree."""
    code = f"proc f(x, y); local z; for i (1, 1, 1); z = {expression}; endfor; retp(z); endp;"
    on, off = natively(code), natively(code, native=False)

    def outcome(run, x, y):
        try:
            with np.errstate(all="ignore"):
                return run.ws.get("f")(x, y)
        except (GaussError, ValueError) as error:
            return str(error)

    for x, y in cases:
        found, wanted = outcome(on, x, y), outcome(off, x, y)
        assert on.native_steps, expression
        assert type(found) is type(wanted), (expression, x, y)
        if isinstance(wanted, str):
            assert found == wanted
        else:
            np.testing.assert_array_equal(found, wanted, err_msg=f"{expression} {x} {y}", strict=True)


def matrices(*shapes):
    random = np.random.default_rng(1)
    for shape in shapes:
        yield (pair := random.uniform(0.1, 0.9, (2, *shape)))[0], pair[1]
        for odd in (MISSING, np.inf, 0.0):
            pair = pair.copy()
            pair[:, 0, 0] = odd
            yield pair[0], pair[1]


def test_every_built_in_is_tried():
    tried = " ".join([*ELEMENTWISE, *OF_MATRIX, *PAIRWISE, *OTHERS, *LINEAR, "rndu rndn"])
    names = [name.removeprefix("lib.") for name in [*FUNCTIONS, *FACTORISATIONS] if name.startswith("lib.")]
    assert [name for name in names if name not in tried] == []


def test_functions_of_a_number(natively):
    for name in ELEMENTWISE:
        check(natively, f"{name}(x)", [(x, 0.0) for x in [0.3, *AWKWARD]])


def test_operators_on_scalars(natively):
    for expression in PAIRWISE + ON_SCALARS:
        check(natively, expression, [(0.3, 1.7), *((x, y) for x in AWKWARD for y in AWKWARD)])


def test_matrices_small_and_of_any_size(natively):
    for expression in [f"{name}(x)" for name in OF_MATRIX] + OTHERS + ["x + y[1,.]", "x < y", "cdfn(x)", "x^y"]:
        check(natively, expression, matrices((3, 2), (19, 4), (1, 3), (4, 1), (300, 9)))


def test_functions_of_each_element(natively):
    for name in ELEMENTWISE:
        check(natively, f"{name}(x)", matrices((40, 3)))


def test_least_squares(natively):
    for shapes in ([(9, 2), (40, 5), (3, 3), (2, 3)], [(30, 1)]):
        collinear = np.ones(shapes[0])
        check(natively, "(y~(1 + y))/x*detl", [*matrices(*shapes), (collinear, collinear)])


@pytest.mark.parametrize("expression", LINEAR)
def test_factorisations(natively, expression):
    random = np.random.default_rng(2)
    for sizes in ([2, 5, 18], [3]):
        cases = []
        for n in sizes:
            x, y = random.normal(size=(n, n)), random.normal(size=(n, 2))
            definite = x @ x.T + np.eye(n)
            cases += [(a, y) for a in (definite, x, np.ones((n, n)), definite * MISSING, definite[:, :1])]
        check(natively, expression, cases)


@pytest.mark.parametrize("name", ["sumc", "prodc", "maxc", "minindc", "cumsumc"])
def test_reductions_of_wide_matrices(natively, name):
    for operand in ("x", "x'", "x.*y + 1", "(x.*y + x[1,.])'"):
        check(natively, f"{name}({operand})", matrices((300, 21), (20, 135), (5, 17)))
