"""`verify sets`: trapping sets and stopping sets."""

from contextlib import closing
from typing import Any

import click

from verifier._documents import json_text
from verifier._errors import InputError, log
from verifier._files import check_writable, write_atomically
from verifier._notes import heartbeat
from verifier.analysis.census import classes, types
from verifier.analysis.critical import CriticalNumbers
from verifier.cli import common
from verifier.decoders.load import decoder_for
from verifier.engine.pool import Pool, worker_count
from verifier.engine.progress import Progress
from verifier.engine.run import Execution
from verifier.engine.search import find_stopping_sets, find_trapping_sets
from verifier.engine.stop import Stop, Stopped
from verifier.engine.within import parse_bounds
from verifier.enumeration.listed import read_family
from verifier.graph.code import Code
from verifier.graph.family import Family
from verifier.graph.symmetry import find_group
from verifier.report.sets import Census, by_size, draw_sets, sets_text, sets_to_json


def _family(code: Code, given: dict[str, Any], how: Execution) -> Family:
    if given["read"] is not None:
        return read_family(given["read"], code, one_based=given["one_based"])
    if given["trapping"] is not None:
        a, b = parse_bounds(given["trapping"], "A,B")
        return find_trapping_sets(code, find_group(code), a, b, how)
    codewords = given["codewords"] is not None
    return find_stopping_sets(
        code, find_group(code), given["codewords" if codewords else "stopping"], how, codewords=codewords
    )


def _add_critical_numbers(census: Census, search: CriticalNumbers, how: Execution) -> bool:
    """False if the time ran out first."""
    kinds = {kind.example.bits: kind for _, kinds in census for kind in kinds}
    progress, done = Progress("critical numbers", len(kinds), "types"), 0
    with closing(Pool(search, how.workers)) as pool, closing(progress):
        try:
            for answer in pool.map(kinds, how.stop):
                if answer:
                    kinds[answer[0]].critical = answer[1]
                    done += 1
                progress.update(done)
        except Stopped as reason:
            log.warning(f"incomplete: {done} of {len(kinds)} critical numbers were found ({reason})")
    return done == len(kinds)


@click.command("sets")
@common.code_option
@click.option("--trapping", metavar="A,B", help="Leafless elementary trapping sets with a ≤ A and b ≤ B.")
@click.option("--stopping", type=int, metavar="S", help="Stopping sets of at most S bits.")
@click.option("--codewords", type=int, metavar="W", help="Only the codewords of weight at most W, which is faster.")
@click.option("--read", type=common.PATH, metavar="FILE", help="Saved sets, or your own list with one set a line.")
@common.one_based_option
@click.option("--types", "list_types", is_flag=True, help="List each isomorphism type, with an example.")
@click.option("--critical", metavar="DECODER", help="Also this decoder's critical number on each type.")
@click.option("--save", type=common.PATH, metavar="FILE", help="Save the sets: as a plain list if FILE ends in .txt.")
@click.option("--draw", type=common.PATH, metavar="DIR", help="Draw each type as SVG, and all on one page.")
@common.time_limit_option("Stop after this time, and report what was found.")
@common.workers_option
@common.json_option
@common.reading_options
def command(**given: Any) -> int:
    """Find all of a code's small trapping sets or stopping sets, and classify them."""
    if sum(given[key] is not None for key in ("trapping", "stopping", "codewords", "read")) != 1:
        raise InputError("give exactly one of --trapping A,B, --stopping S, --codewords W and --read FILE")
    if given["one_based"] and not given["read"]:
        raise InputError("--one-based needs --read")
    code = common.read_code(given["code"], given)
    decoder = decoder_for(code, given["critical"]) if given["critical"] is not None else None
    common.check_outputs(given["save"])
    if given["draw"]:
        check_writable(given["draw"])
    with Stop(given["time_limit"]).on_signals() as stop:
        how = Execution(stop, worker_count(given["workers"]), progress=True)
        family = _family(code, given, how)
        with heartbeat("sorting the sets into types"):
            census = [(kind, types(kind)) for kind in classes(family.subgraphs, by_size=by_size(family))]
        finished = decoder is None or _add_critical_numbers(census, CriticalNumbers(code, decoder), how)
        if given["save"] and given["save"].suffix == ".txt":
            heading = "# An incomplete list of sets" if family.stopped else "# Sets"
            lines = [f"{heading}, with bits numbered from 0", *(" ".join(map(str, bits)) for bits in family)]
            write_atomically(given["save"], "\n".join(lines) + "\n")
        elif given["save"]:
            write_atomically(given["save"], json_text(sets_to_json(family, census)) + "\n")
        if given["draw"]:
            draw_sets(family, census, given["draw"])
        if given["as_json"]:
            common.show_json(sets_to_json(family, census))
        else:
            common.show(*sets_text(family, census, list_types=given["list_types"], critical=given["critical"]))
    return 0 if finished and not family.stopped else 3
