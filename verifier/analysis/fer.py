"""Frame error rates on the binary symmetric channel, for several decoders within one time budget."""

from contextlib import closing
from dataclasses import replace

from verifier._errors import InputError, log
from verifier.analysis.bench import Question, Remark, open_bench
from verifier.analysis.by_weight import curve_by_weight
from verifier.analysis.curve import LOOKS, Curve, Sampled, direct_point
from verifier.analysis.intervals import CONFIDENCE
from verifier.decoders.model import BeliefPropagation, Decoder
from verifier.engine.progress import Progress
from verifier.engine.result import Report
from verifier.engine.run import Execution
from verifier.engine.stop import Stopped
from verifier.graph.symmetry import Group

_DIRECT_RISK = (1 - CONFIDENCE) / LOOKS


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


def _simulate(
    question: Question, decoder: Decoder, frames: dict[float, Sampled], how: Execution, remark: Remark
) -> None:
    """Simulate frames until each point is narrow enough, always at the points where that is cheapest."""

    def unfinished(sample: Sampled) -> bool:
        _, low, high = sample.fractions(_DIRECT_RISK)
        return high - low > question.precision * high and sample.trials < bench.least_sample << (LOOKS - 1)

    with open_bench(question, decoder, Group.trivial(question.code.n), how, remark) as bench:
        while costs := {p: sample.trials * bench.cost(p) for p, sample in frames.items() if unfinished(sample)}:
            bench.double({p: frames[p] for p, cost in costs.items() if cost <= 2 * min(costs.values())})


def _direct_curve(question: Question, decoder: Decoder, told: bool, how: Execution, remark: Remark) -> Curve:
    curve, stop, end = Curve(decoder.name, "direct, told the true p" if told else "direct"), how.stop, how.stop.limit
    frames = {p: Sampled() for p in sorted(question.probabilities, reverse=True)}
    # With a decoder for each point, the cheap points go first, and leave their spare time to the others.
    turns: list[tuple[Decoder, dict[float, Sampled]]] = [(decoder, frames)]
    if told and isinstance(decoder, BeliefPropagation):
        turns = [(replace(decoder, p=p), {p: frames[p]}) for p in frames]
    for index, (assumed, samples) in enumerate(turns):
        stop.limit = stop.elapsed + (end - stop.elapsed) / (len(turns) - index)
        try:
            _simulate(question, assumed, samples, how, remark)
        except Stopped as error:
            curve.stopped = str(error)
    curve.points = [direct_point(p, frames[p], _DIRECT_RISK) for p in question.probabilities]
    return curve
