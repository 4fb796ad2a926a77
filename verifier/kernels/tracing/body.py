"""The body of a traced loop: LLVM instructions on vectors of one width."""

import re
import struct

# For the passes that rewrite a body's text: a value's name, and a gate on planes, whose last operand may be all ones.
NAME = re.compile(r"%[vs]\d+")
GATE = re.compile(r"(%[vs]\d+) = (and|or|xor) <(\d+) x i64> (%[vs]\d+), (%[vs]\d+|<i64 -1.*)")


class Body:
    def __init__(self, lanes: int, element: str = "i64", prefix: str = "v") -> None:
        self.lanes, self.element = lanes, element
        self.plane_type = f"<{max(lanes // 64, 1)} x i64>"
        self.number_type = f"<{lanes} x {element}>"
        self.mask_type = f"<{lanes} x i1>"
        self.lines: list[str] = []
        self._prefix = prefix
        self._names: dict[str, str] = {}

    def emit(self, instruction: str) -> str:
        """Name the result of `instruction`; equal instructions share one."""
        if instruction not in self._names:
            self._names[instruction] = f"%{self._prefix}{len(self._names)}"
            self.lines.append(f"{self._names[instruction]} = {instruction}")
        return self._names[instruction]

    def literal(self, value: float) -> str:
        """`value` in every lane."""
        text = "0x" + struct.pack(">d", value).hex() if self.element == "double" else str(int(value))
        return "<" + ", ".join([f"{self.element} {text}"] * self.lanes) + ">"
