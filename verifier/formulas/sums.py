"""Sums of variables inside expressions, such as `posterior - old`."""

from collections import Counter

from verifier.formulas.expression import Expression, in_order


def summands(expression: Expression) -> Counter[object]:
    """How often a sum holds each of its parts. A variable is known by its name, and any other part as itself."""
    sums: dict[Expression, Counter[object]] = {}
    for node in in_order([expression], lambda node: node.operation not in ("add", "subtract", "negate")):
        total = sums[node] = Counter[object]()
        if node.operation in ("add", "subtract"):
            total.update(sums[node.operands[0]])
        if node.operation == "add":
            total.update(sums[node.operands[1]])
        elif node.operation in ("subtract", "negate"):
            total.subtract(sums[node.operands[-1]])
        else:
            total[node.value if node.operation == "variable" else node] = 1
    return Counter({part: count for part, count in sums[expression].items() if count})


def is_sum_of(expression: Expression, *names: str) -> bool:
    return dict(summands(expression)) == dict.fromkeys(names, 1)


def with_difference(expression: Expression, minuend: str, subtrahend: str, name: str) -> Expression:
    """The expression with one variable, `name`, wherever a sum holds the difference of two others."""
    rebuilt: dict[Expression, Expression] = {}
    for node in in_order([expression]):
        result = Expression(node.operation, tuple(rebuilt[each] for each in node.operands), node.value)
        parts = summands(result)
        if abs(parts[minuend]) == 1 and parts[subtrahend] == -parts[minuend] and max(map(abs, parts.values())) == 1:
            parts[name] += parts.pop(minuend)
            del parts[subtrahend]
            result = Expression("constant", value=0)
            for part, count in sorted(parts.items(), key=lambda entry: entry[0] != name):
                operand = part if isinstance(part, Expression) else Expression("variable", value=part)
                for _ in range(abs(count)):
                    result = Expression("add" if count > 0 else "subtract", (result, operand))
        rebuilt[node] = result
    return rebuilt[expression]
