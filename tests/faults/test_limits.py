"""Each limit in docs/safety.md, from both sides."""

import subprocess
import sys

import pytest

from gausscompat.cli import main


@pytest.mark.parametrize(("before", "after"), [("abs(", ")"), ("1*(", ")"), ("", "'"), ("", "[1]"), ("x[", "]")])
def test_depth_of_expressions(gauss, before, after):
    gauss.run("x = 1;")
    assert gauss.value(before * 500 + "x" + after * 500) == 1
    told = gauss.error("x = 1;\ny = " + before * 3000 + "x" + after * 3000 + ";")
    assert "nests more than 500 deep" in told and "line 2" in told


@pytest.mark.parametrize(("opening", "closing"), [("if 1;", "endif;"), ("for i (1,1,1);", "endfor;")])
def test_depth_of_blocks(gauss, opening, closing):
    assert gauss.run(opening * 200 + 'print "in";' + closing * 200) == "in\n"
    assert "nest more than 200 deep" in gauss.error(opening * 5000 + closing * 5000)


def test_depth_of_includes(gauss, tmp_path):
    for n in range(150):
        (tmp_path / f"{n}.inc").write_text(f"#include {n - 1}.inc\n" if n else "x = 7;")
    gauss.run("#include 95.inc\n")
    assert gauss["x"] == 7
    assert "Limit exceeded" in gauss.error("#include 149.inc\n")


def test_depth_of_calls(gauss):
    gauss.run("proc f(n); if n; retp(1 + f(n - 1)); endif; retp(0); endp;")
    assert gauss.value("f(9000)") == 9000


@pytest.mark.parametrize("call", ["f(x)", "gradp(&f, x)", "hessp(&f, x)", "intquad1(&f, 1|0)"])
def test_endless_recursion_is_refused(gauss, call):
    assert "calls nest too deeply" in gauss.error(f"proc f(x); retp({call}); endp; f(1);")


def test_an_endless_gosub_is_refused(gauss):
    assert "gosubs have not returned" in gauss.error("again: gosub again;")


def test_a_struct_within_itself(gauss):
    assert "member of its own type" in gauss.error("struct a { struct a inner; }; struct a x;")


@pytest.mark.parametrize(
    "code",
    ["zeros(1e7, 1e7)", "ones(1e7, 1) * ones(1, 1e7)", "ones(1e7, 1) + ones(1, 1e7)", "eye(1e7)", "seqa(1, 1, 1e14)",
     "rndn(1e7, 1e7)", "reshape(1, 1e7, 1e7)", "ones(1e18, 1e18)", "arrayinit(1e5|1e5|1e5, 0)"],
)  # fmt: skip
def test_too_large_a_matrix_is_refused(gauss, code):
    assert "G0030 : Insufficient memory" in gauss.error(f"x = {code};")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux grants memory that it does not have")
def test_matrices_that_fit_only_one_at_a_time_are_refused():
    """Zeros take no memory until they are written to, so this is safe to try."""
    script = """if 1:
        import os, sys
        from gausscompat.cli import main
        n = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 8 // 4
        sys.exit(main(["-e", "".join(f"x{i} = zeros({n}, 1);" for i in range(40))]))"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("error G0030")


@pytest.mark.parametrize("command", ["run", "check", "translate"])
def test_every_command_refuses_plainly(command, tmp_path, capsys):
    (tmp_path / "deep.gss").write_text("x = 1; y = " + "-" * 5000 + "x;")
    assert main([command, str(tmp_path / "deep.gss")]) == 1
    assert "nests more than 500 deep" in "".join(capsys.readouterr())
