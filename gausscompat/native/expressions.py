"""Translates the expressions that lowering wrote, so names and operators mean what they do on the ordinary path."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

from gausscompat.lowered.helpers import Op, Ws
from gausscompat.lowered.marks import plain
from gausscompat.lowered.nodes import helper_of
from gausscompat.native import indexing
from gausscompat.native.functions import FUNCTIONS, trap, trapchk
from gausscompat.native.ir import UNROLLED, Unsupported
from gausscompat.native.linear import FACTORISATIONS
from gausscompat.native.matrices import Block, Cells, Matrix, is_scalar, scalar
from gausscompat.native.operators import OPERATORS, quotient
from gausscompat.native.scope import Scope
from gausscompat.native.trees import calls_procedure
from gausscompat.native.variables import DETERMINANT, TRAP, Source
from gausscompat.runtime.values import describe, literal

Result: TypeAlias = "Matrix | Source | tuple[Any, ...]"
Inliner: TypeAlias = Callable[[ast.Call, Any, list[Result]], Result]

# What the ordinary path spends on a call, beyond the arithmetic, in nanoseconds: on scalars, and on matrices.
_PYTHON_NS = (20, 700)
_HELPER_NS = (100, 1200)
_BUILTIN_NS = (400, 2500)
_COSTS = {Op.INDEX: (150, 1500), Op.STACK: (1500, 2500), Op.BESIDE: (1500, 2500), Op.TRANSPOSE: (100, 200),
          "lib.rows": (100, 100), "lib.cols": (100, 100), "lib.rndu": (3000, 3000), "lib.rndn": (5000, 5000),
          **dict.fromkeys(FACTORISATIONS, (10_000, 10_000)), "solve": (30_000, 30_000)}  # fmt: skip
_DESCRIPTIONS = {Ws.PRINT: "it prints", Ws.SHOW: "it prints", Op.FAIL: "it raises an error",
                 Op.WITH_MEMBER: "it assigns to a struct", Op.FACTORIAL: "it takes a factorial"}  # fmt: skip


def values_of(result: Result) -> list[Any]:
    return list(result) if type(result) is tuple else [result]


class Expressions:
    def __init__(self, scope: Scope, inline: Inliner) -> None:
        self.scope = scope
        self.code = scope.code
        self.fixed: dict[Source, Any] = {}  # the procedures, and pointers to them, that the code has built in
        self._inline = inline

    def matrix(self, node: ast.expr) -> Matrix:
        return self.numeric(self.result(node))

    def matrices(self, nodes: list[ast.expr]) -> list[Matrix]:
        return [self.numeric(x) for x in self.results(nodes)]

    def results(self, nodes: list[ast.expr]) -> list[Result]:
        found: list[Result] = []
        for node in nodes:
            if found and self.may_patch(node):
                found = [self.code.detached(x) if isinstance(x, Block) else x for x in found]
            found += values_of(self.result(node.value)) if isinstance(node, ast.Starred) else [self.result(node)]
        return found

    def may_patch(self, node: ast.expr) -> bool:
        """Whether evaluating it may change the elements of a global."""
        return self.scope.plan.calls_patch and calls_procedure(node)

    def result(self, node: ast.expr) -> Result:
        match node := plain(node):
            case ast.Constant(value=float(number)):
                return scalar(self.code.operand(number))
            case ast.Constant(value=int()):  # a place to go to
                raise Unsupported("it jumps to a label")
            case ast.Constant(value=value):
                raise Unsupported(f"it uses {describe(value)}")
            case ast.Name():
                return self.scope.read(node.id)
            case ast.BinOp():
                return self._operate(type(node.op).__name__, self.matrices([node.left, node.right]))
            case ast.UnaryOp():
                return self._operate(type(node.op).__name__, [self.matrix(node.operand)])
            case ast.Tuple():
                return tuple(self.results(node.elts))
            case ast.Subscript(value=ast.Tuple() as steps, slice=ast.Constant(value=-1)):
                return self.results(steps.elts)[-1]
            case ast.NamedExpr():
                self.scope.assign(node.target.id, held := self.matrix(node.value))
                return held
            case ast.Call():
                return self._call(node)
        raise Unsupported("it uses a struct pointer, a label or a hidden procedure")

    def positions(self, nodes: list[ast.expr]) -> list[indexing.Position]:
        if any(map(self.may_patch, nodes)):
            raise Unsupported("an index calls a procedure that assigns to globals")
        return [self._position(plain(node)) for node in nodes]

    def _position(self, node: ast.expr) -> indexing.Position:
        if isinstance(node, ast.Constant) and node.value is ...:
            return ...
        if isinstance(node, ast.Tuple):
            return self.positions(node.elts)
        if isinstance(node, ast.Call) and helper_of(node) == Op.THROUGH:
            if len(node.args) > 2:
                raise Unsupported("an index has a range with a step")
            return indexing.Range(*self.matrices(node.args))
        return self.matrix(node)

    def numeric(self, x: Result) -> Matrix:
        if isinstance(x, Source):
            raise Unsupported(f"{x.name} is {describe(self.scope.variables.get(x))}")
        if not isinstance(x, Cells | Block):
            raise Unsupported("a procedure returns the wrong number of values")
        return x

    def _call(self, node: ast.Call) -> Result:
        helper = helper_of(node)
        args = node.args
        if helper_of(node.func) == Ws.TARGET or (helper and "." not in helper):
            return self._inline(node, self._procedure(node.func), self.results(args))
        match helper, args:
            case Op.INDEX, [base, *positions]:
                return self._index(self.result(base), positions)
            case Op.MEMBER, [base, ast.Constant(value=str(name))]:
                if not isinstance(whole := self.result(base), Source):
                    raise Unsupported("it takes a member of a matrix")
                return self.scope.input(whole.part(name))
            case Op.LITERAL, [rows]:
                return self._literal(literal(ast.literal_eval(rows)))
            case Op.HOLD | Op.SPREAD | Ws.POINTER, [value]:
                return self.result(value)
            case Op.ONE, [value]:
                return self._counted(1, value)
            case Op.EXACTLY, [ast.Constant(value=int(count)), value]:
                return self._counted(count, value)
            case Op.RETURNING, _:
                return found[0] if len(found := self.results(args)) == 1 else tuple(found)
            case Ws.SHOW, [ast.Starred()] if not self.results(args):
                return ()
            case "lib.detl", []:
                return self.scope.read(DETERMINANT)
            case "lib.trapchk", [mask]:
                selected = self.matrix(mask)
                return trapchk(self.code, self.numeric(self.scope.read(TRAP)), selected)
            case "lib.trap", [_] | [_, _] if not any(isinstance(arg, ast.Starred) for arg in args):
                given = self.matrices(args)
                self.scope.assign(TRAP, trap(self.code, self.numeric(self.scope.read(TRAP)), *given))
                return ()
        if helper in OPERATORS or helper in FUNCTIONS or helper in FACTORISATIONS or helper == Ws.DIVIDE:
            return self._operate(helper, self.matrices(args))
        package, _, name = helper.partition(".")
        otherwise = f"it uses {name}" if package in ("lib", "cmd") else "it uses text, a struct or a label"
        raise Unsupported(_DESCRIPTIONS.get(helper, otherwise))

    def _counted(self, count: int, node: ast.expr) -> Result:
        result = self.result(node)
        if len(values_of(result)) != count:
            raise Unsupported("a procedure returns the wrong number of values")
        return result

    def _operate(self, name: str, operands: list[Matrix]) -> Matrix:
        function: Any = OPERATORS.get(name) or FUNCTIONS.get(name) or FACTORISATIONS.get(name, quotient)
        if not function.__code__.co_flags & inspect.CO_VARARGS and function.__code__.co_argcount != len(operands) + 1:
            raise Unsupported(f"it uses {name.partition('.')[2]} with {len(operands)} arguments")
        result = function(self.code, *operands)
        cost = name
        if type(result) is tuple:
            result, determinant = result
            if determinant is not None:
                self.scope.assign(DETERMINANT, scalar(determinant))
                cost = "solve" if name == Ws.DIVIDE else name
        self.charge(cost, [result, *operands])
        return result

    def charge(self, name: str, involved: list[Matrix]) -> None:
        usual = _BUILTIN_NS if name.startswith("lib.") else _HELPER_NS if "." in name else _PYTHON_NS
        self.code.overhead += _COSTS.get(name, usual)[not all(map(is_scalar, involved))]

    def _index(self, base: Result, nodes: list[ast.expr]) -> Result:
        positions = self.positions(nodes)
        if isinstance(base, Source) and len(positions) == 1 and isinstance(positions[0], Cells):
            place = positions[0].at(0, 0).literal
            if is_scalar(positions[0]) and place and 1 <= place < 1 << 30:
                return self.scope.input(base.part(int(place)))
        part = indexing.index(self.code, self.numeric(base), positions)
        self.charge(Op.INDEX, [part])
        return part

    def _literal(self, value: Any) -> Matrix:
        if type(value) is float:
            return scalar(self.code.operand(value))
        if type(value) is complex or value.dtype.kind == "c" or not 0 < value.size <= UNROLLED**2:
            raise Unsupported("it lists an empty, complex or large matrix")
        listed = Cells(len(value), value.shape[1], [self.code.operand(number) for number in value.ravel().tolist()])
        return listed if value.size <= UNROLLED else listed.in_memory()

    def _procedure(self, node: ast.expr) -> Any:
        """The procedure that is called, which the code will insist on."""
        named = self.result(node.args[0] if isinstance(node, ast.Call) else node)
        source = named if isinstance(named, Source) else self.scope.origins.get(self.numeric(named).at(0, 0).text)
        if source is None or (not isinstance(named, Source) and not is_scalar(self.numeric(named))):
            raise Unsupported("it calls a procedure whose pointer changes")
        found = self.fixed[source] = self.scope.variables.get(source)
        return found if callable(found) else self.scope.variables.procedure(found)
