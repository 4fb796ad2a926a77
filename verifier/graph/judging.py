"""What counts as a correction: the judged bits, or the stabilizers of a quantum code."""

from dataclasses import replace

from verifier.graph.code import Code
from verifier.graph.puncturing import listed_bits
from verifier.support.errors import InputError, option


def _check_stabilizers(code: Code, stabilizers: Code) -> None:
    if stabilizers.n != code.n:
        raise InputError(f"the stabilizers have {stabilizers.n:,} columns, but the code has {code.n:,} bits")
    for number, row in enumerate(stabilizers.rows):
        if odd := [check for check, degree in code.check_degrees(row).items() if degree % 2]:
            raise InputError(
                f"the rows of the stabilizers must be codewords, but row {number} leaves check {min(odd)} unsatisfied; "
                "for a CSS code, decode with one of its two matrices, and give the other as the stabilizers"
            )
        if known := set(row).intersection(code.shortened):
            raise InputError(f"row {number} of the stabilizers holds bit {min(known)}, which is shortened")


def with_judging(code: Code, judged: str | None, stabilizers: Code | None) -> Code:
    if judged is None and stabilizers is None:
        return code
    if code.judged or code.stabilizers:
        raise InputError("the code already says what counts as a correction")
    if stabilizers is not None:
        if judged is not None:
            raise InputError(f"{option('judged')} and {option('stabilizers')} each say what a correction is; give one")
        _check_stabilizers(code, stabilizers)
        return replace(code, stabilizers=tuple(map(tuple, stabilizers.rows)))
    bits = tuple(sorted(set(listed_bits(judged or "", "judged", code.n)) - set(code.shortened)))
    if not bits:
        raise InputError("all judged bits are shortened, so there is nothing to judge")
    return code if len(bits) + len(code.shortened) == code.n else replace(code, judged=bits)
