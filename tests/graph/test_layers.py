"""Keeping only the first layers of a code."""

from pathlib import Path

from helpers import circulant_code

import verifier
from verifier import load_code

# As in 5G, each later layer brings one new block column.
RAPTOR = [[3, 1, 4, 0, -1, -1], [5, 9, 2, 6, -1, -1], [8, -1, 7, 3, 0, -1], [2, 10, -1, 1, -1, 0]]


def test_layers_keep_the_first_block_rows_and_their_columns(cli):
    Path("h.qc").write_text("6 4 17\n" + "".join(" ".join(map(str, row)) + "\n" for row in RAPTOR) + "0 1 1 1 1 1\n")
    three = circulant_code([row[:5] for row in RAPTOR[:3]], 17)
    verifier.save_code(circulant_code(RAPTOR, 17), "h.alist")
    assert load_code("h.qc", layers=3).sha256 == three.sha256
    assert load_code("h.alist", layers=3, circulant=17).sha256 == three.sha256
    assert load_code(RAPTOR, circulant=17, layers=3).sha256 == three.sha256
    assert load_code("h.qc", layers=3, punctured="file,80-84").punctured == (*range(17), *range(80, 85))
    assert cli("--code h.qc --layers 3 --decoder min-sum --weight 1 --out run --json").json["code"]["n"] == 85
    assert cli("check run").code == 0
    for options, message in (("h.qc --layers 5", "from 1 to 4"), ("h.alist --layers 2", "--circulant Z")):
        assert message in cli(f"code info {options}").err
