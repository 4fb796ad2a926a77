"""Look-ups in tables, and compiling large loops."""

import random
import threading

import numpy as np
import pytest
from helpers import array_code, random_patterns

from verifier import load_decoder
from verifier.decoders.reference import reference_decode
from verifier.engine.stop import Stop, Stopped
from verifier.graph.codewords import bits_of
from verifier.kernels.batch import RANDOM
from verifier.kernels.kernel import Kernel
from verifier.kernels.tracing import native, shuffles
from verifier.kernels.tracing.numbers import constant
from verifier.kernels.tracing.sweep import Sweep
from verifier.support.child import Child


def with_table(entries):
    last = len(entries) - 1
    return load_decoder(
        {
            "kind": "datapath",
            "schedule": "row-layered",
            "channel": last // 3 + 1,
            "iterations": 4,
            "to_check": f"clip(posterior - old, -{last}, {last})",
            "to_bit": "sign(message) * t[abs(message)]",
            "posterior": "clip(sent + new, -2000, 2000)",
            "tables": {"t": entries},
        }
    )


@pytest.mark.parametrize("skipped", [0, 1, 3], ids=["best shuffle", "next shuffle", "no shuffle"])
@pytest.mark.parametrize(("size", "low", "high"), [(12, -9, 100), (60, 0, 255), (256, -300, 300), (1000, 0, 50)])
def test_a_look_up_gives_the_entry(monkeypatch, tmp_path, skipped, size, low, high):
    rng, code = random.Random(size + skipped), array_code(3)
    monkeypatch.setattr(shuffles, "_SHUFFLES", shuffles._SHUFFLES[skipped:])
    decoder = with_table([rng.randint(low, high) for _ in range(size)])
    for decoding in Kernel.compile(code, decoder, codeword=RANDOM).decode(random_patterns(size, 9, 60, 5)):
        assert decoding == reference_decode(code, decoder, decoding.bits, codeword=bits_of(decoding.codeword))


def test_a_longer_table_takes_no_more_instructions():
    rng, code = random.Random(0), array_code(3)
    kernels = [Kernel.compile(code, with_table(rng.sample(range(999), size)), codeword="0") for size in (200, 800)]
    costs = [int(kernel.tables.steps[:, 2].max()) for kernel in kernels]
    assert costs[1] < 1.2 * costs[0]


def test_a_compiler_that_is_given_up_ends_and_holds_no_lock(monkeypatch):
    stop, children, ask = Stop(), [], Child.ask

    def asking(self, *question):
        children.append(self)
        stop.limit = 0
        return ask(self, *question)

    monkeypatch.setenv("NUMBA_CACHE_DIR", "empty")
    monkeypatch.setattr(native, "_MOST_IN_PROCESS", 0)
    monkeypatch.setattr(Child, "ask", asking)
    sweep = Sweep(32, "i16")
    sweep.store_number(sweep.place(np.zeros(1, int)), constant(sweep, 12345))
    before = set(threading.enumerate())
    with pytest.raises(Stopped):
        stop.wait_for(lambda: native.compile_loop(sweep.traced()), None)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert children[0]._process.poll() is not None
    monkeypatch.setattr(Child, "ask", ask)
    assert native.compile_loop(sweep.traced())
