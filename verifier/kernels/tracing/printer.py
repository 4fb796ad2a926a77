"""A loop as LLVM's text: the function `name(workspace, table, turns)`. Nothing else writes or reads that text."""

import struct
from functools import lru_cache

from verifier.kernels.tracing.instructions import Instruction, Kind, Loop, Place, Value

_CASTS = ("bitcast", "trunc", "zext", "sext")
# Without an aligned stack, a spilled vector can straddle two pages, and slow a loop several times.
_ATTRIBUTES = "nounwind alignstack(64)"


@lru_cache(maxsize=256)
def _type(kind: Kind) -> str:
    return f"<{kind.count} x {kind.element}>" if kind.count else kind.element


def _number(kind: Kind, number: float) -> str:
    if kind.element == "double":
        return "0x" + struct.pack(">d", number).hex()
    return str(int(number) & (1 << kind.bits) - 1)


@lru_cache(maxsize=1024)
def _literal(kind: Kind, numbers: float | tuple[int, ...]) -> str:
    if isinstance(numbers, tuple):
        return "<" + ", ".join(f"{kind.element} {_number(kind, each)}" for each in numbers) + ">"
    if not kind.count:
        return _number(kind, numbers)
    return "<" + ", ".join([f"{kind.element} {_number(kind, numbers)}"] * kind.count) + ">"


def _look_up_function(name: str, index: Kind, result: Kind, entries: tuple[int, ...]) -> str:
    """One lane at a time. It is a function, so that a loop with hundreds of look-ups stays small."""
    table = ", ".join(f"{result.element} {_number(result, entry)}" for entry in entries)
    lines = [
        f"@{name}.table = internal constant [{len(entries)} x {result.element}] [{table}]",
        f"define internal {_type(result)} @{name}({_type(index)} %indices) noinline {_ATTRIBUTES} {{",
        f"entry: %in = alloca {_type(index)}",
        f"%out = alloca {_type(result)}",
        f"store {_type(index)} %indices, ptr %in",
        "br label %lane",
        "lane: %at = phi i64 [0, %entry], [%after, %lane]",
        f"%from = getelementptr {index.element}, ptr %in, i64 %at",
        f"%index = load {index.element}, ptr %from",
        f"%place = getelementptr {result.element}, ptr @{name}.table, {index.element} %index",
        f"%found = load {result.element}, ptr %place",
        f"%to = getelementptr {result.element}, ptr %out, i64 %at",
        f"store {result.element} %found, ptr %to",
        "%after = add i64 %at, 1",
        f"%done = icmp eq i64 %after, {index.count}",
        "br i1 %done, label %exit, label %lane",
        f"exit: %entries = load {_type(result)}, ptr %out",
        f"ret {_type(result)} %entries }}",
    ]
    return "\n".join(lines)


class _Printer:
    def __init__(self, loop: Loop) -> None:
        self.loop, self.lines, self.names = loop, list[str](), list[str]()
        # What stands beside the function, and the helpers for look-ups by what they are for.
        self.declarations: dict[str, None] = {}
        self.look_ups: dict[tuple[Kind, Kind, tuple[int, ...]], str] = {}
        # By the offset in the workspace: the kind of what is gathered there, and its sum so far.
        self.sums: dict[int, tuple[Kind, str]] = {}
        self._shared: dict[str, str] = {}

    def _line(self, text: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {text}")
        return f"%v{len(self.lines) - 1}"

    def _once(self, text: str) -> str:
        if text not in self._shared:
            self._shared[text] = self._line(text)
        return self._shared[text]

    def _kind(self, value: Value) -> Kind:
        return self.loop.instructions[value].kind

    def _typed(self, value: Value) -> str:
        return f"{_type(self._kind(value))} {self.names[value]}"

    def _entry(self, column: int) -> str:
        return self._once(f"getelementptr i32, ptr %row, i64 {column}")

    def _address(self, place: Place, turns_ahead: int = 0) -> str:
        start = "%work"
        if place.column is not None:
            offset = self._once(f"load i32, ptr {self._entry(place.column + turns_ahead * self.loop.columns)}")
            start = self._once(f"getelementptr i8, ptr %work, i64 {self._once(f'zext i32 {offset} to i64')}")
        return self._once(f"getelementptr i8, ptr {start}, i64 {place.offset}")

    def _uniform(self, kind: Kind, column: int) -> str:
        """The table repeats a narrower number to fill 32 bits, which processors spread over a vector at no cost."""
        scalar, count = f"i{max(kind.bits, 32)}", kind.count * kind.bits // max(kind.bits, 32)
        number = self._line(f"load {scalar}, ptr {self._entry(column)}, align 4")
        one = self._line(f"insertelement <1 x {scalar}> poison, {scalar} {number}, i64 0")
        spread = self._line(
            f"shufflevector <1 x {scalar}> {one}, <1 x {scalar}> poison, <{count} x i32> zeroinitializer"
        )
        return self._line(f"bitcast <{count} x {scalar}> {spread} to {_type(kind)}")

    def _call(self, function: str, kind: Kind, operands: tuple[Value, ...]) -> str:
        return self._line(f"call {_type(kind)} @{function}({', '.join(map(self._typed, operands))})")

    def _effect(self, instruction: Instruction) -> None:
        operation, kind, operands, detail = instruction
        if operation == "store":
            address = self._address(detail.place)
            self.lines.append(f"store {self._typed(operands[0])}, ptr {address}, align {detail.alignment}")
        elif operation == "prefetch":
            address, hint = (
                self._address(detail.place, detail.turns_ahead),
                "1, i32 3" if detail.is_soon else "0, i32 2",
            )
            self.lines.append(f"call void @llvm.prefetch.p0(ptr {address}, i32 {hint}, i32 1)")
            self.declarations["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        else:
            _, before = self.sums.get(detail, (kind, f"%sum{detail}" if self.loop.columns else "zeroinitializer"))
            self.sums[detail] = kind, self._line(f"or {self._typed(operands[0])}, {before}")

    def _name(self, instruction: Instruction) -> str:
        """Print an instruction, and return the name of its result."""
        operation, kind, operands, detail = instruction
        match operation:
            case "constant":
                return _literal(kind, detail)
            case "store" | "prefetch" | "gather":
                self._effect(instruction)
                return ""
            case "load":
                load = "load volatile" if detail.is_volatile else "load"
                return self._line(f"{load} {_type(kind)}, ptr {self._address(detail.place)}, align {detail.alignment}")
            case "uniform":
                return self._uniform(kind, detail)
            case "not":
                return self._line(f"xor {self._typed(operands[0])}, {_literal(kind, -1)}")
            case "select":
                return self._line(f"select {', '.join(map(self._typed, operands))}")
            case "call":
                types = ", ".join(_type(self._kind(each)) for each in operands)
                self.declarations[f"declare {_type(kind)} @llvm.{detail}({types})"] = None
                return self._call(f"llvm.{detail}", kind, operands)
            case "shuffle":
                source, order = self._typed(operands[0]), Kind("i32", kind.count)
                return self._line(f"shufflevector {source}, {source}, {_type(order)} {_literal(order, detail)}")
            case "look_up":
                key = (self._kind(operands[0]), kind, detail)
                return self._call(self.look_ups.setdefault(key, f"look_up{len(self.look_ups)}"), kind, operands)
        if operation in _CASTS:
            return self._line(f"{operation} {self._typed(operands[0])} to {_type(kind)}")
        return self._line(f"{operation} {self._typed(operands[0])}, {self.names[operands[1]]}")

    def _repeated(self, body: list[str]) -> list[str]:
        """For at least one turn."""
        return [
            "entry: br label %loop",
            "loop: %left = phi i64 [%turns, %entry], [%fewer, %loop]",
            "%row = phi ptr [%table, %entry], [%next, %loop]",
            *(
                f"%sum{offset} = phi {_type(kind)} [zeroinitializer, %entry], [{total}, %loop]"
                for offset, (kind, total) in self.sums.items()
            ),
            *body,
            f"%next = getelementptr i32, ptr %row, i64 {self.loop.columns}",
            "%fewer = sub i64 %left, 1",
            "%done = icmp eq i64 %fewer, 0",
            "br i1 %done, label %exit, label %loop",
            "exit:",
        ]

    def module(self, name: str) -> str:
        for instruction in self.loop.instructions:
            self.names.append(self._name(instruction))
        lines = [f"define void @{name}(ptr noalias %work, ptr noalias %table, i64 %turns) {_ATTRIBUTES} {{"]
        lines += self._repeated(self.lines) if self.loop.columns else self.lines
        for offset, (kind, total) in self.sums.items():
            lines += [
                f"%at{offset} = getelementptr i8, ptr %work, i64 {offset}",
                f"%old{offset} = load {_type(kind)}, ptr %at{offset}, align 8",
                f"%new{offset} = or {_type(kind)} %old{offset}, {total}",
                f"store {_type(kind)} %new{offset}, ptr %at{offset}, align 8",
            ]
        helpers = (_look_up_function(helper, *key) for key, helper in self.look_ups.items())
        return "\n".join([*lines, "ret void }", *self.declarations, *helpers])


def printed(loop: Loop, name: str) -> str:
    return _Printer(loop).module(name)
