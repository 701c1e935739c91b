"""`ols` and `olsmt`: least squares with a report."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError, unsupported
from gausscompat.formats.datasets import create_dataset
from gausscompat.formats.table import numbered_names
from gausscompat.functions.files.datasets import column_numbers
from gausscompat.functions.linalg.inverses import utrisol
from gausscompat.functions.linalg.qr import Householder
from gausscompat.functions.matrix.missing import choice
from gausscompat.functions.statistics.descriptive import Refusal, Variables, given_names, read_variables, squeezed
from gausscompat.functions.statistics.moments import corrvc
from gausscompat.functions.statistics.series import dwstat
from gausscompat.runtime.paths import with_extension
from gausscompat.runtime.registry import builtin, setting, struct
from gausscompat.runtime.structs import member
from gausscompat.runtime.values import (
    MISSING,
    Array,
    Struct,
    Value,
    as_int,
    as_real,
    as_string,
    character_vector,
    is_unset,
    size_text,
    string_array,
    to_value,
)
from gausscompat.runtime.workspace import Workspace

_DEPENDENT = 1e-11  # the share of a regressor's length below which it counts as a combination of the others
_CONTROLS: dict[str, Value] = {
    **{"altnam": "", "con": 1.0, "miss": 0.0, "output": 1.0, "res": 0.0, "rnam": "_olsmtres", "vpad": 1.0},
    **{"cov": "iid", "clusterid": 0.0, "clustervar": "", "weights": 0.0, "weightsvar": ""},
    **{"alg": "cholup", "olsalg": "cholup", "row": 0.0, "maxvec": 20000.0, "fcmptol": 1e-12},
}
_GLOBALS = {"altnam": "__altnam", "con": "__con", "miss": "__miss", "output": "__output", "vpad": "__vpad"}
_GLOBALS |= {"res": "_olsres", "rnam": "_olsrnam"}
_RESULTS = ("vnam", "m", "b", "stb", "vc", "stderr", "sigma", "cx", "rsq", "resid", "dwstat")

struct("olsmtControl", {name: "string array" if type(v) is str else "matrix" for name, v in _CONTROLS.items()})
struct("olsmtOut", dict.fromkeys(_RESULTS, "matrix") | {"vnam": "string array"})

Settings = dict[str, Value]


class _Fit(NamedTuple):
    """`constant` is the position of the regressor that does not vary, if there is one."""

    b: Array
    covariance: Array
    residuals: Array
    constant: int | None
    moments: Array  # of the varying regressors and y: about their means if there is a constant

    @property
    def freedom(self) -> int:
        return len(self.residuals) - len(self.b)

    @property
    def unexplained(self) -> float:
        return (self.residuals**2).sum()

    @property
    def r_squared(self) -> float:
        return 1 - self.unexplained / self.moments[-1, -1]

    @property
    def varying(self) -> list[int]:
        return [n for n in range(len(self.b)) if n != self.constant]

    @property
    def standardized(self) -> Array:
        return self.b[self.varying] * np.sqrt(self.moments.diagonal()[:-1] / self.moments[-1, -1])


def _refusal(code: int, detail: str) -> Refusal:
    return Refusal(code, GaussError(Fault.SINGULAR if code in (30, 35) else Fault.ARGUMENT, detail))


def _variables(ws: Workspace, dataset: Value, y: Value, x: Value, settings: Settings) -> Variables:
    """The regressors, then the dependent variable."""
    if not is_unset(dataset):
        data = read_variables(ws, dataset)
        dependent = [len(data.names) - 1] if is_unset(y) else column_numbers(y, data.names)[:1]
        others = [n for n in range(len(data.names)) if n not in dependent]
        return data.chosen((others if is_unset(x) else column_numbers(x, data.names)) + dependent)
    y, x = as_real(y), as_real(x)
    if y.shape != (len(x), 1):
        raise GaussError(Fault.ROWS, f"y is {size_text(y)} and x is {size_text(x)}; y must be a column of equal length")
    return Variables(np.hstack([x, y]), [*numbered_names("X", x.shape[1], not is_unset(settings["vpad"])), "Y"])


def _sandwich(x: Array, residuals: Array, bread: Array, groups: Array | None) -> Array:
    """The covariance that allows any variances, or any correlation within groups, corrected for a small sample."""
    scores = x * residuals[:, None]
    (n, k) = x.shape
    if groups is not None:
        numbers = np.unique(groups, return_inverse=True)[1]
        scores = np.column_stack([np.bincount(numbers, column) for column in scores.T])
    half = scores @ bread
    return half.T @ half * len(scores) / (len(scores) - 1) * (n - 1) / (n - k)


def _fit(x: Array, y: Array, names: list[str], constant: int | None) -> tuple[_Fit, Array]:
    """The fit with its classical covariance, and inv(x'x). Each row has been multiplied by the root of its weight."""
    n, k = x.shape
    if n <= k:
        raise _refusal(31 if n < k else 32, f"{k} coefficients cannot be estimated from {n} rows")
    factors = Householder(x)
    dependent = abs(factors.r.diagonal()) <= _DEPENDENT * np.linalg.norm(x, axis=0)
    if dependent.any():
        raise _refusal(30, f"{names[dependent.argmax()]} is a linear combination of the regressors before it")
    b = utrisol(factors.times(y, transposed=True)[:k], factors.r).ravel()
    inverse = utrisol(np.eye(k), factors.r)
    residuals = y.ravel() - x @ b
    z = np.hstack([x, y])
    if constant is not None:
        level = x[:, constant]
        z = np.delete(z, constant, 1)
        z = z - np.outer(level, level @ z / (level @ level))
    bread = inverse @ inverse.T
    return _Fit(b, bread * (residuals @ residuals) / (n - k), residuals, constant, z.T @ z), bread


def _report(fit: _Fit, names: list[str], dropped: int, settings: Settings, form: str) -> list[str]:
    n = len(fit.residuals)
    slopes = len(fit.varying)
    total = fit.moments[-1, -1]
    variance = fit.unexplained / fit.freedom
    f = (total - fit.unexplained) / variance / slopes if slopes else MISSING
    adjusted = 1 - (1 - fit.r_squared) * (n - (fit.constant is not None)) / fit.freedom
    method = ("None", "Listwise", "Pairwise")[as_int(settings["miss"])]
    items: list[tuple[str, Any]] = [
        *[("Valid cases:", n), ("Dependent variable:", names[-1])],
        *[("Missing cases:", dropped), ("Deletion method:", method)],
        *[("Total SS:", total), ("Degrees of freedom:", fit.freedom)],
        *[("R-squared:", fit.r_squared), ("Rbar-squared:", adjusted)],
        *[("Residual SS:", fit.unexplained), ("Std error of est:", np.sqrt(variance))],
        *[(f"F({slopes},{fit.freedom}):", f), ("Probability of F:", scipy.special.fdtrc(slopes, fit.freedom, f))],
    ]
    items += [] if is_unset(settings["res"]) else [("Durbin-Watson:", dwstat(fit.residuals))]
    cells = []
    for number, (label, value) in enumerate(items):
        room = (34, 39)[number % 2] - len(label)
        cells.append(
            label + (f" {value}".rjust(room) if isinstance(value, int | str) else squeezed(value, room, ".3f"))
        )
    width = max(9, *(len(name) + 1 for name in names[:-1]))
    lines = [(" " * 6).join(cells[start : start + 2]) for start in range(0, len(cells), 2)]
    lines += ["", " " * width + "                Standard                 Prob   Standardized  Cor with"]
    lines += ["Variable".ljust(width) + "    Estimate      Error      t-value     >|t|     Estimate    Dep Var"]
    lines += ["-" * (width + 70)]
    errors = np.sqrt(fit.covariance.diagonal())
    scaled = dict(zip(fit.varying, zip(fit.standardized, corrvc(fit.moments)[-1, :-1], strict=True), strict=True))
    for row, (name, b, error) in enumerate(zip(names[:-1], fit.b, errors, strict=True)):
        p = 2 * scipy.special.stdtr(fit.freedom, -abs(b / error))
        end = "".join(squeezed(value, 12, form) for value in scaled[row]) if row in scaled else "       ---         ---"
        middle = "".join(squeezed(value, 12, form) for value in (b, error, b / error))
        lines.append(f"{name:{width}}{middle}{squeezed(p, 10, '.3f')}{end}")
    return lines


def _extra_column(ws: Workspace, dataset: Value, given: Value, name: Value, kept: Array, what: str) -> Array:
    """The rows in use of a column that is given, or else named in the data set."""
    column = as_real(given) if is_unset(name) or is_unset(dataset) else read_variables(ws, dataset, name).table
    if column.size != len(kept):
        raise GaussError(Fault.ROWS, f"the {what} are {size_text(column)}, and the data have {len(kept)} rows")
    return column.reshape(-1, 1)[kept]


def _estimate(
    ws: Workspace, dataset: Value, table: Array, names: list[str], constant: int | None, kept: Array, settings: Settings
) -> _Fit:
    """The fit of the last column on the others, with the weights and the covariance that are asked for."""
    if not (is_unset(settings["weights"]) and is_unset(settings["weightsvar"])):
        weights = _extra_column(ws, dataset, settings["weights"], settings["weightsvar"], kept, "weights")
        if not (weights > 0).all():
            raise GaussError(Fault.NOT_POSITIVE, "a weight is negative, 0 or missing")
        table = table * np.sqrt(weights)
    fit, bread = _fit(table[:, :-1], table[:, -1:], names, constant)
    groups = None
    if settings["cov"] == "cluster":
        groups = _extra_column(ws, dataset, settings["clusterid"], settings["clustervar"], kept, "clusters").ravel()
        if len(np.unique(groups)) < 2:
            raise GaussError(Fault.ARGUMENT, "there must be two or more clusters")
    if settings["cov"] == "iid":
        return fit
    return fit._replace(covariance=_sandwich(table[:, :-1], fit.residuals, bread, groups))


def _regress(ws: Workspace, dataset: Value, y: Value, x: Value, settings: Settings, form: str) -> dict[str, Any]:
    """The results by their names in `_RESULTS`. The report is printed on the way."""
    if x is None:
        raise unsupported(str(y)[:60], "formula strings are out of scope; give the dependent and independent variables")
    (table, names) = _variables(ws, dataset, y, x, settings)
    deletion = as_int(settings["miss"])
    if deletion not in (0, 1, 2):
        raise GaussError(Fault.RANGE, f"the way of deleting missing values is 0, 1 or 2, not {deletion}")
    kept: Any = np.ones(len(table), bool) if deletion == 2 else ~np.isnan(table).any(1)
    if deletion == 0 and not kept.all():
        ws.note(f"the regression leaves out the rows with missing values: {(~kept).sum()} of {len(kept)}")
        settings = settings | {"miss": 1.0}
    table = np.where(np.isnan(table), 0.0, table) if deletion == 2 else table[kept]
    if not len(table):
        raise _refusal(33, "no row is free of missing values")
    if not np.isfinite(table).all():
        name = names[np.isfinite(table).all(0).argmin()]
        raise _refusal(33, f"{name} has infinite values")
    fixed = np.flatnonzero((table[:, :-1] == table[0, :-1]).all(0)).tolist()
    if len(fixed) > 1 or (fixed and not table[0, fixed[0]]):
        raise _refusal(35, f"there is no variance in {' or '.join(names[column] for column in fixed)}")
    with_ones = np.column_stack([np.ones(len(table)), table])
    added = not fixed and not is_unset(settings["con"])
    names = ["CONSTANT"] * added + names
    alternatives = given_names(settings["altnam"])
    if alternatives and len(alternatives) - table.shape[1] not in (0, 1):
        raise GaussError(Fault.COLUMNS, f"there are {len(alternatives)} alternative names for {len(names)} variables")
    names = (names[: -len(alternatives) or None] + alternatives)[-len(names) :]
    used = with_ones[:, 1 - added :]
    fit = _estimate(ws, dataset, used, names, 0 if added else next(iter(fixed), None), kept, settings)
    if not is_unset(settings["output"]):
        ws.console.write("\n".join([*_report(fit, names, len(kept) - len(table), settings, form), ""]))
    residuals: Value = 0.0 if is_unset(settings["res"]) else used[:, -1:] - used[:, :-1] @ fit.b[:, None]
    if not is_unset(settings["res"]) and isinstance(dataset, str) and dataset:
        create_dataset(ws.files.destination(with_extension(as_string(settings["rnam"]), ".dat")), ["Resid"], residuals)
        residuals = as_string(settings["rnam"])
    return {
        "vnam": names,
        "m": with_ones.T @ with_ones,
        "b": fit.b,
        "stb": fit.standardized,
        "vc": fit.covariance,
        "stderr": np.sqrt(fit.covariance.diagonal()),
        "sigma": np.sqrt(fit.unexplained / fit.freedom),
        "cx": corrvc(fit.moments),
        "rsq": fit.r_squared,
        "resid": residuals,
        "dwstat": 0.0 if is_unset(settings["res"]) else dwstat(fit.residuals),
    }


def _results(ws: Workspace, dataset: Value, y: Value, x: Value, settings: Settings, form: str) -> dict[str, Any]:
    try:
        return _regress(ws, dataset, y, x, settings, form)
    except Refusal as refusal:
        return dict.fromkeys(_RESULTS, 0.0) | {"vnam": [""], "b": ws.trapped(refusal.code, refusal.error)}


@builtin
def ols(
    ws: Workspace, dataset: Value, y: Value, x: Value | None = None
) -> tuple[Array, Array, Array, Array, Array, Array, float, Array, float, Value, float]:
    """Print a regression, and return vnam, m, b, stb, vc, stderr, sigma, cx, rsq, resid and dwstat."""
    settings = _CONTROLS | {name: setting(ws, variable) for name, variable in _GLOBALS.items()}
    results = _results(ws, dataset, y, x, settings, ".6f")
    ordered: Any = (character_vector(results.pop("vnam")), *results.values())
    return ordered


@builtin
def olsmtcontrolcreate() -> Value:
    """The default settings of `olsmt`."""
    return Struct("olsmtcontrol", dict(_CONTROLS))


@builtin
def olsmt(ws: Workspace, dataset: Value, y: Value, x: Value | None = None, control: Value | None = None) -> Value:
    """As `ols`, with an olsmtControl first or last; the result is an olsmtOut."""
    if type(dataset) is Struct:
        control, dataset, y, x = dataset, y, x, control
    elif type(x) is Struct:
        control = x
        x = None
    settings = _CONTROLS | ({} if control is None else {name: member(control, name) for name in _CONTROLS})
    if as_string(settings["cov"]).lower() == "hac":
        raise unsupported("hac", 'the covariances of olsmt are "iid", "robust" and "cluster"')
    settings["cov"] = choice(as_string(settings["cov"]), ("iid", "robust", "cluster"))
    results = _results(ws, dataset, y, x, settings, ".6g")
    results["vnam"] = string_array(results["vnam"])
    return Struct("olsmtout", {name: to_value(value) for name, value in results.items()})
