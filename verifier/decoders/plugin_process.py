"""Our end of the process in which a plug-in runs."""

from typing import Any, NamedTuple

from verifier.graph.code import Code
from verifier.support.child import Child, Crashed
from verifier.support.errors import PluginError
from verifier.support.types import Array


class Origin(NamedTuple):
    """All that another machine needs to make a plug-in: a module's name, a file with its text, or a pickle."""

    place: str
    name: str
    search_path: tuple[str, ...]
    text: bytes | None = None
    pickled: bytes | None = None
    # Of a function that is pickled: a hash of its code and of the values that it holds.
    function_hash: bytes = b""


class Answer(NamedTuple):
    # For each pattern: its place in OUTCOMES; its iterations, or 0 if unknown; and on request the bits left wrong.
    outcomes: Array
    iterations: Array
    wrong: Array
    # On request, the first pattern's posteriors: a row for each iteration, or only the last. None if they are not told.
    posteriors: Array | None = None


class PluginProcess:
    def __init__(self, name: str, origin: Origin, code: Code) -> None:
        self.name = name
        self._child = Child("verifier.decoders.plugin_host")
        self.close = self._child.close
        self._ask(origin, (code.m, code.n), code.edge_check, code.edge_bit)

    def _ask(self, *question: object) -> Any:
        try:
            answer = self._child.ask(*question)
        except Crashed as error:
            answer = f"it crashed ({error})"
        if isinstance(answer, str):
            self.close()
            raise PluginError(f"the plug-in {self.name} failed: {answer}")
        return answer

    def loaded_files(self) -> list[bytes]:
        """The hashes of the modules, libraries and data that the plug-in has read so far."""
        return list(self._ask())

    def decode(
        self,
        patterns: Array,
        codewords: Array | None = None,
        *,
        with_words: bool = False,
        with_posteriors: bool = False,
    ) -> Answer:
        """Each row of `patterns` lists bits in error, which may repeat; a row of -1 has none.

        The rows of `codewords` are sent in turn, and by default all zeros.
        """
        answer: Answer = self._ask(patterns, codewords, with_words, with_posteriors)
        return answer
