"""The workspace knows which of a library's globals the program has assigned."""

import io
import runpy

import pytest

from gausscompat import Workspace
from gausscompat.cli import main


@pytest.mark.parametrize(
    "statement",
    [
        "_cml_MaxIters = _cml_MaxIters;",
        "n = _cml_MaxIters; _cml_MaxIters = n;",
        "{ n, _cml_MaxIters } = pair(_cml_MaxIters);",
        'call varput(varget("_cml_MaxIters"), "_cml_MaxIters");',
        "_cml_MaxIters[1] = 10000;",
        "for i (1, 5000, 1); _cml_MaxIters = _cml_MaxIters*1; endfor;",
    ],
)
def test_an_assignment_counts_even_if_it_changes_nothing(gauss, statement):
    gauss.run("library cml; proc (2) = pair(x); retp(x, x); endp; n = _cml_MaxIters;")
    assert not gauss.ws.is_assigned("_cml_MaxIters")
    gauss.run(statement)
    assert gauss.ws.is_assigned("_cml_MaxIters") and gauss["_cml_MaxIters"] == 10000
    gauss.run("cmlset;")
    assert not gauss.ws.is_assigned("_cml_MaxIters") and gauss.value("_cml_MaxIters") == 10000


def test_assigning_an_element_spares_the_default(gauss):
    gauss.run(
        "_cml_Bounds[1,1] = 0; cmlset; for i (1, 5000, 1); _cml_Bounds[1,2] = i; endfor; top = _cml_Bounds; cmlset;"
    )
    assert gauss.value("top|_cml_Bounds") == [[-1e256, 5000], [-1e256, 1e256]]


def test_python_sees_and_deletes_supplied_globals():
    ws = Workspace(stderr=io.StringIO())
    ws.run("cmlset;")
    assert ws["_cml_Alpha"] == 0.05 and "_cml_alpha" in set(ws)
    del ws["_cml_Alpha"]
    assert "_cml_Alpha" not in ws


def test_a_likelihood_that_reads_a_supplied_global_keeps_its_exact_derivatives(gauss):
    gauss.ws.options.report_speed = True
    gauss.run("cmlset; fn ll(b,y) = -(y - b*_cml_Width)^2; { b,f,g,v,rc } = cml(2|4|6, 0, &ll, 0);")
    assert gauss["b"] == pytest.approx(2) and "exact" in gauss.notes


def test_a_translated_program_and_its_importer_read_supplied_globals(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.gss").write_text("cmlset; _cml_Width = _cml_Width; a = _cml_Alpha; print _cml_NumCat;")
    assert main(["translate", "p.gss", "-o", "p.py"]) == 0
    with (tmp_path / "p.py").open("a") as file:
        file.write("main()\nseen = _cml_Alpha\n")
    module = runpy.run_path("p.py")
    assigned = [module["ws"].is_assigned(f"_cml_{name}") for name in ("Width", "NumCat", "Alpha")]
    assert (capsys.readouterr().out.split()[-1], module["seen"]) == ("16.000000", 0.05)
    assert assigned == [True, False, False]
