"""The tests that a plug-in must pass before its results are taken for all codewords, or for whole orbits."""

import hashlib
import random
from dataclasses import replace

import numpy as np

from verifier.decoders.model import OUTCOMES, Decoder
from verifier.decoders.plugin import Plugin
from verifier.display.words import bit_list
from verifier.engine.job import usable_group
from verifier.enumeration.testing import telling_patterns
from verifier.graph.code import Code
from verifier.kernels.batch import Batch
from verifier.kernels.plugin import PluginKernel
from verifier.support.errors import PluginError
from verifier.support.notes import heartbeat
from verifier.support.types import Array

# The sample has fewer patterns on a long code, where each costs more.
_SAMPLE_EDGES, _LEAST, _MOST = 10**6, 150, 1500


def _check_symmetry(code: Code, plugin: Plugin, patterns: Array, outcomes: Array) -> None:
    if not (generators := usable_group(code, plugin).generators):
        return
    rng, images = random.Random(0), np.searchsorted(code.transmitted, patterns)
    for row in images:
        for generator in rng.choices(generators, k=rng.randint(1, 3)):
            row[:] = generator[row]
    again = plugin.process(code).decode(images := code.numbered(images)).outcomes
    differing = np.flatnonzero(again != outcomes)
    if len(differing):
        index = differing[0]
        one, other = (bit_list(sorted(set(rows[index].tolist()))[:24]) for rows in (patterns, images))
        raise PluginError(
            f"the plug-in {plugin.name} lacks the symmetry of a {plugin.vouched} decoder: the pattern {one} is "
            f"{OUTCOMES[outcomes[index]]}, and its image {other} is {OUTCOMES[again[index]]}; do not vouch for it"
        )


def tested_plugin(code: Code, decoder: Decoder) -> Decoder:
    """A plug-in that has passed, with the fingerprint of what it did; any other decoder as it is."""
    if not isinstance(decoder, Plugin):
        return decoder
    with heartbeat("testing the plug-in"):
        kernel, process = PluginKernel(code, decoder), decoder.process(code)
        if kernel.decode([()])[0].outcome != "corrected":
            raise PluginError(f"the plug-in {decoder.name} spoils a word without errors")
        kernel.resend(np.full((16, 1), -1), np.zeros(16, int))
        sample = telling_patterns(kernel, min(max(_SAMPLE_EDGES // code.edges, _LEAST), _MOST), 0)
        answer = process.decode(patterns := Batch.chosen(sample, range(len(sample))).rows, with_words=True)
        kernel.resend(patterns, answer.outcomes)
        _check_symmetry(code, decoder, patterns, answer.outcomes)
    assert decoder.origin is not None
    parts = [decoder.origin.text or b"", answer.iterations.astype("<i8").tobytes(), np.packbits(answer.wrong).tobytes()]
    return replace(decoder, fingerprint=hashlib.sha256(b"".join(parts)).hexdigest())
