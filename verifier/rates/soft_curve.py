"""A decoder's curve on soft input, by plain simulation. Its choices rest on counts, so a seed fixes its steps."""

from collections.abc import Iterator
from dataclasses import replace

from verifier.decoders.budget import plain_iteration_seconds
from verifier.decoders.model import Decoder
from verifier.engine.execution import Execution
from verifier.engine.pool import Executor, in_order
from verifier.engine.soft_probes import confirm_soft
from verifier.engine.stop import keeping_what_is_done
from verifier.engine.workers import open_workers
from verifier.graph.codewords import signs_of
from verifier.kernels.batch import RANDOM
from verifier.kernels.driver.soft import TILE
from verifier.kernels.results import unpack
from verifier.rates.curve import LOOKS, Cause, Curve, Point, Sampled, direct_point
from verifier.rates.request import RateRequest, Remark
from verifier.rates.soft_frames import Kind, Simulate, Simulated, SoftFrames, Witness
from verifier.support.confidence import CONFIDENCE

# A step that a time limit cuts short is lost. So a sample grows by only a sixth, and is looked at more often.
_GROWTH, _LOOKS = 6, 5 * LOOKS
_RISK = (1 - CONFIDENCE) / _LOOKS
_TASK_SECONDS, _LEAST_STEP_SECONDS = 0.2, 0.04
# So many failures of a point are explained, and at most so many by one task.
_EXPLAINED, _EXPLAINED_A_TASK = 200, 25
# A point waits until the noisier one before it has so many failures.
_LEADING_FAILURES = 10
_CONFIRMING_SECONDS = 1.0


class _Simulation:
    def __init__(self, request: RateRequest, frames: SoftFrames, execution: Execution, remark: Remark) -> None:
        self.request, self.frames, self.execution, self.remark = request, frames, execution, remark
        self.found = {p: Simulated() for p in sorted(request.probabilities, reverse=True)}
        self._looks, self._credit = dict.fromkeys(self.found, 0), _CONFIRMING_SECONDS

    def _seconds_a_frame(self, p: float) -> float:
        code, decoder, found = self.frames.code, self.frames.decoder, self.found[p]
        iterations = found.iterations / found.frames if found.frames else decoder.iteration_limits[0]
        return (iterations + 1) * code.edges * decoder.picoseconds_an_edge(code) / 1e12

    def _point(self, p: float) -> Point:
        found = self.found[p]
        point = direct_point(p, Sampled(found.failures, found.frames), _RISK)
        ber = found.wrong_bits / (found.frames * self.request.judged_bits) if found.failures else None
        return replace(point, ebn0=self.request.ebn0_at(p), ber=ber)

    def _open_points(self) -> Iterator[float]:
        for p, found in self.found.items():
            point = self._point(p)
            if point.high - point.low > self.request.precision * point.high and self._looks[p] < _LOOKS:
                yield p
                if found.failures < _LEADING_FAILURES:
                    return

    def _tasks(self, p: float) -> list[Simulate]:
        found, seconds = self.found[p], self._seconds_a_frame(p)
        tiles = int(max(found.frames / _GROWTH, _LEAST_STEP_SECONDS / seconds) / TILE) + 1 if found.frames else 1
        count = min(2 * (int(tiles * TILE * seconds / _TASK_SECONDS / 2) + 1), tiles)
        size = -(-tiles // count) * TILE
        explained = min(-(-max(_EXPLAINED - found.kinds.total(), 0) // count), _EXPLAINED_A_TASK)
        return [Simulate(p, found.frames + number * size, size, explained) for number in range(count)]

    def _confirm(self, witness: Witness) -> None:
        """As far as the reference decoder's share of the time allows. The probes have shown that failures are seen."""
        code, decoder = self.frames.code, self.frames.decoder
        if (seconds := unpack((), witness.result).iterations * plain_iteration_seconds(code)) <= self._credit:
            self._credit -= seconds
            self.execution.stop.wait_for(lambda: confirm_soft(code, decoder, *witness), "confirming results")

    def _grow(self, points: list[float], pool: Executor[Simulate, Simulated]) -> None:
        tasks = [task for p in points for task in self._tasks(p)]
        self.remark(f"frames at {self.request.name_of(points[0])}")
        for task, answer in zip(tasks, in_order(pool, tasks, self.execution.stop), strict=True):
            found = self.found[task.p]
            unconfirmed = [] if found.frames else [answer.first]
            if not found.examples:
                unconfirmed += [witness for witness, _ in answer.examples.values()][:1]
            for witness in filter(None, unconfirmed):
                self._confirm(witness)
            found.add(answer)
            self._credit += _TASK_SECONDS / 50
        for p in points:
            self._looks[p] += 1

    def run(self) -> None:
        self.execution.stop.wait_for(
            lambda: self.frames(Simulate(max(self.found), 0, 1, 1)), "compiling and checking the decoder"
        )
        with open_workers(self.frames, self.execution) as pool:
            self._grow(list(self.found), pool)
            while points := list(self._open_points()):
                self._grow([min(points, key=lambda p: self.found[p].frames * self._seconds_a_frame(p))], pool)

    def _cause(self, p: float, kind: Kind) -> Cause:
        found = self.found[p]
        (witness, bits), count = found.examples[kind], found.kinds[kind]
        codeword, llrs = witness.codeword or self.request.codeword or "0", None
        if self.frames.decoder.channel_llr is not None:  # those of `bp` are no whole numbers
            llrs = tuple((signs_of(self.frames.code, codeword) * witness.word).tolist())
        return Cause(*kind, count / found.kinds.total(), count, p, bits, codeword, llrs)

    def curve(self, curve: Curve) -> Curve:
        curve.points = list(map(self._point, self.request.probabilities))
        if failing := [p for p, found in self.found.items() if found.kinds]:
            curve.causes = [self._cause(min(failing), kind) for kind, _ in self.found[min(failing)].kinds.most_common()]
        return curve


def soft_curve(request: RateRequest, decoder: Decoder, execution: Execution, remark: Remark) -> Curve:
    code, soft = request.code, request.soft
    assert soft is not None
    channels = {p: soft.channel(decoder, p) for p in request.probabilities}
    ready = decoder.for_soft_input(code, soft.limit_for(decoder))
    frames = SoftFrames(code, ready, request.codeword or RANDOM, channels, request.seed)
    simulation, curve = _Simulation(request, frames, execution, remark), Curve(decoder.name, "direct")
    with keeping_what_is_done(curve.note_stop):
        simulation.run()
    return simulation.curve(curve)
