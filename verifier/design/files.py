"""The files of a design. A decoder file that is there already is never lost."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from verifier.decoders.load import load_decoder
from verifier.decoders.model import Decoder
from verifier.design.designer import Attempt, DesignGoal
from verifier.display.words import counted
from verifier.report.folder import publish_report, withdraw_report
from verifier.report.report import load_report
from verifier.support.documents import digest
from verifier.support.errors import InputError, log
from verifier.support.files import read_bytes, write_atomically


def description(goal: DesignGoal, design: Attempt) -> str:
    aim = f"{counted(goal.weight, 'error')} on {goal.code.name}"
    origin = goal.start.name if design.decoder == goal.start else f"Designed from {goal.start.name}"
    origin += ", unchanged" if design.decoder == goal.start else f" with seed {goal.seed}"
    if design.verified:
        return f"{origin}; verified for {aim}"
    return f"{origin}; {'does not correct all patterns of' if design.left else 'not verified for'} {aim}"


def _decoder_in(path: Path) -> Decoder | None:
    with suppress(InputError):
        return load_decoder(path)
    return None


def _is_verified(decoder: Decoder | None, folder: Path) -> bool:
    with suppress(InputError):
        report = load_report(folder)
        return report.verdict == "guaranteed" and report.decoder == decoder
    return False


def _destination(design: Attempt, earlier: Decoder | None, out: Path, folder: Path) -> Path:
    """`out` if it is free, holds only this design's last attempt, or can be bettered and kept in the folder."""
    if not out.exists():
        return out
    present = _decoder_in(out)
    own = earlier is not None and present is not None and present in (earlier, _decoder_in(folder / "best.toml"))
    if own and (design.verified or not _is_verified(present, folder)):
        return out
    if not design.verified:
        log.warning(f"{out} stays as it is, since the design is not verified")
        return folder / "best.toml"
    content = read_bytes(out)
    kept = folder / f"replaced-{digest(content.hex())[:8]}{out.suffix}"
    write_atomically(kept, content)
    log.warning(f"the earlier {out} is kept as {kept}")
    return out


def save_design(
    goal: DesignGoal, design: Attempt, earlier: Decoder | None, out: Path, folder: Path
) -> tuple[Attempt, Path]:
    """Write the decoder, the patterns left and the report. `earlier` is the decoder that a resumed design had."""
    path = _destination(design, earlier, out, folder)
    words, source = description(goal, design), str(path.absolute())
    design = replace(design, decoder=replace(design.decoder, name=out.stem, description=words, source=source))
    for target in dict.fromkeys([path, folder / "best.toml"]):
        write_atomically(target, design.decoder.to_toml())
    lines = "".join(" ".join(map(str, bits)) + "\n" for bits in design.left)
    write_atomically(folder / "left.txt", f"# One pattern of each known orbit that is not corrected.\n{lines}")
    if design.report is not None:
        design.report.decoder, design.report.folder = design.decoder, folder
        if design.verified or not _is_verified(_decoder_in(out), folder):
            publish_report(design.report, folder)
        else:  # the folder's report is that of the verified decoder in `out`
            design.report.folder = None
    elif path == out:  # the folder's report describes an earlier decoder
        withdraw_report(folder)
    return design, path
