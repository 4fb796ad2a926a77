"""Datapaths: the known answers, their files, and what is shown of their formulas."""

import pickle
from itertools import combinations
from pathlib import Path

import pytest
from datapaths import python_decode
from helpers import ROOT, random_code, thinned

from verifier import InputError, decode, error_rates, load_code, load_decoder, verify
from verifier.blocks.bound import BoundKernel
from verifier.decoders.datapath.analysis import analysed
from verifier.decoders.datapath.rest import lifts_of
from verifier.decoders.load import decoder_for
from verifier.decoders.reference import reference_decode
from verifier.engine.job import usable_group
from verifier.graph.codewords import bits_of
from verifier.kernels.kernel import Kernel

PLAIN = {"kind": "datapath", "channel": 4, "iterations": 8, "to_check": "clip(posterior - old, -31, 31)"}
SMALL = "min-sum:schedule=row-layered,tie=zero,iterations=20"


def test_the_stored_decodings(tanner):
    lines = (ROOT / "patterns" / "tanner155-datapath-vectors.tsv").read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")][1:]
    assert len(rows) == 270
    for name, channel, codeword, errors, outcome, iterations, total in rows:
        decoder, bits, steps = load_decoder(f"{name}:channel={channel}"), tuple(map(int, errors.split(","))), []
        decoding = reference_decode(tanner, decoder, bits, codeword=bits_of(codeword), observe=steps.append)
        assert (*decoding[1::2], abs(steps[-1].posteriors).sum()) == (outcome, int(iterations), int(total))
        assert Kernel.compile(tanner, decoder, codeword=codeword).decode([bits]) == [decoding]


@pytest.mark.parametrize(
    ("decoder", "weight", "on_zeros", "on_some"),
    thinned(
        [
            ("srsran-4g", 4, 0, 0),
            ("srsran-4g:channel=24", 4, 620, 620),
            ("xdsopl", 4, 0, 0),
            ("xdsopl:channel=40", 4, 775, 775),
            ("labrador", 4, 0, 0),
            (f"{SMALL},bits=3,posterior_bits=5,channel=2,offset=1", 4, 310, 775),
            (f"{SMALL},bits=4,posterior_bits=4,channel=1", 3, 0, 2325),
        ],
        2,
        1,
    ),
)
def test_the_known_counts_on_all_zeros_and_on_every_codeword(tanner, decoder, weight, on_zeros, on_some):
    runs = [verify(tanner, decoder=decoder, weight=weight, workers=1, **each) for each in ({"codeword": "zero"}, {})]
    for report, due in zip(runs, (on_zeros, on_some), strict=True):
        assert [tally.failing_patterns for tally in report.weights] == [0] * (weight - 1) + [due]
    assert not runs[1].open_patterns and runs[1].verdict == ("failed" if on_some else "guaranteed")
    for failure in runs[1].failures[:8]:
        assert (
            reference_decode(tanner, runs[1].decoder, failure, codeword=bits_of(failure.codeword)) == failure.decoding
        )


@pytest.mark.parametrize(
    "decoder",
    thinned(["xdsopl:channel=40", "srsran-4g:channel=24", f"{SMALL},bits=3,posterior_bits=5,channel=2,offset=1"], 2, 1),
)
def test_blocks_find_what_orbits_find(tanner, decoder):
    orbits, blocks = (
        verify(tanner, decoder=decoder, weight=4, workers=1, method=each) for each in ("orbits", "blocks")
    )
    assert blocks.method == "blocks" and orbits.failures and blocks.failures == orbits.failures


def test_a_bound_that_clears_too_little_says_so_and_the_run_goes_by_orbits(tanner):
    jumpy = PLAIN | {"to_bit": "30 * message if abs(message) == 1 else message"}  # no real message is ever 1
    report = verify(tanner, decoder=jumpy, weight=2, workers=1, method="blocks")
    assert report.method == "orbits" and "too few to pay, so the run goes by orbits" in report.notes[-1]


def test_the_rest_keeps_a_saturating_posterior_from_widening():
    code = load_code(ROOT / "tests" / "matrices" / "random1008.alist")
    sets = [tuple(range(start, 1008, 50)) for start in range(20)]
    for decoder in thinned(("xdsopl:channel=16", "srsran-4g", "labrador", "min-star"), 3, 1):
        assert BoundKernel(code, load_decoder(decoder)).clear(sets, 10).cleared.sum() >= 14


@pytest.mark.parametrize("schedule", ["flooding", "row-layered"])
def test_min_sum_written_as_formulas_is_min_sum(tanner, schedule):
    formulas = PLAIN | {"schedule": schedule, "to_bit": "sign(message) * max(abs(message) - 1, 0)", "iterations": 100}
    formulas |= {"posterior": "posterior - old + new"} if schedule == "row-layered" else {}
    ours, theirs = (
        verify(tanner, decoder=each, weight=4, workers=1)
        for each in (formulas, f"min-sum:offset=1,schedule={schedule}")
    )
    assert ours.weights == theirs.weights and ours.group_order == theirs.group_order
    # Its sums are exact, so they fit a byte however many iterations there are.
    assert analysed(ours.decoder.arithmetic, tanner).ranges.posterior == (-94, 94)


@pytest.mark.parametrize(
    ("entries", "reason"),
    [
        ({}, None),
        ({"to_bit": "clip(message, -128, 127)"}, None),  # out of reach
        ({"to_bit": "clip(message, -8, 7)"}, "to_bit gives -8 at message = -8, but 7 with the signs reversed"),
        ({"to_bit": "message >> 1"}, "to_bit gives -1 at message = -1, but 0 with"),
        ({"to_bit": "message >> (iteration == 7)"}, "to_bit gives"),
        ({"to_check": "clip(posterior - old, -32, 31)"}, "to_check gives -32 at posterior - old = -32, but 31"),
        ({"add": "clip(total + new, -16, 15)"}, "add gives"),
        ({"posterior": "total + 1"}, "posterior gives"),
        ({"combine": "max(min(a, b), 1)"}, "combine is not shown to give 0"),
        ({"tie": "one"}, "a tie is decided as one"),
        (
            {"channel": 5000, "to_check": "clip(posterior - old + last * received // 9999, -99999, 99999)"},
            "too many inputs",
        ),
    ],
)
def test_the_formula_that_breaks_the_symmetry_is_named(tanner, entries, reason):
    reasons = load_decoder(PLAIN | entries).codeword_dependence(tanner)
    assert reason in reasons[0] if reason else not reasons


@pytest.mark.parametrize(
    ("entries", "order"),
    [
        ({}, 465),
        ({"combine": "min(b, a, 9)"}, 465),
        ({"combine": "max(min(a, b) - (abs(a - b) < 2), 0)"}, 93),
        ({"combine": "min(a, b) * (a >= b) + min(a, b) // 2 * (a < b)"}, 93),
        ({"add": "clip(total + new, -20, 20)"}, 155),
        ({"add": "clip(total + new, -20, 20)", "combine": "a * b // 32"}, 31),
    ],
)
def test_symmetry_keeps_the_order_of_a_fold_that_has_one(tanner, entries, order):
    assert usable_group(tanner, load_decoder(PLAIN | entries)).order == order


def test_the_lifts_of_the_real_decoders(tanner):
    def lifts(name):
        analysis = analysed(load_decoder(name).arithmetic, tanner)
        return lifts_of(analysis, analysis.by_iteration[0])

    assert lifts("xdsopl:channel=100")[:3] == (-127, None, -127) and lifts("labrador")[:3] == (None, -127, None)
    sent, _, posterior, promotion = lifts("srsran-4g")
    assert (sent, posterior, *promotion[:2], promotion.demotion) == (-63, None, 127, 63, (-64, (127, 127)))


def test_numbers_without_a_limit_are_exact_or_refused(tanner):
    entries = {"kind": "datapath", "channel": 10**6, "iterations": 24}
    decoder, bits = decoder_for(tanner, entries), tuple(range(0, 155, 5))
    assert analysed(decoder.arithmetic, tanner).ranges.posterior.high > 2**40
    assert Kernel.compile(tanner, decoder).decode([bits])[0][1::2] == python_decode(tanner, decoder, bits)[:2]
    with pytest.raises(InputError, match="not shown to fit 64 bits"):
        decoder_for(tanner, entries | {"iterations": 100})
    # In a staircase, a number can grow at every check of one iteration.
    staircase = load_code([[int(bit in (row, row + 1)) for bit in range(71)] for row in range(70)])
    with pytest.raises(InputError, match="not shown to fit 64 bits"):
        decoder_for(staircase, entries | {"schedule": "row-layered", "iterations": 1, "to_bit": "2 * message"})


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({"to_bit": "mesage"}, "the formula to_bit: at column 1, 'mesage': unknown name; this formula may use message"),
        ({"combine": "min(a, degree)"}, "'degree': unknown name"),
        ({"posterior": "sent + new"}, "may use total"),
        ({"to_bit": 3}, "must be a formula in quotes"),
        ({"to_bits": "message"}, "unknown key 'to_bits'"),
        ({"schedule": "column-layered"}, "must be row-layered or flooding"),
        ({"schedule": "row-layered", "add": "total + new"}, "add needs schedule = flooding"),
        ({"channel": None}, "channel must be a whole number"),
        ({"tie": "random"}, "tie must be keep, flip, zero, one or undecided"),
        ({"stop": "crc"}, "stop must be syndrome, never or judged"),
        ({"test_first": "yes"}, "test_first must be true or false"),
        ({"tables": [1, 2]}, "tables must hold"),
        ({"tables": {"t": [0.5]}}, "each entry of t"),
        ({"tables": {"tie": "zero"}}, "other keys must stand before [tables]"),
        ({"tables": {"old": [1]}}, "cannot be named old"),
        ({"tables": {"a b": [1]}}, "must be a word"),
        ({"tables": {"t": [0] * 2000}}, "1 to 1,024"),
        (
            {"tables": {"t": [0, 1]}, "to_bit": "t[message]"},
            "to_bit, it can use an index outside 0 to 1 at message = -1",
        ),
        ({"to_bit": "31 // message"}, "it can divide by 0 at message = 0"),
        ({"to_bit": "message << 61"}, "not shown to fit 64 bits"),
        ({"iterations": 400, "to_bit": "message * iteration // 999"}, "change in more than 256 iterations"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(tanner, entries, cause):
    with pytest.raises(InputError) as error:
        decoder_for(tanner, PLAIN | entries)
    assert cause in str(error.value)


def test_what_a_check_with_one_bit_sends_is_not_guessed():
    code = load_code([[1, 1, 1, 0], [0, 1, 1, 1], [0, 0, 0, 1]])
    with pytest.raises(InputError, match="check 2 has a single bit"):
        decoder_for(code, "xdsopl")


def test_a_decoder_that_spoils_a_word_without_errors_gets_no_guarantee():
    # In this code any error reaches every bit. The decoder turns round a total that no error has lowered.
    code = load_code([[int(bit in pair) for bit in range(5)] for pair in combinations(range(5), 2)])
    spoiling = PLAIN | {"iterations": 1, "posterior": "-total if abs(total) == 20 else total"}
    assert {each.outcome for each in decode(code, decoder=spoiling, patterns=[[bit] for bit in range(5)])} == {
        "corrected"
    }
    with pytest.raises(InputError, match=r"even without errors, .* fails on a codeword .* nothing can be guaranteed"):
        verify(code, decoder=spoiling, weight=1, workers=1)
    with pytest.raises(InputError, match="even without errors"):
        error_rates(code, [spoiling], p=0.1, workers=1)
    report = verify(code, decoder=spoiling | {"posterior": "-total"}, weight=1, workers=1)
    assert report.verdict == "failed" and report.notes[-1].startswith("even without errors")


@pytest.mark.parametrize(
    "name", ["xdsopl", "srsran-4g", "labrador", "min-star", "faid:tie=zero,stop=judged,test_first=true"]
)
def test_a_definition_comes_back_from_its_file_its_document_and_a_pickle(name):
    decoder = load_decoder(name)
    Path("again.toml").write_text(decoder.to_toml())
    assert (
        load_decoder("again.toml") == load_decoder(decoder.to_dict()) == pickle.loads(pickle.dumps(decoder)) == decoder
    )


def test_a_formula_may_have_several_lines():
    Path("long.toml").write_text('kind = "datapath"\nchannel = 4\nto_bit = """\n  message\n  if old\n  else 0\n"""\n')
    assert load_decoder("long.toml").definition()["to_bit"] == "message if old else 0"


def test_a_loop_too_large_to_compile_is_refused(monkeypatch):
    monkeypatch.setattr("verifier.kernels.rules.datapath._MOST_OPERATIONS", 2000)
    combine = "min(a, b) - (" + " + ".join(f"(a - b == {gap})" for gap in range(40)) + ") * (a > 0 < b)"
    with pytest.raises(InputError, match="too large to compile"):
        Kernel.compile(code := random_code(0, 12, 4), decoder_for(code, PLAIN | {"combine": f"max({combine}, 0)"}))
