import numpy as np
import pytest

from gausscompat.engine.solver.finite_differences import Differences
from gausscompat.estimation.callbacks import Callback
from gausscompat.estimation.data import Sample
from gausscompat.estimation.model import build_model, contributions
from gausscompat.estimation.request import Procedures


class Subject:
    """A procedure `f(b, z)` as a model with exact derivatives, and as a plain function to difference."""

    def __init__(self, gauss, data, count, rows=0):
        gauss.ws.options.report_speed = True
        function, sample = gauss.ws.variables["f"], Sample.of(data, rows)
        self.model = build_model(gauss.ws, Procedures(function), sample, np.ones(count, bool))
        self.plain = contributions(Callback(gauss.ws, function), sample)
        self.gauss = gauss

    def agrees_at(self, x, weighted=False):
        exact, differences, values = self.model.exact, Differences.unbounded(len(x)), self.plain(x)
        differences.learn(np.ones(len(x)), 1.0)
        weights = np.random.default_rng(0).uniform(0, 2, len(values)) if weighted else None
        w = np.ones(len(values)) if weights is None else weights
        scores = differences.jacobian(self.plain, x)
        found = exact.gradient(x, weights)
        assert found is not None, self.gauss.notes
        curvature = differences.hessian(lambda point: np.array([w @ self.plain(point)]), x)
        for got, expected, tolerance in (
            (self.model.contributions(x), values, 1e-12),
            (exact.scores(x), scores, 1e-7),
            (found, w @ scores, 1e-7),
            (exact.outer_product(x, weights), scores.T * w @ scores, 1e-7),
            (exact.hessian(x, weights), curvature, 1e-5),
        ):
            size = max(np.abs(expected).max(), np.abs(values).sum() / 10 * (tolerance > 1e-12))
            np.testing.assert_allclose(got, expected, rtol=0, atol=tolerance * size)


@pytest.fixture
def subject(gauss):
    def make(body, data, count, rows=0):
        gauss.run(f"proc f(b,z); local y,d,x,m,s,u,v,w,p,i; y = z[.,1]; d = z[.,2]; x = z[.,3:5]; {body} endp;")
        return Subject(gauss, data, count, rows)

    with np.errstate(all="ignore"):
        yield make


@pytest.fixture
def table():
    """A real outcome, a binary one, three regressors, a category from 1 to 3, and a duration."""

    def make(rows, seed=1):
        rng = np.random.default_rng(seed)
        x = np.column_stack([np.ones(rows), rng.normal(size=(rows, 2))])
        y = x @ [0.3, 0.5, -0.4] + rng.normal(size=rows)
        return np.column_stack([y, y > 0, x, np.digitize(y, [-0.3, 0.8]) + 1, np.exp(y / 2)])

    return make
