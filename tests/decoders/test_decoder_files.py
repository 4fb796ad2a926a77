"""Reading and writing decoder files."""

import copy
import json
from pathlib import Path

import pytest
from helpers import random_code, random_faid
from hypothesis import given
from hypothesis import strategies as st

from verifier import InputError, load_decoder
from verifier.decoders.load import builtin_decoders, decoder_for
from verifier.decoders.stages import closure
from verifier.decoders.write import to_document, to_toml

ADFAID = builtin_decoders()["adfaid"].read_text(encoding="utf-8")


def from_text(text, encoding="utf-8"):
    Path("d.toml").write_bytes(text.encode(encoding, errors="replace"))
    return load_decoder("d.toml")


def test_the_decimation_map_is_evaluated_exactly():
    assert load_decoder("adfaid").stages[0].decimation.table == (
        (-3, -3, -3, -3, -3, -2, 1),
        (-3, -2, -1, -1, 0, 1, 3),
        (-3, -1, 0, 0, 1, 1, 3),
        (-3, -1, 0, 1, 1, 2, 3),
        (-3, 0, 1, 1, 2, 3, 3),
        (-2, 1, 1, 2, 3, 3, 3),
        (1, 3, 3, 3, 3, 3, 3),
    )


@pytest.mark.parametrize(
    ("name", "first", "sizes"),
    [("adfaid", 12, [23, 25, 26, 27, 29]), ("adfaid-732", 24, list(range(24, 36))), ("dfaid", 15, [15])],
)
def test_rules_have_the_published_sizes(name, first, sizes):
    plans = [stage.decimation for stage in load_decoder(name).stages]
    assert len(closure(plans[0].first_rule, 3)) == first
    assert [len(closure(plan.rule, 3)) for plan in plans] == sizes


def test_a_table_for_minus_c_is_the_same_decoder():
    faid = load_decoder("faid")
    rows = [[-value for value in reversed(row)] for row in reversed(faid.stages[0].table)]
    assert load_decoder({"stages": [{"table": {"y": "-C", "rows": rows}}]}) == faid
    with pytest.raises(InputError, match='say y = "-C"'):
        load_decoder({"stages": [{"table": rows}]})


@pytest.mark.parametrize("source", [*builtin_decoders(), "min-sum:scale=0.75,bits=7", *range(6)])
def test_definitions_survive_toml_and_json(source):
    decoder = random_faid(source) if isinstance(source, int) else load_decoder(source)
    assert from_text(to_toml(decoder)) == from_text(json.dumps(to_document(decoder))) == decoder


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(encoding):
    text = "My décoder, version 2\n\n" + ADFAID.replace("  [", "\t[").replace("\n", "\r\n")
    assert from_text(text, encoding) == load_decoder("adfaid")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[-3, -3, -2, -1, -1, -1,  1]", "[-3, -3, -2, -1, -1, -1, 0]", r"not symmetric: entry \(-3, 3\) is 0"),
        ("[-3, -3, -2, -1, -1, -1,  1]", "[-4, -3, -2, -1, -1, -1, 1]", r"entry \(-3, -3\) must be .* got -4"),
        ("[-3, -3, -2, -1, -1, -1,  1]", "[-3, -3]", "must have 7 entries"),
        ("[2, 2, 2], [2, 2, 1], [2, 2, 0]", "[2, 2, 0], [2, 2, 1], [2, 2, 2]", r"property 3.*stronger \(2, 2, 2\)"),
        ("[2, 2, 2], [2, 2, 1]", "[3, 3, 3], [2, 2, 1]", r"gamma lists \(3, 3, 3\)"),
        ("[23, 25, 26, 27, 29]", "[23, 30]", "got 30"),
        ("[23, 25, 26, 27, 29]", "[25, 23]", "got 23"),
        ("[[3, 0, 0], [2, 2, 1]]", "[[3, 0]]", "not a triple"),
        ("[0.8, 2.8, 4]", "[2.8, 0.8, 4]", "strictly increasing"),
        ("iterations = 100", "iteration = 100", "unknown key 'iteration'"),
        ("iterations = 100", "iterations = true", "iterations must be"),
        ('table = "slow"', 'table = "quick"', "no table is named 'quick'"),
        ("format = 1", "format = 2", "format 2, newer"),
        ("every = 2", "every = = 2", "not valid TOML.*line"),
    ],
)
def test_a_broken_assumption_is_named(old, new, message):
    assert old in ADFAID
    with pytest.raises(InputError, match=message):
        from_text(ADFAID.replace(old, new))


def test_a_misfit_names_the_decoders_that_fit():
    with pytest.raises(InputError, match=r"needs column weight 3.*fit: bp, gallager-a, gallager-b, min-sum"):
        decoder_for(random_code(0, 10, 8, (2, 4)), "faid")


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(min(len(value), 2)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["rows", "levels", "y"]), inner),
    max_leaves=5,
)


@given(st.sampled_from(["dfaid", "min-sum", "bp", "gallager-b"]), st.integers(0, 200), JUNK)
def test_any_definition_gives_a_decoder_or_a_clear_error(name, position, junk):
    document = copy.deepcopy(to_document(load_decoder(name)))
    every = list(slots(document))
    holder, key = every[position % len(every)]
    holder[key] = junk
    try:
        decoder = load_decoder(document)
    except InputError as error:
        assert str(error)
    else:
        assert load_decoder(to_document(decoder)) == decoder
