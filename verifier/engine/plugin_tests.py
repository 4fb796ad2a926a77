"""The tests that a plug-in must pass before its results are taken for all codewords, or for whole orbits."""

import hashlib
import random
from dataclasses import replace

import numpy as np

from verifier.decoders.model import OUTCOMES, Decoder
from verifier.decoders.plugin import DependsOnCodeword, Plugin
from verifier.display.words import some_of
from verifier.engine.job import usable_group
from verifier.enumeration.testing import telling_patterns
from verifier.graph.code import Code
from verifier.kernels.batch import Batch
from verifier.kernels.plugin import PluginKernel
from verifier.support.errors import PluginError, log
from verifier.support.notes import heartbeat
from verifier.support.types import Array

# The sample has fewer patterns on a long code, where each costs more.
_SAMPLE_EDGES, _LEAST, _MOST = 10**6, 150, 1500


def _check_symmetry(kernel: PluginKernel, patterns: Array, outcomes: Array) -> None:
    code, plugin = kernel.code, kernel.plugin
    if not (generators := usable_group(code, plugin).generators):
        return
    rng, images = random.Random(0), np.searchsorted(code.transmitted, patterns)
    for row in images:
        for generator in rng.choices(generators, k=rng.randint(1, 3)):
            row[:] = generator[row]
    again = kernel.answer(images := code.numbered(images)).outcomes
    differing = kernel.differing(again, outcomes)
    if len(differing):
        index = differing[0]
        one, other = (some_of(sorted(set(rows[index].tolist())), 24) for rows in (patterns, images))
        raise PluginError(
            f"the plug-in {plugin.name} lacks the symmetry of a {plugin.vouched} decoder: the pattern {one} is "
            f"{OUTCOMES[outcomes[index]]}, and its image {other} is {OUTCOMES[again[index]]}; do not vouch for it"
        )


def tested_plugin(code: Code, decoder: Decoder) -> Decoder:
    """A plug-in that has passed, with the fingerprint of what it did; any other decoder as it is."""
    if not isinstance(decoder, Plugin):
        return decoder
    with heartbeat("testing the plug-in"):
        kernel = PluginKernel(code, decoder, codeword="0")
        if kernel.decode([()])[0].outcome != "corrected":
            raise PluginError(f"the plug-in {decoder.name} spoils a word without errors")
        sample = telling_patterns(kernel, min(max(_SAMPLE_EDGES // code.edges, _LEAST), _MOST), 0)
        answer = kernel.answer(patterns := Batch.chosen(sample, range(len(sample))).rows, with_words=True)
        if not decoder.dependence:
            kernel.resend(np.full((16, 1), code.n), np.zeros(16, int))
            kernel.resend(patterns, answer.outcomes)
        _check_symmetry(kernel, patterns, answer.outcomes)
        loaded = decoder.process(code).loaded_files()
    assert decoder.origin is not None
    parts = [decoder.origin.text or b"", answer.iterations.astype("<i8").tobytes(), np.packbits(answer.wrong).tobytes()]
    return replace(
        decoder, fingerprint=hashlib.sha256(b"".join([*parts, decoder.origin.function_hash, *loaded])).hexdigest()
    )


def known_to_depend(plugin: Decoder, error: DependsOnCodeword) -> Decoder:
    """The same plug-in, for a second start on which it is sent other codewords."""
    assert isinstance(plugin, Plugin)
    log.warning(f"{error}; so all zeros do not stand for its other codewords")
    return replace(plugin, dependence=str(error).partition(": ")[2])
