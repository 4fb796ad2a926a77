"""Soft words: an LLR for each bit, in place of a hard decision.

Inside the package, an LLR is *seen from the value sent*: it is positive if it votes for that value. A soft word is
then the same on every codeword, as an error pattern is. A bit with the LLR 0 is *erased*, and is like a punctured one.
"""

import math

import numpy as np

from verifier.decoders.belief import MAX_ODDS
from verifier.decoders.model import MOST_LLR, Decoder
from verifier.graph.code import Code
from verifier.graph.codewords import as_word, signs_of
from verifier.support.errors import InputError, option, whole_number
from verifier.support.types import Array, Bits


def errors_of(word: Array) -> Bits:
    return tuple(np.flatnonzero(word < 0).tolist())


def llr_type(decoder: Decoder) -> str:
    """Of a decoder that `for_soft_input` gave."""
    if decoder.channel_llr is None:
        return "float64"
    return "int8" if decoder.channel_llr <= np.iinfo(np.int8).max else "int16"


def as_taken(decoder: Decoder, llrs: Array) -> Array:
    """LLRs as a decoder's nodes take them. For `bp`, those are the odds against the received bit, with the sign."""
    if decoder.channel_llr is not None:
        return llrs.astype(llr_type(decoder))
    odds = np.exp(-np.minimum(np.abs(llrs), math.log(MAX_ODDS)))
    return np.where((llrs < 0) & (odds < 1), -odds, odds)


def _as_rows(code: Code, given: object) -> Array:
    try:
        words = np.atleast_2d(np.asarray(given))
    except ValueError:
        raise InputError(f"the soft words differ in length; each needs {code.n:,} LLRs") from None
    if words.dtype.kind not in "iuf" or words.ndim != 2 or not words.size:
        raise InputError(f"{option('llrs')} takes a row of {code.n:,} whole numbers for each word")
    if words.shape[1] != code.n:
        hint = "; give 0 for a punctured bit, and any positive LLR for a shortened one" * (words.shape[1] == code.sent)
        raise InputError(f"a soft word has {words.shape[1]:,} LLRs, but the code has {code.n:,} bits{hint}")
    return words


def soft_words(
    code: Code, decoder: Decoder, given: object, codeword: str | None, limit: int | None = None
) -> tuple[Decoder, Array]:
    """The decoder that is ready for a user's LLRs, and those LLRs as it takes them, with a row for each word."""
    decoder.check_soft_input()
    words, shortened = _as_rows(code, given).astype(np.float64), as_word(code, code.shortened)
    largest = decoder.usual_limit if limit is None else whole_number("limit", limit, 1, MOST_LLR)
    remedy = f"; {option('limit', 'N')} allows more" if limit is None and largest else ""
    faults = {
        "is no whole number; round the LLRs as your receiver does": ~np.isfinite(words) | (words != np.round(words)),
        f"lies beyond ±{largest or MOST_LLR:,}{remedy}": (np.abs(words) > (largest or MOST_LLR)) & ~shortened,
        "is not 0, but that bit is punctured": (words != 0) & code.is_punctured,
        "votes for a 1, but that bit is shortened and so is 0": (words < 0) & shortened,
    }
    for fault, places in faults.items():
        if places.any():
            word, bit = np.argwhere(places)[0].tolist()
            raise InputError(f"the LLR {words[word, bit]:g} of bit {bit} in word {word + 1} {fault}")
    seen = np.where(shortened, 1, signs_of(code, codeword) * words)
    ready = decoder.for_soft_input(code, max(int(np.abs(seen).max()), 1))
    return ready, as_taken(ready, seen)
