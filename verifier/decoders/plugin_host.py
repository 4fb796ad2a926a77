"""The process in which a plug-in runs, so that its crash is only an error and its output cannot spoil ours.

Its first question says how to make the plug-in. The others are batches, and an empty one asks what it has loaded. An
answer that is text names a fault.
"""

import importlib
import pickle
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from scipy.sparse import csr_matrix

from verifier.decoders.plugin_inputs import InputWatch
from verifier.decoders.plugin_process import Answer, Origin
from verifier.support.child import serve
from verifier.support.errors import PluginError
from verifier.support.memory import keep_freed_memory
from verifier.support.types import Array

_WORD_BYTES, _MOST_WORDS = 1 << 22, 4096


def _factory(origin: Origin) -> Any:
    sys.path[:0] = origin.search_path
    if origin.pickled is not None:
        return pickle.loads(origin.pickled)
    if origin.text is None:
        module = importlib.import_module(origin.place)
    else:
        # Under the file's own name, processes that the plug-in spawns can import it too.
        name = Path(origin.place).stem
        if not name.isidentifier() or name in sys.modules:
            name = "ldpc_plugin"
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = origin.place
        exec(compile(origin.text, origin.place, "exec"), vars(module))
    if not callable(factory := getattr(module, origin.name, None)):
        raise PluginError(f"it has no function named {origin.name}")
    return factory


def _checked(output: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
    words, iterations = output[:2] if isinstance(output, tuple) and len(output) in (2, 3) else (output, None)
    words = np.asarray(words)
    if words.shape != shape:
        found = "None" if output is None else f"the shape {words.shape}"
        raise PluginError(f"it was given words of the shape {shape}, and returned {found}")
    exact = words.dtype == np.uint8 or words.dtype == bool
    if words.dtype.kind not in "buif" or (words.max() > 1 if exact else ((words != 0) & (words != 1)).any()):
        raise PluginError("it returned values other than 0 and 1")
    if iterations is None:
        return words, np.zeros(len(words), np.int64)
    counts = np.asarray(iterations)
    if counts.shape != shape[:1] or counts.dtype.kind not in "iu" or not 0 <= counts.min() <= counts.max() < 10**7:
        raise PluginError(
            f"beside the words it may return only their iterations, as {shape[0]} whole numbers, and posteriors"
        )
    return words, np.maximum(counts, 1)  # 0 stands for unknown


def _first_posteriors(output: Any, shape: tuple[int, ...]) -> Array | None:
    if not isinstance(output, tuple) or len(output) < 3 or output[2] is None:
        return None
    count, n = shape
    rows = np.asarray(output[2][0] if hasattr(output[2], "__len__") and len(output[2]) == count else "")
    if not rows.size and rows.dtype.kind in "iuf":  # it has stopped before the first iteration
        return np.zeros((0, n))
    if rows.dtype.kind not in "iuf" or rows.ndim > 2 or rows.shape[-1:] != (n,):
        raise PluginError(
            f"its posteriors must have an entry for each word: {n} numbers, or a row of them an iteration"
        )
    return rows


class _Decoder(NamedTuple):
    matrix: Any
    function: Callable[[Array], Any]

    def __call__(self, patterns: Array, codewords: Array | None, with_words: bool, with_posteriors: bool) -> Answer:
        n, parts, posteriors = self.matrix.shape[1], [], None
        # Equal parts, since each call costs a vector decoder at least its slowest word's iterations.
        calls = max(round(len(patterns) / min(max(_WORD_BYTES // n, 1), _MOST_WORDS)), 1)
        step = -(-len(patterns) // calls)
        for start in range(0, len(patterns), step):
            bits = patterns[start : start + step]
            received = np.zeros((len(bits), n), np.uint8)
            np.put_along_axis(received, bits, bits >= 0, axis=1)
            sent = 0 if codewords is None else codewords[np.arange(start, start + len(bits)) % len(codewords)]
            output = self.function(received if codewords is None else received ^ sent)
            words, iterations = _checked(output, received.shape)
            if with_posteriors and not start:
                posteriors = _first_posteriors(output, received.shape)
            wrong = words if codewords is None else words != sent
            outcomes = np.zeros(len(bits), np.int8)
            failed = np.flatnonzero(wrong.any(axis=1))
            outcomes[failed] = 1 + (self.matrix @ wrong[failed].T.astype(np.uint8) & 1).any(axis=0)
            parts.append((outcomes, iterations, wrong[: len(bits) * with_words].astype(bool)))
        return Answer._make([*map(np.concatenate, zip(*parts, strict=True)), posteriors])


def _made(origin: Origin, shape: tuple[int, int], checks: Array, bits: Array) -> _Decoder:
    matrix = csr_matrix((np.ones(len(bits), np.uint8), (checks, bits)), shape)
    if not callable(function := _factory(origin)(matrix.copy())):
        raise PluginError(f"given the matrix, it must return a function, but returned {type(function).__name__}")
    return _Decoder(matrix, function)


def _cause(error: BaseException) -> str:
    if isinstance(error, PluginError):
        return str(error)
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    own = [frame for frame in frames if "site-packages" not in frame.filename and not frame.filename.startswith("<")]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"it raised {type(error).__name__}: {error}{where}"


def main() -> NoReturn:
    keep_freed_memory()
    decoder: _Decoder | None = None
    watch: InputWatch | None = None

    def answer(*question: Any) -> Answer | list[bytes] | str | None:
        nonlocal decoder, watch
        try:
            if decoder is not None and watch is not None:
                return decoder(*question) if question else watch.hashes()
            watch = InputWatch(question[0])
            decoder = _made(*question)
        except BaseException as error:
            return _cause(error)
        return None

    serve(answer)
