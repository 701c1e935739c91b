"""Built-ins against values from elsewhere: Python's own libraries, definitions written out, and sums done by hand."""

import cmath
import math
import os
import statistics
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

NAN = math.nan
NORMAL = statistics.NormalDist()
X = np.array([[1.0, 2, 0], [3, 1, 4], [0, 5, 2], [6, 2, 2], [2, 2, 9]])
SYMMETRIC = np.array([[4.0, 1, 2], [1, 3, 0], [2, 0, 5]])
GENERAL = np.array([[1.0, -2, 0], [3, 1, 1], [0, 1, 4]])
EULER = 0.5772156649015329


@pytest.fixture
def gauss(gauss):
    gauss["x"] = X
    gauss["s"] = SYMMETRIC
    gauss["g"] = GENERAL
    gauss.run("""
        m = moment(ones(5, 1) ~ x, 0); gap = error(0); names = { PEAR, APPLE, FIG }; words = "b" $| "a" $| "b";
        cube = areshape(seqa(1, 1, 12), 2|2|3); four = areshape(seqa(1, 1, 16), 2|2|2|2);
    """)
    return gauss


def check(gauss, rows):
    """Each row is names parted by spaces, the text of their arguments, and the result."""
    for names, arguments, wanted in rows:
        for name in names.split():
            gauss.run(f"result = {name}({arguments});")
            found = np.ravel(gauss["result"])
            if found.dtype.kind in "OU":
                assert found.tolist() == np.ravel(wanted).tolist(), name
            else:
                assert_allclose(found, np.ravel(wanted), rtol=1e-9, atol=1e-12, err_msg=name)


def bessel_i(order, x):
    return sum((x / 2) ** (2 * k + order) / (math.factorial(k) * math.gamma(k + order + 1)) for k in range(40))


def test_functions_of_one_number(gauss):
    """As a scalar, which takes a fast path, in a matrix, and complex."""
    for names in ["cos", "tan", "sinh", "cosh", "tanh", "asin arcsin", "acos arccos", "atan arctan"]:
        function = getattr(cmath, names.split()[0])
        check(gauss, [(names, "0.3", function(0.3)), (names, "0.3|(0.5+2i)", [function(0.3), function(0.5 + 2j)])])
    twins = {
        "gamma": math.gamma,
        "lngamma lngammacplx": math.lgamma,
        "erf erfcplx": math.erf,
        "erfc erfccplx": math.erfc,
    }
    twins |= {"lnfact": lambda t: math.lgamma(t + 1), "pdfn": NORMAL.pdf, "lnpdfn": lambda t: math.log(NORMAL.pdf(t))}
    twins |= {"lncdfn": lambda t: math.log(NORMAL.cdf(t)), "lncdfnc": lambda t: math.log(NORMAL.cdf(-t))}
    twins |= {"mbesseli0": lambda t: bessel_i(0, t), "mbesselei0": lambda t: bessel_i(0, t) * math.exp(-t)}
    twins |= {"mbesseli1": lambda t: bessel_i(1, t), "mbesselei1": lambda t: bessel_i(1, t) * math.exp(-t)}
    for names, twin in twins.items():
        check(gauss, [(names, "2.5", twin(2.5)), (names, "0.3|2.5", [twin(0.3), twin(2.5)])])


def test_elementary_and_special(gauss):
    check(
        gauss,
        [
            ("int", "-2.5|2.5", [-3, 2]),
            ("fix", "-2.5|2.5", [-2, 2]),
            ("conj", "1+2i", 1 - 2j),
            ("pi", "", math.pi),
            ("atan2 arctan2", "1|-1, -1", [0.75 * math.pi, -0.75 * math.pi]),
            ("fmod", "7.5|-7.5, 2", [1.5, -1.5]),
            ("hasimag", "complex(1|2, 1e-20)", 0),
            ("hasimag", "complex(1|2, 0|1)", 1),
            ("tocart", "2, pi/2", 2j),
            ("maxv", "1|5, 2~4", [2, 4, 5, 5]),
            ("minv", "1|5, 2~4", [1, 1, 2, 4]),
            ("machepsilon", "", 2.0**-52),
            ("isden", "1|1e-310", 1),
            ("psi", "1|0.5", [-EULER, -EULER - math.log(4)]),
            ("erfinv", math.erf(0.7), 0.7),
            ("erfcinv", math.erfc(3), 3),
            ("mbesselei", "2, 2, 0.5", [bessel_i(order, 2) * math.exp(-2) for order in (0.5, 1.5)]),
            ("polymult", "1|2, 1|0|-3", [1, 2, -3, -6]),
            ("optn", "97", 100),
            ("optnevn", "25", 28),
            ("rfft rfftn", "1|2|3|4", [2.5, -0.5 + 0.5j, -0.5, -0.5 - 0.5j]),
            ("rffti", "2.5|(-0.5+0.5i)|-0.5|(-0.5-0.5i)", [1, 2, 3, 4]),
        ],
    )
    gauss.run("{ r, angle } = topolar(-3+4i); { digits, power } = base10(-0.0425);")
    assert_allclose(gauss.value("r ~ angle ~ digits ~ power"), [[*cmath.polar(-3 + 4j), -4.25, -2]])
    assert gauss.value("dentozero(1e-310)") == 0


def test_distributions(gauss):
    correlation = np.array([[1, 0.5], [0.5, 1]])
    gauss["r"] = correlation
    check(
        gauss,
        [
            ("cdfni", "0.025|0.7", [NORMAL.inv_cdf(0.025), NORMAL.inv_cdf(0.7)]),
            ("lncdfn2", "0.5, 1", math.log(NORMAL.cdf(1.5) - NORMAL.cdf(0.5))),
            ("cdfbeta", "0.3|2, 2, 1", [0.09, -1]),
            ("pdfgenpareto", "3, 1, 2, 0.5", 1.5**-3 / 2),
            ("cdfnegbinomialinv", "0.2|0.3|0.8, 2, 0.5", [0, 1, 3]),
            ("lnpdfmvn", "x[., 1 2], r", stats.multivariate_normal(cov=correlation).logpdf(X[:, :2])),
            ("pdfwishartinv", "2, 3, 5", stats.invgamma.pdf(2, 2.5, scale=1.5)),
            ("cdfmvn", "0|0, r", 1 / 4 + math.asin(0.5) / (2 * math.pi)),
        ],
    )
    gauss.run("""
        c = cdfmControlCreate(); c.absErrorTolerance = 1e-4; { p, e } = cdfBvn2e(0, 1, 0, 2, 0);
        { upper_, e, code } = cdfMvtce(c, 0~0, r, 0, 4); { box_, e, code } = cdfMvt2e(c, -1~-1e9, 2~1e9, r, 0, 4);
    """)
    assert gauss["p"] == pytest.approx((NORMAL.cdf(1) - 0.5) * (NORMAL.cdf(2) - 0.5))
    assert gauss.value("upper_ ~ box_")[0] == pytest.approx([1 / 3, stats.t.cdf(2, 4) - stats.t.cdf(-1, 4)], abs=3e-4)


def test_moments_and_series(gauss):
    columns = X.T.tolist()
    covariance = np.array([[statistics.covariance(a, b) for a in columns] for b in columns])
    correlation = [[statistics.correlation(a, b) for a in columns] for b in columns]
    check(
        gauss,
        [
            ("varcovxs", "x", covariance),
            ("varcovms", "m", covariance),
            ("vcxs varcovx", "x", covariance * 0.8),
            ("vcms varcovm", "m", covariance * 0.8),
            ("corrx corrxs", "x", correlation),
            ("corrm corrms", "m", correlation),
            ("corrvc", "vcx(x)", correlation),
            ("meansquarederror", "1|2, 2|5", 5),
            ("cumsumc", "x[1:3, 1 2]", [1, 2, 4, 3, 4, 8]),
            ("cumprodc", "x[1:3, 1 2]", [1, 2, 3, 2, 0, 10]),
            ("shiftc", "x[1:3, 1 2], 1~-1, 9", [9, 1, 1, 5, 3, 9]),
            ("rotater", "x[1:2, .], 1|-4", [0, 1, 2, 1, 4, 3]),
            ("movingaveWgt", "1|2|4, 2, 0.25|0.75", [NAN, 1.75, 3.5]),
            ("movingaveExpwgt", "3|6|12, 2, 0.5", [NAN, 5, 10]),
            ("dwstat", "1|-1|2", 13 / 6),
        ],
    )
    gauss.run(
        "{ f, at } = cdfEmpirical(3|1|3|7); { even, grid } = cdfEmpirical(3|1|3|7, 3);"
        "{ given, q } = cdfEmpirical(3|1|3|7, 0|5);"
    )
    assert gauss.value("(f | at)'") == [[0, 0.25, 0.75, 0.75, 1, 1, 3, 3, 7]]
    assert gauss.value("(even | grid | given)'") == [[0, 0.25, 0.75, 1, 1, 4, 7, 0, 0, 0.75]]


def test_matrices_sets_and_arrays(gauss):
    check(
        gauss,
        [
            ("matalloc", "1, 2", [0, 0]),
            ("matinit", "2, 1, 7", [7, 7]),
            ("insertcols", "eye(2), 1, 9", [1, 9, 0, 0, 9, 1]),
            ("repmat", "1~2, 2, 2", [1, 2] * 4),
            ("tracem", "s", 12),
            ("blockdiag", "1~2, 3", [1, 2, 0, 0, 0, 3]),
            ("missex", "1|2, 0|1", [1, NAN]),
            ("isinfnanmiss", "1|1/0", 1),
            ("scalinfnanmiss", "1|1/0", 0),
            ("substute", "1|2|3, 0|1|0, 9", [1, 9, 3]),
            ("where", "0|1|0, 1|2|3, 9", [9, 2, 9]),
            ("findidx", "0|3|0|1", [2, 4]),
            ("between", '1|2|3, 1, 3, "right"', [0, 1, 1]),
            ("sortind", "5|gap|-1/0|2|5", [2, 3, 4, 1, 5]),
            ("sortindc", "names", [2, 3, 1]),
            ("sorthc", "x[., 1 2], 1", [0, 5, 1, 2, 2, 2, 3, 1, 6, 2]),
            ("uniqindx", "5|2|5|1", [4, 2, 1]),
            ("uniqindxsa", "words", [2, 1]),
            ("uniquesa", "words", ["a", "b"]),
            ("intrsectsa", 'words, "b" $| "c"', "b"),
            ("setdifsa", 'words, "b" $| "c"', "a"),
            ("contains", "x, 7|9", 1),
            ("contains", "x, 7|8", 0),
            ("indexcat", "x[., 1], 1|3", [2, 5]),
            ("code", "(1~0)|(0~0)|(0~1), 7|8|9", [7, 9, 8]),
            ("recode", "1|2|3, (1~0)|(0~0)|(0~1), 7|8", [7, 2, 8]),
            ("arrayalloc", "1|2|1, 0", [0, 0]),
            ("getmatrix4D", "four, 2, 1", [9, 10, 11, 12]),
            ("getscalar4D", "four, 1, 2, 2, 1", 7),
            ("putarray", "cube, 1|2, 0~0~0", [1, 2, 3, 0, 0, 0, 7, 8, 9, 10, 11, 12]),
            ("amax", "cube, 1", [3, 6, 9, 12]),
            ("amin", "cube, 3", [1, 2, 3, 4, 5, 6]),
            ("astd", "cube, 1", [1] * 4),
            ("astds", "cube, 2", [1.5] * 6),
            ("singleindex", "2|1|3, 2|2|3", 9),
            ("walkindex", "2|1|3, 2|2|3, -3", [2, 1, 2]),
        ],
    )
    assert gauss.value("sortcc(names ~ (1|2|3), 1)[., 2] ~ sorthcc(names ~ (1|2|3), 1)[., 2]") == [
        [2, 2],
        [3, 3],
        [1, 1],
    ]
    assert gauss.value("sortrc(names' | (1~2~3), 1)[2, .]") == [[2, 3, 1]]
    visited = gauss.run("format 1,1; i = 1|1; again: print /rzn i';; loopnextindex again, i, 2|2|9;")
    assert visited == "11122122"


@pytest.mark.parametrize(
    ("relation", "wanted"),
    {"eq": [0, 1, 0], "ne": [1, 0, 1], "lt": [1, 0, 0], "le": [1, 1, 0], "gt": [0, 0, 1], "ge": [0, 1, 1]}.items(),
)
def test_fuzzy_comparisons(gauss, relation, wanted):
    gauss.run("a = 0.8 | 1.05 | 1.2; _fcmptol = 0.1;")
    check(gauss, [(f"dotf{relation}", "a, 1", wanted), (f"f{relation}", "a[1:2], 1", all(wanted[:2]))])
    gauss.run("_fcmptol = 0;")
    check(gauss, [(f"dotf{relation}mt", "a, 1, 0.1", wanted), (f"f{relation}mt", "a[2], 1, 0.1", wanted[1])])


def test_text(gauss):
    check(
        gauss,
        [
            ("strrindx", '"banana", "an"', 4),
            ("strrindx", '"banana", "an", 3', 2),
            ("strput", '"XY", "abcde", 2', "aXYde"),
            ("lower", '"AbC"', "abc"),
            ("chrs", "72|105", "Hi"),
            ("cvtosa", "names", ["PEAR", "APPLE", "FIG"]),
            ("convertsatostr convertstrtosa", '"ab"', "ab"),
            ("isstring", "names", 0),
            ("strtriml", '" a "', "a "),
            ("strtrimr", '" a "', " a"),
            ("strtrunc", '"abcdef", 2', "ab"),
            ("strtofcplx", '"(1, -2)"', 1 - 2j),
            ("vartype", '"AGE" $| "sex"', [1, 0]),
        ],
    )
    gauss.run('{ first, rest } = token(" one, two three");')
    assert [gauss["first"], gauss["rest"]] == ["one", "two three"]


def test_dates(gauss):
    noon = datetime(2001, 3, 26, 12, 30, 5)
    check(
        gauss,
        [
            ("dtdate", "2001, 3, 26, 12, 30, 5", 20010326123005),
            ("dtday", "2001, 3, 26", 20010326000000),
            ("dttime", "12, 30, 5", 123005),
            ("getPreviousWeekDay", "20010326000000", 20010323000000),
            ("posixtodt", "86400 * 365 + 61", 19710101000101),
            ("dtvtoutc", "2001~3~26~12~30~5~0~0", noon.timestamp()),
            ("utctodtv", noon.timestamp(), [2001, 3, 26, 12, 30, 5, 1, 84]),
            ("dttostrc", '20010326123005, "%d %b %Y, %H:%M"', "26 Mar 2001, 12:30"),
            ("strctodt", '"26 Mar 2001", "%d %b %Y"', 20010326000000),
            ("timeDeltaPosix", '0, 2, "months"', 59 * 86400),
            ("timeDiffDT", '20000301, 20000201, "days"', 29),
            ("seqaPosix", '0, 6, "hours", 3', [0, 21600, 43200]),
            ("datestr", "2001|3|6|0", " 3/06/01"),
            ("timestr", "9|5|7|0", " 9:05:07"),
        ],
    )
    assert gauss.value("dtdate(2001, 3, 26, 12, 30, 5)") == 20010326123005


def test_the_clock(gauss, monkeypatch):
    class Frozen(datetime):
        @classmethod
        def now(cls):
            return cls(2001, 3, 26, 1, 2, 3, 450_000)

    monkeypatch.setattr("gausscompat.functions.text.clock.datetime", Frozen)
    assert gauss.value("(time | date | hsec)'") == [[1, 2, 3, 45, 2001, 3, 26, 372345, 372345]]
    assert gauss.value("timedt ~ todaydt ~ timeutc") == [
        [20010326010203, 20010326000000, int(Frozen.now().timestamp())]
    ]


def is_eigensystem(a, values, vectors, b=None):
    b = np.eye(len(a)) if b is None else b
    return np.allclose(a @ vectors, b @ vectors * np.ravel(values)) and np.linalg.matrix_rank(vectors) == np.size(
        values
    )


def test_eigenproblems(gauss):
    def results(call, count):
        names = [f"r{n}" for n in range(count)]
        gauss.run(f"{{ {', '.join(names)} }} = {call};")
        return [gauss[name] for name in names]

    spectrum = np.sort(np.roots([1, -12, 42, -43]))  # of SYMMETRIC, from its characteristic polynomial
    assert is_eigensystem(GENERAL, *results("eigv(g)", 2))
    values, vectors = results("eighv(s)", 2)
    assert is_eigensystem(SYMMETRIC, spectrum, vectors) and np.allclose(vectors.T @ vectors, np.eye(3))
    real, imaginary = results("eigrg(g)", 2)
    assert_allclose(np.poly((real + 1j * imaginary).ravel()), [1, -6, 14, -27])
    real, imaginary, across, up = results("eigcg2(g, s)", 4)
    assert is_eigensystem(GENERAL + 1j * SYMMETRIC, real + 1j * imaginary, across + 1j * up)
    assert_allclose(results("eigcg(g, s)", 2), [real, imaginary])
    assert_allclose(gauss.value("eigch(2 * eye(2), (0~1)|(-1~0))"), [[1], [3]])
    assert is_eigensystem(SYMMETRIC, spectrum[1:], results("lapeighvi(s, 2, 3, 0)", 2)[1])
    assert is_eigensystem(SYMMETRIC, spectrum[:2], results("lapeighvb(s, 0, 5, 0)", 2)[1])
    assert_allclose(np.ravel(gauss.value("lapgeigh(s, 2 * eye(3))")), spectrum / 2)
    top, bottom = results("lapgeig(s, 2 * eye(3))", 2)
    assert_allclose(np.sort((top / bottom).ravel()), spectrum / 2)
    assert_allclose(np.ravel(gauss.value("lapsvds(s)")), spectrum[::-1])


def test_factorisations(gauss):
    gauss.run("""
        y = seqa(1, 2, 5); roles = -1|0|1; { r1, e1 } = qre(x); { r2, e2 } = qrep(x, roles);
        { qy, r3, e3 } = qyrep(r2 | zeros(2, 3), x, roles); { qtx, r4, e4 } = qtyrep(x[., e2], x, roles);
        { u, d, v } = svdcusv(x); { inverse, failed } = pinvmt(x, 1e-13); call chol(s); left = detl;
    """)
    for expression, wanted in {
        "r1'r1 - x[., e1]'x[., e1]": 0,
        "(e1 ~ e2)'": [[3, 1, 2], [3, 2, 1]],
        "qy": X[:, ::-1],
        "qtx - (r2 | zeros(2, 3))": 0,
        "u * d * v'": X,
        "inverse": np.linalg.solve(X.T @ X, X.T),
        "olsqrmt(y, x, 1e-14) - inverse * y": 0,
        "lowmat(s) * ltrisol(g, lowmat(s))": GENERAL,
        "left ~ failed ~ cols(u)": [[43, 0, 3]],
    }.items():
        assert_allclose(gauss.value(expression), wanted, atol=1e-11, err_msg=expression)


@pytest.mark.parametrize(("m", "p", "n"), [(2, 2, 2), (5, 4, 3), (2, 5, 4), (5, 2, 4), (2, 1, 5), (3, 3, 4)])
@pytest.mark.parametrize("kind", ["real", "complex", "deficient"])
def test_the_generalised_singular_value_decomposition(gauss, m, p, n, kind):
    rng = np.random.default_rng(m + p + n)
    a, b = (
        rng.normal(size=(rows, n)) + (1j * rng.normal(size=(rows, n)) if kind == "complex" else 0) for rows in (m, p)
    )
    if kind == "deficient":
        b[-1] = b[0]
    gauss["a"] = a
    gauss["b"] = b
    gauss.run(
        "{ d1, d2, z, u, v, q } = lapgsvdst(a, b); { c, t, r } = lapgsvds(a, b);"
        "{ c2, t2, r2, u2, v2, q2 } = lapgsvdcst(a, b);"
    )
    zeros = ["u'a * q - d1 * z", "v'b * q - d2 * z", "c^2 + t^2 - 1", "r - upmat(r)", "u2 - u"]
    for expression in zeros + [f"{name}'{name} - eye(rows({name}))" for name in "uvq"]:
        assert_allclose(gauss.value(expression), 0, atol=1e-12, err_msg=expression)
    assert np.size(gauss["c"]) == np.linalg.matrix_rank(b)
    if p >= n and kind != "deficient":
        ratios = np.linalg.svd(a @ np.linalg.pinv(b), compute_uv=False)[: min(m, n)]
        assert_allclose(np.ravel(gauss.value("c ./ t"))[: len(ratios)], ratios)


def test_vector_arma_against_the_full_covariance(gauss):
    """The series is a linear map of all the errors since long before the sample, which gives its covariance."""
    rng = np.random.default_rng(2)
    count, long_ago = 7, 150
    phi = [np.array([[0.5, 0.2], [-0.3, 0.4]]), np.array([[0.1, 0], [0.05, -0.2]])]
    theta = np.array([[0.4, -0.1], [0.3, -0.5]])
    lag = np.eye(count + long_ago, k=-1)
    identity = np.eye(2 * len(lag))
    responses = np.linalg.solve(
        identity - np.kron(lag, phi[0]) - np.kron(lag @ lag, phi[1]), identity - np.kron(lag, theta)
    )
    responses = responses[-2 * count :]
    errors = np.array([[2, 0.6], [0.6, 1]])
    gauss["w"] = w = rng.normal(size=(count, 2))
    gauss["phi"] = np.vstack(phi)
    gauss["theta"] = theta
    gauss["vc"] = errors
    covariance = responses @ np.kron(np.eye(len(lag)), errors) @ responses.T
    assert gauss.value("varmall(w, phi, theta, vc)") == pytest.approx(
        stats.multivariate_normal(cov=covariance).logpdf(w.ravel())
    )
    expected_errors = responses.T @ np.linalg.solve(responses @ responses.T, w.ravel())
    assert_allclose(gauss.value("varmares(w, phi, theta)"), expected_errors[-2 * count :].reshape(count, 2))
    codes = ["w, 0, 0, vc", "w, phi, theta, -vc", "w, 3 * phi, theta, vc", "w, phi, 9 * theta, vc"]
    assert [gauss.value(f"scalerr(varmall({arguments}))") for arguments in codes] == [5, 9, 11, 12]


def test_derivatives_and_integrals_by_structs(gauss):
    gauss.run("""
        struct DS d; d.dataMatrix = 1|2; struct PV p; p = pvPack(pvCreate(), 2|3, "b");
        proc f(struct PV p, struct DS d); local b; b = pvUnpack(p, "b"); retp(d.dataMatrix * b[1]^2 * b[2]); endp;
        proc slopes(struct PV p, struct DS d);
            local b; b = pvUnpack(p, "b"); retp(d.dataMatrix .* (2 * b[1] * b[2] ~ b[1]^2));
        endp;
        fn plain(b) = b[1]^2 * b[2]; fn bell(unused, t) = exp(-t^2); mask = { 0 1, 1 1 }; c = inthpControlCreate();
    """)
    hessian = np.array([[6, 4], [4, 0]])
    for names, arguments, wanted in [
        ("gradfd gradcd", "&plain, 2|3", [[12, 4]]),
        ("gradMT gradMTT", "&f, p, d", [[12, 4], [24, 8]]),
        ("gradMTTm", "&f, p, d, 0|1", [[0, 4], [0, 8]]),
        ("hessMT hessMTT", "&f, p, d", 3 * hessian),
        ("hessMTTw", "&f, p, d, 1|2", 5 * hessian),
        ("hessMTm hessMTTm", "&f, p, d, mask", [[0, 12], [12, 0]]),
        ("hessMTmw", "&f, p, d, mask, 1|2", [[0, 20], [20, 0]]),
        ("hessMTTg", "&slopes, p, d", 3 * hessian),
        ("hessMTgw hessMTTgw", "&slopes, p, d, 1|2", 5 * hessian),
        ("inthp1", "&bell, 0, c", math.sqrt(math.pi)),
        ("inthp3", "&bell, 0, c, 1", math.sqrt(math.pi) / 2 * math.erfc(1)),
        ("inthp4", "&bell, 0, c, 2|1", integrate.quad(lambda t: math.exp(-t * t), 1, 2)[0]),
    ]:
        for name in names.split():
            assert_allclose(
                gauss.value(f"{name}({arguments})"), wanted, atol=1e-4 if "hess" in name else 1e-7, err_msg=name
            )


def test_packing_parameters(gauss):
    gauss.run("""
        p = pvPackmi(pvCreate(), 1|2|3, "b", 1|0|1, 4); p = pvPacks(p, s[1:2, 1:2], "v");
        p = pvPacksi(p, 7, "w", 6); p = pvPacksmi(p, s[2:3, 2:3], "u", eye(2), 9);
        q = pvPutParVector(p, -pvGetParVector(p));
    """)
    assert gauss.value("pvGetParVector(p)'") == [[1, 3, 4, 1, 3, 7, 3, 5]]
    assert gauss.value("pvUnpacki(q, 4)' ~ vecr(pvUnpacki(q, 9))'") == [[-1, 2, -3, -3, 0, 0, -5]]
    assert gauss.value("pvList(p)'") == [["b", "v", "w", "u"]]
    assert gauss.value('pvTest(p) ~ pvTest(pvCreate()) ~ isStructType(dsCreate(), "DS") ~ isStructType(p, "DS")') == [
        [0, 1, 1, 0]
    ]


def test_names_and_buffers(gauss):
    gauss.run("""
        buffer = vput(vput(0, s, "cov"), "words", "text"); { taken, rest } = vget(buffer, "cov");
        proc (3) = about(...); retp(currentProcName(), dynargsTypes(), COUNT_DYNARGS); endp;
        { name, types, count } = about(1, "a", cube, spEye(2));
        call saved(1~2, "pair", "left" $| "right"); made = setvars("pair"); call varput(8, "right");
    """)
    assert gauss.value("taken == s") == 1 and gauss.run("vlist(rest);").split() == ["text", "5", "char", "string"]
    assert gauss["name"] == "about" and gauss.value("types' ~ count") == [[6, 13, 21, 38, 4]]
    assert gauss.value('varget("left") ~ varget("RIGHT") ~ rows(made)') == [[0, 8, 2]]


def test_folders_and_files(gauss, monkeypatch):
    monkeypatch.setenv("GAUSSHOME", "home")
    Path("inner").mkdir()
    Path("inner/five.txt").write_text("12345")
    here = Path.cwd()
    gauss.run(
        '{ found, facts } = fileinfo("inner/*.TXT"); call sysstate(22, "inner");'
        'sought = searchsourcepath("five.txt", 0);'
    )
    assert [gauss["found"], gauss["facts"][0, 7], gauss["sought"]] == ["five.txt", 5, str(here / "inner/five.txt")]
    assert gauss.value('resetSourcePaths() $+ searchsourcepath("five.txt", 0)') == ""
    assert gauss.value('changeDir("inner") $| cdir(0) $| getpath("../a")') == [[str(here / "inner")]] * 2 + [
        [str(here / "a")]
    ]
    made = Path(gauss.value('tempname("", "pre", ".tmp")'))
    assert made.exists() and made.parent == here / "inner" and made.match("pre*.tmp")
    assert gauss.value('envget("GAUSSHOME") $| getGAUSSHome("src")') == [["home"], [os.path.join("home", "src")]]
    gauss.run('h = fopen("five.txt", "r"); call fputs(h, "x");')
    assert gauss.value("fcheckerr(h) ~ fclearerr(h) ~ fcheckerr(h) ~ fflush(h)") == [[1, 1, 0, 0]]


def test_commands_of_the_machine(gauss):
    inert = (
        "scroll 1; doswin; DOSWinCloseall; call setvmode(3); call color(7); comlog; disable; enable; trace 1; waitc;"
    )
    assert gauss.run(inert + "threadBegin; y = 1; threadEnd; threadJoin;") == "" and gauss["y"] == 1
    assert gauss.run('print; print; screen off; printdos "seen"; screen on; line = csrlin;') == "\n\nseen"
    assert gauss.value("line ~ ndpchk(1) ~ ndpcntrl(0, 0) ~ sleep(0)") == [[3, 0, 0, 0]]
    assert gauss.run('print "a"; stop; print "b";') == gauss.run('print "a"; system; print "b";') == "a\n"
    assert "--allow-shell" in gauss.error('call execbg("true", "");')
    gauss.run("format 4,1; outwidth 10; output file = wrapped.txt reset; print 1~2~3; output off;")
    assert Path("wrapped.txt").read_text().split("\n")[:2] == ["  1.   2. ", "  3. "]
    gauss.run("y = 2; new; y = 3;")
    assert gauss["y"] is None
