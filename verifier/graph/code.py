"""A binary LDPC code, held as its sparse Tanner graph."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from verifier.display.picture import matrix_svg
from verifier.display.text import WIDTH, Displayed, Grid, Part, as_html
from verifier.display.words import printable, shortened
from verifier.graph.linear import Solution, Span, as_number, solve
from verifier.support.errors import InputError, whole_number
from verifier.support.types import Array, Bits

if TYPE_CHECKING:
    import networkx

MAX_NODES = 1_000_000
MAX_EDGES = 10_000_000
_QUICK_RANK_EDGES = 250_000


def check_size(n: int, m: int, edges: int = 0) -> None:
    """Refuse a size before anything of that size is allocated."""
    if n < 1 or m < 1:
        raise InputError(f"a matrix needs at least one row and one column, got {m} rows and {n} columns")
    if max(n, m) > MAX_NODES:
        raise InputError(f"{m:,} rows and {n:,} columns are beyond the limit of {MAX_NODES:,} each")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,} ones are beyond the limit of {MAX_EDGES:,}")


def _starts(nodes: Array, count: int) -> Array:
    return np.concatenate([[0], np.cumsum(np.bincount(nodes, minlength=count))]).astype(np.int32)


def _split(values: Array, starts: Array) -> list[list[int]]:
    flat = values.tolist()
    return [flat[a:b] for a, b in pairwise(starts.tolist())]


@dataclass(frozen=True, eq=False, repr=False)
class Code(Displayed):
    """A parity-check matrix with `n` bits (columns) and `m` checks (rows). Make one with `load_code`."""

    n: int
    m: int
    # Edges are numbered by bit, then by check.
    edge_bit: Array
    edge_check: Array
    name: str = "matrix"
    # The built-in name or path that `load_code` took, and its options; None for a matrix from memory.
    source: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    # How the source was read, in a few words, and any remarks on that. Reports of release 0.1 do not say.
    reading: str | None = "from memory"
    notes: tuple[str, ...] = ()
    # The bits that are not transmitted. A shortened one is known, and its column is empty.
    punctured: Bits = ()
    shortened: Bits = ()
    # The bits that its file marks as punctured, which are so only on request.
    marked: Bits = ()
    # The size Z of its circulants, if it was lifted from their shifts.
    circulant: int | None = None
    # The same code with all bits transmitted, if some are not.
    whole: "Code | None" = None
    # The bits that must be right for a correction, if not all. Or else words whose sums are as good as no error.
    judged: Bits = ()
    stabilizers: tuple[Bits, ...] = ()

    @classmethod
    def from_edges(cls, n: int, m: int, checks: Any, bits: Any) -> "Code":
        """The matrix with a one at each (checks[i], bits[i])."""
        check_size(n, m, len(bits))
        checks, bits = np.asarray(checks, dtype=np.int64), np.asarray(bits, dtype=np.int64)
        if not len(bits):
            raise InputError("the matrix has no ones")
        if min(bits.min(), checks.min()) < 0 or bits.max() >= n or checks.max() >= m:
            raise InputError(f"an entry lies outside the matrix of {m} rows and {n} columns")
        keys = np.sort(bits * m + checks)
        repeated = keys[1:][keys[1:] == keys[:-1]]
        if len(repeated):
            key = repeated[0]
            raise InputError(f"the entry in row {key % m + 1}, column {key // m + 1} (from 1) is given twice")
        return cls(n, m, (keys // m).astype(np.int32), (keys % m).astype(np.int32))

    @classmethod
    def from_rows(cls, n: int, rows: Sequence[Sequence[int]]) -> "Code":
        """The matrix whose checks hold the listed bits, numbered from 0."""
        checks = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        return cls.from_edges(n, len(rows), checks, [bit for row in rows for bit in row])

    def _gist(self) -> str:
        return f"{self.name!r}: n={self.n}, m={self.m}"

    def _parts(self) -> list[Part]:
        return [self.heading]

    def _repr_html_(self) -> str:
        facts = Grid(["bits n", "checks m", "dimension k", "ones"], [[self.n, self.m, self.k, self.edges]])
        return as_html([self.heading, facts]) + matrix_svg(self.m, self.n, self.edge_check, self.edge_bit)

    @property
    def heading(self) -> str:
        """The first line of a command's output. It shows at a glance a file that was read as something else."""
        reading = self.reading or ""
        reading = reading if reading.startswith(("built in", "from memory")) else reading and f"read as {reading}"
        sizes = [f"n = {self.n:,}", f"m = {self.m:,}", f"k = {'?' if self.k is None else f'{self.k:,}'}"]
        not_transmitted = [
            f"{len(bits):,} {kind}"
            for kind in ("punctured", "shortened", "judged", "stabilizers")
            if (bits := getattr(self, kind))
        ]
        for shown in (sizes + not_transmitted, sizes[::2] + not_transmitted):
            rest = ", ".join(filter(None, [f" ({', '.join(shown)})", reading]))
            if len(self.name) + len(rest) <= WIDTH - len("Code "):
                break
        return f"Code {shortened(printable(self.name), max(WIDTH - len('Code ') - len(rest), 12))}{rest}"

    @cached_property
    def solution(self) -> Solution:
        return solve(self)

    def without_waiting(self) -> "Code":
        """The same code for a command that was stopped: if its rank is still unknown and slow to find, it stays so."""
        if "solution" in vars(self) or self.edges < _QUICK_RANK_EDGES:
            return self
        copy = replace(self)
        vars(copy)["solution"] = Solution(None, None)
        return copy

    @property
    def k(self) -> int | None:
        """The number of information bits; None if finding the rank would need more than 2 GiB."""
        return None if self.solution.rank is None else self.n - len(self.shortened) - self.solution.rank

    @cached_property
    def transmitted(self) -> Array:
        """The bits on which errors fall. Enumerators and groups know a bit by its place in this list."""
        return np.delete(np.arange(self.n, dtype=np.int32), list(self.punctured + self.shortened))

    @property
    def sent(self) -> int:
        return self.n - len(self.punctured) - len(self.shortened)

    def numbered(self, places: Array) -> Array:
        """The bits at these places among the transmitted ones."""
        return places if self.sent == self.n else np.asarray(self.transmitted[places])

    @cached_property
    def is_punctured(self) -> Array:
        return np.isin(np.arange(self.n), self.punctured)

    @cached_property
    def is_judged(self) -> Array:
        return np.isin(np.arange(self.n), self.judged) if self.judged else np.ones(self.n, bool)

    @cached_property
    def stabilizer_span(self) -> Span:
        return Span(map(as_number, self.stabilizers))

    def counts_as_corrected(self, wrong: Array) -> Array:
        """For each row of wrong bits, whether a decoding that ends so is a correction."""
        if not self.stabilizers:
            return np.asarray(~(wrong & self.is_judged).any(axis=1))
        rows = np.packbits(wrong, axis=1, bitorder="little")
        return np.array([int.from_bytes(row.tobytes(), "little") in self.stabilizer_span for row in rows], bool)

    def check_transmitted(self, bits: Bits) -> Bits:
        for kind, not_transmitted in (("punctured", self.punctured), ("shortened", self.shortened)):
            if misplaced := set(bits).intersection(not_transmitted):
                raise InputError(f"bit {min(misplaced)} is {kind}, so no error can fall on it")
        return bits

    def to_networkx(self) -> "networkx.Graph[tuple[str, int]]":
        """The Tanner graph: nodes ("check", j) with `bipartite` 0, and ("bit", i) with `bipartite` 1."""
        import networkx

        graph: networkx.Graph[tuple[str, int]] = networkx.Graph(name=self.name)
        graph.add_nodes_from((("check", check) for check in range(self.m)), bipartite=0)
        graph.add_nodes_from((("bit", bit) for bit in range(self.n)), bipartite=1)
        graph.add_edges_from((("check", check), ("bit", bit)) for check, row in enumerate(self.rows) for bit in row)
        return graph

    def read_as(self, reading: str) -> "Code":
        return replace(self, reading=reading)

    def transposed(self) -> "Code":
        return Code.from_edges(self.m, self.n, self.edge_bit, self.edge_check)

    def to_array(self) -> Array:
        """The dense m × n matrix."""
        matrix = np.zeros((self.m, self.n), np.uint8)
        matrix[self.edge_check, self.edge_bit] = 1
        return matrix

    @property
    def edges(self) -> int:
        return len(self.edge_bit)

    @cached_property
    def bit_start(self) -> Array:
        return _starts(self.edge_bit, self.n)

    @cached_property
    def check_start(self) -> Array:
        return _starts(self.edge_check, self.m)

    @cached_property
    def check_edges(self) -> Array:
        """Edge numbers in the order of their checks."""
        return np.argsort(self.edge_check, kind="stable").astype(np.int32)

    @cached_property
    def adjacency(self) -> tuple[Array, Array, Array, Array]:
        """Both directions of the graph in compressed form, for kernels."""
        return self.bit_start, self.edge_check, self.check_start, self.edge_bit[self.check_edges]

    @cached_property
    def node_lists(self) -> tuple[Array, Array]:
        """The neighbours of every node in compressed form, with the check nodes numbered after the variable nodes."""
        bit_start, bit_checks, check_start, check_bits = (array.astype(np.int64) for array in self.adjacency)
        starts = np.concatenate([bit_start, check_start[1:] + self.edges])
        return starts, np.concatenate([bit_checks + self.n, check_bits])

    @cached_property
    def column_weights(self) -> Array:
        return np.diff(self.bit_start)

    @cached_property
    def row_weights(self) -> Array:
        return np.diff(self.check_start)

    @cached_property
    def columns(self) -> list[list[int]]:
        """The checks of each bit."""
        return _split(self.edge_check, self.bit_start)

    @cached_property
    def rows(self) -> list[list[int]]:
        """The bits of each check."""
        return _split(self.adjacency[3], self.check_start)

    @cached_property
    def sha256(self) -> str:
        """A hash of the matrix, the same from every file format, and of how its bits are sent and judged."""
        not_transmitted = [
            np.array([len(bits), *bits]) for bits in (self.punctured, self.shortened) if self.sent < self.n
        ]
        numbers = np.concatenate([[self.n, self.m], self.edge_bit, self.edge_check, *not_transmitted])
        judging = f"judged {self.judged}, stabilizers {self.stabilizers}" if self.judged or self.stabilizers else ""
        return hashlib.sha256(numbers.astype("<u4").tobytes() + judging.encode()).hexdigest()

    def syndrome(self, word: Array) -> Array:
        """Which checks a word of Booleans leaves unsatisfied."""
        return np.asarray(np.bincount(self.edge_check[word[self.edge_bit]], minlength=self.m) % 2 == 1)

    def check_degrees(self, bits: Iterable[int]) -> Counter[int]:
        """How many of `bits` each neighbouring check holds."""
        return Counter(check for bit in bits for check in self.columns[bit])

    def pattern(self, bits: Iterable[int]) -> Bits:
        """`bits` as a tuple, if they are distinct bits of this code."""
        if isinstance(bits, str) or not isinstance(bits, Iterable):
            raise InputError(f"a pattern must be a list of bit numbers, got {bits!r}")
        pattern = tuple(whole_number("a bit", bit, 0, self.n - 1) for bit in bits)
        if len(set(pattern)) < len(pattern):
            raise InputError(f"bit {Counter(pattern).most_common(1)[0][0]} is listed twice")
        return pattern

    def errors(self, pattern: Any) -> Bits:
        """The bits in error, from a list of them or from a vector of n zeros and ones."""
        if hasattr(pattern, "toarray"):
            pattern = pattern.toarray()
        if isinstance(pattern, np.ndarray):
            pattern = (pattern.ravel() if pattern.size == max(pattern.shape, default=1) else pattern).tolist()
        if isinstance(pattern, str) or not isinstance(pattern, Iterable):
            raise InputError(f"a pattern must be a list of bit numbers or a vector of zeros and ones, got {pattern!r}")
        entries = list(pattern)
        flags = bool(entries) and all(isinstance(entry, bool | np.bool_) for entry in entries)
        if not flags and (len(entries) < 3 or not all(np.isscalar(entry) and entry in (0, 1) for entry in entries)):
            return self.pattern(entries)
        if len(entries) != self.n:
            raise InputError(
                f"the pattern is a vector of {len(entries)} zeros and ones, but the code has {self.n} bits"
            )
        return tuple(bit for bit, entry in enumerate(entries) if entry)

    def bits_by_degree(self) -> list[tuple[Array, Array]]:
        """For each column weight d: the bits of that weight, and their edges as rows of d."""
        return _by_degree(self.bit_start, np.arange(self.edges))

    def checks_by_degree(self) -> list[tuple[Array, Array]]:
        """For each row weight d above 0: the checks of that weight, and their edges as rows of d."""
        return [group for group in _by_degree(self.check_start, self.check_edges) if group[1].size]


def _by_degree(starts: Array, edges: Array) -> list[tuple[Array, Array]]:
    degrees = np.diff(starts)
    groups = [(np.flatnonzero(degrees == degree), degree) for degree in sorted(set(degrees.tolist()))]
    return [(nodes, edges[starts[nodes, None] + np.arange(degree)].astype(np.int64)) for nodes, degree in groups]
