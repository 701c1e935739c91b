"""Tests of independence in a two-way table of counts."""

from __future__ import annotations

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.frames.arguments import as_frame
from gausscompat.functions.frames.controls import control_struct
from gausscompat.functions.hypotheses import association
from gausscompat.functions.hypotheses.samples import (
    complete_rows,
    named_columns,
    outcome,
    section,
    split_arguments,
    write_report,
)
from gausscompat.runtime.frames.dataframe import Dataframe
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import MISSING, Array, Struct, Value, as_float, as_real, size_text, string_array
from gausscompat.runtime.workspace import Workspace

# Cochran's rule: the chi-square approximation needs every expected count to be 1, and most to be 5.
_SMALL_COUNT = 5
_MOST_PERCENT_SMALL = 20

_TESTS = {
    "chiSq": "Pearson chi-square",
    "lrChiSq": "Likelihood ratio",
    "yatesChiSq": "Yates",
    "mcnemarChiSq": "McNemar",
}
_TAILS = {"chiSq": "chiSqP", "lrChiSq": "lrChiSqP", "yatesChiSq": "yatesP", "mcnemarChiSq": "mcnemarP"}
_MEASURES = {
    "phi": "Phi",
    "cramersV": "Cramer's V",
    "contingencyCoef": "Contingency coefficient",
    "spearmanRho": "Spearman's rho",
    "kappa": "Cohen's kappa",
    "yulesQ": "Yule's Q",
    "yulesY": "Yule's Y",
    "gamma": "Gamma",
    "tauB": "Kendall's tau-b",
    "tauC": "Stuart's tau-c",
    "somersD": "Somers' D",
    "lambda": "Lambda",
    "uncertainty": "Uncertainty coefficient",
}
_RISKS = {"oddsRatio": "Odds ratio", "relRisk": "Relative risk"}
_NUMBERS = [
    *"table expected nObs chiSqDf mcnemarDf fisherP stdResid adjResid".split(),
    *_TESTS,
    *_TAILS.values(),
    *_MEASURES,
    *(f"{name}ASE" for name in "kappa yulesQ yulesY gamma tauB tauC somersD lambda uncertainty".split()),
    *(name + end for name in _RISKS for end in ("", "Lo", "Hi")),
]

_CONTROL = control_struct("contingencyControl", output=1, ordinal=1)
_DIAGNOSTICS = control_struct("contingencyDiagnostics", minExpected=0, pctExpectedLt5=0, hasZeroCell=0, warnings="")
_OUT = control_struct(
    "contingencyOut", rowLabels="", colLabels="", diagnostics=_DIAGNOSTICS.created(), **dict.fromkeys(_NUMBERS, MISSING)
)


def _crossed(first: Dataframe, second: Dataframe) -> tuple[Array, list[str], list[str]]:
    """The counts of each pair of values of two variables, and their labels. Rows with missing values are dropped."""
    if first.shape != second.shape or first.shape[1] != 1:
        raise GaussError(Fault.CONFORMABLE, f"two columns are needed, not {size_text(first)} and {size_text(second)}")
    pairs = np.hstack([first.matrix, second.matrix])
    pairs = pairs[complete_rows(pairs, drops_missing=True)]
    row_values, rows = np.unique(pairs[:, 0], return_inverse=True)
    column_values, columns = np.unique(pairs[:, 1], return_inverse=True)
    table = np.zeros((len(row_values), len(column_values)))
    np.add.at(table, (rows, columns), 1)
    return table, [*map(first.columns[0].text, row_values)], [*map(second.columns[0].text, column_values)]


def _table(ws: Workspace, data: list[Value]) -> tuple[Array, list[str], list[str]]:
    if len(data) == 1:
        table = as_real(data[0])
        return table, [str(n + 1) for n in range(len(table))], [str(n + 1) for n in range(table.shape[1])]
    if not isinstance(data[1], str):
        return _crossed(as_frame(data[0]), as_frame(data[1]))
    frame = named_columns(ws, data[0], data[1], "~")
    if frame.shape[1] != 2:
        raise GaussError(Fault.ARGUMENT, 'the formula is of the form "rows ~ columns"', subject=data[1])
    return _crossed(frame.take([0]), frame.take([1]))


def _independence(table: Array, expected: Array) -> association.Measures:
    count = table.sum()
    df = (len(table) - 1) * (table.shape[1] - 1)
    pearson = ((table - expected) ** 2 / expected).sum()
    results = {"chiSq": pearson, "lrChiSq": 2 * scipy.special.rel_entr(table, expected).sum()}
    if table.shape == (2, 2):
        results["yatesChiSq"] = ((abs(table - expected) - 0.5).clip(0) ** 2 / expected).sum()
    results |= {_TAILS[name]: scipy.special.chdtrc(df, statistic) for name, statistic in results.items()}
    if table.shape == (2, 2) and not (table % 1).any():
        results["fisherP"] = scipy.stats.fisher_exact(table.astype(np.int64)).pvalue
    return results | {
        "chiSqDf": df,
        "phi": np.sqrt(pearson / count),
        "cramersV": np.sqrt(pearson / count / (min(table.shape) - 1)),
        "contingencyCoef": np.sqrt(pearson / (pearson + count)),
    }


def _diagnostics(table: Array, expected: Array) -> Struct:
    percent_small = 100 * (expected < _SMALL_COUNT).mean()
    warnings = []
    if percent_small > _MOST_PERCENT_SMALL:
        warnings.append(f"{percent_small:.0f}% of the expected counts are below 5, so the chi-square tests may mislead")
    if expected.min() < 1:
        warnings.append("An expected count is below 1, so the chi-square tests may mislead")
    return outcome(
        _DIAGNOSTICS,
        minExpected=expected.min(),
        pctExpectedLt5=percent_small,
        hasZeroCell=not table.all(),
        warnings=string_array(warnings or [""]),
    )


def _report(table: Array, results: association.Measures) -> list[str]:
    lines = [f"Contingency table: {table.sum():g} observations, {size_text(table)}", ""]
    tests = [
        (
            label,
            results[name],
            f"{results['mcnemarDf' if name == 'mcnemarChiSq' else 'chiSqDf']}",
            results[_TAILS[name]],
        )
        for name, label in _TESTS.items()
        if name in results
    ]
    if "fisherP" in results:
        tests.append(("Fisher's exact test", MISSING, "", results["fisherP"]))
    lines += section("Tests", ["Statistic", "Value", "df", "p-value"], tests)
    measures = [
        (label, results[name], results.get(f"{name}ASE", "")) for name, label in _MEASURES.items() if name in results
    ]
    lines += section("Association", ["Measure", "Value", "ASE"], measures)
    if "relRisk" in results:
        risks = [(label, results[name], results[f"{name}Lo"], results[f"{name}Hi"]) for name, label in _RISKS.items()]
        lines += section("Risk, with 95% limits", ["Measure", "Value", "Lower", "Upper"], risks)
    return lines


@builtin("contingencyControlCreate")
def contingency_control_create() -> Value:
    """The default settings of `contingency`."""
    return _CONTROL.created()


@builtin
def contingency(ws: Workspace, first: Framed, *more: Framed) -> Value:
    """Tests of independence and measures of association: for counts, two variables, or a table and "a ~ b"."""
    data, settings = split_arguments("contingency", (first, *more), _CONTROL, (1, 2))
    table, row_labels, column_labels = _table(ws, data)
    if min(table.shape) < 2 or not (np.isfinite(table) & (table >= 0)).all():
        raise GaussError(Fault.ARGUMENT, f"a table of counts, 2x2 or more, is needed; this is {size_text(table)}")
    rows = table.sum(1, keepdims=True)
    columns = table.sum(0, keepdims=True)
    if not (rows.all() and columns.all()):
        raise GaussError(Fault.ARGUMENT, "a row or a column of the table has no observations")
    count = table.sum()
    expected = rows * columns / count
    results = _independence(table, expected) | association.rank_correlation(table) | association.predictive(table)
    if as_float(settings["ordinal"]):
        results |= association.ordinal(table)
    if len(table) == table.shape[1]:
        results |= association.agreement(table)
    if table.shape == (2, 2):
        results |= association.risks(table)
    diagnostics = _diagnostics(table, expected)
    if as_float(settings["output"]):
        write_report(ws, _report(table, results) + [text for text in np.ravel(diagnostics.members["warnings"]) if text])
    residuals = (table - expected) / np.sqrt(expected)
    return outcome(
        _OUT,
        table=table,
        expected=expected,
        rowLabels=string_array(row_labels),
        colLabels=string_array(column_labels),
        nObs=count,
        stdResid=residuals,
        adjResid=residuals / np.sqrt((1 - rows / count) * (1 - columns / count)),
        diagnostics=diagnostics,
        **results,
    )
