"""Error rates from simulated frames of the channel alone."""

from dataclasses import replace

from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.model import Decoder
from verifier.engine.execution import Execution
from verifier.engine.stop import keeping_what_is_done
from verifier.rates.curve import LOOKS, Curve, Sampled, direct_point
from verifier.rates.request import RateRequest, Remark
from verifier.rates.sampler import open_sampler
from verifier.support.confidence import CONFIDENCE

_DIRECT_RISK = (1 - CONFIDENCE) / LOOKS


def _simulate(
    request: RateRequest, decoder: Decoder, frames: dict[float, Sampled], execution: Execution, remark: Remark
) -> None:
    """Simulate frames until each point is narrow enough, always at the points where that is cheapest."""

    def unfinished(sample: Sampled) -> bool:
        _, low, high = sample.fractions(_DIRECT_RISK)
        return high - low > request.precision * high and sample.trials < sampler.least_sample << (LOOKS - 1)

    with open_sampler(request, decoder, None, execution, remark) as sampler:
        while costs := {p: sample.trials * sampler.cost(p) for p, sample in frames.items() if unfinished(sample)}:
            sampler.double({p: frames[p] for p, cost in costs.items() if cost <= 2 * min(costs.values())})


def direct_curve(request: RateRequest, decoder: Decoder, told: bool, execution: Execution, remark: Remark) -> Curve:
    curve, stop, end = (
        Curve(decoder.name, "direct, told the true p" if told else "direct"),
        execution.stop,
        execution.stop.limit,
    )
    frames = {p: Sampled() for p in sorted(request.probabilities, reverse=True)}
    # With a decoder for each point, the cheap points go first, and leave their spare time to the others.
    turns: list[tuple[Decoder, dict[float, Sampled]]] = [(decoder, frames)]
    if told and isinstance(decoder, BeliefPropagation):
        turns = [(replace(decoder, p=p), {p: frames[p]}) for p in frames]
    for index, (assumed, samples) in enumerate(turns):
        stop.limit = stop.elapsed + (end - stop.elapsed) / (len(turns) - index)
        with keeping_what_is_done(curve.note_stop):
            _simulate(request, assumed, samples, execution, remark)
    curve.points = [direct_point(p, frames[p], _DIRECT_RISK) for p in request.probabilities]
    return curve
