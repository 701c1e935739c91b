"""CMLCount's models on a DataFrame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gausscompat.api.estimates import Estimates
from gausscompat.api.files import warn
from gausscompat.api.likelihood import FitOptions, cluster_numbers, fit, frequencies, read_constraints
from gausscompat.engine.count.regression import FAMILIES, Regression, Unsuitable
from gausscompat.engine.solver.problem import Array
from gausscompat.errors import suggestion


def fit_counts(
    model: Literal["poisson", "negbin", "hurdlep", "supreme", "supreme2", "expon", "expgam", "pareto"],
    data: pd.DataFrame,
    y: str | Sequence[str],
    *regressors: str | Sequence[str],
    exposure: str | None = None,
    completed: str | None = None,
    truncated: bool = False,
    weights: str | None = None,
    clusters: str | None = None,
    start: ArrayLike | None = None,
    **options: Unpack[FitOptions],
) -> Estimates:
    """Fit a count or duration regression. Variables are columns of `data`, and constants are added.

    `y` is one column, or two for `supreme` and `supreme2`. `regressors` are a list for each equation:
    two for `negbin` (mean, dispersion), `hurdlep` and `supreme`, and three for `supreme2`. The log of
    `exposure` is an offset, `completed` is 0 for a censored duration, and a `truncated` count is never 0.
    `clusters` is a column of labels, for clustered errors. The other options are those of `maximize`.
    The log-likelihood has all its constants.
    """
    if model not in FAMILIES:
        raise ValueError(f"model must be one of {', '.join(FAMILIES)}, not {model!r}")
    lists = [_listed(names) for names in regressors or [()]]
    try:
        regression = Regression(
            FAMILIES[model],
            [_column(data, name) for name in _listed(y)],
            [np.array([_column(data, name) for name in names]).reshape(len(names), len(data)).T for names in lists],
            None if exposure is None else _column(data, exposure),
            None if completed is None else _column(data, completed),
            truncated,
        )
    except Unsuitable as fault:
        where = "" if fault.row is None else f" in the row with index {data.index[fault.row]}"
        raise ValueError(fault.problem + where) from None
    # A variable may stand in several equations, so in all but the first it bears its constant's name.
    blocks = [block.removesuffix("0").removesuffix("_") for block in regression.family.blocks]
    prefixes = ["", *(f"{block}_" for block in blocks[1:])]
    names = regression.names([[f"{prefixes[n]}{name}" for name in equation] for n, equation in enumerate(lists)])
    x = regression.start() if start is None else np.array(start, dtype=float).ravel()
    if len(x) != len(names):
        raise ValueError(f"start has {len(x)} values, and the parameters are {', '.join(names)}")
    likelihood = regression.model(frequencies(None if weights is None else _column(data, weights)))
    likelihood.clusters = cluster_numbers(None if clusters is None else _series(data, clusters))
    result = fit(likelihood, x, names, regression.limit(read_constraints(names, options)), options)
    if advice := regression.advice(result.params.to_numpy()):
        result.notes.append(advice)
        warn(advice)
    return result


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _series(data: pd.DataFrame, name: str) -> pd.Series:
    if name not in data.columns:
        raise ValueError(f"there is no column {name!r}; {suggestion(str(name), map(str, data))}".removesuffix("; "))
    return data[name]


def _column(data: pd.DataFrame, name: str) -> Array:
    if not pd.api.types.is_numeric_dtype(_series(data, name)):
        raise ValueError(f"the column {name!r} is not numeric; pandas.get_dummies makes indicators of categories")
    return data[name].to_numpy(float, na_value=np.nan)
