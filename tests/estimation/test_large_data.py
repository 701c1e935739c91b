"""A data set too large for memory gives the fit that it would in memory."""

import tracemalloc

import numpy as np
import pytest

from gausscompat.estimation import data, large_data
from gausscompat.formats.datasets import create_dataset

LOGIT = "m = z[.,2:3]*b; retp(z[.,1].*m - ln(1 + exp(m)));"


@pytest.fixture
def fit(gauss, tmp_path, monkeypatch):
    def run(body, settings="", is_large=False, rows=300, block_bytes=3200, spare=0):
        rng = np.random.default_rng(2)
        x = rng.normal(size=rows)
        table = [x + rng.logistic(size=rows) > 0, rng.integers(0, 3, rows), np.ones(rows), x, *[x] * spare]
        names = ["Y", "W", "ONE", "X", *(f"S{n}" for n in range(spare))]
        create_dataset(tmp_path / "big.dat", names, np.column_stack(table))
        monkeypatch.setattr(data, "memory_limit", lambda: 1000 if is_large else 2**40)
        monkeypatch.setattr(large_data, "BLOCK_BYTES", block_bytes)
        gauss.run(f"library cml; cmlset; __output = 0; v = 1|3|4; {settings} proc f(b,z); local m; {body} endp;")
        tracemalloc.start()
        gauss.run('{ b, mean, g, cov, code } = CML("big", v, &f, 0|0);')
        run.peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert gauss["code"] == 0
        return np.concatenate([np.ravel(gauss[name]) for name in ("b", "mean", "cov", "_cml_NumObs")])

    return run


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("settings", ["", '__weight = "W"; _cml_CovPar = 3;', "__row = 70;"])
def test_blocks_give_the_same_fit(gauss, fit, settings, exact):
    gauss.ws.options.exact_derivatives = exact
    np.testing.assert_allclose(fit(LOGIT, settings, is_large=True), fit(LOGIT, settings), rtol=1e-5, atol=1e-7)
    assert ("read in 3 blocks" in gauss.notes) == ("__row" not in settings)


def test_lags_reach_across_blocks(fit):
    body = "retp(-(z[2,3] - b[1] - b[2]*z[1,3])^2);"
    sizes = {"rows": 25, "block_bytes": 320}
    np.testing.assert_allclose(fit(body, "_cml_Lag = 1;", is_large=True, **sizes), fit(body, "_cml_Lag = 1;", **sizes))


def test_rows_that_depend_on_one_another_are_never_split(gauss, fit):
    body = "retp(-recserar(z[.,3] - b[1], 0, b[2])^2);"  # which is not plain at the start
    np.testing.assert_allclose(fit(body, is_large=True), fit(body))
    assert "read whole" in gauss.notes


def test_the_data_are_never_all_in_memory(fit):
    fit(LOGIT, is_large=True)  # so that nothing is imported while memory is traced
    fit(LOGIT, "v = 1|3|4|seqa(5,1,57);", is_large=True, rows=20_000, block_bytes=2**19, spare=57)
    assert fit.peak < 20_000 * 60 * 8 / 2
