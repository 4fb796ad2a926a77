"""Which method a run takes, and which group: what was asked for, what a folder has begun, or what is feasible."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from verifier._errors import in_callers_words, log
from verifier._words import duration
from verifier.engine.cold_start import compiling_beside
from verifier.engine.execution import Execution
from verifier.engine.job import Job, usable_table
from verifier.engine.journal import journal_key, journal_name
from verifier.engine.plan import OrbitPlan, Plan
from verifier.engine.result import Method
from verifier.engine.unit_decoder import UnitDecoder
from verifier.graph.cyclic import CyclicGroup

_CORE_DAY = 86400
# Nominal seconds below which a job is not worth the pilot of the blocks.
_WORTH_A_PILOT = 30
_MUCH_FASTER = 5
_HEAD_BYTES = 1 << 16


def _is_begun(plan: Plan, folder: Path | None) -> bool:
    return folder is not None and (folder / journal_name(journal_key(plan.key, plan.shard))).exists()


def _stored_keys(folder: Path, shards: int) -> set[str]:
    """The journals' names and the reports' keys in a folder, and for a shard in the folders beside it."""
    keys = set()
    for each in [folder, *(folder.parent.glob("*") if shards > 1 else ())]:
        with suppress(OSError):
            keys |= {path.name for path in each.glob("journal-*.jsonl")}
            with (each / "report.json").open("rb") as file:
                keys |= {key.decode() for key in re.findall(rb'"key": "(\w{64})"', file.read(_HEAD_BYTES))}
    return keys


def _as_begun_with_a_table(job: Job, execution: Execution) -> OrbitPlan | None:
    """Release 0.1 cut a large group down to a table. A run or a set of shards that began so goes on so."""
    count = execution.shard[1]
    if (
        not isinstance(job.group, CyclicGroup)
        or job.code.sent < job.code.n
        or execution.folder is None
        or execution.fresh
    ):
        return None
    if not (stored := _stored_keys(execution.folder, count)):
        return None
    plan = OrbitPlan(UnitDecoder(replace(job, group=usable_table(job.code, job.decoder))), execution.shard)
    journals = {journal_name(journal_key(plan.key, (index, count))) for index in range(1, count + 1)}
    return plan if stored & journals or (count > 1 and plan.key in stored) else None


def make_plan(job: Job, method: Method | None, execution: Execution) -> Plan:
    unit_decoder = UnitDecoder(job)
    if method != "blocks":
        with compiling_beside(unit_decoder.compile_source, execution):
            orbits = _as_begun_with_a_table(job, execution) or OrbitPlan(unit_decoder, execution.shard)
        if method or orbits.nominal_seconds * execution.shard[1] < _WORTH_A_PILOT:
            return orbits
    from verifier.blocks.plan import BlockPlan, may_pay  # a short run should not wait for this import

    if method is None and not may_pay(job):
        return orbits
    blocks = BlockPlan(unit_decoder, execution.shard)
    if method == "blocks":
        return blocks
    slow, fast = orbits.estimated_seconds(), blocks.estimated_seconds()
    times = f"by orbits this job takes about {duration(slow)} of one core, and by blocks {duration(fast)}"
    # Shards and clusters must agree on the method, which a measured time cannot ensure.
    alone = execution.shard[1] == 1 and execution.scheduler is None
    begun = [_is_begun(plan, execution.folder) and not execution.fresh for plan in (orbits, blocks)]
    if alone and not begun[0] and (begun[1] or (slow > _CORE_DAY and fast < slow)):
        log.warning(in_callers_words(f"{times}, so it goes by blocks; --method orbits insists"))
        return blocks
    if slow > _MUCH_FASTER * fast + _WORTH_A_PILOT / 3:
        log.warning(in_callers_words(f"{times}; for that, give --method blocks"))
    return orbits
