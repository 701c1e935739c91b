"""Student's and Welch's tests that two samples have the same mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.frames.controls import control_struct
from gausscompat.functions.hypotheses.samples import (
    complete_rows,
    named_columns,
    outcome,
    section,
    split_arguments,
    write_report,
)
from gausscompat.functions.matrix.matrices import flat
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin
from gausscompat.runtime.values import MISSING, Array, Value, as_float, as_real, string_array
from gausscompat.runtime.workspace import Workspace

_CONTROL = control_struct("ttestControl", output=1, paired=0, alternative=0, mu=0, varEqual=0, confLevel=0.95, miss=0)
_NUMBERS = "mean sd n meanDiff tEq dfEq pEq tWelch dfWelch pWelch fStat dfF pF ci confLevel".split()
_OUT = control_struct("ttestOut", groups="", **dict.fromkeys(_NUMBERS, MISSING))


class _Test(NamedTuple):
    t: float
    df: float
    p: float
    interval: list[float]


def _test(difference: float, variance: float, df: float, settings: dict[str, float]) -> _Test:
    """The test of a difference whose estimate has this variance. The interval has two sides for any alternative."""
    error = np.sqrt(variance)
    t = (difference - settings["mu"]) / error
    if settings["alternative"] == 0:
        p = 2 * scipy.special.stdtr(df, -abs(t))
    else:
        p = scipy.special.stdtr(df, -settings["alternative"] * t)
    reach = scipy.special.stdtrit(df, (1 + settings["conflevel"]) / 2) * error
    return _Test(t, df, p, [difference - reach, difference + reach])


def _groups(ws: Workspace, table: Value, formula: str, drops_missing: bool) -> tuple[list[Array], list[str]]:
    """The two samples of "y ~ group", and their labels."""
    frame = named_columns(ws, table, formula, "~")
    if frame.shape[1] != 2:
        raise GaussError(Fault.ARGUMENT, 'the formula is of the form "y ~ group"', subject=formula)
    y, group = frame.matrix[complete_rows(frame.matrix, drops_missing)].T
    levels = np.unique(group)
    if len(levels) != 2:
        raise GaussError(Fault.ARGUMENT, f"it has {len(levels)} values, and two are needed", subject=frame.names[1])
    return [y[group == level] for level in levels], [frame.columns[1].text(level) for level in levels]


def _usable(samples: list[Array], is_paired: bool, drops_missing: bool) -> list[Array]:
    if not is_paired:
        samples = [y[complete_rows(y[:, None], drops_missing)] for y in samples]
    elif len(samples[0]) != len(samples[1]):
        raise GaussError(Fault.ROWS, f"paired samples have {len(samples[0])} and {len(samples[1])} observations")
    else:
        is_complete = complete_rows(np.column_stack(samples), drops_missing)
        samples = [y[is_complete] for y in samples]
    if min(map(len, samples)) < 2:
        raise GaussError(Fault.ARGUMENT, "each sample needs at least two observations")
    return samples


@builtin("ttestControlCreate")
def ttest_control_create() -> Value:
    """The default settings of `ttest`."""
    return _CONTROL.created()


@builtin
def ttest(ws: Workspace, first: Framed, second: Framed, control: Value = None) -> Value:
    """The t tests of two samples' means, and the F test of their variances. A table and "y ~ group" may be given."""
    given = (first, second) if control is None else (first, second, control)
    settings = {name: as_float(x) for name, x in split_arguments("ttest", given, _CONTROL, (2,)).settings.items()}
    if settings["alternative"] not in (-1, 0, 1) or not 0 < settings["conflevel"] < 1:
        raise GaussError(Fault.RANGE, "the alternative is -1, 0 or 1, and the confidence level between 0 and 1")
    if isinstance(second, str):
        samples, labels = _groups(ws, first, second, bool(settings["miss"]))
    else:
        samples = [flat(as_real(first)), flat(as_real(second))]
        labels = ["Group 1", "Group 2"]
    samples = _usable(samples, bool(settings["paired"]), bool(settings["miss"]))

    counts = np.array([len(y) for y in samples])
    means = np.array([y.mean() for y in samples])
    variances = np.array([y.var(ddof=1) for y in samples])
    difference = means[0] - means[1]
    results: dict[str, Value] = {}
    if settings["paired"]:
        pooled = welch = _test(difference, (samples[0] - samples[1]).var(ddof=1) / counts[0], counts[0] - 1, settings)
        tests = [("Paired", pooled)]
    else:
        df = counts.sum() - 2
        pooled = _test(difference, (counts - 1) @ variances / df * (1 / counts).sum(), df, settings)
        shares = variances / counts
        welch = _test(difference, shares.sum(), shares.sum() ** 2 / (shares**2 / (counts - 1)).sum(), settings)
        tests = [("Welch (unequal var)", welch), ("Pooled (equal var)", pooled)]
        larger_first = np.argsort(-variances, kind="stable")
        ratio = np.divide(*variances[larger_first])
        ratio_df = counts[larger_first] - 1
        results = {"fStat": ratio, "dfF": ratio_df, "pF": np.minimum(2 * scipy.special.fdtrc(*ratio_df, ratio), 1)}
    interval = (pooled if settings["varequal"] else welch).interval

    if settings["output"]:
        described = zip(labels, map(str, counts), means, np.sqrt(variances), strict=True)
        lines = ["Paired Samples t-test" if settings["paired"] else "Two-Sample t-test", ""]
        lines += section("Descriptive Statistics", ["Group", "N", "Mean", "Std Dev"], described)
        lines += [f"Mean Difference: {difference:12.4f}", ""]
        tested = [(name, test.t, f"{test.df:.1f}", test.p) for name, test in tests]
        lines += section("Test of Means", ["Method", "t", "df", "p-value"], tested)
        if results:
            row = ("F-test", results["fStat"], "{}, {}".format(*results["dfF"]), results["pF"])
            lines += section("Test of Variances", ["", "F", "df", "p-value"], [row])
        lines += [f"{100 * settings['conflevel']:g}% Confidence Interval: [{interval[0]:.4f}, {interval[1]:.4f}]"]
        write_report(ws, lines)
    return outcome(
        _OUT,
        groups=string_array(labels),
        mean=means,
        sd=np.sqrt(variances),
        n=counts,
        meanDiff=difference,
        tEq=pooled.t,
        dfEq=pooled.df,
        pEq=pooled.p,
        tWelch=welch.t,
        dfWelch=welch.df,
        pWelch=welch.p,
        ci=[interval],
        confLevel=settings["conflevel"],
        **results,
    )
