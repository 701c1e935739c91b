"""`glm`: generalised linear models, by iteratively reweighted least squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from gausscompat.errors import Fault, GaussError
from gausscompat.functions.frames.arguments import choice, words
from gausscompat.functions.frames.controls import control_struct
from gausscompat.functions.frames.conversions import converted
from gausscompat.functions.frames.design import Pair
from gausscompat.functions.frames.labels import levels
from gausscompat.functions.matrix.matrices import positions
from gausscompat.functions.statistics.glm_families import FAMILIES, LINKS, Family, Link
from gausscompat.functions.statistics.models import (
    Problem,
    Sample,
    coefficient_lines,
    control_apart,
    filled,
    for_each_group,
    inverse_moment,
    matrix_problem,
    named_columns,
    problems,
    renamed,
    summary_lines,
    write_report,
)
from gausscompat.runtime.frames.columns import Kind, Vector
from gausscompat.runtime.frames.forms import Framed
from gausscompat.runtime.registry import builtin, struct
from gausscompat.runtime.values import (
    Array,
    Struct,
    Value,
    as_float,
    as_int,
    as_real,
    as_string,
    is_unset,
    string_array,
)
from gausscompat.runtime.workspace import Workspace

_MOST_HALVINGS = 40
_DEVIANCE_OFFSET = 0.1  # so that a deviance near 0 converges, as in R
_CERTAIN = 1e-9  # a fitted probability, or a Poisson mean, so near its limit is a sign that there is no maximum

_CONTROL = control_struct(
    "glmControl",
    varNames="",
    categoryIdx=0.0,
    link="canonical",
    constantFlag=1.0,
    printFlag="Y",
    maxIters=25.0,
    eps=1e-8,
)
_TEXTS = ("distribution", "link", "yName", "xNames", "varNames")
struct("glmModelInfo", dict.fromkeys(_TEXTS, "string array") | {"n": "scalar", "df": "scalar"})
struct("glmModelSelection", dict.fromkeys(("deviance", "pearson", "LL", "dispersion", "aic", "bic"), "scalar"))
struct("glmParameters", dict.fromkeys(("estimates", "se", "testStat", "pvalue"), "matrix") | {"testStatName": "string"})
struct(
    "glmOut",
    {"modelInfo": "struct glmModelInfo", "modelSelect": "struct glmModelSelection", "coef": "struct glmParameters"}
    | dict.fromkeys(("yhat", "residuals", "covmat", "corrmat", "iteration", "maxIters", "eps"), "matrix")
    | {"constantFlag": "string"},
)


class _Fit(NamedTuple):
    b: Vector
    predictor: Vector
    mean: Vector
    deviance: float
    iterations: int
    has_converged: bool


def _deviance(y: Vector, mean: Vector, family: Family) -> float:
    """Infinite where a mean is impossible."""
    is_possible = np.isfinite(mean).all() and (family.variance(mean) > 0).all()
    return family.deviances(y, mean).sum() if is_possible else np.inf


def _root_weights(predictor: Vector, mean: Vector, family: Family, link: Link) -> Vector:
    return abs(link.slope(predictor)) / np.sqrt(family.variance(mean))


def _iterate(x: Array, y: Vector, family: Family, link: Link, most_iterations: int, tolerance: float) -> _Fit:
    """Fisher scoring. A step is halved while it gives impossible means, or a greater deviance."""
    lengths = np.linalg.norm(x, axis=0)
    level = np.full(len(y), family.start(y).mean())
    predictor = link.predictor(family.start(y))
    if not np.isfinite(predictor).all():
        predictor = link.predictor(level)
    if not np.isfinite(predictor).all():
        raise GaussError(Fault.ARGUMENT, "the dependent variable lies outside the range of this link function")
    mean = link.mean(predictor)
    b = np.linalg.lstsq(x / lengths, link.predictor(level), rcond=None)[0] / lengths
    deviance = np.inf
    for iteration in range(1, most_iterations + 1):
        roots = _root_weights(predictor, mean, family, link)
        working = predictor + (y - mean) / link.slope(predictor)
        proposed = np.linalg.lstsq(x / lengths * roots[:, None], working * roots, rcond=None)[0] / lengths
        allowance = tolerance * (abs(deviance) + _DEVIANCE_OFFSET)
        for _ in range(_MOST_HALVINGS):
            new = _deviance(y, link.mean(x @ proposed), family)
            if new < deviance + allowance:
                break
            proposed = (proposed + b) / 2
        else:
            raise GaussError(Fault.ARGUMENT, "no coefficients are found that give possible means under this link")
        has_converged = abs(new - deviance) < tolerance * (abs(new) + _DEVIANCE_OFFSET)
        b = proposed
        deviance = new
        predictor = x @ b
        mean = link.mean(predictor)
        if has_converged:
            return _Fit(b, predictor, mean, deviance, iteration, has_converged=True)
    return _Fit(b, predictor, mean, deviance, most_iterations, has_converged=False)


def _response(sample: Sample, distribution: str) -> tuple[Vector, str]:
    """The dependent variable and its name. Of two categories, the second is the success."""
    y = sample.y
    name = sample.response.name
    if sample.response.is_labelled:
        keys, labels = levels(sample.response, y)
        if distribution != "binomial" or len(keys) != 2:
            detail = f"the dependent variable has {len(keys)} categories; only the binomial family takes any, and two"
            raise GaussError(Fault.TYPE, detail, subject=name)
        return (y == keys[1]).astype(float), name if labels == ["0", "1"] else f"{name}: {labels[1]}"
    family = FAMILIES[distribution]
    if not family.allows(y).all():
        found = y[~family.allows(y)][0]
        raise GaussError(Fault.RANGE, f"a {distribution} variable is {family.support}, and {name} has {found:g}")
    return y, name


def _setting(settings: dict[str, Value], name: str) -> Value:
    """A struct that is only declared, and not filled by `glmControlCreate`, has the defaults too."""
    return _CONTROL.defaults[name] if is_unset(settings[name]) else settings[name]


def _estimate(ws: Workspace, problem: Problem, distribution: str, settings: dict[str, Value]) -> Struct:
    family = FAMILIES[distribution]
    link_name = choice(as_string(_setting(settings, "link")), [*LINKS, "canonical"], "the link function")
    link_name = family.canonical_link if link_name == "canonical" else link_name
    link = LINKS[link_name]
    most_iterations = max(as_int(_setting(settings, "maxiters")), 1)
    tolerance = as_float(_setting(settings, "eps"))
    sample = problem.sample()
    sample.check(ws, "glm")
    y, y_name = _response(sample, distribution)
    fit = _iterate(sample.x, y, family, link, most_iterations, tolerance)
    if not fit.has_converged:
        ws.note(f"glm has not converged in {most_iterations} iterations, so its estimates are not to be trusted")
    elif not family.has_dispersion and (family.variance(fit.mean) < _CERTAIN).any():
        ws.note("glm fits some rows with certainty; if a regressor separates them, its coefficient has no finite value")
    pearson = ((y - fit.mean) ** 2 / family.variance(fit.mean)).sum()
    dispersion = pearson / sample.freedom if family.has_dispersion else 1.0
    covariance = dispersion * inverse_moment(sample.x * _root_weights(fit.predictor, fit.mean, family, link)[:, None])
    errors = np.sqrt(covariance.diagonal())
    ratios = fit.b / errors
    tails = (
        scipy.special.stdtr(sample.freedom, -abs(ratios)) if family.has_dispersion else scipy.special.ndtr(-abs(ratios))
    )
    likelihood = family.log_densities(y, fit.mean, fit.deviance / len(y)).sum()
    parameters = len(fit.b) + family.has_dispersion
    variables = dict.fromkeys(column.name for pairs in problem.regressors.pairs for column, _ in pairs)
    result = filled(
        "glmOut",
        modelInfo=filled(
            "glmModelInfo",
            distribution=distribution,
            link=link_name,
            yName=y_name,
            xNames=string_array(sample.names),
            varNames=string_array([sample.response.name, *variables]),
            n=len(y),
            df=sample.freedom,
        ),
        modelSelect=filled(
            "glmModelSelection",
            deviance=fit.deviance,
            pearson=pearson,
            LL=likelihood,
            dispersion=dispersion,
            aic=2 * parameters - 2 * likelihood,
            bic=np.log(len(y)) * parameters - 2 * likelihood,
        ),
        coef=filled(
            "glmParameters",
            estimates=fit.b,
            se=errors,
            testStat=ratios,
            testStatName="t-value" if family.has_dispersion else "z-value",
            pvalue=2 * tails,
        ),
        yhat=fit.mean,
        residuals=(y - fit.mean) / link.slope(fit.predictor),
        covmat=covariance,
        corrmat=covariance / np.outer(errors, errors),
        constantFlag="Y" if problem.regressors.intercept else "N",
        iteration=fit.iterations,
        maxIters=most_iterations,
        eps=tolerance,
    )
    if as_string(_setting(settings, "printflag"))[:1].upper() in ("Y", "T"):
        _report(ws, problem.title, sample.names, result)
    return result


def _report(ws: Workspace, title: str, names: list[str], result: Struct) -> None:
    info, selection, coefficients = (result.members[name].members for name in ("modelinfo", "modelselect", "coef"))
    items = [
        ("Valid cases", int(info["n"])),
        ("Dependent variable", info["yname"]),
        ("Degrees of freedom", int(info["df"])),
        ("Distribution", info["distribution"]),
        ("Deviance", selection["deviance"]),
        ("Link function", info["link"]),
        ("Pearson Chi-square", selection["pearson"]),
        ("AIC", selection["aic"]),
        ("Log likelihood", selection["ll"]),
        ("BIC", selection["bic"]),
        ("Dispersion", selection["dispersion"]),
        ("Iterations", result.members["iteration"]),
    ]
    statistic = coefficients["teststatname"]
    headings = {"Estimate": "estimates", "Std. Error": "se", statistic: "teststat", f"P>|{statistic[0]}|": "pvalue"}
    columns = {heading: np.ravel(coefficients[name]) for heading, name in headings.items()}
    write_report(ws, [*summary_lines("Generalized Linear Model", title, items), *coefficient_lines(names, columns)])


def _matrix_problem(y: Value, x: Value, settings: dict[str, Value]) -> Problem:
    """The columns that `categoryIdx` names come first among the coefficients."""
    columns: list[Pair] = named_columns(x, "x")
    names = [] if is_unset(settings["varnames"]) else words(settings["varnames"])
    if names:
        columns = renamed(columns, names[1:])
    if not is_unset(settings["categoryidx"]):
        chosen = list(dict.fromkeys(positions(as_real(settings["categoryidx"]), len(columns), "column").tolist()))
        others = [(column.as_number(), cells) for n, (column, cells) in enumerate(columns) if n not in chosen]
        columns = [converted(column, cells, Kind.CATEGORY) for column, cells in (columns[n] for n in chosen)] + others
    problem = matrix_problem(y, columns, intercept=as_float(_setting(settings, "constantflag")) > 0, response="y")
    if names:
        problem.response = problem.response[0].named(names[0]), problem.response[1]
    return problem


@builtin("glmControlCreate")
def glm_control_create() -> Value:
    """The default settings of `glm`."""
    return _CONTROL.created()


@builtin
def glm(
    ws: Workspace,
    y: Framed,
    x: Framed,
    family: str,
    names: Value | None = None,
    categories: Value | None = None,
    link: str | None = None,
) -> Value:
    """A generalised linear model of y on x, or of a table by a formula; a glmControl may follow the family."""
    given, control = control_apart([names])
    settings = _CONTROL.read(control)
    overrides = {"varnames": next(iter(given), None), "categoryidx": categories, "link": link}
    settings |= {name: value for name, value in overrides.items() if value is not None}
    distribution = choice(family, list(FAMILIES), "the family")
    if type(x) is str and not (is_unset(settings["varnames"]) and is_unset(settings["categoryidx"])):
        ws.note("with a formula, glm takes its names and categories from the table, and not from its settings")
    found = problems(ws, y, x, intercept=True) if type(x) is str else [_matrix_problem(y, x, settings)]
    return for_each_group(found, lambda problem: _estimate(ws, problem, distribution, settings))
