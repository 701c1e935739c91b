import numpy as np


def test_data_set_handles(gauss):
    gauss.run("""
        create h = Set with x,2,4; call writer(h,1~miss(0,0)); closeall;
        open h = set for append; call writer(h,3~4); h = close(h);
        open h = SET.DAT varindxi; call seekr(h,2); row = readr(h,9);
        last = row[iX2];
    """)
    assert (gauss["last"], gauss.value('ismiss(loadd("set"))')) == (4, 1)
    assert "have been read" in gauss.error("readr(h,1);")


def test_data_sets_are_sorted_and_merged(gauss):
    gauss.run("""
        call saved((3~30)|(1~10)|(2~20), "a", "ID"|"X"); call saved((2~7)|(3~8)|(4~9), "b", "ID"|"Y");
        sortd("a", "up", "ID", 1); mergeby("up", "b", "both", 1); intrleav("a", "up", "twice", "X", -1);
    """)
    assert gauss.value('loadd("both")') == [[2, 20, 7], [3, 30, 8]]
    assert gauss.value('loadd("twice")[.,1]\'') == [[3, 3, 2, 2, 1, 1]]
    assert gauss.value('combinated("c", "", 4, 2) ~ combinated("c", "", 4, 2) ~ null1(1~1~1, "n")') == [[6, 0, 2]]
    np.testing.assert_allclose(gauss.value('sumr(loadd("n"))'), 0, atol=1e-15)


def test_create_numbers_its_last_name_and_capitalises_a_bare_word(gauss):
    gauss.run('create h = one with var,2,8; n = { age "Job" }; create h = two with ^n,4,8,1|0; t = vartypef(h);')
    assert gauss.run('closeall; format 1,8; print $(getname("one")|getname("two"));').split() == (
        "VAR1 VAR2 AGE Job1 Job2 Job3".split()
    )
    assert gauss.value("t'") == [[1, 1, 1, 1]]
    assert gauss.run('call saved(eye(3),"three",n); print $getname("three");').split() == ["AGE", "Job1", "Job2"]


def test_indices_gives_error_codes_under_trap(gauss):
    assert "G0014" in gauss.error('call saved(eye(3),"set",0); call indices("none",0);')
    gauss.run('trap 1; { n,a } = indices("none",0); { n,b } = indices("set","z");')
    gauss.run('{ n,i,m,c } = indices2("set",1|2,3); { n,i,m,d } = indices2("set",1,1);')
    gauss.run('{ n,i,m,e } = indices2("set",0,0);')
    assert gauss.value("scalerr(a)~scalerr(b)~scalerr(c)~scalerr(d)~i~e'") == [[1, 2, 3, 4, 3, 1, 2]]
