import pytest

CUBE = "a = areshape(seqa(1,1,24), 2|3|4);"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("getorders(asum(a,1))'", [[2, 3, 1]]),
        ("arraytomat(amean(a,3))[1,.]", [[7, 8, 9, 10]]),
        ("getmatrix(a, 2|3)", [[21, 22, 23, 24]]),
        ("getorders(atranspose(a, 3|1|2))'", [[4, 2, 3]]),
        ("getorders(aconcat(a, ones(3,4), 3))'", [[3, 3, 4]]),
        ("getorders(aconcat(a, a, 1))'", [[2, 3, 8]]),
        ("getmatrix(amult(a, aeye(2|4|4)), 2) == getmatrix(a,2)", 1),
        ("getscalar3D(exp(0*a) + a.*a, 1, 1, 3)", 10),
        ("type(a[1,.,.]) ~ getdims(getarray(a,1))", [[21, 2]]),
        ("squeeze(a[.,2,1])'", [[5, 17]]),
        ("arrayindex(14, 2|3|4)'", [[2, 1, 2]]),
        ("nextindex(1|3, 2|3|4)' ~ scalerr(previousindex(1|1, 2|3))", [[2, 1, 1]]),
    ],
)
def test_arrays(gauss, expression, expected):
    gauss.run(CUBE)
    assert gauss.value(expression) == expected


def test_assigning_to_parts_of_an_array(gauss):
    gauss.run(CUBE + "b = a; setarray a, 1, zeros(3,4); a[2,.,1] = -1|-2|-3;")
    assert gauss.value("getmatrix(a,2)[.,1]' ~ getscalar3D(a,1,1,1) ~ getscalar3D(b,1,1,1)") == [[-1, -2, -3, 0, 1]]
    assert "[3] is asked for, and the size is 2x3x4" in gauss.error("getmatrix(a,3);")
