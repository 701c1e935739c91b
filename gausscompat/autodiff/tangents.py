"""Forward-mode differentiation by source transformation.

A procedure becomes another that also takes a tangent for some of its arguments, and returns the tangents of its
results after them. Each variable that can depend on those arguments (an active one) gets a twin that holds its
tangent. Loops and branches stay as they are, so the code is about three times as long whatever the number of
observations, and the compiler takes it like any other. Applied twice, it gives second derivatives.

The new code has no effects: it leaves prints out, and makes locals of the globals that the procedure assigns.
"""

from __future__ import annotations

import ast
import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gausscompat.autodiff import tangent_rules as rules
from gausscompat.autodiff.errors import Refusal
from gausscompat.autodiff.tracing import objection
from gausscompat.lowered import nodes
from gausscompat.lowered.helpers import PART_ASSIGNMENTS, Op, Ws, lib, parts_of
from gausscompat.lowered.marks import plain
from gausscompat.lowered.nodes import helper_of
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.helper_tables import effects_of

_DETL = lib("detl")
_UNKNOWN = nodes.constant(float("nan"))  # a tangent that, if it is used, leaves the point to differences
_PASSING = (Op.ONE, Op.HOLD)


@dataclass
class Program:
    """The functions that one transformation writes, and what it has found."""

    suffix: str  # which makes its names unlike any others
    find: Callable[[str], ast.FunctionDef]
    functions: dict[str, ast.FunctionDef] = field(default_factory=dict)
    is_kinked: bool = False
    assigned_globals: set[str] = field(default_factory=set)
    read_globals: set[str] = field(default_factory=set)
    _begun: set[str] = field(default_factory=set)

    def version(self, name: str, active: tuple[int, ...]) -> str:
        """The name of a procedure's version with tangents for the arguments at these positions."""
        made = f"{name}_{self.suffix}_{'_'.join(map(str, active))}"
        if made not in self.functions:
            if made in self._begun:
                raise Refusal("it is recursive")
            self._begun.add(made)
            self.functions[made] = _Function(self, self.find(name), active).written(made)
            if shared := sorted(self.assigned_globals & self.read_globals):
                raise Refusal(f"it passes values between procedures in the global {shared[0]}")
        return made


def as_lowered(node: Any) -> Any:
    """A copy of a tree as lowering wrote it."""
    if isinstance(node, list):
        return [as_lowered(item) for item in node]
    if not isinstance(node, ast.AST):
        return node
    node = plain(node)
    made = type(node)(**{name: as_lowered(value) for name, value in ast.iter_fields(node)})
    if "lineno" in vars(node):
        made.lineno = node.lineno
    return made


def count_returned(definition: ast.FunctionDef) -> int:
    counts = set()
    for node in ast.walk(definition):
        if isinstance(node, ast.Return):
            if node.value and helper_of(node.value) in (Op.RETURNING, Op.EXACTLY):
                raise Refusal("it returns all that another procedure returns")
            counts.add(len(node.value.elts) if isinstance(node.value, ast.Tuple) else int(node.value is not None))
    if len(counts) > 1:
        raise Refusal("it returns a varying number of values")
    return max(counts, default=0)


def _operation(node: ast.expr) -> tuple[str, list[ast.expr]]:
    match node:
        case ast.BinOp():
            return type(node.op).__name__, [node.left, node.right]
        case ast.UnaryOp():
            return type(node.op).__name__, [node.operand]
        case ast.Call():
            return helper_of(node), node.args
    return "", []


def _with_operands(node: ast.expr, operands: list[ast.expr]) -> ast.expr:
    made = copy.copy(node)
    if isinstance(made, ast.BinOp):
        made.left, made.right = operands
    elif isinstance(made, ast.UnaryOp):
        (made.operand,) = operands
    elif isinstance(made, ast.Call):
        made.args = operands
    return made


def _is_procedure(helper: str) -> bool:
    return bool(helper) and "." not in helper


class _Function:
    def __init__(self, program: Program, definition: ast.FunctionDef, active: tuple[int, ...]) -> None:
        self._program = program
        self._definition = definition
        self._parameters = [parameter.arg for parameter in definition.args.args]
        self._given = [self._parameters[position] for position in active]
        self._active = set(self._given)
        self._temporaries = 0
        self._statements: list[ast.stmt] = []
        self._reads_determinant = any(helper_of(node) == _DETL for node in ast.walk(definition))

    def written(self, name: str) -> ast.FunctionDef:
        definition = self._definition
        if definition.args.vararg:
            raise Refusal("it takes optional arguments")
        self._survey()
        self._find_active()
        holds = [nodes.assign(twin, nodes.call(Op.HOLD, nodes.name(twin))) for twin in map(self._twin, self._given)]
        body = [*holds, *self._block(definition.body)]
        made = nodes.function(name, [*self._parameters, *map(self._twin, self._given)], None, body)
        assert isinstance(made, ast.FunctionDef)
        return made

    def _twin(self, name: str) -> str:
        return f"{name}_{self._program.suffix}"

    # Analysis

    def _survey(self) -> None:
        parts = list(ast.walk(self._definition))
        stored = {node.id for node in parts if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        read = {node.id for node in parts if isinstance(node, ast.Name)}
        self._program.read_globals |= read - stored - set(self._parameters)
        for node in parts:
            if isinstance(node, ast.Global):
                self._program.assigned_globals.update(node.names)

    def _find_active(self) -> None:
        assignments = [node for node in ast.walk(self._definition) if isinstance(node, ast.Assign)]
        count = 0
        while count < len(self._active):
            count = len(self._active)
            for node in assignments:
                if self._is_active(node.value):
                    self._active |= {part.id for part in ast.walk(node.targets[0]) if isinstance(part, ast.Name)}

    def _is_active(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Name):
            return node.id in self._active
        name, operands = _operation(node) if isinstance(node, ast.expr) else ("", [])
        if name == _DETL:
            return bool(self._given)
        if name in rules.SIZES or name in rules.STEPS:
            return False
        if name in rules.LINEAR:
            return any(self._is_active(x) for n, x in enumerate(operands) if n in rules.LINEAR[name])
        return any(map(self._is_active, ast.iter_child_nodes(node)))

    # Statements

    def _block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        outer = self._statements
        written = self._statements = []
        for node in statements:
            first = len(written)
            self._statement(node)
            for made in written[first:]:
                made.lineno = getattr(node, "lineno", 0)
        self._statements = outer
        return nodes.block(written)

    def _statement(self, node: ast.stmt) -> None:
        write = self._statements.append
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]) if name in self._active:
                value, tangent = self._pair(node.value)
                write(nodes.assign(self._twin(name), self._or_zero(tangent, value)))
                write(nodes.assign(name, value))
            case ast.Assign(targets=[ast.Tuple(elts=targets)]) if self._is_active(node.value):
                name, operands = _operation(node.value)
                call = operands[1] if name == Op.EXACTLY else node.value
                for target, (value, tangent) in zip(targets, self._call(call), strict=True):
                    write(nodes.assign(self._twin(ast.unparse(target)), tangent))
                    write(nodes.assign(ast.unparse(target), value))
            case ast.Assign(targets=[ast.Name() | ast.Tuple() as target]):
                write(ast.Assign([target], self._pair(node.value)[0]))
                for name in (part.id for part in ast.walk(target) if isinstance(part, ast.Name)):
                    if name in self._active:
                        write(nodes.assign(self._twin(name), self._or_zero(None, nodes.name(name))))
            case ast.If():
                write(ast.If(self._value(node.test), self._block(node.body), self._block(node.orelse)))
            case ast.While(orelse=[]):
                write(ast.While(self._value(node.test), self._block(node.body), []))
            case ast.For(orelse=[]) if not self._is_active(node.iter):
                write(ast.For(node.target, self._value(node.iter), self._block(node.body), []))
            case ast.Return(value=ast.expr() as result) if self._given:
                pairs = [self._pair(x) for x in (result.elts if isinstance(result, ast.Tuple) else [result])]
                values = [self._atom(value) for value, _ in pairs]
                tangents = [self._or_zero(pair[1], value) for pair, value in zip(pairs, values, strict=True)]
                write(ast.Return(nodes.tuple_of([*values, *tangents])))
            case ast.Return():
                write(ast.Return(node.value and self._value(node.value)))
            case ast.Expr() if helper_of(node.value) in (Ws.PRINT, Ws.SHOW):
                pass
            case ast.Expr() if self._reads_determinant and self._is_active(node.value):  # as in `call inv(x)`
                self._pair(node.value)
            case ast.Expr():
                write(ast.Expr(self._value(node.value)))
            case ast.Break() | ast.Continue() | ast.AnnAssign():
                write(node)
            case ast.Pass() | ast.Global():
                pass
            case _:
                raise Refusal("it uses a struct pointer or a gosub, or a loop's limits depend on the parameters")

    # Expressions

    def _value(self, node: Any) -> Any:
        """Code for a value alone."""
        made = copy.copy(node)
        for name, part in ast.iter_fields(node):
            if isinstance(part, ast.expr):
                setattr(made, name, self._value(part))
            elif isinstance(part, list):
                setattr(made, name, [self._value(x) if isinstance(x, ast.expr) else x for x in part])
        name, operands = _operation(node)
        if isinstance(node, ast.NamedExpr) and self._is_active(node.value):
            raise Refusal("an expression in it is too long")
        if name in rules.STEPS and any(map(self._is_active, operands)):
            self._program.is_kinked = True
        if isinstance(node, ast.Call):
            if _is_procedure(name):
                made.func = nodes.name(self._program.version(name, ()))
                made.args += self._program.find(name).args.defaults[len(made.args) - self._required(name) :]
            elif reason := objection(name) if name else "it calls a procedure by a pointer":
                raise Refusal(reason)
        return made

    def _required(self, name: str) -> int:
        arguments = self._program.find(name).args
        return len(arguments.args) - len(arguments.defaults)

    def _pair(self, node: ast.expr) -> tuple[ast.expr, ast.expr | None]:
        """Code for a value, and for its tangent unless that is 0. What both need is worked out before them."""
        name, operands = _operation(node)
        if not self._is_active(node):
            return self._after_factorising(self._value(node)), None
        if isinstance(node, ast.Name):
            return node, nodes.name(self._twin(node.id))
        if name in _PASSING:
            value, tangent = self._pair(operands[0])
            return nodes.call(Op.HOLD, value), tangent and nodes.call(Op.HOLD, tangent)
        if name == _DETL:
            return self._atom(node), self._atom(nodes.name(self._twin("Detl")), always=True)
        if isinstance(node, ast.Call) and _is_procedure(name):
            ((value, tangent),) = self._call(node)
            return value, tangent
        if name in rules.LINEAR:
            return self._linear(node, rules.LINEAR[name])
        if name in ("Add", "Sub"):
            return self._sum(node)
        if name not in rules.TERMS or len(rules.TERMS[name]) != len(operands):
            raise Refusal(f"no derivative of {parts_of(name)[1] or 'a part of it'} is known")
        self._program.is_kinked |= name in rules.CORNERS
        return self._by_rule(node)

    def _linear(self, node: ast.expr, linear: range) -> tuple[ast.expr, ast.expr]:
        name, operands = _operation(node)
        values = []
        tangents = []
        for position, operand in enumerate(operands):
            if position in linear:
                value, tangent = self._pair(operand)
                value = value if tangent else self._atom(value)
                tangents.append(self._or_zero(tangent, value))
            else:
                value = self._value(operand)
                tangents.append(value)
            values.append(value)
        if name in PART_ASSIGNMENTS and not isinstance(operands[0], ast.Name):
            raise Refusal("it assigns to a part of a struct")
        return _with_operands(node, values), _with_operands(node, tangents)

    def _sum(self, node: ast.expr) -> tuple[ast.expr, ast.expr]:
        name, operands = _operation(node)
        (a, da), (b, db) = map(self._pair, operands)
        if da and db:
            return _with_operands(node, [a, b]), _with_operands(node, [da, db])
        tangent = da or (db if name == "Add" else rules.instantiated("-d", d=db))  # type: ignore[arg-type]
        assert tangent
        a, b = (a, self._atom(b)) if da else (self._atom(a), b)
        other = b if da else a
        return _with_operands(node, [a, b]), tangent if isinstance(other, ast.Constant) else _shaped(tangent, other)

    def _by_rule(self, node: ast.expr) -> tuple[ast.expr, ast.expr]:
        name, operands = _operation(node)
        pairs = [(self._atom(value), tangent) for value, tangent in map(self._pair, operands)]
        value = _with_operands(node, [x for x, _ in pairs])
        templates = rules.TERMS[name]
        if name == Op.POWER and isinstance(operands[1], ast.Constant) and operands[1].value == 2:
            templates = (rules.OF_SQUARE, None)
        used = [(template, tangent) for template, (_, tangent) in zip(templates, pairs, strict=True) if tangent]
        if any(rules.uses_result(str(template)) for template, _ in used):
            value = self._atom(value)
        parts = {**dict(zip("ab", (x for x, _ in pairs), strict=False)), "t": value}
        terms = [rules.instantiated(str(template), d=tangent, **parts) for template, tangent in used]
        if name in rules.INVERSES:
            self._set_determinant(rules.instantiated(rules.OF_DETERMINANT, d=used[0][1], **parts))
        elif name == Ws.DIVIDE or Effect.SETS_DETL in effects_of(name):
            self._set_determinant(_UNKNOWN)
        return value, terms[0] if len(terms) == 1 else ast.BinOp(terms[0], ast.Add(), terms[1])

    def _after_factorising(self, value: ast.expr) -> ast.expr:
        """Code that is not active, once the tangent of `detl` has been set for what it does."""
        helpers = {helper_of(part) for part in ast.walk(value)}
        if any(helper == Ws.DIVIDE or _is_procedure(helper) for helper in helpers):
            self._set_determinant(_UNKNOWN)
        elif any(Effect.SETS_DETL in effects_of(helper) for helper in helpers):
            self._set_determinant(nodes.constant(0.0))
        return value

    def _set_determinant(self, tangent: ast.expr) -> None:
        if self._reads_determinant:
            self._statements.append(nodes.assign(self._twin("Detl"), tangent))

    def _call(self, node: ast.expr) -> Iterator[tuple[ast.expr, ast.expr]]:
        """Each result of a procedure, with its tangent."""
        name, operands = _operation(node)
        if not _is_procedure(name) or any(isinstance(x, ast.Starred) for x in operands):
            raise Refusal(f"no derivative of {parts_of(name)[1] or 'a part of it'} is known")
        callee = self._program.find(name)
        pairs = [self._pair(x) for x in [*operands, *callee.args.defaults[len(operands) - self._required(name) :]]]
        version = self._program.version(name, tuple(n for n, (_, tangent) in enumerate(pairs) if tangent))
        count = count_returned(callee)
        results = [self._new_name() for _ in range(2 * count)]
        call = nodes.call(version, *(value for value, _ in pairs), *(tangent for _, tangent in pairs if tangent))
        self._statements.append(ast.Assign([ast.Tuple(list(map(nodes.target, results)), ast.Store())], call))
        self._set_determinant(_UNKNOWN)
        return zip(map(nodes.name, results[:count]), map(nodes.name, results[count:]), strict=True)

    def _atom(self, value: ast.expr, always: bool = False) -> ast.expr:
        """A name or a constant for a value."""
        if isinstance(value, ast.Name | ast.Constant) and not always:
            return value
        self._statements.append(nodes.assign(name := self._new_name(), value))
        return nodes.name(name)

    def _new_name(self) -> str:
        self._temporaries += 1
        return self._twin(f"T{self._temporaries}")

    def _or_zero(self, tangent: ast.expr | None, value: ast.expr) -> ast.expr:
        if tangent:
            return tangent
        if isinstance(value, ast.Constant):
            return nodes.constant(0.0)
        name, operands = _operation(value)
        is_empty = name == Op.LITERAL and not ast.literal_eval(operands[0])
        return value if is_empty else _shaped(nodes.constant(0.0), value)


def _shaped(tangent: ast.expr, like: ast.expr) -> ast.expr:
    return nodes.call(Op.SHAPED, tangent, like)
