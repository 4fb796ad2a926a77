"""The body of a traced loop: LLVM instructions on vectors of one width."""

import struct


class Body:
    def __init__(self, lanes: int, element: str = "i64") -> None:
        self.lanes, self.element = lanes, element
        self.plane_type = f"<{max(lanes // 64, 1)} x i64>"
        self.number_type = f"<{lanes} x {element}>"
        self.mask_type = f"<{lanes} x i1>"
        self._body: list[str] = []
        self._names: dict[str, str] = {}

    def emit(self, instruction: str) -> str:
        """Name the result of `instruction`; equal instructions share one."""
        if instruction not in self._names:
            self._names[instruction] = f"%v{len(self._names)}"
            self._body.append(f"{self._names[instruction]} = {instruction}")
        return self._names[instruction]

    def literal(self, value: float) -> str:
        """`value` in every lane."""
        text = "0x" + struct.pack(">d", value).hex() if self.element == "double" else str(int(value))
        return "<" + ", ".join([f"{self.element} {text}"] * self.lanes) + ">"
