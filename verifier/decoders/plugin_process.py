"""Our end of the process in which a plug-in runs."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from verifier._errors import PluginError
from verifier._types import Array
from verifier.graph.code import Code


class Origin(NamedTuple):
    """All that another machine needs to make a plug-in: a module's name, a file with its text, or a pickle."""

    place: str
    name: str
    search_path: tuple[str, ...]
    text: bytes | None = None
    pickled: bytes | None = None


class Answer(NamedTuple):
    # For each pattern: its place in OUTCOMES; its iterations, or 0 if unknown; and on request the bits left wrong.
    outcomes: Array
    iterations: Array
    wrong: Array


def _end(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.wait()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()


class PluginProcess:
    def __init__(self, name: str, origin: Origin, code: Code) -> None:
        self.name, self._lock = name, threading.Lock()
        home = str(Path(__file__).parents[2])
        start = f"import sys; sys.path.insert(0, {home!r}); from verifier.decoders.plugin_host import main; main()"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", start], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.close = weakref.finalize(self, _end, self._process, os.getpid())
        self._ask(origin, (code.m, code.n), code.edge_check, code.edge_bit)

    def _ask(self, *question: object) -> Any:
        assert self._process.stdin and self._process.stdout
        with self._lock:
            try:
                pickle.dump(question, self._process.stdin)
                self._process.stdin.flush()
                answer = pickle.load(self._process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                ending = self._process.wait()
                answer = f"it crashed ({signal.strsignal(-ending) if ending < 0 else f'exit code {ending}'})"
            except BaseException:  # its answer would be taken for the next question's
                self.close()
                raise
        if isinstance(answer, str):
            self.close()
            raise PluginError(f"the plug-in {self.name} failed: {answer}")
        return answer

    def decode(self, patterns: Array, codewords: Array | None = None, *, with_words: bool = False) -> Answer:
        """Each row of `patterns` lists bits in error, which may repeat; a row of -1 has none.

        The rows of `codewords` are sent in turn, and by default all zeros.
        """
        answer: Answer = self._ask(patterns, codewords, with_words)
        return answer
