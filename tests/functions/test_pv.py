def test_pv(gauss):
    gauss.run("""
        struct PV p; p = pvPacki(pvCreate, 1|2, "b", 7);
        p = pvPacksm(p, 1~0.2|0.2~1, "R", 0~1|1~0);
        p = pvPackm(p, 3~4|5~6, "g", 0~1|1~0);
        p = pvPack(p, arrayinit(2|1|1, 9), "a");
        q = pvPutParVector(p, seqa(11,1,pvLength(p)));
    """)
    assert gauss.value("pvGetParVector(p)'") == [[1, 2, 0.2, 4, 5, 9, 9]]
    assert gauss.value("pvGetParNames(p)'") == ["b[1,1] b[2,1] R[2,1] g[1,2] g[2,1] a[1,1,1] a[2,1,1]".split()]
    assert gauss.value('pvUnpack(q,7) ~ pvUnpack(q,"r") ~ pvUnpack(q,"g")') == [[11, 1, 13, 3, 14], [12, 13, 1, 15, 6]]
    assert gauss.value('pvGetIndex(p,"g")\' ~ type(pvUnpack(q,"a"))') == [[4, 5, 21]]
    assert gauss.value("q.obj[1].m'") == [[11, 12]]
    assert "holds b, R, g, a" in gauss.error('pvUnpack(p,"sigma");')
