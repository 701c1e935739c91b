"""Plain minimisation, as the maximisation of a likelihood that has one term."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gausscompat.engine.likelihood.model import Model
from gausscompat.engine.solver.problem import Array, VectorFunction


def function_model(
    function: Callable[[Array], float], gradient: VectorFunction | None = None, hessian: VectorFunction | None = None
) -> Model:
    """The model whose fit minimises `function`. NaN elements of the derivatives are found by differences.

    The solution's value, gradient and multipliers, and the fit's information, are those of the function itself.
    """
    return Model(
        lambda x: np.array([-function(x)]),
        (lambda x: -gradient(x).reshape(1, -1)) if gradient else None,
        (lambda x: -hessian(x)) if hessian else None,
        observations=1.0,
        partial=True,
    )
