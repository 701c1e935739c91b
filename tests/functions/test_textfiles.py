import pytest


@pytest.mark.parametrize("data", [b"\xe9\r\nb\r\n\x1a", "é\nb".encode("utf-16"), "é\rb\r".encode("utf-8-sig")])
def test_text_is_read_however_it_was_saved(gauss, tmp_path, data):
    (tmp_path / "T.TXT").write_bytes(data)
    assert gauss.value('fgetsat(fopen("t.txt", "r"), 9)') == [["é"], ["b"]]


def test_writing_seeking_and_reading(gauss):
    gauss.run(
        'f = fopen("t", "w+"); n = fputst(f, "abc"$|"de"); call fseek(f, 1, 0); a = fgets(f, 2); b = fgetst(f, 9);'
    )
    assert gauss.value("ntos(n~ftell(f)~fseek(f, -9, 1))$~a$~b$~fgetsa(f, 5)") == [["2", "4", "1", "b", "c", "de\n"]]
    assert "read to its end" in gauss.error("s = fgets(f, 9);")
    assert gauss.value('fopen("absent", "r")') == 0
    assert gauss.value("fstrerror") == "No such file or directory"


def test_whole_files_and_folders(gauss, tmp_path):
    (tmp_path / "Sub").mkdir()
    gauss.run('chdir sub; r = putf("a.txt", "hello", 2, 3, 0, 1); call putf("a.txt", "!", 1, 1, 0, 1);')
    assert (gauss["r"], (tmp_path / "Sub/a.txt").read_text()) == (16, "ell!")
    assert gauss.value('getf("a.txt", 0)$~filesa("*.TXT")$~("" $+ files("a.*", 0))') == [["ell!", "a.txt", "a", ".txt"]]
    assert gauss.value('renameFile("a.txt", "b")~deleteFile("b"$~"b")~files("b", 0)') == [[0, 0, 2, 0]]


def test_a_file_is_never_deleted_by_a_guess(gauss, tmp_path):
    (tmp_path / "x").write_text("1")
    gauss.run(r'load x[] = c:\x; r = deleteFile("c:\\x");')
    assert (tmp_path / "x").exists()


def test_closeall_needs_no_value_and_clears_its_handles(gauss):
    gauss.run('closeall f, g; f = fopen("t", "w"); h = f; closeall f;')
    gauss.run('proc p; local k; closeall k; k = fopen("t", "r"); g = k; closeall k; retp(k); endp; z = p;')
    assert gauss.value("f~z~close(h)~close(g)") == [[0, 0, -1, -1]]
