"""Measures of association in a two-way table of counts, with their asymptotic standard errors.

Each measure is a smooth function of the cells' shares, so its error comes from the delta method: with g the gradient
by the shares p, the variance is (sum(p*g^2) - sum(p*g)^2) / n. These are the errors that do not assume independence.
"""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.runtime.values import Array

Measures = dict[str, float]


def _with_error(name: str, value: float, gradient: Array, table: Array) -> Measures:
    shares = table / table.sum()
    gradient = np.where(shares > 0, gradient, 0.0)
    variance = (shares * (gradient - (shares * gradient).sum()) ** 2).sum() / table.sum()
    return {name: value, f"{name}ASE": np.sqrt(variance)}


def _before(shares: Array) -> Array:
    """For each cell, the total of those above it and to its left."""
    return np.pad(shares, [(1, 0), (1, 0)]).cumsum(0).cumsum(1)[:-1, :-1]


def ordinal(table: Array) -> Measures:
    """Gamma, Kendall's tau-b, Stuart's tau-c, and Somers' D for the columns given the rows."""
    p = table / table.sum()
    concordant = _before(p) + _before(p[::-1, ::-1])[::-1, ::-1]
    discordant = _before(p[::-1])[::-1] + _before(p[:, ::-1])[:, ::-1]
    excess = (p * (concordant - discordant)).sum()
    excess_gradient = 2 * (concordant - discordant)

    def ratio(name: str, base: float, base_gradient: Array | float) -> Measures:
        return _with_error(name, excess / base, (excess_gradient - excess / base * base_gradient) / base, table)

    rows = p.sum(1, keepdims=True)
    columns = p.sum(0, keepdims=True)
    rows_differ = 1 - (rows**2).sum()
    columns_differ = 1 - (columns**2).sum()
    both_differ = np.sqrt(rows_differ * columns_differ)
    return (
        ratio("gamma", (p * (concordant + discordant)).sum(), 2 * (concordant + discordant))
        | ratio("tauB", both_differ, -both_differ * (rows / rows_differ + columns / columns_differ))
        | ratio("tauC", 1 - 1 / min(p.shape), 0.0)
        | ratio("somersD", rows_differ, -2 * rows)
    )


def predictive(table: Array) -> Measures:
    """Goodman and Kruskal's lambda and the uncertainty coefficient, for predicting the column from the row."""
    p = table / table.sum()
    rows = p.sum(1, keepdims=True)
    columns = p.sum(0, keepdims=True)
    is_best_in_row = np.arange(p.shape[1]) == p.argmax(1, keepdims=True)
    is_best_overall = np.arange(p.shape[1]) == columns.argmax()
    blind_errors = 1 - columns.max()
    errors_left = (1 - p.max(1).sum()) / blind_errors
    gradient = (is_best_in_row - errors_left * is_best_overall) / blind_errors
    entropy = scipy.special.entr(columns).sum()
    explained = scipy.special.rel_entr(p, rows * columns).sum() / entropy
    entropy_gradient = (np.log(p / (rows * columns)) + explained * np.log(columns)) / entropy
    return _with_error("lambda", 1 - errors_left, gradient, table) | _with_error(
        "uncertainty", explained, entropy_gradient, table
    )


def rank_correlation(table: Array) -> Measures:
    """Spearman's correlation, with tied observations at their middle rank."""
    p = table / table.sum()
    row_ranks, column_ranks = (margin.cumsum() - margin / 2 - 0.5 for margin in (p.sum(1), p.sum(0)))
    spread = np.sqrt((p.sum(1) @ row_ranks**2) * (p.sum(0) @ column_ranks**2))
    return {"spearmanRho": row_ranks @ p @ column_ranks / spread}


def agreement(table: Array) -> Measures:
    """For a square table, Cohen's kappa, and McNemar's test of symmetry as Bowker extended it."""
    p = table / table.sum()
    rows = p.sum(1)
    columns = p.sum(0)
    chance = rows @ columns
    kappa = (p.trace() - chance) / (1 - chance)
    gradient = (np.eye(len(p)) - (1 - kappa) * (columns[:, None] + rows)) / (1 - chance)
    above = np.triu_indices(len(table), 1)
    pairs = (table + table.T)[above]
    statistic = ((table - table.T)[above][pairs > 0] ** 2 / pairs[pairs > 0]).sum()
    df = len(pairs)
    symmetry = {"mcnemarChiSq": statistic, "mcnemarDf": df, "mcnemarP": scipy.special.chdtrc(df, statistic)}
    return _with_error("kappa", kappa, gradient, table) | symmetry


def risks(table: Array) -> Measures:
    """For a 2x2 table, Yule's measures, and the odds ratio and the relative risk with 95% limits."""
    (a, b), (c, d) = table
    q = (a * d - b * c) / (a * d + b * c)
    y = (np.sqrt(a * d) - np.sqrt(b * c)) / (np.sqrt(a * d) + np.sqrt(b * c))
    if not table.all():
        return {"yulesQ": q, "yulesY": y}
    odds_error = np.sqrt((1 / table).sum())
    risk_error = np.sqrt(1 / a - 1 / (a + b) + 1 / c - 1 / (c + d))
    measures = {"yulesQ": q, "yulesQASE": (1 - q * q) * odds_error / 2, "yulesY": y}
    measures["yulesYASE"] = (1 - y * y) * odds_error / 4
    ratios = {"oddsRatio": (a * d / (b * c), odds_error), "relRisk": (a / (a + b) * (c + d) / c, risk_error)}
    for name, (ratio, log_error) in ratios.items():
        reach = np.exp(scipy.special.ndtri(0.975) * log_error)
        measures |= {name: ratio, f"{name}Lo": ratio / reach, f"{name}Hi": ratio * reach}
    return measures
