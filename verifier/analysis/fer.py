"""Frame error rates on the binary symmetric channel, for several decoders within one time budget."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy.stats import binom

from verifier._errors import InputError, log
from verifier.analysis.bench import Question, Remark, open_bench
from verifier.analysis.by_weight import curve_by_weight
from verifier.analysis.curve import LOOKS, Curve, Point
from verifier.analysis.intervals import CONFIDENCE, fraction_bounds
from verifier.decoders.model import BeliefPropagation, Decoder
from verifier.engine.progress import Progress
from verifier.engine.result import Report
from verifier.engine.run import Execution
from verifier.engine.stop import Stopped
from verifier.enumeration.sampled import BLOCK
from verifier.enumeration.source import Unit
from verifier.graph.symmetry import Group


def _direct_point(question: Question, decoder: Decoder, p: float, how: Execution, remark: Remark) -> Iterator[Point]:
    """Ever narrower estimates from frames of the channel: a binomial weight, then a uniform pattern of it."""
    n, rng = question.code.n, np.random.default_rng([question.seed, *p.as_integer_ratio()])
    mass = binom.pmf(np.arange(n + 1), n, p)
    used, frames, failures = Counter[int](), 0, 0
    with open_bench(replace(question, seed=int(rng.integers(1 << 62))), decoder, Group.trivial(n), how) as bench:
        for _ in range(LOOKS):
            batch, units = max(frames, BLOCK), list[Unit]()
            for weight, count in enumerate(rng.multinomial(batch, mass / mass.sum()).tolist()):
                if weight and count:
                    units += bench.draws(weight, used[weight], used[weight] + count)
                    used[weight] += -(-count // BLOCK) * BLOCK
            tallies = bench.run(False, units, lambda: remark(f"p = {p:g}"))
            frames, failures = frames + batch, failures + sum(tally.failing_patterns for tally in tallies.values())
            low, high = fraction_bounds(failures, frames, (1 - CONFIDENCE) / LOOKS)
            yield Point(p, failures / frames, low, high, frames, failures)
            if high - low <= question.precision * high:
                return


def error_rates(
    question: Question, decoders: list[Decoder], saved: list[Report], how: Execution, *, direct: bool, true_p: bool
) -> list[Curve]:
    """A curve for each decoder. With `true_p`, bp assumes each point's own p, which takes direct Monte Carlo."""
    for p in question.probabilities:
        if not 0 < p <= 0.5 or (true_p and not 1e-15 <= p < 0.5):
            raise InputError(f"p must be above 0 and {'below' if true_p else 'at most'} 0.5, got {p}")
    if not 0 <= question.precision < 1:
        raise InputError(f"precision must be at least 0 and below 1, got {question.precision}")
    if true_p and not any(isinstance(decoder, BeliefPropagation) for decoder in decoders):
        raise InputError("--true-p applies to bp, which is not among the decoders")
    for report in saved:
        if report.code.sha256 != question.code.sha256 or report.decoder not in decoders:
            log.warning(f"the report on {report.code.name} with {report.decoder.name} is for other inputs, and unused")
    stop, end, curves = how.stop, how.stop.limit, []
    with closing(Progress("error rates", end, "s", show=how.progress)) as progress:
        for index, decoder in enumerate(decoders):

            def remark(text: str, name: str = decoder.name) -> None:
                progress.update(stop.elapsed, f"{name}, {text}")

            # Each gets an equal share of the time that is left.
            stop.limit = stop.elapsed + (end - stop.elapsed) / (len(decoders) - index)
            told = true_p and isinstance(decoder, BeliefPropagation)
            if direct or told:
                curves.append(_direct_curve(question, decoder, told, how, remark))
            else:
                curves.append(curve_by_weight(question, decoder, saved, how, remark))
    return curves


def _direct_curve(question: Question, decoder: Decoder, told: bool, how: Execution, remark: Remark) -> Curve:
    curve, stop, end = Curve(decoder.name, "direct, told the true p" if told else "direct"), how.stop, how.stop.limit
    points = {p: Point(p, 0.0, 0.0, 1.0, 0, 0) for p in question.probabilities}
    # The cheap points go first, and leave their spare time to the others.
    for index, p in enumerate(sorted(points, reverse=True)):
        stop.limit = stop.elapsed + (end - stop.elapsed) / (len(points) - index)
        assumed = replace(decoder, p=p) if told and isinstance(decoder, BeliefPropagation) else decoder
        try:
            for point in _direct_point(question, assumed, p, how, remark):
                points[p] = point
        except Stopped as error:
            curve.stopped = str(error)
    curve.points = [points[p] for p in question.probabilities]
    return curve
