"""The journal of a run's finished units, from which it resumes.

Each line is a CRC-32 and a JSON object. The first names the job and states how it is cut into units. Each
other one holds the units finished since the line before, with their summed tallies.
"""

import json
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from verifier.display.words import counted
from verifier.engine.tally import Failure, Tally
from verifier.support.documents import check_format, digest
from verifier.support.errors import InputError, RunError, log, option
from verifier.support.files import check_writable, write_atomically
from verifier.support.types import Document

FORMAT = 1
# Seconds between records: the most work that a crash loses, beyond the units in flight.
_INTERVAL = 1.0
# File locks belong to a process, so they do not keep its threads apart.
_held: set[Path] = set()


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold `folder` for one run. The system releases the lock when the process ends, however it ends."""
    import fasteners

    check_writable(folder)
    path = folder.resolve() / ".lock"
    lock = fasteners.InterProcessLock(path)
    try:
        busy = path in _held or not lock.acquire(blocking=False)
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot lock the folder {folder}: {error}") from None
    if busy:
        raise InputError(
            f"another run is using the folder {folder}; wait for it, or choose another with {option('out')}"
        )
    _held.add(path)
    try:
        yield
    finally:
        lock.release()
        _held.discard(path)


class UnitSet:
    """Unit numbers. Units finish nearly in order, so the set stays small however many it holds."""

    def __init__(self) -> None:
        self._below, self._beyond = 0, set[int]()

    def __contains__(self, number: int) -> bool:
        return number < self._below or number in self._beyond

    def __len__(self) -> int:
        return self._below + len(self._beyond)

    def add(self, number: int) -> None:
        if number in self:
            raise ValueError(f"unit {number} is counted twice")
        self._beyond.add(number)
        while self._below in self._beyond:
            self._beyond.remove(self._below)
            self._below += 1


def _line(record: Document) -> bytes:
    body = json.dumps(record, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(body), body)


def read_record(line: bytes) -> Document:
    if line[:9] != b"%08x " % zlib.crc32(line[9:-1]):
        raise ValueError("its checksum is wrong")
    return dict(json.loads(line[9:]))


def journal_key(plan_key: str, shard: tuple[int, int]) -> str:
    return digest([plan_key, shard])


def journal_name(key: str) -> str:
    """The key is in the name, so a run with other inputs neither reads nor replaces this file."""
    return f"journal-{key[:16]}.jsonl"


class Journal:
    def __init__(self, folder: Path, key: str, cap: int, cut: Document) -> None:
        self.path, self.key, self.cap, self.cut = folder / journal_name(key), key, cap, cut
        self._records = 0
        self._units: list[int] = []
        self._tallies: dict[int, Tally] = {}
        self._written = time.monotonic()

    def open(self, done: UnitSet, tallies: dict[int, Tally], *, fresh: bool) -> None:
        """Add what the journal holds to `done` and `tallies`."""
        others = [path.name for path in sorted(self.path.parent.glob("journal-*.jsonl")) if path != self.path]
        if others:
            names = ", ".join(others)
            log.warning(f"{counted(len(others), 'journal')} from different inputs left untouched and unused: {names}")
        if self.path.exists() and not fresh:
            try:
                self._replay(done, tallies)
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from None
            except OSError as error:
                raise InputError(f"cannot open the journal {self.path}: {error.strerror}") from None
            except (ValueError, KeyError, TypeError) as error:
                message = f"the journal {self.path} is damaged at line {self._records + 1} ({error})"
                raise InputError(f"{message}; {option('fresh', True)} starts over") from None
        if not self._records:
            write_atomically(self.path, _line({"format": FORMAT, "key": self.key, "cut": self.cut}))
            self._records = 1

    def _replay(self, done: UnitSet, tallies: dict[int, Tally]) -> None:
        with self.path.open("r+b") as file:
            whole = 0
            for line in file:
                if not line.endswith(b"\n"):  # cut short by a crash
                    file.truncate(whole)
                    break
                record = read_record(line)
                if not self._records:
                    check_format(record, FORMAT, "journal")
                    if record["key"] != self.key:
                        raise ValueError("it belongs to other inputs")
                    if record.get("cut", self.cut) != self.cut:
                        raise InputError(
                            f"its work units are not those of this installation; {option('fresh', True)} starts over"
                        )
                else:
                    self._apply(record, done, tallies)
                self._records += 1
                whole += len(line)

    def _apply(self, record: Document, done: UnitSet, tallies: dict[int, Tally]) -> None:
        if (record["key"], record["record"]) != (self.key[:16], self._records):
            raise ValueError("a record is missing, repeated or from another run")
        for number in record["units"]:
            done.add(number)
        failures = list(map(Failure.from_json, record["failures"]))
        for row in record["weights"]:
            tallies[row["weight"]].add(Tally.from_json(row, failures), self.cap)

    def add(self, number: int, tally: Tally) -> None:
        self._units.append(number)
        self._tallies.setdefault(tally.weight, Tally(tally.weight)).add(tally, self.cap)

    def flush(self, *, now: bool = False) -> None:
        if not self._units or not (now or time.monotonic() - self._written >= _INTERVAL):
            return
        tallies = self._tallies.values()
        record = {
            "key": self.key[:16],
            "record": self._records,
            "units": self._units,
            "weights": [tally.to_json() for tally in tallies],
            "failures": [failure.to_json() for tally in tallies for failure in (*tally.failures, *tally.open)],
        }
        # Forgotten first: after a failed write, nothing may be appended behind the broken line.
        self._units, self._tallies = [], {}
        try:
            with self.path.open("r+b") as file:
                file.seek(0, os.SEEK_END)
                file.write(_line(record))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"cannot write the journal {self.path}: {error.strerror}") from None
        self._records += 1
        self._written = time.monotonic()

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
