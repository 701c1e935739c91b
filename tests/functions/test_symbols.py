def test_variables_by_name(gauss):
    gauss.run('makevars({ 1 2 3, 4 5 6 }, "c a", "a"|"b"|"c"); s = "t"; fn f(x) = x;')
    assert gauss.value('mergevar("a"$|"c")') == [[1, 3], [4, 6]]
    assert gauss.value('missrv(typecv("a"~"b"~"s"~"f"), 0)') == [[6, 0, 13, 9]]
    gauss.run('proc p(x); local y, z; y = 1; call varputl(x + vargetl("y"), "Z"); retp(z); endp;')
    assert gauss.value("p(2)") == 3
    assert gauss.run("delete -m a*; show -m c*; show a;").split() == ["16", "bytes", "c", "MATRIX", "2,1"]


def test_saveall_then_use(gauss):
    gauss.run('x = { 0.1 ., a -2 }; e = {}; s = "q\\"\\1"; c = 1-2i; proc f(y); retp(y + x[1,1]); endp; saveall kept;')
    before = gauss["x"].tobytes()
    gauss.run("new; use kept; y = f(1)~rows(e); t = s; d = c;")
    assert (gauss["x"].tobytes(), gauss["t"], gauss["d"], gauss["y"].tolist()) == (before, 'q"\1', 1 - 2j, [[1.1, 0]])


def test_lib_builds_an_index(gauss, tmp_path):
    (tmp_path / "a.txt").write_text("fn half(x) = x/2;")
    gauss.run("lib mine a.txt -nopath;")
    gauss.run("library mine; x = half(3);")
    assert gauss["x"] == 1.5


def test_gausset_resets_the_shared_globals_and_leaves_those_of_built_ins(gauss):
    gauss.run("__con = 0; _intord = 40; gausset;")
    assert (gauss.value("__con"), gauss.value("_intord")) == (1, 40)
