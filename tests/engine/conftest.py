import numpy as np
import pytest

from gausscompat.engine.likelihood.function import function_model
from gausscompat.engine.likelihood.model import Likelihood
from gausscompat.engine.solver.problem import Constraints, Nonlinear, Settings
from gausscompat.engine.solver.sqp import minimize


def _nonlinear(function, jacobian):
    if function is None:
        return None
    return Nonlinear(lambda x: np.atleast_1d(function(x)), jacobian and (lambda x: np.atleast_2d(jacobian(x))))


@pytest.fixture
def solve():
    """The solver alone, on a plain function. A `jacobian` is that of `eq` or `ge`, whichever is given."""

    def run(function, start, lower=-np.inf, upper=np.inf, eq=None, ge=None, jacobian=None, monitor=None, **settings):
        constraints = Constraints(
            np.full(len(start), lower, dtype=float),
            np.full(len(start), upper, dtype=float),
            nonlinear_equal=_nonlinear(eq, jacobian),
            nonlinear_above=_nonlinear(ge, jacobian),
        )
        objective = Likelihood(function_model(function))
        return minimize(objective, np.array(start, dtype=float), constraints, Settings(**settings), monitor)

    return run
