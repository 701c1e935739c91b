import subprocess
import sys

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import gausscompat

SETUP = """
    a = { 4 0 1 0, 0 3 0 -2, 1 0 5 0, 0 -2 0 6 };
    g = { 0 2 0 0, 1 0 0 3, 0 0 -4 0, 5 0 1 0 };
    d = reshape(seqa(1, 0.5, 16), 4, 4);
    v = { 1, -2, 3, 0.5 };
    sparse matrix sa, sg;
    sa = denseToSp(a, 0);
    sg = denseToSp(g, 0);
"""


@pytest.fixture
def gauss(gauss):
    gauss.run(SETUP)
    return gauss


def dense(gauss, expression):
    return np.array(gauss.value(f"spToDense({expression})"))


@pytest.mark.parametrize(
    ("expression", "kind"),
    [
        *((text, 38) for text in ["A + G", "A - G", "-G", "A .* G", "G .* d", "v' .* G", "G ./ v", "G / 2", "3 * G"]),
        *((text, 38) for text in ["A * G", "G'", "G.'", "G'A", "A ~ G", "A | d", "v ~ G", "G .*. v", "abs(G)", "G^2"]),
        *((text, 38) for text in ["G[2 4, 1:3]", "G[., 3]", "maxv(A, G)", "minv(A, G)", "(G * 1i)'", "G ./ A[1, 2]"]),
        *((text, 6) for text in ["A + d", "1 - G", "G * d", "d * G", "v'G * v", "v / G", "d / A", "G / d[., 1]"]),
        *((text, 6) for text in ["(v|v) / (A|G)", "(v * 1i) / G", "d ./ (G + 10)", "G[4, 1]", "G[1, 1]", "G .> A"]),
        *((text, 6) for text in ["G == g", "G /= A", "maxc(G)", "minc(A)", "minc(G + A .* G)", "maxv(G, 1)"]),
        *((text, 6) for text in ["rows(G ~ v)", "cols(G ~ v)", "getorders(G | v')", "getdims(G)", "scalerr(G)"]),
    ],
)
def test_an_operation_gives_what_it_gives_on_dense_matrices(gauss, expression, kind):
    on_sparse = expression.replace("A", "sa").replace("G", "sg")
    assert gauss.value(f"type({on_sparse})") == kind
    assert_allclose(dense(gauss, on_sparse), gauss.value(expression), atol=1e-14)


def test_assignment_changes_no_other_variable(gauss):
    gauss.run("kept = sg; sg[1, 1] = 7; sg[2, .] = 0; sg[3:4, 1 4] = eye(2); sg[., 2] = sa[., 2];")
    gauss.run("h = g; h[1, 1] = 7; h[2, .] = 0; h[3:4, 1 4] = eye(2); h[., 2] = a[., 2];")
    assert dense(gauss, "sg").tolist() == gauss.value("h")
    assert dense(gauss, "kept").tolist() == gauss.value("g")
    assert gauss.value("spNumNZE(sg)") == np.count_nonzero(gauss["h"])


def test_printing_lists_values_rows_and_columns(gauss):
    assert gauss.run("format 1,3; print sg[1:2, .];").split() == "2.00 1.00 2.00 1.00 2.00 1.00 3.00 2.00 4.00".split()
    assert "SPARSE MATRIX" in gauss.run("show sg;") == gauss.run("lshow sg;")


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        ("spEye(2)", [[1, 0], [0, 1]]),
        ("sparseEye(2) + spZeros(2, 2)", [[1, 0], [0, 1]]),
        ("spCreate(2, 3, 5|6|1, 1|2|1, 3|1|3)", [[0, 0, 6], [6, 0, 0]]),
        ("spOnes(2, 2, 1|2|1, 2|1|2)", [[0, 1], [1, 0]]),
        ("sparseOnes((1|2)~(2|2), 2, 2)", [[0, 1], [0, 1]]),
        ("packedToSp(1, 2, 3~4~1~2)", [[0, 3 + 4j]]),
        ("sparseFP(3~1~2, 1, 2)", [[0, 3]]),
        ("sparseFD(0.1~-0.5~2, 0.1)", [[0, -0.5, 2]]),
        ("denseToSpRE(1~0~-8~3, 0.5)", [[0, 0, -8, 3]]),
        ("spSubmat(sg, 2|4, 0)", [[1, 0, 0, 3], [5, 0, 1, 0]]),
        ("sparseSubmat(sg, 4, 3|1)", [[1, 5]]),
        ("spDenseSubmat(sg, 0, 1)' | denseSubmat(sg, 1, 0)", [[0, 1, 0, 5], [0, 2, 0, 0]]),
        ("spTScalar(sg, 10, 2|4, 1)[2 4, 1 4]", [[10, 3], [50, 0]]),
        ("sparseTScalar(spEye(2), 3, 0, 2)", [[1, 0], [0, 3]]),
        ("sparseTD(sg, v)'", [[-4, 2.5, -12, 8]]),
        ("spTrTDense(sg, v)' | sparseTrTD(sg, v)'", [[0.5, 2, -11.5, -6]] * 2),
        ("sparseVConcat(sparseHConcat(spEye(1), spZeros(1, 1)), sparseTranspose(sg[1:2, 1]))", [[1, 0], [0, 1]]),
        ("sparseRows(sg | sa) ~ sparseCols(sg) ~ sparseNZE(sg) ~ isSparse(sg) ~ isSparse(g)", [[8, 4, 6, 1, 0]]),
        ("spDiagRvMat(spEye(3), 0, (1~2)|(1~1), areshape(5|6|7|8, 2|1|2))", [[5, 6, 0], [0, 1, 7], [0, 0, 1]]),
        ("spDiagRvMat(spEye(2), 2~1, 0, areshape(5|0, 1|1|2))", [[1, 0], [5, 0]]),
    ],
)
def test_making_and_reading(gauss, call, wanted):
    assert_allclose(dense(gauss, call), wanted)


@pytest.mark.parametrize("name", ["spScale", "sparseScale"])
def test_entries_and_scaling(gauss, name):
    gauss.run("{ values, r, c } = spGetNZE(sg[1:2, .]);")
    gauss.run(f"{{ s, down, across }} = {name}(sg .* (1|300|0.002|1e6));")
    assert gauss.value("values ~ r ~ c") == [[2, 1, 2], [1, 2, 1], [3, 2, 4]]
    assert_allclose(dense(gauss, "s"), gauss.value("g .* (1|300|0.002|1e6) .* down .* across'"))
    assert 1 <= abs(dense(gauss, "s")).max(0).min() <= abs(dense(gauss, "s")).max() < 10


def test_factorisations_of_a_scattered_matrix(gauss):
    rng = np.random.default_rng(1)
    scattered = rng.normal(size=(30, 30)) * (rng.random((30, 30)) < 0.06) + np.eye(30)
    gauss["x"] = scattered
    gauss["p"] = positive = scattered @ scattered.T
    gauss.run("{ l, u } = spLU(denseToSp(x, 0)); { m, e } = spLDL(denseToSp(lowmat(p), 0));")
    assert_allclose(dense(gauss, "l * u"), scattered, atol=1e-12)
    assert_allclose(dense(gauss, "m * e * m'"), positive, atol=1e-12)
    assert_allclose(dense(gauss, "spChol(denseToSp(p, 0))"), np.linalg.cholesky(positive), atol=1e-10)


def test_ldl_takes_an_indefinite_matrix_with_an_empty_row(gauss):
    gauss.run("x = { 2 3 0, 3 0 0, 0 0 0 }; { l, e } = spLDL(denseToSp(x, 0));")
    assert dense(gauss, "e").diagonal().tolist() == [2, -4.5, 0]
    assert dense(gauss, "l * e * l'").tolist() == gauss.value("x")


@pytest.mark.parametrize(
    "call", ["spConjGradSol(sa, v, 0, 0)", "spBiconjGradSol(sa, v, 1e-10, 9)", "sparseSolve(sa, v)"]
)
def test_iterative_solvers(gauss, call):
    assert_allclose(gauss.value(call), np.linalg.solve(gauss["a"], gauss["v"]), rtol=1e-6)


def test_the_globals_of_sparse_solve(gauss):
    gauss.run("_sparse_Damp = 2; x = sparseSolve(sg, v); length = _sparse_XAnorm; sparseSet;")
    assert_allclose(gauss["x"], gauss.value("inv(g'g + 4 * eye(4)) * g'v"))
    assert gauss.value("length ~ _sparse_Damp") == [[pytest.approx(np.linalg.norm(gauss["x"])), 0]]
    gauss.run("_sparse_NumIters = 1; call sparseSolve(sg, v);")
    assert "_sparse_RetCode is 7" in gauss.notes


@pytest.mark.parametrize("size", [5, 60])
@pytest.mark.parametrize(("which", "key"), [("0", lambda e: -abs(e)), ('"SR"', np.real)])
def test_some_eigenvalues(gauss, size, which, key):
    gauss["x"] = x = np.diag(np.arange(1.0, size + 1)) + np.eye(size, k=1) - 0.1 * np.eye(size, k=-1)
    gauss.run(f"{{ values, vectors }} = spEigv(denseToSp(x, 0), 3, {which}, 0, 0, 0);")
    assert_allclose(gauss["values"].ravel(), sorted(np.linalg.eigvals(x), key=key)[:3])
    assert_allclose(x @ gauss["vectors"], gauss["vectors"] * gauss["values"].T, atol=1e-9)


@pytest.mark.parametrize(
    ("statement", "code", "message"),
    [
        ("x = v / (sg .* (1|1|1|0));", 41, "Matrix singular"),
        ("{ x, u } = spLU(denseToSp(ones(3, 3) / 3, 0));", 50, "Matrix singular"),
        ("x = spChol(-sa);", 10, "not positive definite"),
        ("x = spConjGradSol(sa, v, 0, 1);", 60, "did not converge"),
    ],
)
def test_failures_can_be_trapped(gauss, statement, code, message):
    assert message in gauss.error(statement)
    assert gauss.run(f"trap 1; {statement}") == ""
    assert gauss.value("scalerr(x)") == code


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("sg * v'", "4x4 and 1x4"),
        ("sg + d[1:3, .]", "G0036"),
        ("sg ~ v'", "Rows don't match"),
        ("sg[5, 1]", "Index out of range"),
        ("inv(sg)", "not a 4x4 sparse matrix"),
        ("exp(sg)", "not a 4x4 sparse matrix"),
        ('sg + ("a" $| "b")', "Type mismatch"),
        ("spCreate(2, 2, 1, 3, 1)", "row 3 is asked for"),
    ],
)
def test_faults(gauss, expression, message):
    assert message in gauss.error(f"x = {expression};")


def test_a_large_system_stays_sparse(gauss):
    gauss.run("""
        n = 50000; i = seqa(1, 1, n - 1); above = spCreate(n, n, -1, i, i + 1);
        k = 3 * spEye(n) + above + above';
        x = (k * ones(n, 1)) / k;
    """)
    assert_allclose(gauss["x"], 1)
    assert gauss.value("spNumNZE(k * k) ~ maxc(maxc(k))") == [[5 * 50000 - 6, 3]]


def test_in_structs_files_hot_loops_and_objectives(gauss):
    gauss.run("""
        struct model { sparse matrix w; }; struct model m;
        was_empty = isSparse(m.w) and isempty(m.w);
        m.w = sg; save kept = sg; load back = kept;
        x = v; for i (1, 3000, 1); x = 0.1 * sg * x + v; endfor;
        proc loss(b); retp(b'sa * b / 2 - v'b); endp;
        __output = 0; { b, f, slope, code } = QNewton(&loss, zeros(4, 1));
    """)
    assert gauss.value("was_empty and back == m.w and isSparse(back)") == 1
    assert_allclose(gauss["x"], np.linalg.solve(np.eye(4) - 0.1 * gauss["g"], gauss["v"]))
    assert_allclose(gauss["b"], np.linalg.solve(gauss["a"], gauss["v"]), atol=1e-5)


def test_a_program_without_them_does_not_load_scipy_sparse():
    code = "import sys, gausscompat; gausscompat.Workspace().run('x = maxc(eye(2) * eye(2)) | 1;');"
    assert subprocess.run([sys.executable, "-c", code + "sys.exit('scipy.sparse' in sys.modules)"]).returncode == 0


def test_elements_are_set_and_read_one_at_a_time(gauss):
    rng = np.random.default_rng(2)
    gauss["edits"] = np.column_stack([rng.integers(1, 5, (60, 2)), rng.choice([0, 0, 1.5, -2, np.inf], 60)])
    gauss.run("""
        agree = 1;
        for i (1, 60, 1);
            sg[edits[i, 1], edits[i, 2]] = edits[i, 3];
            g[edits[i, 1], edits[i, 2]] = edits[i, 3];
            agree = agree and spToDense(sg) == g and spNumNZE(sg) == sumc(vec(g ./= 0));
            agree = agree and sg[edits[i, 2], edits[i, 1]] == g[edits[i, 2], edits[i, 1]];
        endfor;
        sg[2, 2] = complex(1, 2);
        z = sg[2, 2];
    """)
    assert gauss["agree"] == 1
    assert gauss["z"] == 1 + 2j


def test_python_exchanges_sparse_matrices_as_scipys():
    ws = gausscompat.Workspace()
    ws["w"] = scipy.sparse.coo_matrix([[0, 2], [3, 0]])
    ws.run("square = w * w;")
    ws["square"].data[:] = 0
    assert ws["square"].toarray().tolist() == [[6, 0], [0, 6]]
