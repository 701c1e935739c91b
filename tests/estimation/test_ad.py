"""The `ad` command of the CML manual's section 2.7.3."""

from pathlib import Path

import numpy as np
import pytest

TOBIT = """
fn index(x,z) = z[.,2:4]*x[1:3,.];
proc lpr(x,z);
  local u;
  u = z[.,1] ./= 0;
  retp(u.*lnpdfmvn(z[.,1]-index(x,z),x[4]) + (1-u).*lncdfnc(index(x,z)/sqrt(x[4])));
endp;
"""


@pytest.fixture
def tobit(gauss):
    rng = np.random.default_rng(3)
    x = np.column_stack([np.ones(200), rng.normal(size=(200, 2))])
    gauss["z"] = np.column_stack([np.maximum(x @ [0.2, 0.5, -0.5] + rng.normal(size=200), 0), x])
    Path("lpr.fct").write_text(TOBIT)
    gauss.run("library ad; ad lpr.fct d_lpr.fct;")
    return gauss


@pytest.mark.parametrize("exact", [True, False])
def test_the_written_procedure_gives_the_scores_by_itself(tobit, exact):
    tobit.ws.options.exact_derivatives = exact
    tobit.run("#include d_lpr.fct\n x = { .1, .2, .3, 1.5 }; scores = d_1_lpr(x,z); half = d_1_lpr(x,z[1:100,.]);")
    tobit.run("#include lpr.fct\n fn f(x) = lpr(x,z); expected = gradp(&f,x);")
    np.testing.assert_allclose(tobit["scores"], tobit["expected"], atol=1e-5)
    np.testing.assert_allclose(tobit["half"], tobit["scores"][:100], atol=1e-8)


def test_it_serves_as_the_gradient_procedure(tobit):
    tobit.run("""
        library cml,ad;
        #include ad.sdf
        #include lpr.fct
        #include d_lpr.fct
        __output = 0;
        _cml_Bounds = { -10 10, -10 10, -10 10, .1 10 };
        { plain, f, g, cov, ret } = CML(z,0,&lpr,ones(4,1));
        _cml_GradProc = &d_1_lpr;
        _cml_GradCheckTol = 1e-5;
        { b, f, g, cov, ret } = CML(z,0,&lpr,ones(4,1));
    """)
    assert tobit["ret"] == 0
    np.testing.assert_allclose(tobit["b"], tobit["plain"], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "command", "message"),
    [
        ("proc f(x);\nretp((x);\nendp;", "ad in.fct d_lpr.fct;", "in.fct, line 2"),
        ("x = 1;", "ad in.fct d_lpr.fct;", "defines no procedure"),
        (TOBIT, "ad in.fct;", "names of two files"),
        (TOBIT, "ad d_lpr.fct d_lpr.fct;", "write over"),
    ],
)
def test_a_mistake_is_reported_and_loses_nothing(tobit, text, command, message):
    before = Path("d_lpr.fct").read_text()
    Path("in.fct").write_text(text)
    assert message in tobit.error(f"library ad; {command}")
    assert Path("d_lpr.fct").read_text() == before
