"""Frame error rates for several decoders within one time budget."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from verifier.decoders.belief import BeliefPropagation
from verifier.decoders.load import DecoderLike, decoder_for
from verifier.decoders.model import Decoder
from verifier.decoders.plugin import DependsOnCodeword
from verifier.engine.execution import Execution, executing
from verifier.engine.plugin_tests import known_to_depend, tested_plugin
from verifier.engine.progress import Progress
from verifier.engine.stop import Stopped
from verifier.graph.codewords import CodewordLike
from verifier.graph.load import CodeLike, load_code
from verifier.rates.by_weight import curve_by_weight
from verifier.rates.curve import Curve, Point
from verifier.rates.direct import direct_curve
from verifier.rates.request import RateRequest, Remark, checked_request
from verifier.rates.result import ErrorRates
from verifier.rates.soft_curve import soft_curve
from verifier.report.report import Report, as_report
from verifier.support.errors import InputError, log, option
from verifier.support.files import PathLike, path_list

if TYPE_CHECKING:
    from distributed import Client


@dataclass
class _CurveJob:
    request: RateRequest
    saved: list[Report]
    direct: bool
    # Whether `bp` is told each point's p.
    told: bool
    execution: Execution
    remark: Remark
    # The places in `saved` of the reports that are about the decoder.
    used: set[int] = field(default_factory=set)

    def curve(self, decoder: Decoder) -> Curve:
        request, execution, code = self.request, self.execution, self.request.code
        if request.soft:
            return soft_curve(request, decoder, execution, self.remark)
        try:
            decoder = execution.stop.wait_for(partial(tested_plugin, code, decoder), None)
        except Stopped as stopped:
            points = [Point(each, None, 0.0, 1.0) for each in request.probabilities]
            return Curve(decoder.name, "direct" if self.direct else "weights", points, stopped=str(stopped))
        self.used = {
            at for at, each in enumerate(self.saved) if (each.code.sha256, each.decoder) == (code.sha256, decoder)
        }
        if self.direct:
            if self.used:
                log.warning(f"{decoder.name} is only simulated, so its reports add nothing to its curve")
            return direct_curve(request, decoder, self.told, execution, self.remark)
        return curve_by_weight(request, decoder, [self.saved[at] for at in sorted(self.used)], execution, self.remark)


def error_rates(
    code: CodeLike | Report,
    decoders: Sequence[DecoderLike] | None = None,
    *,
    p: Iterable[float] | float | None = None,
    ebn0: Iterable[float] | float | None = None,
    soft: str | Mapping[str, Any] | None = None,
    codeword: CodewordLike | None = None,
    time_limit: float | None = 60,
    reports: Sequence[Report | PathLike] = (),
    direct: bool = False,
    true_p: bool = False,
    precision: float = 0.2,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | None = None,
    scheduler: "str | Client | None" = None,
) -> ErrorRates:
    """Error rates on hard decisions or on soft input, with a low and a high bound for each point.

    >>> (curve,) = error_rates("tanner155", decoders=["gallager-a"], p=[1e-5]).curves
    >>> curve.slope, round(curve.points[0].fer / 1e-5**3)
    (3, 155)

    Args:
        code: a `Code`, or anything that `load_code` takes. A `Report` gives the code, the decoder and its counts.
        decoders: the decoders to compare, each as `load_decoder` takes it; by default the code's ADFAID.
        p: the crossover probabilities. With `soft`, the chances that the noise changes a bit's sign.
        ebn0: the points in dB, in place of `p`. The channel then has Gaussian noise and soft output.
        soft: how the channel's output becomes an LLR, as in `{"gain": 4, "limit": 7}` or `"gain=4,limit=7"`.
        codeword: the only one to send, as `verify` takes it. By default they are random wherever that matters.
        time_limit: seconds, shared among the decoders.
        reports: runs, or their folders, whose failures and exact counts are taken over.
        direct: only simulate frames of the channel, instead of summing over weights too.
        true_p: tell `bp` each point's p; its curve is then simulated directly.
        precision: stop once (high - low) / high is this small at every point.
        seed: the samples' seed.
        workers: worker processes; by default all usable cores.
        progress: show progress on standard error; by default only in a notebook.
        scheduler: a Dask scheduler's address, or a client, whose workers decode instead.
    """
    saved = list(map(as_report, path_list("reports", reports, Report)))
    if isinstance(code, Report):
        saved.append(code)
        decoders = decoders or [code.decoder]
        code = code.code
    matrix = load_code(code)
    sources: Sequence[Any] = decoders if isinstance(decoders, list | tuple) else [decoders]
    definitions = [decoder_for(matrix, source) for source in sources or [None]]
    request = checked_request(
        matrix, p=p, ebn0=ebn0, soft=soft, codeword=codeword, true_p=true_p, seed=seed, precision=precision
    )
    if request.soft:
        for decoder in definitions:  # so that the last decoder's fault does not cost the others' time
            decoder.for_soft_input(matrix, request.soft.limit_for(decoder))
    if true_p and not any(isinstance(decoder, BeliefPropagation) for decoder in definitions):
        raise InputError(f"{option('true_p', True)} applies to bp, which is not among the decoders")
    with executing(time_limit, workers, progress, scheduler) as execution:
        stop, end, curves = execution.stop, execution.stop.limit, []
        used = set[int]()
        with closing(Progress("error rates", end, "s", show=execution.progress)) as bar:
            for index, decoder in enumerate(definitions):

                def remark(text: str, name: str = decoder.name) -> None:
                    bar.update(stop.elapsed, f"{name}, {text}")

                # Each gets an equal share of the time that is left.
                stop.limit = stop.elapsed + (end - stop.elapsed) / (len(definitions) - index)
                told = true_p and isinstance(decoder, BeliefPropagation)
                job = _CurveJob(request, saved, direct or told, told, execution, remark)
                try:
                    curves.append(job.curve(decoder))
                except DependsOnCodeword as error:
                    curves.append(job.curve(known_to_depend(decoder, error)))
                used |= job.used
        for number, report in enumerate(saved):
            if number not in used:
                log.warning(
                    f"the report on {report.code.name} with {report.decoder.name} is for other inputs, and unused"
                )
        return ErrorRates(
            matrix.without_waiting(), curves, request.seed, request.soft, bool(request.ebn0), request.codeword
        )
