"""CML's siblings have its settings under other names, and number its methods in other ways."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os.path import commonprefix
from typing import Any, TypeVar

import numpy as np

from gausscompat.engine.likelihood.covariance import Method
from gausscompat.engine.likelihood.model import Differencing
from gausscompat.engine.solver.problem import Algorithm, LineSearch, Settings, Switch
from gausscompat.errors import Fault, GaussError
from gausscompat.estimation.explanations import check_spelling
from gausscompat.estimation.libraries.cml import setup
from gausscompat.estimation.libraries.cml.globals import CML
from gausscompat.estimation.libraries.controls import Controls
from gausscompat.estimation.run import METHOD_WORDS, LastRun
from gausscompat.runtime.registry import Global, registry, setting
from gausscompat.runtime.values import MISSING, Value, as_real, is_missing, is_unset, to_value
from gausscompat.runtime.workspace import Workspace

_T = TypeVar("_T")

# Every setting, by its name in CML less the prefix; CML itself lacks the last few.
_SETTINGS = {variable.name.removeprefix("_cml_"): variable for variable in CML.globals} | {
    name: Global(name, default, meaning)
    for name, default, meaning in [
        ("MiddleMethod", "", "Words for the algorithm that takes over when progress is slow."),
        ("MiddleChange", 0.001, "The middle method takes over when the function changes by less than this."),
        ("MiddleIters", 20, "The middle method takes over after this many iterations."),
        ("StartHessian", 0, "The first Hessian of a secant method: 0 the default, 1 a computed one, or a matrix."),
        ("MaxBacksteps", 10, "The most halvings of a step. The solver chooses its own, and says so."),
        ("PrintIters", 0, "Whether each iteration is printed."),
        ("PrintResults", 0, "Whether the results are printed."),
    ]
}
_SYNONYMS = {"SD": "STEEP", "NR": "NEWTON", "DFP": "DFP-SC", "1": "ONE", "GOLDEN": "BRENT", "HALF": "STEPBT"}

# MAXLIK 3 and OPTMUM spell their globals alike, after `_ml` and `_op`.
SHORT_NAMES = {
    "Algorithm": "algr",
    "Delta": "delta",
    "DirTol": "gtol",
    "Extrap": "extrp",
    "FinalHess": "fhess",
    "GradMethod": "gdmd",
    "GradProc": "gdprc",
    "GradStep": "grdh",
    "HessProc": "hsprc",
    "Interp": "intrp",
    "IterData": "itdta",
    "Key": "key",
    "LineSearch": "step",
    "MaxBacksteps": "mbkst",
    "MaxIters": "miter",
    "MaxTime": "mtime",
    "MaxTry": "mxtry",
    "MiddleChange": "dfct",
    "MiddleIters": "diter",
    "MiddleMethod": "mdmth",
    "Options": "stmth",
    "ParNames": "parnm",
    "RandRadius": "rteps",
    "StartHessian": "shess",
    "UserNumGrad": "usrgd",
    "UserNumHess": "usrhs",
    "UserSearch": "usrch",
}
GRADIENT_TOLERANCE = {"DirTol": "Convergence tolerance, applied to the relative direction and the gradient."}
SHORT_DIFFERENCING = {0: Differencing.CENTRAL, 1: Differencing.FORWARD, 2: Differencing.CENTRAL}


@dataclass(frozen=True)
class Dialect:
    """`names` has the library's global for each setting that it offers, and the others keep their defaults.

    `numbers` has the meanings of Algorithm, LineSearch and GradMethod where they are not CML's.
    """

    product: str
    names: Mapping[str, str]
    numbers: Mapping[str, Mapping[int, Any]] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    meanings: Mapping[str, str] = field(default_factory=dict)

    def default(self, name: str) -> Any:
        return self.defaults.get(name, _SETTINGS[name].default)

    @property
    def globals(self) -> list[Global]:
        return [Global(own, self.default(name), self._meaning(name)) for name, own in self.names.items()]

    def _meaning(self, name: str) -> str:
        if name in self.numbers:
            return ", ".join(f"{n} {_word(choice)}" for n, choice in self.numbers[name].items()) + "."
        text = self.meanings.get(name, _SETTINGS[name].meaning)
        return re.sub(r"_cml_(\w+)", lambda found: self.names.get(found[1], found[1]), text)

    @property
    def words(self) -> dict[str, tuple[str, float]]:
        """What each word of an options global sets."""
        numbers: dict[str, Mapping[int, Any]] = {
            "GradMethod": {0: Differencing.CENTRAL, 1: Differencing.FORWARD},
            "LineSearch": setup.LINE_SEARCHES,
            **self.numbers,
        }
        words = {_word(kind): (name, float(n)) for name, table in numbers.items() for n, kind in table.items()}
        words |= {word: ("__output", float(n)) for n, word in enumerate(["NONE", "FILE", "SCREEN"])}
        if "CovPar" in self.names:
            words |= {METHOD_WORDS[method]: ("CovPar", float(method.value)) for method in Method}
        if "Trust" in self.names:
            words["TRUST"] = "Trust", 1.0
        if "StartHessian" in self.names:
            words |= {"NOHESS": ("StartHessian", 0.0), "HESS": ("StartHessian", 1.0)}
        return {word: words[meant] for word, meant in _SYNONYMS.items() if meant in words} | words


def prefixed(prefix: str, names: str) -> dict[str, str]:
    """Globals that are named as CML's are."""
    return {name: prefix + name for name in names.split()}


def _word(choice: Algorithm | LineSearch | Differencing) -> str:
    return choice.name if isinstance(choice, Differencing) else choice.value


class Translated(Controls):
    """A sibling's globals under CML's names. Where several dialects spell a setting, the one that is set counts."""

    def __init__(self, ws: Workspace, *dialects: Dialect) -> None:
        super().__init__(ws, "", dialects[0].product)
        self._dialects = dialects
        self._worded: Dialect | None = None

    def read_words(self, name: str = "Options") -> Translated:
        """Lay the words of an options global over the other globals."""
        self._worded = self._dialect(name)
        self.apply_words(name, self._worded.words)
        return self

    def complete(self, settings: Settings, size: int) -> None:
        """Add the settings that CML lacks, for this many parameters."""
        if self._is_set(self._dialect("MaxBacksteps"), "MaxBacksteps"):
            self.note_unused("MaxBacksteps")
        if type(self["StartHessian"]) is not float:
            first = as_real(self["StartHessian"])
            if first.shape != (size, size) or not np.isfinite(first).all() or np.linalg.eigvalsh(first)[0] <= 0:
                raise self.invalid("StartHessian", f"0, 1 or a positive definite {size}x{size} matrix")
            settings.first_hessian = first
        middle = Translated(self.ws, self._dialect("MiddleMethod")).read_words("MiddleMethod")
        if middle._overrides.keys() & {"Algorithm", "LineSearch"}:
            algorithm = (middle if "Algorithm" in middle._overrides else self).choice("Algorithm", setup.ALGORITHMS)
            search = (middle if "LineSearch" in middle._overrides else self).choice("LineSearch", setup.LINE_SEARCHES)
            change = middle.number("MiddleChange")
            iterations = middle.number("MiddleIters")
            settings.switches = (Switch(algorithm, change, iterations, 0.0, search),)

    def check_spelling(self) -> None:
        for dialect in self._dialects:
            check_spelling(self.ws, self.product, commonprefix(list(dialect.names.values())))

    def override(self, name: str, value: float) -> None:
        self._overrides[name] = value

    def uses(self, dialect: Dialect, *names: str) -> bool:
        """Whether the program has set any of these globals in this dialect."""
        return any(self._is_set(dialect, name) for name in names)

    def full_name(self, name: str) -> str:
        return self._dialect(name).names.get(name, name)

    def __contains__(self, name: str) -> bool:
        return any(name in dialect.names for dialect in self._dialects)

    def __getitem__(self, name: str) -> Value:
        if name in self._overrides or name.startswith("__") or name in self:
            value = super().__getitem__(name)
            return self._renumbered(value) if name == "Switch" and not is_unset(value) else value
        return to_value(self._dialects[0].default(name)) if name in _SETTINGS else MISSING

    def __setitem__(self, name: str, value: Value) -> None:
        value = to_value(value)
        for dialect in self._dialects:
            if name in dialect.names:
                self.ws.set(dialect.names[name], value)

    def choice(self, name: str, choices: Mapping[int, _T]) -> _T:
        return super().choice(name, self._dialect(name).numbers.get(name, choices))

    def _dialect(self, name: str) -> Dialect:
        if self._worded and name in self._overrides:
            return self._worded
        offering = [dialect for dialect in self._dialects if name in dialect.names] or [self._dialects[0]]
        return next((dialect for dialect in offering if self._is_set(dialect, name)), offering[0])

    def _is_set(self, dialect: Dialect, name: str) -> bool:
        if name not in dialect.names:
            return False
        value = setting(self.ws, dialect.names[name])
        default = to_value(registry().globals[dialect.names[name].lower()].default)
        if is_missing(value) or (name == "NumObs" and self.ws.state(LastRun).is_left_over(value)):
            return False
        return type(value) is not type(default) or not np.array_equal(value, default)

    def _renumbered(self, switch: Value) -> Value:
        """A table of switches, with CML's numbers for its algorithms."""
        in_cml = {algorithm: n for n, algorithm in setup.ALGORITHMS.items()}
        own = self._dialect("Switch").numbers["Algorithm"]
        numbers = {n: in_cml[algorithm] for n, algorithm in own.items() if algorithm in in_cml}
        table = as_real(switch).copy()
        if not set(table[0]) <= set(numbers):
            detail = f"its first row must hold algorithms from {', '.join(map(str, numbers))}"
            raise GaussError(Fault.ARGUMENT, detail, subject=self.full_name("Switch"))
        table[0] = [numbers[int(n)] for n in table[0]]
        return table
