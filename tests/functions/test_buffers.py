def test_buffers_survive_save_and_load(gauss):
    gauss.run('b = vput(vput(vput(0,1,"m"),"12345678","text"),1~2|3~4,"M"); save b; clear b; load b;')
    assert gauss.value('vread(b,"m")') == [[1, 2], [3, 4]]
    assert gauss.value('vread(b,"text")') == "12345678"
    assert gauss.value('"" $+ vnamecv(b)') == [["text"], ["M"]]
    assert "did you mean text" in gauss.error('vread(b,"txet");')


def test_a_buffer_written_by_gauss(gauss, shared):
    gauss["path"] = str(shared / "conformance/files/v96_buffer_january")
    gauss.run("load b = ^path; n = vnamecv(b); for i (1,rows(n),1); x = vread(b,n[i]); endfor;")
    assert gauss.value("rows(n)") == gauss.value("rows(vtypecv(b))") > 1
