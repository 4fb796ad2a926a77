"""The search for light failures."""

import json
from contextlib import closing
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from helpers import ROOT, array_code, circulant_code, random_code

import verifier
from verifier import InputError, load_code, verify
from verifier.decoders.reference import reference_decode
from verifier.engine.job import usable_table
from verifier.engine.pool import Inline
from verifier.enumeration.action import action_of
from verifier.graph.codewords import bits_of
from verifier.graph.cyclic import CyclicGroup
from verifier.graph.subgraph import Subgraph
from verifier.graph.symmetry import Group
from verifier.kernels.batch import Batch
from verifier.kernels.kernel import Kernel
from verifier.kernels.results import UNCONVERGED
from verifier.search import scout
from verifier.search.neighbours import Graph, varied
from verifier.support.errors import InternalError

SCHEMA = json.loads((ROOT / "verifier/report/report.schema.json").read_text())
SMALL = ["faid", "min-sum:bits=4,channel=3,offset=1,schedule=row-layered", "gallager-b", "adfaid", "xdsopl"]


@pytest.fixture(autouse=True)
def _short_search(request):
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("slow"):
            patch.setattr("verifier.runs.search._USUAL_SECONDS", 0.1)
            patch.setattr("verifier.runs.search._CONFIRMING_SECONDS", 0.1)
        yield


def found(report):
    return [(failure.bits, failure.orbit_size, failure.outcome) for failure in report.failures]


def test_it_finds_the_known_failures_of_the_tanner_code(cli):
    ending = cli("--code tanner155 --decoder gallager-a --weight 9 --search --out run --json")
    document = ending.json
    jsonschema.validate(document, SCHEMA)
    assert (ending.code, document["verdict"], document["guaranteed_weight"]) == (1, "failed", None)
    assert [(each["bits"], each["orbit_size"]) for each in document["failures"]] == [([0, 2, 12], 155)]
    assert [row["failing_patterns"] for row in document["weights"]] == [0, 0, 155, *[0] * 6]
    assert verifier.load_report("run").to_dict() == document
    assert cli("inspect --report run").code == 1


def test_it_proves_nothing_and_names_a_heavier_failure(cli):
    ending = cli("--code tanner155 --decoder gallager-a --weight 2 --search --json")
    assert (ending.code, ending.json["verdict"], ending.json["guaranteed_weight"]) == (0, "no-failure-found", None)
    assert "the lightest failure found has 3 errors: 0,2,12" in ending.err


def test_a_seed_fixes_the_result_for_any_number_of_workers():
    def run(**options):
        report = verify(random_code(1, 90, 45), decoder="faid", weight=8, search=True, **options)
        return found(report), [tally.decodings for tally in report.weights]

    assert run(workers=1) == run(workers=3) != run(workers=1, seed=1)


def exactness(seeds):
    exact = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        code = random_code(seed, 64, 36) if seed % 2 else circulant_code(rng.integers(19, size=(3, 5)), 19)
        decoder = SMALL[seed % len(SMALL)]
        if decoder == "xdsopl":  # a datapath takes no check with a single bit
            code = load_code(code.to_array()[code.row_weights > 1])
        searched = verify(code, decoder=decoder, weight=10, search=True, seed=seed, workers=1)
        whole = verify(code, decoder=decoder, weight=len(searched.failures[0]), workers=1)
        assert set(found(searched)) <= set(found(whole))
        exact += len(searched.failures[0]) == len(whole.failures[0])
    return exact / len(seeds)


def test_every_failure_is_one_of_the_complete_run():
    assert exactness(range(3)) == 1


@pytest.mark.slow
def test_the_weight_is_nearly_always_that_of_the_complete_run():
    assert exactness(range(3, 23)) >= 0.95


def test_a_failure_comes_with_its_codeword():
    code, decoder = array_code(7, 5), verifier.load_decoder("min-sum:tie=zero")
    failures = verify(code, decoder=decoder, weight=6, search=True, workers=1).failures
    assert failures and all(
        reference_decode(code, decoder, each.bits, codeword=bits_of(each.codeword)).is_failure for each in failures
    )


def test_punctured_bits_are_never_errors():
    code = load_code(array_code(11, 6).to_array(), punctured=range(4))
    searched = verify(code, decoder="min-sum", weight=6, search=True, workers=1)
    whole = verify(code, decoder="min-sum", weight=len(searched.failures[0]), workers=1)
    assert set(found(searched)) <= set(found(whole)) and len(whole.failures[0]) == len(searched.failures[0])


def test_a_plug_in_that_tells_no_iterations_is_searched():
    def flipping(h):
        def decode(words):
            for _ in range(10):
                words = words ^ ((words @ h.T % 2) @ h >= 2)
            return words.astype("uint8")

        return decode

    plugin = verifier.load_plugin(flipping, symmetry="flooding")
    searched = verify("tanner155", decoder=plugin, weight=8, search=True, workers=1, stop_at_first=False)
    whole = verify("tanner155", decoder=plugin, weight=3, workers=1)
    assert len(searched.failures[0]) == len(whole.failures[0])


def test_the_reference_confirms_each_failure(monkeypatch):
    confirmed = []
    monkeypatch.setattr("verifier.search.searcher.open_workers", lambda function, _: closing(Inline(function)))
    monkeypatch.setattr(scout, "confirm", lambda code, decoder, decoding: confirmed.append(decoding.bits))
    report = verify("tanner155", decoder="gallager-b:schedule=row-layered", weight=5, search=True)
    assert len(report.failures) > 1 and {failure.bits for failure in report.failures} <= set(confirmed)


def test_a_kernel_that_invents_failures_is_caught(monkeypatch):
    watched = Kernel.watched

    def lying(self, batch, **options):
        results, counts = watched(self, batch, **options)
        return (results | UNCONVERGED if batch.prefixes.shape[1] == 1 else results), counts

    monkeypatch.setattr(Kernel, "watched", lying)
    with pytest.raises(InternalError, match="failed in the search, and not again"):
        verify("tanner155", decoder="faid", weight=5, search=True, workers=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"search": True, "sample": 5}, "cannot be combined"),
        ({"search": True, "within": "trapping:5,3"}, "cannot be combined"),
        ({"search": True, "method": "blocks"}, "cannot be combined with search"),
        ({"search": True, "shard": (1, 2)}, "has no shards"),
        ({"search": True, "effort": 0}, "effort must be"),
        ({"effort": 2}, "needs search"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        verify("tanner155", weight=3, **options)


def test_check_compares_only_the_lightest_weight(cli):
    def use(name):
        Path("d.toml").write_text(verifier.load_decoder(name).to_toml())

    use("gallager-b:schedule=row-layered")
    assert cli("--code tanner155 --decoder d.toml --weight 4 --search --out run").code == 1
    assert "has 4 errors, as recorded" in cli("check run").out
    use("gallager-a")
    assert (cli("check run").code, cli("check run --update").code) == (1, 0)
    use("gallager-b:schedule=row-layered")
    assert "improved" in cli("check run").out


@pytest.mark.parametrize("cyclic", [False, True])
def test_a_child_is_the_least_of_its_orbit(cyclic):
    code = array_code(7, 4)
    shift = np.arange(28) // 7 * 7 + (np.arange(28) + 1) % 7
    group = CyclicGroup(shift) if cyclic else usable_table(code, verifier.load_decoder("faid"))
    elements = (
        np.array([np.arange(28) // 7 * 7 + (np.arange(28) + k) % 7 for k in range(7)]) if cyclic else group.elements
    )
    children = varied(Graph.of(code), action_of(group), np.array([[0, 1, 9, 20]]), 3, 7, 300, 2, 0)
    for row, fixing, unsatisfied in zip(*(each.tolist() for each in children), strict=True):
        images = np.sort(elements[:, row]).tolist()
        assert (len(set(row)), min(images), images.count(row)) == (7, row, fixing)
        assert unsatisfied == Subgraph(code, tuple(row)).ab[1]


def test_a_cluster_takes_the_bits_of_degree_1_on_its_checks():
    code = load_code(np.hstack([random_code(0, 40, 30).to_array(), np.eye(30, dtype=int)]))
    clusters = varied(Graph.of(code), action_of(Group.trivial(70)), np.zeros((1, 0), int), 0, 4, 200, 0, 0)
    assert (clusters.unsatisfied[(clusters.rows < 40).sum(axis=1) == 1] == 0).mean() > 0.9


@pytest.mark.parametrize("name", ["faid", "min-sum:schedule=row-layered", "gallager-a"])
def test_the_kernel_counts_the_wrong_bits_of_the_trace(tanner, name):
    decoder = verifier.load_decoder(name)
    rows = np.sort(np.random.default_rng(0).permuted(np.tile(np.arange(155), (700, 1)), axis=1)[:, :13])
    kernel = Kernel.compile(tanner, decoder)
    totals, by_bit = (kernel.watched(Batch.of(rows), by_bit=choice)[1] for choice in (False, True))
    for index in range(0, 700, 70):
        steps = []
        reference_decode(tanner, decoder, rows[index].tolist(), observe=steps.append)
        times = sum(step.wrong.astype(int) for step in steps)
        assert (by_bit[index].tolist(), totals[index, 0]) == (times.tolist(), times.sum())


@pytest.mark.slow
def test_spawned_workers_and_a_cluster_find_the_same():
    from distributed import Client, LocalCluster

    def run(**options):
        return found(verify("tanner155", decoder="gallager-b:schedule=row-layered", weight=5, search=True, **options))

    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        assert run(scheduler=client) == run(start_method="spawn") == run(workers=1)
