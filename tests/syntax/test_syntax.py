import pytest


@pytest.mark.parametrize(
    ("code", "printed"),
    [
        ("x = 8/**b*/; x;", "8"),
        ("gamma = 1; print gamma(4) gamma (4);", "6 1 4"),
        ("a = 2; print a (a+1) a*(a+1);", "2 3 6"),
        ('n = 2; print "n="n"!";', "n=2 !"),
        ("v = { 1, 2, 3 }; v'v v[1 3]';", "14 1 3"),
        ('"a"\\\n  "b";', "ab"),
        ("?; ? 4;", "4"),
        ("#define TWO 1+1 // two\nTWO*3;", "4"),
        ("#ifdos\ndo while 1;\n#else;\ndo until 1;\n#endif;\nendo; 5;", "5"),
        ("#ifndef A\n#ifdef B\n1;\n#else\n2;\n#endif\n#endif", "2"),
        ("proc 2 = f; retp(1,2); endp; { a,b } = f; a b;", "1 2"),
        ("x = zeros(2,2); { x[1,.], s } = f(); proc (2) = f; retp(1~2,3); endp; x[1,2] s;", "2 3"),
        ("load = 3; format = 4; print load + format;", "7"),
        ("lambda = 1; __import__ = 2; __builtins__ = 3; lambda + __import__ + __builtins__;", "6"),
        ("0x1F 0v4000000000000000;", "31 2"),
        ("x = 1~0; x .* .not x; 2 gt 1 and not 0;", "0 0 1"),
        ('say "a;b"; s = "c"; say ^s; keyword say(t); t; endp;', "a;b c"),
        ("format /m1,/rd, 1,1; 2;", "2.0"),
        ("x = 1|2; if 2 eq rows x; 7; else; 8; else; endif;", "7"),
        ("local x; x = 1; x; new; 2;", "1"),
        ("declare external matrix _v; _v;", "0"),
        ("z = { 1 - 2i 3 -4i }; cols(z) imag(z[1]);", "3 -2"),
        ("proc Outer; retp(g); endp; fn g = currentProcName(1); outer;", "Outer"),
        ("seqa(0, 1, maxc({ 2 1, 0 2 }));", "0 1"),
        ("cls; new; 2;", "2"),
        ("x = 0|0; { a x[2] b } = (1, 2, 3); a x' b;", "1 0 2 3"),
        ("proc f(x); retp(x + 1)*2 + 1; endp; proc g(x); retp -x; endp; f(1) g(1);", "5 -1"),
        ("proc (2) = f(x); retp(x, x|x)'; endp; { a, b } = f(1); cols(b);", "2"),
        ("i = 1|1; more: i'; loopnextindex more, i, 2|2;", "1 1 1 2 2 1 2 2"),
        ('vals("\\L");', "10"),
        ("format /rd 1,2; -0.004 (-0.006);", "0.00 -0.01"),
        ("new ,20000; let x[2,2] = 1 2 3 4; x[2,1];", "3"),
    ],
)
def test_habits_of_real_files(gauss, code, printed):
    gauss.run("format /rz 1,8;")
    assert gauss.run(code).split() == printed.split()


def test_every_syntax_error_is_reported_once(gauss):
    message = gauss.error("if x = 1;\n y = (2;\nendif;\nz = 1 2;\nendo;")
    assert [line for line in message.splitlines() if "line" in line] == [f"\t<code>, line {n}" for n in (1, 2, 4, 5)]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("x = 1\ny = 2;", "semicolon missing"),
        ("do while 1;", "no 'endo'"),
        ("/* open", "comment is never closed"),
        ('x = "open;', "string is never closed"),
        ("x = { 1 2, 3 };", "row 2 has 1"),
        ("if 1; else; else; 2; endif;", "second 'else'"),
        ("x = seqa(0, 1, 2|3);", "G0041"),
        ("break;", "not inside a loop"),
        ("#include absent.src", "G0014"),
        ("1 + 2 = 3;", "G0008"),
        ("if 1; else if 0; endif;", "as elseif"),
        ("x = 2 ** 3;", "as ^"),
        ("if 1 ~= 2; endif;", "as /="),
        ("proc f(x);\nretp(x)\nendp;", "semicolon missing"),
    ],
)
def test_causes(gauss, code, cause):
    assert cause in gauss.error(code)


def test_an_include_cycle_is_refused(gauss, tmp_path):
    (tmp_path / "a.src").write_text("#include b.src\n#include b.src\n")
    (tmp_path / "b.src").write_text("#include a.src\n")
    assert "a.src -> b.src" in gauss.error("#include a.src")
