import numpy as np
import pytest


def looped(gauss, body):
    gauss.run('call saved({ 1 10, 2 20, 3 ., 4 40 }, "raw", "a"|"b"); s = "raw"; k = 100; n = 0;')
    gauss.run(f'dataloop ^s out; {body} endata; x = loadd("out"); names = "" $+ getname("out");')
    return np.nan_to_num(gauss["x"], nan=-1).tolist()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("keep b a; select a < 3 and not a == 1;", [[20, 2]]),
        ("make c = b/a*a; a = -a; drop b; delete a < -2;", [[-1, 10], [-2, 20]]),
        ("select a > 1; lag c = a:1 d = a:-1; keep c, d;", [[1, 3], [2, 4], [3, -1]]),
        ("extern k; vector c = k; keep c a; select a == 3; listwise write;", [[100, 3]]),
        ("keep a; listwise;", [[1], [2], [4]]),
        ("code c default 5 with 1 for a < 2, maxc(1|2) for a >= 4; keep c;", [[1], [5], [5], [2]]),
        ("code $ c with 'LO' for a < 3, \"HI\" for a > 2; select c $== 'HI'; keep a;", [[3], [4]]),
        ("recode a with 0 for b == 20; keep a;", [[1], [0], [3], [4]]),
        ("# n = rows(x_x); extern n; make # c = n + 0.4; outtyp 2; keep c a; select a == 1;", [[4, 1]]),
    ],
)
def test_statements(gauss, body, expected):
    assert looped(gauss, body) == expected


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("make c = k; endata;", "needs `extern`"),
        ("code c with 1 for a > 0, 2 for a > 1; endata;", "holds in row 2"),
        ("make = ; lag c = a; sort a; endata;", "no such statement"),
        ("keep a;", "no 'endata'"),
    ],
)
def test_faults(gauss, body, cause):
    looped(gauss, "")
    assert cause in gauss.error(f"dataloop raw out; {body}")
