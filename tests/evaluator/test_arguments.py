"""The language of GAUSS 23 to 26: defaults, arguments by name, inferred structs and literals."""

import pytest

DIGITS = "proc digits(a, b = 2, c = 3); retp(100*a + 10*b + c); endp;"
POINT = """struct point { scalar x; };
proc (struct point) = at(x); struct point p; p.x = x; retp(p); endp;
proc (0) = shift(struct point *p, by = 1); p->x = p->x + by; endp;"""


@pytest.mark.parametrize(
    ("call", "value"),
    [
        ("digits(1)", 123),
        ("digits(1, 5)", 153),
        ("digits(1, c = 7)", 127),
        ("digits(1, C = 7, b = 8)", 187),
        ("digits(c = 7, a = 4)", 427),
        ("digits(pair(), c = 9)", 459),
        ("digits(1, c = digits(0, b = 0))", 123),
        ("digits(1, b = 2 == 2)", 113),
        ("passed(1)", 129),
        ("passed(1, 6)", 169),
        ("through(&digits)", 623),
    ],
)
def test_arguments_by_name_and_defaults(gauss, call, value):
    gauss.run(f"""y = {call}; {DIGITS}
        proc (2) = pair(); retp(4, 5); endp;
        proc passed(...); retp(digits(..., c = 9)); endp;
        proc through(&f); local f:proc; retp(f(6)); endp;""")
    assert gauss["y"] == value


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("digits(1, cc = 2);", "no parameter cc"),
        ("proc f(x, season = 1); retp(x); endp; f(1, saeson = 2);", "did you mean season?"),
        ("digits(1, 2, b = 3);", "given b twice"),
        ("digits(1, b = 2, b = 3);", "given b twice"),
        ("digits(b = 2);", "needs its argument a"),
        ("digits(b = 2, 1);", "needs a name too"),
        ("digits(1, 2, 3, 4);", "1 to 3 arguments"),
        ("proc f(...); retp(digits(..., c = 1)); endp; f(1, 2, 3);", "1 to 2 arguments before"),
        ("proc f(&g); local g:proc; retp(g(a = 1)); endp;", "through a pointer"),
        ("proc f(a = 1, b); retp(a); endp;", "needs a default too"),
        ("proc f(a b); retp(a); endp;", "comma missing"),
        ("proc f(a); retp(a = 1); endp;", "tested with '=='"),
        ("seqa(1, 1, count_ = 3);", "it takes start, inc, n"),
        ("bvarFit(1, p = 2);", "Not supported: 'bvarFit'"),
    ],
)
def test_wrong_calls(gauss, code, cause):
    assert cause in gauss.error(code + DIGITS)


def test_a_misspelt_name_stops_the_program_before_it_runs(gauss):
    gauss.error("x = 1; digits(1, d = 2);" + DIGITS)
    assert gauss["x"] is None


def test_a_default_is_never_changed_by_a_call(gauss):
    gauss.run("proc bump(v = { 1, 2 }); v[1] = v[1] + 1; retp(v); endp;")
    assert gauss.value("bump() ~ bump()") == [[2, 2], [2, 2]]


def test_a_default_that_is_not_constant_is_worked_out_at_each_call(gauss):
    gauss.run("g = 1; proc f(x, n = rows(x) + g, k = 0); retp(n + k); endp; a = f(1|2); g = 5; b = f(1, k = 10);")
    assert (gauss["a"], gauss["b"]) == (3, 16)


def test_names_reach_a_library(gauss, tmp_path):
    (tmp_path / "mine.lcg").write_text("mine.src\n    digits : proc : 1 : keywords\n")
    (tmp_path / "mine.src").write_text(DIGITS)
    assert gauss.run("library mine; format /rd 1,0; digits(1, c = 5);").split() == ["125"]


@pytest.mark.parametrize(
    ("call", "value"),
    [
        ("seqa(n = 3, inc = 2, start = 1)", [[1], [3], [5]]),
        ("lagn(1|2|3, fill = 9, t = 1)", [[9], [1], [2]]),
        ("sortc({ 1 5, 2 4 }, sort_order = -1)", [[2, 4], [1, 5]]),
        ("reshape(1:4, c = 4, r = 1)", [[1, 2, 3, 4]]),
    ],
)
def test_built_ins_take_the_names_of_the_reference(gauss, call, value):
    assert gauss.value(call) == value


def test_defaults_hold_in_a_compiled_loop(gauss):
    gauss.run("s = 0; for i (1, 200000, 1); s = s + digits(0, c = 1) + digits(0); endfor;" + DIGITS)
    assert gauss["s"] == 200000 * (21 + 23)


def test_a_likelihood_with_defaults_is_differentiated(gauss):
    gauss.run("""library cml; __output = 0;
        proc square(e, power = 2, scale = 1); retp(scale * e^power); endp;
        proc ll(b, y, half = 0.5); retp(-square(y - b, scale = half)); endp;
        { b, f, g, cov, ret } = cml(1|2|6, 0, &ll, 0);""")
    assert gauss["b"] == pytest.approx(3)
    assert gauss["cov"] == pytest.approx(1 / 3, rel=1e-4)


def test_struct_types_are_inferred(gauss):
    gauss.run(f"""{POINT}
        proc moved(x); local p; p = at(x); shift(&p, by = 10); retp(p.x); endp;
        proc (struct point, matrix) = both(); retp(at(7), 8); endp;
        p = at(1); shift(&p); {{ q, n }} = both(); y = p.x ~ moved(2) ~ q.x ~ n ~ at(9).x;""")
    assert gauss["y"].tolist() == [[2, 12, 7, 8, 9]]


def test_an_undeclared_local_may_still_pass_a_procedure_on(gauss):
    gauss.run(f"""{DIGITS} proc inner(&f); local f:proc; retp(f(1)); endp;
        proc outer(table); local f; f = table[1]; retp(inner(&f)); endp;""")
    assert gauss.value("outer(&digits)") == 123


def test_a_struct_that_a_statement_returns_is_not_printed(gauss):
    assert gauss.run(POINT + "at(1);") == ""


@pytest.mark.parametrize(("literal", "kind"), [('{ "a" }', 13), ('{ "a", "b" }', 15), ("{ 1 2 }", 6), ("{}", 6)])
def test_the_types_of_literals_in_expressions(gauss, literal, kind):
    assert gauss.value(f"type({literal})") == kind
    gauss.run(f"x = {literal};")
    assert gauss.value("type(x)") == 6
