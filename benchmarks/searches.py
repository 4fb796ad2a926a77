"""How light the failures are that `--search` finds, how soon, and how often they are the lightest of all."""

import random
import tempfile
from pathlib import Path

from long_codes import quasi_cyclic, regular
from measuring import measure, median, path_under

import verifier

_HARDWARE = "min-sum:schedule=row-layered,bits=6,channel=4,offset=1"
# The code, its options, the decoder, and the most errors to look for.
_SEARCHES = (
    ("tanner155", "", "adfaid", 12),
    ("tanner155", "", "adfaid-t7", 12),
    ("tanner155", "", "adfaid-t8", 12),
    ("MACKAY_504_1008.alist", "", "adfaid", 12),
    ("margulis2640", "", "adfaid", 12),
    ("margulis2640", "", "faid", 12),
    ("10GBPS-ETHERNET_1723_2048.alist", "", "min-sum:bits=4,channel=5,offset=2,iterations=20", 12),
    ("4x36", "", "min-sum:bits=4,channel=3,offset=1,iterations=30", 12),
    ("wifi_N648_R12.qc", "", f"{_HARDWARE},posterior_bits=8,iterations=20", 12),
    ("latin732", "", "adfaid-732", 5),
    ("5G_bg1.csv", "--circulant 384 --punctured file", f"{_HARDWARE},iterations=10", 17),
)
_SMALL_DECODERS = (
    "faid",
    "adfaid",
    "min-sum",
    "min-sum:bits=4,channel=3,offset=1,schedule=row-layered",
    "faid:schedule=column-layered",
    "gallager-b",
    "bp",
    "xdsopl",
)


def searches(matrices: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        verifier.save_code(quasi_cyclic(256), own := Path(folder, "4x36.alist"))
        for name, options, decoder, weight in _SEARCHES:
            if source := own if name == "4x36" else path_under(matrices, name) if "." in name else name:
                job = f"--code {source} {options} --decoder {decoder} --search --weight {weight}"
                measure(f"{job} --stop-at-first")  # compiles
                run = measure(job)
                lightest = len(run.document["failures"][0]["bits"]) if run.document["failures"] else None
                print(f"{name}, {decoder}: {lightest} errors in {run.seconds:.1f} s", flush=True)
    print(f"capability on the Tanner code: {median('capability --code tanner155').seconds:.1f} s")


def exactness(pairs: int = 64) -> None:
    """Half of the codes are quasi-cyclic, of 65 to 155 bits. The others are random, of 140 to 200 bits."""
    rng, exact = random.Random(0), 0
    for number in range(pairs):
        if number // len(_SMALL_DECODERS) % 2:
            code = regular(2 * rng.randint(70, 100))
        else:
            code = quasi_cyclic(rng.randint(13, 31), 3, 5)
        decoder = _SMALL_DECODERS[number % len(_SMALL_DECODERS)]
        found = len(verifier.verify(code, decoder=decoder, weight=12, search=True, seed=number).failures[0])
        proof = verifier.verify(code, decoder=decoder, weight=max(found - 1, 1), stop_at_first=True)
        exact += proof.guaranteed_weight == found - 1
        print(f"{code.n} bits, {decoder}: {found} errors fail, {proof.guaranteed_weight} are guaranteed", flush=True)
    print(f"exact on {exact} of {pairs} pairs")
