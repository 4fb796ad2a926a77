"""The Python functions: their examples, what they take, and how their results show."""

import doctest
import inspect
import json
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from helpers import array_code, random_code
from matplotlib.figure import Figure

import verifier
from verifier import InputError

PUBLIC = {name: getattr(verifier, name) for name in verifier.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
NASTY = "<img src=x>$a$\n" + "译码器 декодер " * 20
TIMES = ("seconds", "block_seconds", "workers")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_in_the_docstring(name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), dict(PUBLIC), name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def timeless(value):
    if isinstance(value, dict):
        return {key: timeless(item) for key, item in value.items() if key not in TIMES and "confirmed" not in key}
    return list(map(timeless, value)) if isinstance(value, list) else value


TANNER, GALLAGER = "--code tanner155", {"decoder": "gallager-a"}
CALLS = {
    f"{TANNER} --decoder gallager-a --weight 3 --out run": lambda: verifier.verify(
        "tanner155", weight=3, out="run", **GALLAGER
    ),
    f"decode {TANNER} --patterns p.txt": lambda: verifier.decode("tanner155", patterns=[(0, 1), (7,)]),
    f"inspect {TANNER} --pattern 0,2,12": lambda: verifier.inspect("tanner155", pattern=(0, 2, 12)),
    f"code info {TANNER} --weight 2 --decoder bp": lambda: verifier.code_info("tanner155", weight=2, decoder="bp"),
    f"sets {TANNER} --trapping 5,3 --critical faid": lambda: verifier.find_sets(
        "tanner155", trapping=(5, 3), critical="faid"
    ),
    f"sets {TANNER} --stopping 10": lambda: verifier.find_sets("tanner155", stopping=10),
    f"fer {TANNER} --decoder gallager-a --p 0.05": lambda: verifier.error_rates(
        "tanner155", decoders=["gallager-a"], p=[0.05]
    ),
    f"design {TANNER} --weight 2 --out d.toml": lambda: verifier.design_decoder("tanner155", weight=2, out="d.toml"),
    f"capability {TANNER} --decoder gallager-a --out both": lambda: verifier.find_capability(
        "tanner155", out="both", fresh=True, **GALLAGER
    ),
    "check whole": lambda: verifier.check_claims(["whole"]),
    "merge s1 s2 --out all": lambda: verifier.merge_reports(["s1", "s2"], out="all"),
    "decoder show dfaid": lambda: verifier.load_decoder("dfaid"),
}


@pytest.mark.parametrize("command", CALLS)
def test_a_function_gives_what_its_command_prints(cli, command):
    Path("p.txt").write_text("0 1\n7\n")
    for folder, shard in (("whole", None), ("s1", (1, 2)), ("s2", (2, 2))):
        if folder in command:
            verifier.verify("tanner155", weight=2, out=folder, shard=shard)
    result = CALLS[command]()
    assert json.loads(json.dumps(result.to_dict())) == result.to_dict()
    assert timeless(result.to_dict()) == timeless(cli(command, "--json").json)
    assert str(result).splitlines()[:8] == cli(command).out.splitlines()[: min(8, str(result).count("\n") + 1)]
    assert "\n" not in repr(result) and len(repr(result)) < 120


def test_a_design_without_a_file_writes_nothing():
    design = verifier.design_decoder("tanner155", weight=2)
    assert (design.verdict, design.decoder.stage_count, list(Path().iterdir())) == ("guaranteed", 1, [])
    assert design.to_dict()["decoder"]["description"].endswith("verified for 2 errors on tanner155")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: verifier.verify("tanner155", weight=2, seed=1), "seed needs sample"),
        (lambda: verifier.verify("tanner155", weight=2, widen=True), "widen=True needs within"),
        (lambda: verifier.verify("tanner155", weight=2, time_limit=-1), "time_limit must be"),
        (lambda: verifier.verify("tanner155", weight=2, shard=3), "shard must be a pair"),
        (lambda: verifier.verify("tanner155", weight=2, start_method="x"), "start_method must be"),
        (lambda: verifier.find_sets("tanner155"), "one of trapping, stopping, codewords and read"),
        (lambda: verifier.find_sets("tanner155", trapping=5), "trapping must be a pair"),
        (lambda: verifier.find_sets("tanner155", stopping=0), "stopping must be"),
        (lambda: verifier.error_rates("tanner155", p=[]), "p must be"),
        (lambda: verifier.error_rates("tanner155", p=0.1, true_p=True), "true_p=True applies"),
        (lambda: verifier.check_claims([]), "paths is empty"),
        (lambda: verifier.merge_reports([3]), "folders must be"),
        (lambda: verifier.save_code("tanner155", "h.dat"), "give format"),
        (lambda: verifier.load_code([[0, 2], [-1, 1]]), "with circulant=Z"),
        (lambda: verifier.load_code("p.txt"), "transpose=True if .* format='rows' to take"),
        (lambda: verifier.decode("tanner155", patterns=[[0, 1, 0]]), "vector of 3 zeros and ones"),
    ],
)
def test_an_error_names_the_argument(call, words):
    Path("p.txt").write_text("1 5 9 2\n3 20 4 7\n")
    with pytest.raises(InputError, match=words) as caught:
        call()
    assert "--" not in str(caught.value)


def test_exponents_patterns_and_decoders_as_users_hold_them(tanner):
    exponents = np.array([[1, 2, 4, 8, 16], [5, 10, 20, 9, 18], [25, 19, 7, 14, 28]])
    assert verifier.load_code(exponents, circulant=np.int64(31)).sha256 == tanner.sha256
    vector = np.isin(np.arange(155), (0, 2, 12))
    forms = [
        vector,
        vector * 1.0,
        vector.astype(np.uint8).tolist(),
        scipy.sparse.csr_matrix(vector),
        np.array([0, 2, 12]),
    ]
    assert {result.bits for result in verifier.decode(tanner, patterns=forms)} == {(0, 2, 12)}
    assert [result.bits for result in verifier.decode(tanner, patterns=np.eye(155)[:2])] == [(0,), (1,)]
    assert verifier.decode(tanner, patterns=[[0, 1]])[0].bits == (0, 1)
    assert verifier.inspect(tanner, pattern=vector, decoder={"kind": "gallager-a"}).outcome == "unconverged"
    faid = verifier.load_decoder("faid")
    assert verifier.load_decoder({"stages": [{"table": np.array(faid.stages[0].table)}]}) == faid
    within = verifier.verify(tanner, weight=3, within=verifier.find_sets(tanner, trapping=(5, 3)), **GALLAGER)
    assert within.failing_patterns == 155


def test_networkx_graphs_go_in_and_out():
    code, tall = array_code(11, 4), random_code(0, 8, 12, (0, 3))
    matrix = scipy.sparse.csr_array(code.to_array())
    named = nx.Graph((f"v{bit}", f"c{check}") for check, row in enumerate(code.rows) for bit in row)
    graphs = [code.to_networkx(), named, *map(nx.bipartite.from_biadjacency_matrix, (matrix, matrix.T))]
    assert {verifier.load_code(graph).sha256 for graph in graphs} == {code.sha256}
    assert verifier.load_code(tall.to_networkx()).sha256 == tall.sha256
    joined = code.to_networkx()
    joined.add_edge(("bit", 0), ("bit", 1))
    for graph, cause in ((nx.cycle_graph(3), "unclear"), (nx.cycle_graph(4), "equally large"), (joined, "two bits")):
        with pytest.raises(InputError, match=cause):
            verifier.load_code(graph)


def test_a_notebook_gets_tables_and_pictures_with_names_as_text(tanner):
    decoder = {"kind": "gallager-a", "name": NASTY}
    shown = {
        "<svg": tanner,
        "<td>608,685</td>": verifier.verify(tanner, weight=3, decoder=decoder),
        "<td>5,3</td>": verifier.find_sets(tanner, trapping=(5, 3), critical=decoder),
        "data:image/png": verifier.error_rates(tanner, [decoder], p=0.05),
        "id=&quot;slider&quot;": verifier.inspect(tanner, pattern=(0, 2, 12), decoder=decoder),
    }
    for mark, result in shown.items():
        assert mark in result._repr_html_() and "<img src=x" not in result._repr_html_()
        assert "\n" not in repr(result)


def test_a_plot_goes_on_the_callers_axes_whatever_the_names(tanner):
    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.plot([0.03, 0.05], [0.1, 0.2], label="measured")
    rates = verifier.error_rates(tanner, [{"kind": "gallager-a", "name": NASTY}], p=[0.03, 0.05])
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # a missing glyph, or a layout that collapsed
        assert rates.plot(axes) is axes
        figure.savefig("plot.png")
    assert axes.get_legend().get_texts()[0].get_text() == "measured"
    assert axes.get_legend().get_window_extent().width < axes.get_window_extent().width
