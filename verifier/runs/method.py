"""Which method a run takes, and which group: what was asked for, what a folder has begun, or what is feasible."""

from pathlib import Path

from verifier._errors import in_callers_words, log
from verifier._words import duration
from verifier.engine.cold_start import compiling_beside
from verifier.engine.execution import Execution
from verifier.engine.job import Job
from verifier.engine.journal import journal_key, journal_name
from verifier.engine.plan import OrbitPlan, Plan
from verifier.engine.result import Method
from verifier.engine.unit_decoder import UnitDecoder
from verifier.runs.earlier_cuts import adopt_block_cut, adopt_stated_cut, as_begun_with_a_table

_CORE_DAY = 86400
# Nominal seconds below which a job is not worth the pilot of the blocks.
_WORTH_A_PILOT = 30
_MUCH_FASTER = 5


def _is_begun(plan: Plan, folder: Path | None) -> bool:
    return folder is not None and (folder / journal_name(journal_key(plan.key, plan.shard))).exists()


def _by_orbits(unit_decoder: UnitDecoder, execution: Execution) -> OrbitPlan:
    with compiling_beside(unit_decoder.compile_source, execution):
        plan = as_begun_with_a_table(unit_decoder.job, execution) or OrbitPlan(unit_decoder, execution.shard)
    adopt_stated_cut(plan, execution)
    return plan


def make_plan(job: Job, method: Method | None, execution: Execution) -> Plan:
    unit_decoder = UnitDecoder(job)
    if method != "blocks":
        orbits = _by_orbits(unit_decoder, execution)
        if method or orbits.nominal_seconds * execution.shard[1] < _WORTH_A_PILOT:
            return orbits
    from verifier.blocks.plan import BlockPlan, may_pay  # a short run should not wait for this import

    if method is None and not may_pay(job):
        return orbits
    blocks = BlockPlan(unit_decoder, execution.shard)
    adopt_block_cut(blocks, execution)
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
