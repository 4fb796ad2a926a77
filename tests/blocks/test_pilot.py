"""The pilot's choice of an iteration limit."""

from types import SimpleNamespace

import pytest

from verifier.blocks import pilot
from verifier.blocks.settler import Tuning


@pytest.mark.parametrize(
    ("costs", "chosen"),
    [
        ({16: 9.9, 12: 9.8}, 12),
        ({16: 10.1, 12: 30}, 16),
        ({16: 12, 12: 9}, 20),
        # No set of the sample needs 16 iterations. On a long code, splitting the rare ones that do is very slow.
        ({16: 10, 12: 10}, 20),
    ],
)
def test_a_lower_limit_needs_evidence_that_it_costs_no_more(monkeypatch, costs, chosen):
    def trial(settler, _weight, _ceiling):
        return pilot.Trial(settler.tuning, 1, costs[settler.tuning.iteration_limit])

    monkeypatch.setattr(pilot, "trial", trial)
    best = pilot._with_fewer_iterations(SimpleNamespace(), 4, pilot.Trial(Tuning(30, 20), 1, 10))
    assert best.tuning.iteration_limit == chosen
