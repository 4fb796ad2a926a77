"""The commands that a result suggests. They are safe to paste."""

import os
from collections.abc import Iterable
from pathlib import Path

from verifier.decoders.model import Decoder
from verifier.decoders.plugin import Plugin
from verifier.display.shell import program
from verifier.display.text import Command
from verifier.display.words import bit_list
from verifier.engine.result import RunResult
from verifier.engine.tally import Failure
from verifier.graph.code import Code

# A command names a report instead of a codeword with more digits.
_LONGEST_CODEWORD = 64
# Inside the folder of a capability, the folder of the proof that is under way.
PROOF_FOLDER = "proof"


def nearby(source: str) -> str:
    path = Path(source)
    if path.is_absolute() and path.is_relative_to(Path.cwd()):
        return f".{os.sep}{path.relative_to(Path.cwd())}"
    return source


def _inputs(code: Code, decoder: Decoder) -> list[str]:
    words = ["--code", nearby(code.source or "CODE")]
    for key, value in code.options.items():
        flag = key.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words.append(f"--{flag}={nearby(value) if key == 'stabilizers' else value}")
    if not isinstance(decoder, Plugin):
        return [*words, "--decoder", nearby(decoder.source or "DECODER")]
    place = nearby(decoder.origin.place) if decoder.origin and decoder.origin.place else "FILE.py"
    words += ["--plugin", f"{place}:{decoder.function}"]
    return [*words, "--plugin-symmetry", decoder.vouched] if decoder.vouched else words


def inspect_command(code: Code, decoder: Decoder, bits: Iterable[int], report: Path | None = None) -> Command:
    """The command that explains a pattern. Inputs from memory can only be named through their `report`."""
    if decoder.OPAQUE:  # it shows no messages, so there is only the pattern
        return Command([bit_list(bits)])
    codeword = bits.codeword if isinstance(bits, Failure) else None
    if report and (code.source is None or decoder.source is None or len(codeword or "") > _LONGEST_CODEWORD):
        return Command([program(), "inspect", "--report", nearby(str(report.absolute())), "--pattern", bit_list(bits)])
    words = [program(), "inspect", *_inputs(code, decoder), "--pattern", bit_list(bits)]
    return Command([*words, "--codeword", codeword] if codeword else words)


def next_command(report: RunResult, folder: Path | None) -> Command:
    """The command that proves one more error than a capability has. It resumes the proof that is under way."""
    words = [program(), *_inputs(report.code, report.decoder), "--weight", str((report.guaranteed_weight or 0) + 1)]
    words += ["--method", "auto"]
    return Command([*words, "--out", nearby(str((folder / PROOF_FOLDER).absolute()))] if folder else words)
