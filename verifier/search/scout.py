"""The search's work on a worker. Each task is a pure function of its own fields."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from verifier.decoders.model import Decoding
from verifier.engine.probes import confirm
from verifier.engine.timing import nominal_picoseconds
from verifier.engine.unit_decoder import UnitDecoder
from verifier.engine.workers import SelfChecking
from verifier.enumeration.action import Action, action_of
from verifier.kernels.batch import Batch, BatchDecoder
from verifier.kernels.results import Results
from verifier.search.beam import FAILS, Beam, fingerprints
from verifier.search.neighbours import Children, Graph, varied
from verifier.support.types import Array

# What making and sorting a pattern costs for each of its bits, in nominal picoseconds.
BIT_PICOSECONDS = 150_000
_GREED = 3


class Vary(NamedTuple):
    """Decode `count` children of some parents, as `varied` makes them, and give back the `best` hardest."""

    parents: Array
    kept: int
    weight: int
    children: int
    best: int
    seed: int


class Climb(NamedTuple):
    """Grow sets that leave few checks unsatisfied, up to a weight, and decode the best of each weight."""

    weight: int
    width: int
    seed: int


class Finding(NamedTuple):
    beams: list[Beam]
    # By weight.
    decodings: dict[int, int]
    # Nominal times: for the patterns, and for the idle lanes beside the slowest ones.
    picoseconds: int
    waiting: int


class LeftWrong(NamedTuple):
    """Give the bits that these failures leave wrong, together with their errors."""

    rows: Array


Task = Vary | Climb | LeftWrong | Decoding


class Scout(SelfChecking):
    """It pickles as its job, and compiles where it is first called. Given a `Decoding`, it confirms it."""

    def __init__(self, unit_decoder: UnitDecoder) -> None:
        self.unit_decoder, self.job = unit_decoder, unit_decoder.job

    def __reduce__(self) -> tuple[Any, ...]:
        return Scout, (self.unit_decoder,)

    @cached_property
    def kernel(self) -> BatchDecoder:
        return self.unit_decoder.kernel.hasty()

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.job.code)

    @cached_property
    def action(self) -> Action:
        return action_of(self.job.group)

    @cached_property
    def idle_lanes(self) -> int:
        """About how many wait for a task's slowest pattern. It must not depend on the processor."""
        return 0 if self.job.decoder.OPAQUE else 2 * min(self.kernel.lanes, 256)

    def _check(self) -> None:
        probes = self.unit_decoder.find_probes()
        batch = probes.batch(self.kernel.lanes)
        with self.kernel.cut_off(probes.cutoff):
            probes.check_results(batch, self.kernel.watched(batch)[0].tolist())

    def warm_up(self) -> None:
        """Compile and check everything now, so that workers inherit it or find it cached."""
        self(Vary(np.zeros((1, 0), np.int32), 0, 1, 1, 1, 0))

    def _children(self, parents: Array, kept: int, weight: int, count: int, greed: int, seed: int) -> Children:
        children = varied(self.graph, self.action, parents, kept, weight, count, greed, seed)
        _, distinct = np.unique(fingerprints(children.rows), return_index=True)
        return Children._make(each[distinct] for each in children)

    def least(self, rows: Array) -> Array:
        """The least pattern of each orbit among these, once."""
        return self._children(rows, rows.shape[1], rows.shape[1], len(rows), 0, 0).rows

    def _scored(self, children: Children, best: int) -> Finding:
        """A pattern is the harder the more bits are wrong over time. Few unsatisfied checks settle a tie."""
        packed, wrong = self.kernel.watched(Batch.of(self.job.code.numbered(children.rows)))
        results, weight = Results(packed), children.rows.shape[1]
        scores = np.where(results.failed, FAILS, wrong[:, 0] + results.iterations + 1 / (2 + children.unsatisfied))
        iterations = int(np.maximum(results.iterations, 1).sum()) + len(packed)
        beam = Beam.of(children.rows, scores, children.stabilisers).best(best)
        waiting = self.idle_lanes * int(results.iterations.max())
        return Finding(
            [beam], {weight: len(packed)}, *(nominal_picoseconds(self.job, each) for each in (iterations, waiting))
        )

    def _vary(self, task: Vary) -> Finding:
        children = self._children(task.parents, task.kept, task.weight, task.children, _GREED, task.seed)
        finding = self._scored(children, task.best)
        return finding._replace(picoseconds=finding.picoseconds + task.children * task.weight * BIT_PICOSECONDS)

    def _climb(self, task: Climb) -> Finding:
        parents, found, spent = np.zeros((1, 0), np.int32), Finding([], {}, 0, 0), 0
        for weight in range(1, task.weight + 1):
            children = self._children(parents, weight - 1, weight, 8 * task.width, 2 * _GREED, task.seed + weight)
            # The first bits are not chosen, or only those of the least degree would ever start a set.
            order = np.argsort(children.unsatisfied * (weight > 2), kind="stable")[: task.width]
            children = Children._make(each[order] for each in children)
            parents, finding = children.rows, self._scored(children, task.width)
            found.beams.extend(finding.beams)
            found.decodings.update(finding.decodings)
            spent += finding.picoseconds + 8 * task.width * (weight + 16) * BIT_PICOSECONDS
            found = found._replace(waiting=found.waiting + finding.waiting)
            if len(finding.beams[0].failures.rows):
                break
        return found._replace(picoseconds=spent)

    def _left_wrong(self, rows: Array) -> list[Array]:
        code = self.job.code
        wrong = self.kernel.left_wrong(list(map(tuple, code.numbered(rows).tolist())))
        places = (self.graph.place[list(bits)] for bits in wrong)
        return [np.union1d(each[each >= 0], row) for each, row in zip(places, rows, strict=True)]

    def __call__(self, task: Task) -> Any:
        self.self_check()
        if isinstance(task, Vary):
            return self._vary(task)
        if isinstance(task, Climb):
            return self._climb(task)
        if isinstance(task, LeftWrong):
            return self._left_wrong(task.rows)
        return confirm(self.job.code, self.job.decoder, task)
