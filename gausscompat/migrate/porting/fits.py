"""Writes a call of CML, MAXLIK, CO or OPTMUM as one of `maximize` or `minimize`.

That is done only where the API has a keyword for every setting that reaches the call. Any other call stays the
library's own, with its settings as keywords.
"""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING, Any

from gausscompat.estimation.adoption import ALGORITHMS, CONVERGENCES, COVARIANCES, LINE_SEARCHES
from gausscompat.estimation.libraries import co, optmum
from gausscompat.estimation.libraries.dialects import CML_DIALECT, Dialect
from gausscompat.estimation.libraries.maxlik_table import VERSION_3, VERSION_5
from gausscompat.migrate.porting import calls
from gausscompat.migrate.porting.code import Code, call, constant_of, node_of, passed, plus, py, shaped, whole
from gausscompat.migrate.porting.facts import Saw, Seen
from gausscompat.migrate.porting.flow import is_default
from gausscompat.migrate.porting.keywords import keywords_of
from gausscompat.migrate.porting.kinds import ARRAYS, COLUMN, MATRIX, NUMBERS, SCALAR, VECTORS, Cell, Form
from gausscompat.migrate.porting.synthetic import LibraryCall
from gausscompat.runtime.registry import registry
from gausscompat.syntax import tree

if TYPE_CHECKING:
    from gausscompat.migrate.porting.expressions import Expressions

# For each procedure, its library and that library's spellings.
_LIBRARIES: dict[str, tuple[str, list[Dialect]]] = {
    "cml": ("cml", [CML_DIALECT]),
    "fastcml": ("cml", [CML_DIALECT]),
    "maxlik": ("maxlik", [VERSION_5, VERSION_3]),
    "fastmax": ("maxlik", [VERSION_5, VERSION_3]),
    "co": ("co", [co.DIALECT]),
    "optmum": ("optmum", [optmum.DIALECT]),
}
_MINIMIZERS = ("co", "optmum")
_CHOICES: dict[str, tuple[str, dict[Any, Any]]] = {
    "Algorithm": ("algorithm", ALGORITHMS),
    "LineSearch": ("line_search", LINE_SEARCHES),
    "CovPar": ("covariance", COVARIANCES),
}
_API_DEFAULTS = {"algorithm": "newton", "line_search": "stepbt", "covariance": "hessian", "convergence": "direction"}
_LINEAR = {"linear_eq": ("A", "B"), "linear_ge": ("C", "D")}
_OF_PARAMETERS = {"EqProc": "eq", "IneqProc": "ge", "EqJacobian": "eq_jacobian", "IneqJacobian": "ge_jacobian"}
_DERIVATIVES = {"GradProc": "gradient", "HessProc": "hessian"}
_PLAIN = {
    "Bounds": ("bounds", (Form.ROW, Form.MATRIX)),
    "Active": ("active", NUMBERS),
    "DirTol": ("tolerance", (Form.SCALAR,)),
    "MaxIters": ("max_iterations", (Form.SCALAR,)),
    "NumObs": ("observations", (Form.SCALAR,)),
    "__weight": ("weights", (Form.COLUMN,)),
}
# These shape only reports, logs, limits, resamples and pictures.
_NOT_OF_THE_FIT = frozenset(
    "__title __output __altnam ParNames Key Alpha Select NumSample BootFname BayesAlpha PriorProc Center Width "
    "Increment NumCat Kernel NumPoints EndPoints Smoothing Truncate".split()
)


class _Unfit(Exception):
    """The API cannot make this fit."""


def through_api(ex: Expressions, node: LibraryCall) -> ast.expr | None:
    """Puts `fit = gc.maximize(...)` before the statement, and gives the library's results of it."""
    if node.callee.name not in _LIBRARIES or not ex.known.draft.uses_api or Saw.DEPARTURE in ex.seen(node):
        return None
    library, dialects = _LIBRARIES[node.callee.name]
    hoisted = len(ex.before)
    try:
        made = _Call(ex, node, library, dialects).written()
    except _Unfit:
        del ex.before[hoisted:]
        return None
    (fit,) = ex.held(made, ["fit"])
    return call("gauss.results", fit, *([] if library == "cml" else [library]))


class _Call:
    def __init__(self, ex: Expressions, node: LibraryCall, library: str, dialects: list[Dialect]) -> None:
        self._ex = ex
        self._node = node
        self._library = library
        self._dialects = dialects
        self._given: dict[str, tuple[Dialect, tree.Name]] = {}
        self._data: list[Code] = []

    def written(self) -> ast.expr:
        ex = self._ex
        is_minimum = self._library in _MINIMIZERS
        if len(self._node.args) != (2 if is_minimum else 4) or any(
            len(calls.arity(ex, a)) != 1 for a in self._node.args
        ):
            raise _Unfit
        self._read_settings()
        *sample, function, start = self._node.args
        self._data = [self._sample(*sample)] if sample else []
        first = ex.operand(start)
        if first.form not in NUMBERS:
            raise _Unfit
        objective = ex.value(function)
        options = self._options()
        if sample and "observations" not in options and self._counts_rows(objective, sample[0], "weights" in options):
            options["observations"] = call("len", self._data[0])
        search = "gc.minimize" if is_minimum else "gc.maximize"
        values = passed(shaped(first, Form.COLUMN) if first.form is Form.SCALAR else first._replace(kind=COLUMN))
        return call(search, self._function(objective, self._data), values, **options)

    def _read_settings(self) -> None:
        """A global that the program also reads is not among the keywords, and may hold anything."""
        draft = self._ex.known.draft
        node = self._node
        own = {
            name.lower(): (dialect, setting) for dialect in self._dialects for setting, name in dialect.names.items()
        }
        known = keywords_of(node.callee.name)
        for name in {name.lower() for name in known.values()} | own.keys():
            dialect, setting = own.get(name, (self._dialects[0], name))
            spellings = {name, *map(str.lower, registry().globals[name].aliases)}
            if spellings & draft.in_workspace & (draft.assigned | draft.named) and setting not in _NOT_OF_THE_FIT:
                raise _Unfit
            if name in draft.in_workspace and setting == "FinalHess" and self._library in _MINIMIZERS:
                raise _Unfit
        for position, keyword in enumerate(node.keywords):
            dialect, setting = own.get(known[keyword].lower(), (self._dialects[0], known[keyword]))
            if setting not in _NOT_OF_THE_FIT and not is_default(self._ex.known.flow, node, position):
                if setting in self._given:
                    raise _Unfit
                self._given[setting] = (dialect, node.settings[position])

    def _sample(self, dataset: tree.Expr, variables: tree.Expr) -> Code:
        ex = self._ex
        data = ex.operand(dataset)
        columns = ex.operand(variables)
        if data.form not in (Form.SCALAR, Form.COLUMN, Form.MATRIX):
            raise _Unfit
        if data.form is Form.SCALAR and constant_of(data.node) != 0:
            raise _Unfit
        if self._constant(variables) != 0 and data.form is not Form.SCALAR:
            if data.form is not Form.MATRIX or columns.form not in VECTORS or columns.cell is not Cell.WHOLE:
                raise _Unfit
            data = Code(py("{0}[:, {1}]", data, plus(whole(columns), -1)), MATRIX._replace(cell=data.cell))
        if data.form in ARRAYS and not isinstance(data.node, ast.Name):
            data = data._replace(node=ex.held(data.node, ["data"])[0])
        return data

    def _counts_rows(self, objective: Code, dataset: tree.Expr, is_weighted: bool) -> bool:
        """Whether the cases must be given, since the library counts the data's rows and the API the values."""
        ex = self._ex
        rows = ex.seen(dataset).rows
        returns = [
            ex.seen(node.values[0]) if len(node.values) == 1 else Seen()
            for name in objective.kind.targets
            for node in ex.known.draft.procedures[name].nodes()
            if isinstance(node, tree.Retp)
        ]
        if self._data[0].form is Form.SCALAR:
            if any(Saw.SCALAR in seen for seen in returns):
                raise _Unfit
            return False
        return is_weighted or not rows or any(seen and seen.rows != rows for seen in returns)

    def _function(self, pointer: Code, others: list[Code]) -> ast.expr:
        """A procedure as a function of the parameters alone."""
        ex = self._ex
        if pointer.form is not Form.PROCEDURE or len(pointer.kind.targets) != 1:
            raise _Unfit
        procedure = ex.known.draft.procedures[min(pointer.kind.targets)]
        if len(procedure.parameters) != 1 + len(others) or procedure.return_counts != {1}:
            raise _Unfit
        name = calls.parameter_names(ex, procedure)[0]
        taken = {getattr(part, "id", "") for code in others for part in ast.walk(code.node)}
        while vars(name)["id"] in taken:
            name = ast.Name(f"{vars(name)['id']}_", ast.Load())
        parameters = Code(name, COLUMN)
        if ex.seen(procedure.parameters[0]).saw & ~(Saw.ZERO | Saw.LARGE) == Saw.SCALAR:
            parameters = Code(py("{0}[0]", name), SCALAR)
        body = calls.called_with(ex, pointer, [parameters, *others]).node
        is_bare = isinstance(body, ast.Call) and body.args == [name]
        return vars(body)["func"] if is_bare else calls.function_of([name], body)

    def _constant(self, node: tree.Expr) -> float | None:
        """The number that is written here, or in the one assignment that reaches here."""
        match self._ex.known.flow.reaching.get(node, []) if isinstance(node, tree.Name) else []:
            case [tree.Assign(targets=[_], value=tree.Number() as number)] if not node.span.text:
                node = number
        return node.value if isinstance(node, tree.Number) and isinstance(node.value, float) else None

    def _take(self, setting: str, forms: tuple[Form, ...]) -> Code:
        if setting not in self._given:
            raise _Unfit
        code = self._ex.value(self._given.pop(setting)[1])
        if code.form not in forms:
            raise _Unfit
        return code

    def _options(self) -> dict[str, ast.expr]:
        options: dict[str, ast.expr] = {}
        for setting, keyword in _DERIVATIVES.items():
            if setting in self._given:
                options[keyword] = self._function(self._take(setting, (Form.PROCEDURE,)), self._data)
        for setting, (keyword, forms) in _PLAIN.items():
            if setting in self._given:
                options[keyword] = self._take(setting, forms).node
        for keyword, (matrix, constants) in _LINEAR.items():
            if matrix in self._given:
                options[keyword] = node_of(
                    (self._take(matrix, (Form.ROW, Form.MATRIX)), self._take(constants, NUMBERS))
                )
        for setting, keyword in _OF_PARAMETERS.items():
            if setting in self._given:
                options[keyword] = self._function(self._take(setting, (Form.PROCEDURE,)), [])
        options |= self._choices()
        if self._given or ("weights" in options and ("hessian" in options or self._library in _MINIMIZERS)):
            raise _Unfit
        return options

    def _choices(self) -> dict[str, ast.expr]:
        """Each numbered method by its word. Where the number is computed, the program looks the word up."""
        first = self._dialects[0]
        convergence = next(word for word, rule in CONVERGENCES.items() if rule is first.convergence)
        options = {} if convergence == _API_DEFAULTS["convergence"] else {"convergence": node_of(convergence)}
        for setting, (keyword, methods) in _CHOICES.items():
            if setting not in first.names:
                continue
            dialect, name = self._given.get(setting, (first, None))
            numbering = dialect.numbering(setting)
            words = {n: word for n in numbering for word, method in methods.items() if method is numbering[n]}
            if setting == "CovPar" and self._library == "maxlik":
                del words[0]  # for which MAXLIK gives a covariance all the same, if it can
            number = self._constant(name) if name else dialect.default(setting)
            if number is None:
                table = ast.Dict([*map(node_of, words)], [*map(node_of, words.values())])
                options[keyword] = py("{0}[{1}]", table, self._take(setting, (Form.SCALAR,)))
            elif number not in words:
                raise _Unfit
            elif words[int(number)] != _API_DEFAULTS[keyword]:
                options[keyword] = node_of(words[int(number)])
            self._given.pop(setting, None)
        return options
