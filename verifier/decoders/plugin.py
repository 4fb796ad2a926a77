"""The user's own decoder, of which nothing is assumed."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self, get_args

from verifier.decoders.model import NO_PUNCTURED, Decoder
from verifier.decoders.plugin_process import Origin, PluginProcess
from verifier.decoders.schedule import Kind, Schedule
from verifier.graph.code import Code
from verifier.graph.symmetry import Colouring
from verifier.support.errors import InputError, PluginError, option
from verifier.support.files import read_bytes
from verifier.support.types import Array, Document

# It takes the matrix, and returns the function that decodes received words.
PluginFunction = Callable[[Any], Callable[[Array], Array | tuple[Array, Array] | tuple[Array, Array, Any]]]


class DependsOnCodeword(PluginError):
    """A plug-in has ended a pattern in one way on all zeros, and in another on some codeword."""


class _Processes(dict[tuple[int, str], PluginProcess]):
    """By the process that started each, and its code. A copy that is sent elsewhere starts its own."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Processes, ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Plugin(Decoder):
    """One that was read from a report has no `origin`, and so can never be imported or run."""

    KINDS: ClassVar = {"plugin": ("function", "vouched", "fingerprint", "dependence")}
    OPAQUE: ClassVar = True

    function: str
    # The user vouches that it has the symmetry of this schedule.
    vouched: Kind | None = None
    # A hash of its code, its files and what it made of a sample. It keeps the journals of other versions out.
    fingerprint: str | None = None
    # How it was seen to depend on the codeword, if it was.
    dependence: str | None = None
    origin: Origin | None = field(default=None, compare=False)
    processes: _Processes = field(default_factory=_Processes, compare=False)

    @classmethod
    def read(cls, kind: str, entries: Document) -> Self:
        function, vouched, fingerprint, dependence = (entries.get(key) for key in cls.KINDS[kind])
        if not isinstance(function, str) or not all(isinstance(each, str | None) for each in (fingerprint, dependence)):
            raise InputError("a plug-in is not defined in a file; name it with --plugin")
        if vouched not in (None, *get_args(Kind)):
            raise InputError(f"{option('plugin_symmetry')} must be one of {', '.join(get_args(Kind))}, got {vouched!r}")
        return cls(function=function, vouched=vouched, fingerprint=fingerprint, dependence=dependence)

    @property
    def iteration_limits(self) -> tuple[int, ...]:
        return ()

    @property
    def runnable(self) -> bool:
        return self.origin is not None

    def as_runnable(self, plugins: Sequence[Decoder]) -> Decoder:
        plugin = named_plugin(self.function, plugins)
        return replace(plugin, vouched=plugin.vouched or self.vouched)

    def symmetry(self, code: Code) -> Colouring | None:
        return Schedule(self.vouched).colouring(code) if self.vouched else None

    def asymmetric_messages(self, code: Code) -> list[str]:
        return [self.dependence] if self.dependence else []

    def picoseconds_an_edge(self, code: Code) -> int:
        return 50_000

    def unmet_requirement(self, code: Code) -> str | None:
        return NO_PUNCTURED if code.punctured else None

    def reason_against_bound(self, code: Code) -> str | None:
        return "nothing is known of a plug-in's rules"

    def process(self, code: Code) -> PluginProcess:
        if self.origin is None:
            raise InputError(f"the decoder {self.name} is a plug-in, which no file may import; name it with --plugin")
        key = (os.getpid(), code.sha256)
        if key not in self.processes or not self.processes[key].close.alive:
            self.processes[key] = PluginProcess(self.name, self.origin, code)
        return self.processes[key]


def named_plugin(function: str, plugins: Sequence[Decoder]) -> Plugin:
    """A file only says which of the plug-ins that the caller named it means."""
    named = [plugin for plugin in plugins if isinstance(plugin, Plugin) and plugin.function == function]
    if len(named) != 1:
        problem = "several of that name were given" if named else "no file may import one"
        raise InputError(
            f"this is about the plug-in {function}, and {problem}; name it once, with --plugin FILE.py:{function}"
        )
    return named[0]


def _origin(source: str | PluginFunction) -> Origin:
    search_path = (str(Path.cwd()), *map(os.path.abspath, sys.path))
    if callable(source):
        import cloudpickle

        from verifier.decoders.plugin_inputs import hash_of_function

        name = getattr(source, "__name__", type(source).__name__)
        try:
            return Origin(
                "", name, search_path, pickled=cloudpickle.dumps(source), function_hash=hash_of_function(source)
            )
        except Exception as error:
            raise InputError(
                f"the plug-in {name} cannot be sent to another process ({error}); "
                "let it open its libraries and files itself, when it is given the matrix"
            ) from None
    place, _, name = source.rpartition(":") if isinstance(source, str) else ("", "", "")
    if not place or not name.isidentifier():
        raise InputError(f"a plug-in is named as FILE.py:NAME or MODULE:NAME, got {source!r}")
    if not place.endswith(".py"):
        return Origin(place, name, search_path)
    path = Path(place).absolute()
    return Origin(str(path), name, (str(path.parent), *search_path), read_bytes(path))


def load_plugin(source: str | PluginFunction, *, symmetry: Kind | None = None) -> Decoder:
    """Your own decoder, for use wherever a decoder is taken. It runs in a process of its own.

    >>> def idle(h):
    ...     return lambda received: received
    >>> verify("tanner155", decoder=load_plugin(idle, symmetry="flooding"), weight=1).failing_patterns
    155

    Args:
        source: "FILE.py:NAME", "MODULE:NAME" or the function itself. It takes the matrix, as a SciPy sparse one, and
            returns a function from received words (uint8, patterns × n) to decoded words, or to a pair of those and
            the iterations of each. A third entry may hold each word's posteriors, for `compare_decoders`.
        symmetry: "flooding", "row-layered" or "column-layered" vouches that the decoder has the symmetry of that
            schedule, which is then tested on a sample. By default none is used.
    """
    origin = _origin(source)
    plugin = Plugin.read("plugin", {"function": origin.name, "vouched": symmetry})
    name = f"{Path(origin.place).name}:{origin.name}" if origin.place else origin.name
    return replace(plugin, name=name, origin=origin)
