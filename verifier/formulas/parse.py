"""Reading a formula. Python's parser gives its syntax tree, of which a few kinds of node are accepted. Nothing runs."""

import ast
import re
import warnings
from collections.abc import Collection, Mapping
from functools import reduce

from verifier.formulas.expression import LARGEST, Expression, Operation
from verifier.support.errors import InputError

Tables = Mapping[str, tuple[int, ...]]

MOST_CHARACTERS = 2000
_MOST_DEPTH = 100
# By name: the fewest and the most arguments.
FUNCTIONS = {"abs": (1, 1), "sign": (1, 1), "clip": (3, 3), "min": (2, 99), "max": (2, 99)}
_BINARY: dict[type[ast.operator], Operation] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.FloorDiv: "divide",
    ast.LShift: "shift_left",
    ast.RShift: "shift_right",
}
_ALLOWED = "a formula has whole numbers, + - * // >> <<, comparisons, and, or, not, if-else, functions and tables"


def _constant(value: int) -> Expression:
    return Expression("constant", value=value)


def _not(operand: Expression) -> Expression:
    return Expression("equal", (operand, _constant(0)))


def _and(left: Expression, right: Expression) -> Expression:
    return Expression("select", (left, right, _constant(0)))


def _or(left: Expression, right: Expression) -> Expression:
    return Expression("select", (left, left, right))


def _clipped(operand: Expression, low: Expression, high: Expression) -> Expression:
    return Expression("min", (Expression("max", (operand, low)), high))


def _literal(expression: Expression) -> int | None:
    if expression.operation == "negate" and (inner := _literal(expression.operands[0])) is not None:
        return -inner
    return int(expression.value) if expression.operation == "constant" else None


class _Reader:
    def __init__(self, text: str, variables: Collection[str], tables: Tables) -> None:
        self.text, self.variables, self.tables = text, variables, tables

    def _refusal(self, node: ast.expr, cause: str) -> InputError:
        part = self.text[node.col_offset : node.end_col_offset]
        return InputError(f"at column {node.col_offset + 1}, {part[:40]!r}: {cause}")

    def _name(self, node: ast.Name) -> Expression:
        if node.id in self.variables:
            return Expression("variable", value=node.id)
        if node.id in self.tables:
            raise self._refusal(node, f"a table needs an index, as in {node.id}[0]")
        raise self._refusal(node, f"unknown name; this formula may use {', '.join(self.variables)}")

    def _call(self, node: ast.Call, depth: int) -> Expression:
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name not in FUNCTIONS:
            raise self._refusal(node, f"the only functions are {', '.join(FUNCTIONS)}")
        fewest, most = FUNCTIONS[name]
        if node.keywords or not fewest <= len(node.args) <= most:
            count = f"{fewest} or more arguments" if most > fewest else f"exactly {fewest} argument{'s' * (most > 1)}"
            raise self._refusal(node, f"{name} takes {count}")
        arguments = [self.read(argument, depth + len(node.args)) for argument in node.args]
        if name == "abs":
            return Expression("abs", (arguments[0],))
        if name == "sign":
            return _clipped(arguments[0], _constant(-1), _constant(1))
        if name == "clip":
            low, high = map(_literal, arguments[1:])
            if low is not None and high is not None and low > high:
                raise self._refusal(node, "write clip(value, lowest, highest), with the lowest first")
            return _clipped(*arguments)
        operation: Operation = "min" if name == "min" else "max"
        return reduce(lambda left, right: Expression(operation, (left, right)), arguments)

    def _comparison(self, node: ast.Compare, depth: int) -> Expression:
        sides = [self.read(side, depth + len(node.ops)) for side in (node.left, *node.comparators)]
        tests = []
        for operator, left, right in zip(node.ops, sides, sides[1:], strict=False):
            if isinstance(operator, ast.Eq | ast.NotEq):
                test = Expression("equal", (left, right))
            elif isinstance(operator, ast.Lt | ast.GtE):
                test = Expression("less", (left, right))
            elif isinstance(operator, ast.Gt | ast.LtE):
                test = Expression("less", (right, left))
            else:
                raise self._refusal(node, "the comparisons are < <= > >= == !=")
            tests.append(_not(test) if isinstance(operator, ast.NotEq | ast.GtE | ast.LtE) else test)
        return reduce(_and, tests)

    def _look_up(self, node: ast.Subscript, depth: int) -> Expression:
        if not isinstance(node.value, ast.Name) or node.value.id not in self.tables:
            known = f"the tables are {', '.join(self.tables)}" if self.tables else "there are none"
            raise self._refusal(node, f"only a list under [tables] can be indexed, and {known}")
        return Expression("look_up", (self.read(node.slice, depth),), self.tables[node.value.id])

    def read(self, node: ast.expr, depth: int = 0) -> Expression:
        if depth > _MOST_DEPTH:
            raise self._refusal(node, f"it is nested more than {_MOST_DEPTH} deep")
        depth += 1
        match node:
            case ast.Constant(value=value):
                if type(value) is not int or value > LARGEST:
                    raise self._refusal(node, "only whole numbers up to 2^62 are allowed; write 0.75 x as x * 3 // 4")
                return _constant(value)
            case ast.Name():
                return self._name(node)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.read(node.operand, depth)
            case ast.UnaryOp(op=ast.USub()):
                return Expression("negate", (self.read(node.operand, depth),))
            case ast.UnaryOp(op=ast.Not()):
                return _not(self.read(node.operand, depth))
            case ast.BinOp(op=ast.Div()):
                raise self._refusal(node, "write // for a division, which rounds down")
            case ast.BinOp() if type(node.op) in _BINARY:
                return Expression(_BINARY[type(node.op)], (self.read(node.left, depth), self.read(node.right, depth)))
            case ast.BoolOp():
                operands = [self.read(operand, depth + len(node.values)) for operand in node.values]
                return reduce(_and if isinstance(node.op, ast.And) else _or, operands)
            case ast.IfExp():
                return Expression(
                    "select", tuple(self.read(each, depth) for each in (node.test, node.body, node.orelse))
                )
            case ast.Compare():
                return self._comparison(node, depth)
            case ast.Call():
                return self._call(node, depth)
            case ast.Subscript():
                return self._look_up(node, depth)
        raise self._refusal(node, _ALLOWED)


def parse(text: str, variables: Collection[str], tables: Tables) -> Expression:
    """The formula in `text`, which is one line. An error names the column and the cause."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"it has {len(text):,} characters, and a formula may have {MOST_CHARACTERS:,}")
    if stray := re.search(r"[^A-Za-z0-9_ ()\[\],.+\-*/<>=!]", text):
        raise InputError(f"at column {stray.start() + 1}, {stray[0]!r}: {_ALLOWED}")
    try:
        with warnings.catch_warnings(action="error"):  # Python only warns of text such as `1if`
            tree = ast.parse(text, mode="eval")
    except SyntaxError as error:
        place = f"at column {error.offset}" if error.offset else "at its end"
        raise InputError(f"{place}: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"it is nested more than {_MOST_DEPTH} deep") from None
    return _Reader(text, variables, tables).read(tree.body)
