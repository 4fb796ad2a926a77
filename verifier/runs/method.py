"""Which method a run takes: the one that was asked for, the one that its folder has begun, or one that is feasible."""

from pathlib import Path
from typing import TYPE_CHECKING, get_args

from verifier.decoders.model import Decoder
from verifier.display.words import counted, duration
from verifier.engine.cold_start import compiling_beside
from verifier.engine.execution import Execution
from verifier.engine.journal import journal_key, journal_name
from verifier.engine.orbit_plans import ORBIT_PLANS
from verifier.engine.plan import UNITS_A_SHARD, Plan
from verifier.engine.probes import spoils_clean_word
from verifier.engine.result import MethodChoice
from verifier.engine.scope import Scope
from verifier.engine.unit_decoder import UnitDecoder
from verifier.graph.code import Code
from verifier.runs.earlier_cuts import adopt_block_cut, adopt_stated_cut, as_begun_with_a_table
from verifier.support.errors import InputError, log, option

if TYPE_CHECKING:
    from verifier.blocks.plan import BlockPlan

_CORE_DAY = 86400
# Nominal seconds below which a job is not worth the pilot of the blocks.
_WORTH_A_PILOT = 30
# The same for a run that was asked to take the faster method.
_QUICKER_THAN_A_PILOT = 1
_MUCH_FASTER = 5
_SINGLES = 1024


def refusal(method: str | None, code: Code, decoder: Decoder, weight: int, scope: Scope) -> str | None:
    """Why a method cannot do a job, and what would work; None if it can."""
    if method not in (None, *get_args(MethodChoice)):
        return f"{option('method')} must be orbits or blocks, or auto, got {method!r}"
    if method != "blocks":
        return None
    by_blocks, by_orbits = option("method", "blocks"), option("method", "orbits")
    if not scope.COVERS_ALL:
        subsets = f"{option('within')} or {option('sample')}" if scope.HAS_UNITS else option("search", True)
        return f"{by_blocks} covers every pattern, so it cannot be combined with {subsets}"
    if reason := decoder.reason_against_blocks(code, weight):
        return f"{by_blocks} does not fit the decoder {decoder.name}: {reason}; {by_orbits} fits every decoder"
    return None


def _is_begun(plan: Plan, execution: Execution) -> bool:
    if execution.folder is None or execution.fresh:
        return False
    return Path(execution.folder, journal_name(journal_key(plan.key, plan.shard))).exists()


def _by_orbits(unit_decoder: UnitDecoder, execution: Execution) -> Plan:
    job = unit_decoder.job
    with compiling_beside(unit_decoder.compile_source, execution):
        plan = as_begun_with_a_table(job, execution) or ORBIT_PLANS[job.scope.kind](unit_decoder, execution.shard)
    if not adopt_stated_cut(plan, execution) and not job.decoder.OPAQUE:  # a plug-in may be far slower than the model
        plan.enlarge_units(UNITS_A_SHARD if execution.scheduler else execution.workers)
    return plan


def _by_blocks(unit_decoder: UnitDecoder, execution: Execution) -> "BlockPlan":
    from verifier.blocks.plan import BlockPlan  # a short run should not wait for this import

    plan = BlockPlan(unit_decoder, execution.shard)
    adopt_block_cut(plan, execution)
    return plan


def _too_weak(blocks: "BlockPlan", orbits: Plan) -> str | None:
    """Why blocks do not pay. It rests on counts alone, so that all shards agree."""
    size, weight = blocks.trial.breaking_size, blocks.job.weight
    is_dear = blocks.nominal_seconds > _MUCH_FASTER * orbits.nominal_seconds + _WORTH_A_PILOT / blocks.shard[1]
    if size > weight and not is_dear:
        return None
    return f"the bound clears sets of only about {counted(size, 'bit')}, too few to pay, so the run goes by orbits"


def _with_note(plan: Plan, note: str) -> Plan:
    log.warning(note)
    plan.notes += (note,)
    return plan


def _by_times(orbits: Plan, blocks: Plan, execution: Execution) -> Plan:
    """The default: orbits, unless they would take over a day of one core. If blocks would be much faster, say so."""
    slow, fast = orbits.estimated_seconds(), blocks.estimated_seconds()
    times = f"by orbits this job takes about {duration(slow)} of one core, and by blocks {duration(fast)}"
    # Shards and clusters must agree on the method, which a measured time cannot ensure.
    may_switch = execution.shard[1] == 1 and execution.scheduler is None
    if may_switch and (_is_begun(blocks, execution) or (slow > _CORE_DAY and fast < slow)):
        log.warning(f"{times}, so it goes by blocks; {option('method', 'orbits')} insists")
        return blocks
    if slow > _MUCH_FASTER * fast + _WORTH_A_PILOT / 3:
        log.warning(f"{times}; for that, give {option('method', 'blocks')}")
    return orbits


def _chosen(unit_decoder: UnitDecoder, method: MethodChoice | None, execution: Execution) -> Plan:
    job = unit_decoder.job
    may_be_weak = job.decoder.bound_may_widen(job.code)
    if method == "blocks" and not may_be_weak:
        return _by_blocks(unit_decoder, execution)
    orbits = _by_orbits(unit_decoder, execution)
    if method != "blocks":
        least = _QUICKER_THAN_A_PILOT if method == "auto" else _WORTH_A_PILOT
        is_short = orbits.nominal_seconds * execution.shard[1] < least
        if method == "orbits" or is_short or _is_begun(orbits, execution) or not job.may_pay_by_blocks:
            return orbits
    blocks = _by_blocks(unit_decoder, execution)
    if method == "auto" and _is_begun(blocks, execution):
        return blocks
    if may_be_weak and (reason := _too_weak(blocks, orbits)):
        return _with_note(orbits, reason)
    if method == "blocks":
        return blocks
    if method is None:
        return _by_times(orbits, blocks, execution)
    if execution.shard[1] > 1:  # shards must agree on the method, which a measured time cannot ensure
        return min(orbits, blocks, key=lambda plan: plan.nominal_seconds)
    return min(orbits, blocks, key=lambda plan: plan.estimated_seconds())


def make_plan(unit_decoder: UnitDecoder, method: MethodChoice | None, execution: Execution) -> Plan:
    job, plan = unit_decoder.job, _chosen(unit_decoder, method, execution)
    if job.scope.PROVES and (spoilt := spoils_clean_word(job.code, job.decoder, unit_decoder.kernel)):
        # A run starts at one error. Unless it fails there too, its verdict would hide this.
        singles = unit_decoder.kernel.decode([(bit,) for bit in job.code.transmitted[:_SINGLES].tolist()])
        if all(decoding.outcome == "corrected" for decoding in singles):
            raise InputError(f"{spoilt}, so nothing can be guaranteed")
        _with_note(plan, spoilt)
    return plan
