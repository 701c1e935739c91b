"""Writing in place must never show through another variable, whatever the interpreter."""

import subprocess
import sys

import pytest

from gausscompat.runtime import cpython

STRUCTS = """
struct inner { matrix m; }; struct outer { matrix m; struct inner u; };
struct outer s, t; struct inner w;
s.m = zeros(9,1); s.u.m = s.m;
"""
ALIASES = """
proc patched(v); local kept,i;
    kept = v; i = 0;
    do while i < 20000; i = i + 1; v[1] = v[1] + 1; if i == 15000; kept = v; endif; endo;
    retp(v[1]~kept[1]);
endp;
x = zeros(40,1); y = x; y[2] = 1;
format /rz 1,8; print patched(x) x[1:2]';
"""


def test_a_member_is_patched_apart_from_its_copies(gauss):
    gauss.run(
        STRUCTS
        + """for i (1,9,1);
            s.m[i] = 1; s.u.m[i,1] = 10;
            if i == 2; t = s; elseif i == 4; k = s.m; elseif i == 6; w = s.u; endif;
        endfor;"""
    )
    assert gauss.value("sumc(s.m~s.u.m~t.m~t.u.m~k~w.m)'") == [[9, 90, 2, 20, 4, 60]]


def test_a_procedure_patches_its_own_copy_of_a_struct(gauss):
    gauss.run(STRUCTS + "proc f(struct outer a); for i (1,9,1); a.u.m[i] = i; endfor; retp(sumc(a.u.m)); endp;")
    assert gauss.value("f(s)~sumc(s.u.m)") == [[45, 0]]


@pytest.mark.skipif(not cpython.PASSED_ALONE, reason="this interpreter always copies")
def test_a_member_that_nothing_else_sees_is_not_copied(gauss):
    gauss.run(STRUCTS + "s.u.m = ones(9,1);")
    before = id(gauss["s"].members["u"].members["m"])
    gauss.run("for i (1,1,1); s.u.m[i] = 5; endfor;")
    assert id(gauss["s"].members["u"].members["m"]) == before and gauss.value("s.u.m[1]") == 5


def test_a_patched_member_has_exact_derivatives(gauss):
    gauss.ws.options.report_speed = True
    gauss.run(
        STRUCTS
        + """proc f(b); struct outer a; a = s;
            for i (1,2,1); a.u.m[i] = (b[i] - i)^2; endfor; retp(sumc(a.u.m));
        endp;
        __output = 0; { b,v,g,code } = QNewton(&f,0|0);"""
    )
    assert gauss["b"].ravel() == pytest.approx([1, 2]) and "f: exact derivatives" in gauss.notes


@pytest.mark.parametrize(
    ("doubt", "is_compiled"), [("FETCHED_ALONE = 0", True), ("writes_locals = lambda: False", False)]
)
def test_an_interpreter_in_doubt_gives_the_same_results(doubt, is_compiled):
    script = f"""
from gausscompat.runtime import cpython
cpython.{doubt}
cpython.PASSED_ALONE *= bool(cpython.FETCHED_ALONE)
from gausscompat.evaluator.interpreter import Interpreter
from gausscompat.native.loops import Accelerator
interpreter = Interpreter()
accelerator = interpreter.ws.state(Accelerator)
accelerator.eager = True
interpreter.run_code({ALIASES!r})
print(accelerator.has_compiled)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["20000", "15000", "0", "0", str(is_compiled)]
