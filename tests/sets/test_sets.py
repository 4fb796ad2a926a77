"""The set searches against brute force and published counts, and runs restricted to sets."""

import json
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import (
    array_code,
    circulant_code,
    failures_by_weight,
    random_code,
    shuffled,
    subsets,
    thinned,
)

import verifier
from verifier.engine.execution import Execution
from verifier.graph.cycles import short_cycles
from verifier.graph.subgraph import Subgraph, neighbouring_bits
from verifier.graph.symmetry import find_group
from verifier.sets import search
from verifier.sets.critical import CriticalNumbers
from verifier.sets.enclosing import smallest_trapping_set
from verifier.sets.search import find_stopping_sets, find_trapping_sets

SMALL = [
    *(random_code(seed, 13, 9 + 2 * seed) for seed in range(4)),
    *(random_code(seed, 13, 11 + seed, (2, 2, 3, 4)) for seed in range(4)),
    random_code(0, 12, 14, (0, 1, 2, 2, 5)),
    random_code(1, 14, 13, (2,)),
    array_code(5, 3),
    shuffled(circulant_code([[0, 0, 0], [0, 1, -1], [0, 3, 2]], 5), 0),
    verifier.load_code(np.repeat(random_code(2, 6, 8, (2, 3)).to_array(), 2, axis=1)),
]
HOW = Execution(workers=1)


def graph_of(code, bits):
    graph = nx.Graph((("bit", bit), ("check", check)) for bit in bits for check in code.columns[bit])
    nx.set_node_attributes(graph, {node: node[0] for node in graph}, "side")
    return graph


def is_trapping(code, bits):
    degrees = code.check_degrees(bits)
    leafless = all(sum(degrees[check] == 2 for check in code.columns[bit]) >= 2 for bit in bits)
    return leafless and max(degrees.values()) <= 2 and nx.is_connected(graph_of(code, bits))


@pytest.mark.parametrize("code", thinned(SMALL, 4))
def test_trapping_sets_equal_brute_force(code):
    every = {bits: Subgraph(code, bits).ab for bits in subsets(range(code.n)) if is_trapping(code, bits)}
    assert every
    for a, b in ((7, 4), (13, 9), (9, 1), (6, 2), (10, 0)):
        found = list(find_trapping_sets(code, a, b, HOW))
        assert sorted(found) == sorted(bits for bits, (size, odd) in every.items() if size <= a and odd <= b)
    pattern = max(every, key=len)[:2]
    smallest = min(ab for bits, ab in every.items() if set(pattern) <= set(bits))
    assert smallest_trapping_set(code, pattern).ab == smallest


@pytest.mark.parametrize("code", thinned(SMALL, 4))
def test_stopping_sets_equal_brute_force(code):
    every = [bits for bits in subsets(range(code.n)) if 1 not in code.check_degrees(bits).values()]
    for size in (1, 5, 15):
        family = find_stopping_sets(code, size, HOW)
        assert sorted(family) == sorted(bits for bits in every if len(bits) <= size)
    for subgraph, _ in family.subgraphs[:60]:
        assert subgraph.is_minimal_stopping == (not any(set(other) < set(subgraph.bits) for other in every))
    codewords = [bits for bits in every if not (code.to_array()[:, bits].sum(axis=1) % 2).any()]
    assert sorted(find_stopping_sets(code, 15, HOW, codewords=True)) == sorted(codewords)
    assert 2 ** (code.k) == len(codewords) + 1


@pytest.mark.parametrize("code", SMALL)
def test_girth_and_cycles_equal_networkx(code):
    girth, counts = short_cycles(code, find_group(code))
    graph = graph_of(code, range(code.n))
    lengths = Counter(len(cycle) for cycle in nx.simple_cycles(graph, length_bound=girth + 4))
    assert (girth, counts) == (nx.girth(graph), {length: lengths[length] for length in (girth, girth + 2, girth + 4)})


def test_shapes_are_equal_exactly_for_isomorphic_subgraphs():
    code = SMALL[5]
    sets = subsets(range(7), 4)[-45:]
    for first, second in zip(sets, sets[1:] + sets[5:], strict=False):
        isomorphic = nx.is_isomorphic(graph_of(code, first), graph_of(code, second), node_match=dict.__eq__)
        assert (Subgraph(code, first).shape == Subgraph(code, second).shape) == isomorphic


def test_published_trapping_sets_of_the_tanner_code(cli):
    """Hashemi and Banihashemi, arXiv:1510.04954."""
    classes = cli("sets --code tanner155 --trapping 12,4 --json").json["classes"]
    assert {(row["a"], row["b"]): (row["count"], row["fully_absorbing"]) for row in classes} == {
        (4, 4): (465, 0), (5, 3): (155, 155), (6, 4): (930, 0), (7, 3): (930, 0), (8, 2): (465, 465),
        (8, 4): (5115, 1395), (9, 3): (1860, 930), (10, 2): (1395, 1395), (10, 4): (29295, 17670),
        (11, 3): (6200, 5270), (12, 2): (930, 930), (12, 4): (180885, 115320),
    }  # fmt: skip


def test_published_stopping_sets_of_the_tanner_code(cli):
    """Rosnes and Ytrehus, ISIT 2007."""
    found = cli("sets --code tanner155 --stopping 20 --json").json
    rows = [(row["size"], row["count"], row["codewords"]) for row in found["classes"]]
    assert rows == [(18, 465, 0), (19, 2015, 0), (20, 9548, 1023)]
    assert found["stopping_distance"] == {"at_least": 18, "exact": True}
    assert found["minimum_distance"] == {"at_least": 20, "exact": True}
    assert "Minimum distance: at least 19" in cli("sets --code tanner155 --stopping 18").out


def test_latin732_has_the_papers_parameters(cli):
    info = cli("code info latin732 --weight 1 --json").json
    assert (info["n"], info["k"], info["girth"], info["column_weights"]) == (732, 551, 8, {"3": 732})
    assert (info["decoder"], "our own matrix" in info["description"]) == ("adfaid-732", True)
    assert cli("sets --code latin732 --codewords 12 --json").json["minimum_distance"] == {"at_least": 12, "exact": True}


def test_a_search_cut_short_says_so(cli):
    ending = cli("sets --code tanner155 --stopping 40 --time-limit 0.2 --json")
    assert (ending.code, ending.json["complete"]) == (3, False)
    assert ending.json["complete_to"] < 40
    assert "incomplete" in cli("sets --code tanner155 --trapping 30,9 --time-limit 0.2").out


@pytest.mark.parametrize("file", ["sets.json", "sets.txt"])
def test_sets_are_saved_drawn_and_read_back(cli, file):
    found = cli(f"sets --code tanner155 --trapping 7,3 --save {file} --draw drawn --json").json
    assert cli(f"sets --code tanner155 --read {file} --json").json["sets"] == found["sets"]
    assert Path("drawn/5-3-type1.svg").read_text().count("<circle") == 5
    direct, saved = (cli(f"--code tanner155 --weight 5 --within {sets} --json").json for sets in ("trapping:7,3", file))
    assert direct["weights"] == saved["weights"]


def test_saved_sets_belong_to_one_matrix(cli):
    cli("sets --code tanner155 --trapping 5,3 --save sets.json")
    assert "belong to another matrix" in cli("--code latin732 --weight 2 --within sets.json").err


@pytest.mark.parametrize("widen", [False, True])
@pytest.mark.parametrize("closed", [False, True])
def test_a_restricted_run_counts_each_pattern_once(widen, closed):
    code = array_code(7, 4)
    sets = [(0, 1, 8, 16, 20), (1, 8, 16, 27), (3,)]
    sets = [tuple(image) for bits in sets for image in find_group(code).orbit(bits).tolist()] if closed else sets
    inside = {part for bits in sets for part in subsets(sorted(neighbouring_bits(code, bits)) if widen else bits, 3)}
    report = verifier.verify(code, decoder="faid", weight=3, within=sets, widen=widen)
    assert {tally.weight: tally.patterns for tally in report.weights} == Counter(map(len, inside))
    assert {t.weight: t.failing_patterns for t in report.weights} == failures_by_weight(code, "faid", list(inside))
    assert report.guaranteed_weight is None
    assert report.group_order == (find_group(code).order if closed else 1)


def test_a_restricted_run_never_says_guaranteed(cli):
    Path("all.txt").write_text(" ".join(map(str, range(155))))
    ending = cli("--code tanner155 --weight 2 --within all.txt")
    assert (ending.code, "no-failure-found" in ending.out, "guaranteed" in ending.out) == (0, True, False)
    assert "nothing was tested" in cli("--code tanner155 --weight 4 --within stopping:10").out


def test_critical_numbers_of_gallager_a(tanner):
    """Three on the (5,3) set and four on the eight-cycle, as the trapping set literature has them."""
    search = CriticalNumbers(tanner, verifier.load_decoder("gallager-a"))
    assert [search(bits).number for bits in ((0, 2, 12, 77, 139), (0, 2, 77, 139))] == [3, 4]
    assert CriticalNumbers(tanner, verifier.load_decoder("faid"))((0, 2, 77, 139)).number is None


@pytest.mark.parametrize("seed", range(6))
def test_isolation_equals_the_computation_tree(seed):
    code, bits = random_code(seed, 40, 45, (2, 3)), (0, 1, 2)[: 1 + seed % 3]
    graph = graph_of(code, range(code.n))
    inside = set(graph_of(code, bits))

    def isolated(node, parent, depth, been_outside):
        if been_outside and node in inside:
            return False
        children = [child for child in graph[node] if child != parent] if depth else []
        return all(isolated(child, node, depth - 1, been_outside or node not in inside) for child in children)

    held = Subgraph(code, bits).isolated_for()
    verdicts = [all(isolated(("bit", bit), None, 2 * k, False) for bit in bits) for k in (held, held + 1)]
    assert verdicts == [True, False]


def test_far_too_many_sets_are_refused(cli, monkeypatch):
    monkeypatch.setattr(search, "MAX_SETS", 3)
    ending = cli("sets --code tanner155 --trapping 8,4")
    assert (ending.code, "choose smaller bounds" in ending.err) == (2, True)


def test_a_search_cut_short_is_complete_for_the_small_sizes(cli, monkeypatch):
    gather = search._gather

    def until_size_6(function, units, found, label, execution):
        execution.stop.limit = 0 if label == "size 6" else execution.stop.limit
        gather(function, units, found, label, execution)

    with monkeypatch.context() as patch:
        patch.setattr(search, "_gather", until_size_6)
        cut = cli("sets --code tanner155 --trapping 40,6 --time-limit 60 --json").json
    whole = cli(f"sets --code tanner155 --trapping {min(cut['complete_to'], 6)},6 --json").json["classes"]
    assert not cut["complete"] and whole and cut["classes"][: len(whole)] == whole


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda document: document["generators"][0].reverse(), "not an automorphism"),
        (lambda document: document["sets"][0].update(orbit_size=1), "orbit sizes are wrong"),
    ],
)
def test_saved_sets_are_not_believed(cli, change, cause):
    change(document := cli("sets --code tanner155 --trapping 5,3 --json").json)
    Path("sets.json").write_text(json.dumps(document))
    assert cause in cli("--code tanner155 --weight 1 --within sets.json").err


def test_a_search_for_leafless_sets_says_what_it_cannot_see(cli):
    verifier.save_code(circulant_code([[0, 0, 0, -1], [0, 1, 0, 0], [0, 3, -1, 1]], 7), "h.alist")
    for command in ("sets --trapping 4,2", "--decoder min-sum --weight 2 --within trapping:4,2"):
        assert "they have leaves" in cli(f"{command} --code h.alist").err
    assert "leaves" not in cli("sets --code tanner155 --trapping 4,2").err
