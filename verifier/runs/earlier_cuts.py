"""Cutting a job as its earlier parts were cut, so that journals resume and shards merge whatever made them."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.engine.execution import Execution
from verifier.engine.job import Job, usable_table
from verifier.engine.journal import journal_key
from verifier.engine.orbit_plans import OrbitPlan
from verifier.engine.plan import Plan
from verifier.engine.result import RunResult
from verifier.engine.stored_cuts import StoredCut, stored_cuts
from verifier.engine.unit_decoder import UnitDecoder
from verifier.graph.cyclic import CyclicGroup
from verifier.report.document import read_result
from verifier.support.errors import InputError, option
from verifier.support.types import Document

if TYPE_CHECKING:
    from verifier.blocks.plan import BlockPlan

# A search for an unstated cut takes seconds, and the folders beside a shard may hold many other jobs.
_MOST_SEARCHES = 3


def _stored(execution: Execution) -> list[StoredCut]:
    if execution.folder is None or execution.fresh:
        return []
    return list(stored_cuts(execution.folder, execution.shard[1]))


def _binds(stored: StoredCut, plan: Plan) -> bool:
    """The report of an unsharded run is never merged, so a new run is free of its cut."""
    return stored.is_journal or plan.shard[1] > 1


def _has_key_of(stored: StoredCut, plan: Plan) -> bool:
    count = plan.shard[1]
    if stored.is_journal:
        return any(journal_key(plan.key, (index, count)) == stored.key for index in range(1, count + 1))
    return stored.key == plan.key


def _is_of_job(stored: StoredCut, plan: Plan) -> bool:
    with suppress(InputError):
        report = read_result(stored.path, RunResult)
        found = (report.code.sha256, report.decoder, report.weight, report.shard_count)
        return found == (plan.job.code.sha256, plan.job.decoder, plan.job.weight, plan.shard[1])
    return False


def _recovered(plan: "BlockPlan", unstated: list[StoredCut], execution: Execution) -> Document | None:
    from verifier.blocks.unstated_cuts import recover_cut

    searches = 0
    for stored in unstated:
        if not stored.by_blocks or not _binds(stored, plan):
            continue
        # The report beside a journal knows its block size, or shows that it is of another job.
        beside = [other for other in unstated if other.path.parent == stored.path.parent and other.block_size]
        if any(_is_of_job(report, plan) for report in beside):
            stored = stored._replace(block_size=beside[0].block_size)
        elif not stored.is_journal or (beside and stored.path.parent != execution.folder):
            continue
        own = stored.path.parent == execution.folder or not stored.is_journal
        if cut := recover_cut(plan, stored, [plan.shard[0]] if own else range(1, plan.shard[1] + 1)):
            return cut
        searches += 1
        if searches == _MOST_SEARCHES:
            break
    return None


def adopt_stated_cut(plan: Plan, execution: Execution) -> bool:
    """Whether an earlier part of the job was found, whose cut the plan now has."""
    for stored in _stored(execution):
        if not _binds(stored, plan):
            continue
        if stored.cut is None and _has_key_of(stored, plan):
            return True
        if stored.cut is not None and plan.identity.items() <= stored.cut.items():
            try:
                plan.adopt(stored.cut)
            except InputError as error:
                raise InputError(
                    f"{stored.path}: its cut is damaged: {error}; {option('fresh', True)} starts over"
                ) from None
            return True
    return False


def adopt_block_cut(plan: "BlockPlan", execution: Execution) -> None:
    if not adopt_stated_cut(plan, execution):
        unstated = [stored for stored in _stored(execution) if stored.cut is None]
        if cut := _recovered(plan, unstated, execution):
            plan.adopt(cut)


def as_begun_with_a_table(job: Job, execution: Execution) -> OrbitPlan | None:
    """Release 0.1 cut a large group down to a table. A run or a set of shards that began so goes on so."""
    if not isinstance(job.group, CyclicGroup) or job.code.sent < job.code.n or not _stored(execution):
        return None
    plan = OrbitPlan(UnitDecoder(replace(job, group=usable_table(job.code, job.decoder))), execution.shard)
    return plan if adopt_stated_cut(plan, execution) else None
