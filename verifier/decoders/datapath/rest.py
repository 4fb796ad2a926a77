"""How a datapath's formulas can change a bit's *rest*: its posterior less the sum of its incoming messages.

The rest is `received` until something saturates. docs/intervals.md says how it keeps intervals narrow.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verifier.decoders.datapath.analysis import Analysis, Formulas
from verifier.decoders.datapath.definition import UNSIGNED
from verifier.formulas.expression import names_in
from verifier.formulas.facts import are_equal, lift, mirrored
from verifier.formulas.tables import table_of
from verifier.formulas.terms import Range, Term, constant, substituted, variable


class Demotion(NamedTuple):
    """A posterior of plus infinity can become finite only on a message of at most `new`."""

    new: int
    # The range of the finite posterior less that message.
    difference: Range


class Promotion(NamedTuple):
    """The largest posterior stands for infinity. A bit that has it sends the strongest message, whatever `old` is."""

    infinity: int
    largest_finite: int
    to_check_if_finite: Term
    demotion: Demotion | None


class Lifts(NamedTuple):
    """Each formula gives at most its exact result, or else at most its lift. None is a lift of minus infinity."""

    sent: int | None
    add: int | None
    posterior: int | None
    promotion: Promotion | None = None


def _lift(term: Term, base: Term) -> int | None:
    """The lift of a formula and of its mirror image."""
    lifts = [lift(each, base) for each in (term, mirrored(term, UNSIGNED))]
    return max((each for each in lifts if each is not None), default=None)


def _with_promotion(analysis: Analysis, formulas: Formulas) -> Lifts | None:
    ranges, to_check, posterior = analysis.symmetric, formulas.to_check, formulas.posterior
    infinity, strongest = ranges.posterior.high, constant(ranges.sent.high)
    sent, new = variable("sent", ranges.sent), variable("new", ranges.new)
    if "posterior" not in names_in(to_check) or not names_in(posterior) <= {"sent", "new"}:
        return None
    if not all(are_equal(term, mirrored(term, UNSIGNED)) for term in (to_check, posterior)):
        return None
    if not are_equal(substituted(to_check, {"posterior": constant(infinity)}), strongest):
        return None
    table, from_infinity = table_of(posterior, sent + new), table_of(substituted(posterior, {"sent": strongest}), new)
    if table is None or from_infinity is None:
        return None

    values, sums = table.values
    is_finite = np.abs(values) < infinity
    largest_finite = max(int(values[is_finite].max(initial=1)), analysis.arithmetic.channel % infinity)
    lifted = values[is_finite & (values > sums)]
    values, messages = from_infinity.values
    demotion, is_finite = None, np.abs(values) < infinity
    if is_finite.any():
        differences = (values - messages)[is_finite]
        demotion = Demotion(int(messages[is_finite].max()), Range(int(differences.min()), int(differences.max())))
    if_finite = substituted(to_check, {"posterior": variable("posterior", Range.around_zero(largest_finite))})
    return Lifts(
        sent=_lift(if_finite, variable("extrinsic", ranges.extrinsic)),
        add=None,
        posterior=int(lifted.max()) if len(lifted) else None,
        promotion=Promotion(infinity, largest_finite, if_finite, demotion),
    )


@lru_cache(maxsize=256)
def lifts_of(analysis: Analysis, formulas: Formulas) -> Lifts:
    ranges = analysis.symmetric
    new, extrinsic = variable("new", ranges.new), variable("extrinsic", ranges.extrinsic)
    if formulas.add is not None:
        add = _lift(formulas.add, variable("total", ranges.partial) + new)
        return Lifts(None, add, _lift(formulas.posterior, variable("total", ranges.total)))
    # An infinite posterior has no rest. So all iterations must agree on what is infinite.
    if len(set(analysis.by_iteration)) == 1 and (found := _with_promotion(analysis, formulas)):
        return found
    if "sent" not in names_in(formulas.posterior):
        return Lifts(None, None, _lift(formulas.posterior, extrinsic + new))
    posterior = _lift(formulas.posterior, variable("sent", ranges.sent) + new)
    return Lifts(_lift(formulas.to_check, extrinsic), None, posterior)
